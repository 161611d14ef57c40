# A function's arguments as a command line.

# The arguments that are files. Each takes one, or several, or one that pyb3 writes.
one_file <- c(
  "a", "b", "births", "coefficients", "config", "country_table", "crises", "estimates", "file",
  "fill_regions", "folder", "hiv", "inputs", "life_tables", "monitor_file", "overlay", "path",
  "population", "regions", "run", "u5mr"
)
several_files <- c(
  "data", "folders", "hyperparameters", "inits", "missing_mothers", "model_file", "observations",
  "published"
)
written_file <- c("ages_out", "groups_out", "out", "plot")

# The arguments of the function that calls this, by name. A run's folder is temporary unless it is
# named, and R's own generator gives the seed, so that `set.seed` governs the call.
given_arguments <- function(temporary_out = NULL) {
  frame <- parent.frame()
  given <- mget(as.character(names(formals(sys.function(sys.parent())))), frame)
  for (name in names(given)) {
    if (identical(given[[name]], quote(expr = ))) refuse("`", name, "` is missing.")
  }
  if ("seed" %in% names(given) && is.null(given$seed)) {
    given$seed <- sample.int(.Machine$integer.max, 1)
  }
  if (!is.null(temporary_out) && is.null(given$out)) {
    given$out <- tempfile("pyb3-result-", fileext = temporary_out)
  }
  if (!is.null(given$out)) given$out <- as_path(given$out, "out")
  given
}

flag_of <- function(name) {
  paste0("--", chartr("_", "-", name))
}

# `list(run = "x", end_year = 2020, refit = TRUE)` as `--end-year=2020 --refit -- x`.
command_line <- function(given, positional, folder) {
  given <- Filter(Negate(is.null), given)
  values <- Map(as_values, given, names(given), folder)
  flags <- lapply(setdiff(names(given), positional), function(name) {
    value <- values[[name]]
    if (is.logical(value)) return(if (value) flag_of(name))
    paste0(flag_of(name), "=", value, recycle0 = TRUE)
  })
  placed <- unlist(values[positional], use.names = FALSE)
  as.character(c(unlist(flags), if (length(placed)) c("--", placed)))
}

as_values <- function(value, name, folder) {
  if (inherits(value, "pyb3_text")) return(text_file(value, folder))
  if (name == "config" && is.list(value)) {
    return(text_file(as_text(as_toml(value, folder), "config", "toml"), folder))
  }
  if (name %in% written_file) return(as_path(value, name))
  if (name %in% one_file) return(as_file(value, name, folder))
  if (name %in% several_files) return(as_files(value, name, folder))
  as_option(value, name)
}

as_option <- function(value, name) {
  if (is.list(value) && !is.data.frame(value)) value <- unlist(value)
  if (!is.atomic(value) || !length(value)) refuse("`", name, "` must be a vector with a value.")
  if (anyNA(value)) refuse("`", name, "` must not be NA.")
  if (is.logical(value)) {
    if (length(value) != 1) refuse("`", name, "` must be one TRUE or FALSE.")
    return(value)
  }
  text <- if (is.numeric(value)) sprintf("%.15g", value) else as_utf8(as.character(value))
  if (name == "columns" && !is.null(names(value))) text <- paste0(names(value), "=", text)
  paste(text, collapse = ",")
}

as_path <- function(value, name) {
  if (!is.character(value) || length(value) != 1 || is.na(value) || !nzchar(value)) {
    refuse("`", name, "` must be one path.")
  }
  as_utf8(if (startsWith(value, "~")) path.expand(value) else value)
}

# A path as it is, and anything else saved as rds, which keeps every digit and each kind of NA.
as_file <- function(value, name, folder) {
  if (is.character(value)) return(as_path(value, name))
  path <- exchanged_path(name, "rds", folder)
  saveRDS(if (is.data.frame(value)) plain_table(value, name) else value, path, compress = FALSE)
  path
}

as_files <- function(values, name, folder) {
  # JAGS's data are one list, which is taken as it stands and not searched for another.
  if (name %in% c("data", "inits") && is.list(values)) {
    return(paste0(as_file(values, name, folder), ":."))
  }
  if (is.data.frame(values)) values <- list(values)
  is_file <- vapply(as.list(values), function(x) is.character(x) || is.data.frame(x), NA)
  if (!length(values) || !all(is_file)) {
    refuse("`", name, "` must be a data frame, paths, or a list of these.")
  }
  labels <- if (length(values) == 1) name else paste0(name, "[[", seq_along(values), "]]")
  unlist(Map(as_file, values, labels, folder), use.names = FALSE)
}

# Lines that the command gets as a file.
as_text <- function(lines, name, extension) {
  structure(list(lines = lines, name = name, extension = extension), class = "pyb3_text")
}

text_file <- function(text, folder) {
  path <- exchanged_path(text$name, text$extension, folder)
  writeLines(as_utf8(text$lines), path, useBytes = TRUE)
  path
}

# Named after its argument, which is how messages should name it.
exchanged_path <- function(name, extension, folder) {
  file.path(folder, paste0(name, ".argument.", extension))
}
