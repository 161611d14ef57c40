# Any JAGS model, with its draws as coda's mcmc.list.

pyb3_jags <- function(model, data = NULL, monitors, inits = NULL, chains = NULL, adapt = 1000,
                      burnin = 1000, draws = 1000, thin = 1, seed = NULL, modules = NULL,
                      workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE) {
  folder <- exchange_folder()
  on.exit(unlink(folder, recursive = TRUE))
  if (is.function(inits)) inits <- called_inits(inits, if (is.null(chains)) 4 else chains)
  if (is.data.frame(data)) data <- lapply(data, function(x) if (is.factor(x)) as.integer(x) else x)
  out <- if (is.null(out)) file.path(folder, "fit.nc") else path.expand(out)
  files <- as_files(list(data = if (length(data)) data, inits = if (length(inits)) inits), folder)
  seed <- chosen_seed(seed)
  # A list is taken as it stands, and not searched for another that fits the model.
  for (name in c("data", "inits")[c(is.list(data), is.list(inits))]) {
    if (!is.null(files[[name]])) files[[name]] <- paste0(files[[name]], ":.")
  }
  options <- mget(c(
    "chains", "adapt", "burnin", "draws", "thin", "seed", "modules", "workers", "scheduler",
    "out", "overwrite"
  ))
  flags <- as_flags(c(files, list(monitor_file = monitor_file(monitors, folder)), options))
  said <- call_pyb3(c("jags", "run", model_file(model, folder), flags), folder)
  for (text in grep("^Not converged", said, value = TRUE)) {
    warning(warningCondition(text, class = "pyb3_warning"))
  }
  for (text in grep("^All chains began", said, value = TRUE)) message(text)
  result <- file.path(folder, "draws.rds")
  call_pyb3(c("jags", "convert", as_file(out), as_flags(list(out = result))), folder)
  structure(readRDS(result), seed = seed)
}

# Thousands of cells, named one by one, would not fit on a command line.
monitor_file <- function(monitors, folder) {
  if (anyNA(monitors)) fail("pyb3_input_error", "`monitors` must not be NA.")
  path <- file.path(folder, "monitors.argument.txt")
  writeLines(as_utf8(as.character(unlist(monitors))), path, useBytes = TRUE)
  path
}

called_inits <- function(inits, chains) {
  takes_chain <- "chain" %in% names(formals(inits))
  lapply(seq_len(chains), function(chain) if (takes_chain) inits(chain = chain) else inits())
}

model_file <- function(model, folder) {
  is_text <- inherits(model, "connection")
  if (is_text) model <- readLines(model, warn = FALSE)
  if (!is.character(model)) {
    fail("pyb3_input_error", "`model` must be a path, a connection or the model's text.")
  }
  if (!is_text && !any(grepl("model\\s*\\{|\n", model))) return(as_file(model, "model", folder))
  path <- file.path(folder, "model.argument.jags")
  writeLines(as_utf8(model), path, useBytes = TRUE)
  path
}
