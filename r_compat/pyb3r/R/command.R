# Finding and calling the pyb3 command.

pyb3_command <- function() {
  chosen <- getOption("pyb3.command", Sys.getenv("PYB3_COMMAND"))
  environments <- setdiff(c(Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX")), ".venv"), "")
  program <- if (.Platform$OS.type == "windows") "Scripts/pyb3.exe" else "bin/pyb3"
  usual <- c("pyb3", file.path(c(environments, "~/.local"), program))
  found <- Sys.which(path.expand(if (nzchar(chosen)) chosen else usual))
  if (!any(nzchar(found))) {
    fail("pyb3_missing_error", paste0(
      "The pyb3 command was not found", if (nzchar(chosen)) paste0(" at '", chosen, "'"), ".\n",
      "Install it with Python 3.11 or later: in pyb3's folder, run `python3 -m pip install .`\n",
      "If it is installed, say where: options(pyb3.command = \"/path/to/bin/pyb3\")"
    ))
  }
  normalizePath(found[nzchar(found)][[1]])
}

fail <- function(class, message) {
  stop(errorCondition(message, class = c(class, "pyb3_error"), call = NULL))
}

# Without a seed, R's own generator gives one, so that `set.seed` governs the call.
chosen_seed <- function(seed) {
  if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
}

# `list(end_year = 2020, refit = TRUE)` as `--end-year=2020 --refit`.
as_flags <- function(options) {
  flags <- Map(function(name, value) {
    flag <- paste0("--", gsub("_", "-", name, fixed = TRUE))
    if (anyNA(value)) fail("pyb3_input_error", paste0("`", name, "` must not be NA."))
    if (is.logical(value)) return(if (isTRUE(value)) flag)
    if (is.numeric(value)) value <- sprintf("%.15g", value)
    paste0(flag, "=", paste(as_utf8(as.character(value)), collapse = ","))
  }, names(options), options)
  unlist(flags[!vapply(options, is.null, NA)], use.names = FALSE)
}

# Runs the command. Its warnings become R's, and so do its errors, unless it wrote the file
# `result`: a run in which one area failed, or a comparison that differs, still has an answer.
call_pyb3 <- function(arguments, folder, result = NULL) {
  streams <- file.path(folder, c("stdout.txt", "stderr.txt"))
  before <- file.mtime(as.character(result))
  saved <- set_variables(c(PYTHONIOENCODING = "utf-8", LD_LIBRARY_PATH = library_path_without_r()))
  on.exit(set_variables(saved))
  quoted <- vapply(arguments, function(text) shQuote(as_native(text)), "")
  status <- system2(pyb3_command(), quoted, stdout = streams[1], stderr = streams[2])
  said <- lapply(streams, function(path) without_folder(readLines(path, warn = FALSE), folder))
  is_warning <- startsWith(said[[2]], "Warning: ")
  for (text in substring(said[[2]][is_warning], nchar("Warning: ") + 1)) {
    warning(warningCondition(text, class = "pyb3_warning"))
  }
  if (status != 0) {
    is_answered <- status == 1 && !identical(file.mtime(as.character(result)), before)
    report_failure(said[[2]][!is_warning], status, is_answered)
  }
  invisible(said[[1]])
}

# Sets environment variables, unsets those that are NA, and returns what they were.
set_variables <- function(values) {
  saved <- Sys.getenv(names(values), unset = NA, names = TRUE)
  Sys.unsetenv(names(values))
  if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  saved
}

# R puts the system's libraries first, where a Python from pyenv would load another libpython.
library_path_without_r <- function() {
  path <- Sys.getenv("LD_LIBRARY_PATH", unset = NA)
  settings <- file.path(R.home("etc"), "ldpaths")
  if (is.na(path) || !file.exists(settings)) return(path)
  script <- paste(".", shQuote(settings), '; echo "$R_LD_LIBRARY_PATH"')
  added <- unlist(strsplit(system2("sh", c("-c", shQuote(script)), stdout = TRUE), ":"))
  kept <- setdiff(strsplit(path, ":")[[1]], added)
  if (length(kept)) paste(kept, collapse = ":") else NA
}

report_failure <- function(lines, status, is_answered) {
  starts <- which(startsWith(lines, "Error: "))
  if (length(starts)) lines <- lines[starts[1]:length(lines)]
  message <- sub("^Error: ", "", paste(lines, collapse = "\n"))
  if (!is_answered) {
    if (!nzchar(message)) message <- paste("pyb3 ended with status", status)
    fail(if (status == 2) "pyb3_input_error" else "pyb3_run_error", message)
  }
  if (length(starts)) warning(warningCondition(message, class = "pyb3_warning"))
}

# Exchanged files are named after their arguments, which is how messages should name them.
without_folder <- function(lines, folder) {
  Encoding(lines) <- "UTF-8"
  for (separator in c("/", "\\")) {
    lines <- gsub(paste0(as_utf8(folder), separator), "", lines, fixed = TRUE)
  }
  gsub("([[:alnum:]_]+)\\.argument\\.(rds|jags|txt)(:\\.)?", "`\\1`", lines)
}
