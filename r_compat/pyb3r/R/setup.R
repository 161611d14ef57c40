# Finding, installing and examining the pyb3 command.

pyb3_command <- function() {
  chosen <- getOption("pyb3.command", Sys.getenv("PYB3_COMMAND"))
  others <- setdiff(c(Sys.getenv(c("VIRTUAL_ENV", "CONDA_PREFIX")), ".venv", "~/.local"), "")
  usual <- c(program_in(own_environment(), "pyb3"), "pyb3", program_in(others, "pyb3"))
  found <- find_programs(if (nzchar(chosen)) chosen else usual)
  if (!length(found)) {
    fail("pyb3_missing_error", paste0(
      "The pyb3 command was not found", if (nzchar(chosen)) paste0(" at '", chosen, "'"), ".\n",
      "Install it with pyb3_install(\"path/to/pyb3\"), or in pyb3's folder with",
      " `python3 -m pip install .`\n",
      "If it is installed, say where: options(pyb3.command = \"/path/to/bin/pyb3\")"
    ))
  }
  normalizePath(found[[1]])
}

pyb3_version <- function() {
  sub("^pyb3 ", "", call_pyb3("--version")$printed)
}

pyb3_doctor <- function() {
  finding <- "^(ok|missing|broken) +(.+?)  +(.*)$"
  lines <- call_pyb3("doctor", is_answer = function(printed) any(grepl(finding, printed)))$printed
  starts <- grepl(finding, lines)
  part <- function(number) sub(finding, paste0("\\", number), lines[starts], perl = TRUE)
  fixes <- vapply(split(trimws(lines), cumsum(starts)), function(own) {
    paste(own[-1], collapse = " ")
  }, "", USE.NAMES = FALSE)
  data.frame(name = part(2), status = part(1), detail = part(3), fix = fixes)
}

pyb3_install <- function(source, python = NULL, extras = "arviz") {
  if (missing(source)) source <- NULL
  wanted <- requirement(source, extras)
  folder <- own_environment()
  inside <- program_in(folder, "python")
  is_update <- is.null(python) && is_suitable_python(inside)
  if (!is_update) {
    outside <- find_python(python)
    message("Making an environment in ", folder)
    installation_step(outside, c("-m", "venv", "--clear", folder))
  }
  pip <- c("-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--prefer-binary")
  installation_step(inside, c(pip, wanted))
  # pip would keep an installed pyb3 whose version has the same number.
  if (is_update) installation_step(inside, c(pip, "--force-reinstall", "--no-deps", wanted))
  command <- normalizePath(program_in(folder, "pyb3"), mustWork = FALSE)
  installation_step(command, "--version")
  message("Installed in ", folder, ". pyb3_doctor() says whether JAGS works.")
  if (!identical(tryCatch(pyb3_command(), pyb3_missing_error = identity), command)) {
    caution("The option pyb3.command or the variable PYB3_COMMAND names another pyb3: unset it.")
  }
  invisible(command)
}

own_environment <- function() {
  file.path(tools::R_user_dir("pyb3", "data"), "environment")
}

is_windows <- function() {
  .Platform$OS.type == "windows"
}

program_in <- function(environment, name) {
  if (is_windows()) return(file.path(environment, "Scripts", paste0(name, ".exe")))
  file.path(environment, "bin", name)
}

# The paths that exist, and the bare names that are on the PATH.
find_programs <- function(candidates) {
  paths <- path.expand(candidates)
  is_bare <- basename(paths) == paths
  paths[is_bare] <- Sys.which(paths[is_bare])
  if (is_windows()) paths <- ifelse(file.exists(paths), paths, paste0(paths, ".exe"))
  paths[utils::file_test("-f", paths)]
}

# Always with an address: by name alone, pip would fetch whatever a stranger calls pyb3.
requirement <- function(source, extras) {
  is_text <- is.character(source) && length(source) == 1 && !is.na(source)
  if (is_text && !grepl("^(https|file|git\\+(https|ssh|file))://[^[:space:]]+$", source)) {
    is_archive <- grepl("\\.(whl|tar\\.gz|zip)$", source) && utils::file_test("-f", source)
    is_text <- is_archive || file.exists(file.path(source, "pyproject.toml"))
    if (is_text) source <- file_address(normalizePath(source, winslash = "/"))
  }
  if (!is_text) {
    refuse(
      "pyb3 is not on PyPI, so it cannot be installed by name. `source` must be the folder of a",
      " checkout (with its pyproject.toml), a wheel or a source archive, or an https:// or",
      " git+https:// address of one."
    )
  }
  if (!all(grepl("^[a-z][a-z-]*$", extras))) refuse("`extras` must be names, such as \"dask\".")
  paste0("pyb3", if (length(extras)) paste0("[", paste(extras, collapse = ","), "]"), " @ ", source)
}

file_address <- function(path) {
  bytes <- as.integer(charToRaw(as_utf8(path)))
  is_plain <- bytes %in% utf8ToInt(paste(c(LETTERS, letters, 0:9, "/:._-"), collapse = ""))
  text <- ifelse(is_plain, intToUtf8(bytes, multiple = TRUE), sprintf("%%%02X", bytes))
  # A network share begins with two slashes, and a drive of Windows with none.
  slashes <- if (startsWith(path, "//")) "" else if (startsWith(path, "/")) "//" else "///"
  paste0("file:", slashes, paste(text, collapse = ""))
}

find_python <- function(python) {
  usual <- c(if (is_windows()) "py", "python3", "python", paste0("python3.", c(13:11, 14)))
  for (path in find_programs(if (is.null(python)) usual else python)) {
    if (is_suitable_python(path)) return(path)
  }
  fail("pyb3_missing_error", paste0(
    "Python 3.11 or later was not found", if (!is.null(python)) paste0(" at '", python, "'"), ".\n",
    "Get it from python.org (on Debian or Ubuntu: apt install python3-venv), or say where it is",
    " with `python = `."
  ))
}

is_suitable_python <- function(path) {
  test <- "import sys, ensurepip; sys.exit(sys.version_info < (3, 11))"
  tryCatch(run_program(path, c("-c", test))$status == 0, pyb3_error = function(error) FALSE)
}

installation_step <- function(program, arguments) {
  # With the user's PYTHONPATH, pip would count packages as installed that the environment lacks.
  done <- run_program(program, arguments, on_printed = inform, variables = c(PYTHONPATH = NA))
  if (done$status != 0) {
    lines <- c("pyb3 could not be installed.", utils::tail(done$said, 15))
    fail("pyb3_run_error", paste(lines, collapse = "\n"))
  }
}
