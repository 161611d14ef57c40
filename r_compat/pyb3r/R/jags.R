# Any JAGS model, with its draws as coda's mcmc.list.

pyb3_jags <- function(model, data = NULL, monitors = NULL, inits = NULL, chains = NULL,
                      adapt = 1000, burnin = 1000, draws = 1000, thin = 1, seed = NULL,
                      modules = NULL, workers = NULL, scheduler = NULL, out = NULL,
                      overwrite = FALSE, monitor_file = NULL, dry_run = FALSE,
                      max_memory_gb = NULL) {
  # Before the seed is drawn, so that `set.seed` gives the draws that it always gave.
  if (is.function(inits)) inits <- called_inits(inits, if (is.null(chains)) 4 else chains)
  if (is.data.frame(data)) data <- lapply(data, function(x) if (is.factor(x)) as.integer(x) else x)
  given <- given_arguments(temporary_out = ".nc")
  given <- given[lengths(given) > 0]
  given$model <- model_source(model)
  given <- with_monitors(given)
  done <- call_pyb3(c("jags", "run"), given, "model")
  if (!isTRUE(dry_run)) return(structure(read_fit(given$out, done), seed = given$seed))
  as_account(list(), done$printed, "pyb3_dry_run")
}

pyb3_jags_extend <- function(path, draws = 0, until_converged = FALSE, rhat = 1.01, ess = 400,
                             max_minutes = NULL, max_memory_gb = NULL, workers = NULL,
                             scheduler = NULL) {
  given <- given_arguments()
  given$path <- fit_file(path)
  is_saved <- function(printed) any(startsWith(printed, "Saved in "))
  done <- call_pyb3(c("jags", "extend"), given, "path", is_answer = is_saved)
  if (!done$succeeded) caution("Sampling stopped before the chains had all that was asked for.")
  structure(read_fit(given$path, done), seed = attr(path, "seed"))
}

pyb3_jags_script <- function(path, seed = NULL, overwrite = FALSE) {
  given <- given_arguments()
  printed <- call_pyb3(c("jags", "script"), given, "path")$printed
  invisible(sub("^Wrote ", "", grep("^Wrote ", printed, value = TRUE)))
}

pyb3_jags_plot <- function(source, out, kind = "trace", nodes = NULL, overwrite = FALSE) {
  given <- given_arguments()
  call_on_draws("plot", given)
  invisible(full_path(given$out))
}

pyb3_jags_convert <- function(source, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = ".rds")
  call_on_draws("convert", given)
  if (!is.null(out)) return(invisible(full_path(given$out)))
  on.exit(unlink(given$out))
  readRDS(given$out)
}

pyb3_jags_export <- function(path, out, overwrite = FALSE) {
  given <- given_arguments()
  given$path <- fit_file(path)
  call_pyb3(c("jags", "export"), given, "path")
  invisible(full_path(given$out))
}

# Here `source` is a file, and not the kind of source that other commands mean by it.
call_on_draws <- function(command, given) {
  names(given)[names(given) == "source"] <- "file"
  given$file <- as_chains(given$file)
  call_pyb3(c("jags", command), given, "file")
}

as_chains <- function(draws) {
  if (inherits(draws, "pyb3_draws")) as.mcmc.list(draws) else draws
}

read_fit <- function(path, done) {
  doubts <- "^(Not converged|Unfinished|Do not compare)"
  for (text in grep(doubts, done$printed, value = TRUE)) caution(text)
  for (text in grep("^All chains began", done$printed, value = TRUE)) inform(text)
  structure(pyb3_jags_convert(path), file = full_path(path))
}

fit_file <- function(fit) {
  if (is.character(fit)) return(as_path(fit, "path"))
  if (is.null(attr(fit, "file"))) refuse("`path` must be a result of pyb3_jags(), or its file.")
  attr(fit, "file")
}

# Thousands of cells, named one by one, would not fit on a command line.
with_monitors <- function(given) {
  monitors <- unlist(given$monitors)
  if (anyNA(monitors)) refuse("`monitors` must not be NA.")
  given$monitors <- NULL
  if (!is.null(given$monitor_file)) return(c(given, list(monitor = monitors)))
  if (!length(monitors)) refuse("Name at least one node in `monitors`.")
  c(given, list(monitor_file = as_text(as.character(monitors), "monitors", "txt")))
}

called_inits <- function(inits, chains) {
  takes_chain <- "chain" %in% names(formals(inits))
  lapply(seq_len(chains), function(chain) if (takes_chain) inits(chain = chain) else inits())
}

model_source <- function(model) {
  is_text <- inherits(model, "connection")
  if (is_text) model <- readLines(model, warn = FALSE)
  if (!is.character(model)) refuse("`model` must be a path, a connection or the model's text.")
  if (!is_text && !any(grepl("model\\s*\\{|\n", model))) return(as_path(model, "model"))
  as_text(model, "model", "jags")
}
