# Running a program, with no shell in between.

# Its status, and its lines of standard output (`printed`) and of standard error (`said`). The two
# functions get each line as it comes.
run_program <- function(program, arguments, on_printed = identity, on_said = identity,
                        variables = NULL) {
  process <- start_process(program, arguments, variables)
  on.exit(stop_process(process))
  printed <- said <- character()
  repeat {
    # Asked before reading, so that the last lines are not lost. A stray worker may hold the pipes.
    is_alive <- process$is_alive()
    process$poll_io(if (is_alive) 200 else 0)
    lines <- lapply(list(process$read_output_lines(), process$read_error_lines()), as_utf8)
    lapply(lines[[1]], on_printed)
    lapply(lines[[2]], on_said)
    printed <- c(printed, lines[[1]])
    said <- c(said, lines[[2]])
    if (!is_alive && !sum(lengths(lines))) break
  }
  list(status = process$get_exit_status(), printed = printed, said = said)
}

start_process <- function(program, arguments, variables) {
  # processx draws a name for the process from R's generator, whose stream is the user's.
  state <- globalenv()$.Random.seed
  if (!is.null(state)) on.exit(assign(".Random.seed", state, envir = globalenv()))
  tryCatch(
    processx::process$new(
      program, as_native(arguments), stdout = "|", stderr = "|", env = child_variables(variables),
      encoding = "UTF-8", windows_hide_window = TRUE
    ),
    error = function(error) {
      fail("pyb3_missing_error", paste0(
        "'", program, "' could not be started. If its Python was moved or removed, install it",
        " again.\n", conditionMessage(error)
      ))
    }
  )
}

# After an interrupt in R, the command gets time to save what it has and to end its workers.
stop_process <- function(process) {
  if (!process$is_alive()) return()
  on.exit(process$kill())
  process$interrupt()
  for (step in 1:100) {
    if (!process$is_alive()) break
    process$read_output()
    process$read_error()
    process$wait(200)
  }
}

# R's environment with these changes, of which NA unsets.
child_variables <- function(changes) {
  changes <- c(
    changes, PYTHONIOENCODING = "utf-8", PYB3_LITERAL_ARGUMENTS = "1",
    LD_LIBRARY_PATH = library_path_without_r(), FORCE_COLOR = NA, TTY_COMPATIBLE = NA
  )
  values <- unclass(Sys.getenv())
  values[names(changes)] <- changes
  values[!is.na(values) & nzchar(names(values))]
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
