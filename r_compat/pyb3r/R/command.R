# Calling the pyb3 command, and turning what it says into R's conditions.

# Runs the command `words` with the arguments `given`, of which those named in `positional` go
# without a flag. If it fails, R does, unless it wrote the file `result` or `is_answer` accepts what
# it printed: a run in which one area failed, or a comparison that differs, still has an answer.
call_pyb3 <- function(words, given = list(), positional = NULL, result = NULL,
                      is_answer = function(printed) FALSE) {
  folder <- tempfile("pyb3-")
  dir.create(folder)
  folder <- normalizePath(folder, winslash = "/")
  on.exit(unlink(folder, recursive = TRUE))
  arguments <- c(words, command_line(given, positional, folder))
  reworded <- function(lines) in_r_terms(lines, folder, names(given))
  has_failed <- FALSE
  show_progress <- function(line) {
    has_failed <<- has_failed || grepl("^(Error: |Usage: |Traceback )", line)
    if (!has_failed && grepl("^(?!Warning: )\\S", line, perl = TRUE)) inform(reworded(line))
  }
  written <- function() file.mtime(as_native(as.character(result)))
  before <- written()
  program <- pyb3_command()
  done <- run_program(program, arguments, on_said = show_progress)
  is_answered <- !identical(written(), before) || is_answer(done$printed)
  report_problems(reworded(done$said), done$status, is_answered)
  list(printed = reworded(done$printed), succeeded = done$status == 0, reworded = reworded)
}

# Warnings wait for the end, so that `options(warn = 2)` or a `tryCatch` does not stop a long run.
report_problems <- function(lines, status, is_answered) {
  is_failure <- cumsum(grepl("^(Error: |Traceback )", lines)) > 0
  said <- lines[!is_failure]
  remarks <- vapply(split(said, cumsum(grepl("^\\S", said))), paste, "", collapse = "\n")
  is_warning <- startsWith(remarks, "Warning: ")
  for (text in remarks[is_warning]) caution(sub("^Warning: ", "", text))
  if (status == 0) return()
  text <- sub("^Error: ", "", paste(lines[is_failure], collapse = "\n"))
  if (is_answered && status %in% 1:2) return(if (nzchar(text)) caution(text))
  if (!nzchar(text)) {
    ending <- paste0("pyb3 ended with status ", status, ".")
    text <- paste(c(ending, utils::tail(remarks[!is_warning], 5)), collapse = "\n")
  }
  fail(if (status == 2) "pyb3_input_error" else "pyb3_run_error", text)
}

# Messages name exchanged files and flags, where the user wrote arguments.
in_r_terms <- function(lines, folder, arguments) {
  folder <- as_utf8(folder)
  for (start in c(paste0(folder, "/"), paste0(chartr("/", "\\", folder), "\\"))) {
    lines <- gsub(start, "", lines, fixed = TRUE)
  }
  file <- "([[:alnum:]_]+)(\\[\\[[0-9]+\\]\\])?\\.argument\\.(?:rds|jags|txt|toml)"
  stating <- paste0("write ", file, ":(\\w+)=([\\w-]+)")
  lines <- gsub(stating, "give `\\1\\2` a column '\\3' that holds '\\4'", lines, perl = TRUE)
  lines <- gsub(paste0(file, "(:\\.)?"), "`\\1\\2`", lines, perl = TRUE)
  for (name in arguments) {
    flag <- paste0("'?(?<![\\w-])", flag_of(name), "(?![\\w-])'?")
    lines <- gsub(flag, paste0("`", name, "`"), lines, perl = TRUE)
  }
  lines
}

fail <- function(class, message) {
  stop(errorCondition(message, class = c(class, "pyb3_error"), call = NULL))
}

refuse <- function(...) {
  fail("pyb3_input_error", paste0(...))
}

caution <- function(text) {
  warning(warningCondition(text, class = "pyb3_warning"))
}

inform <- function(text) {
  condition <- simpleMessage(paste0(text, "\n"))
  class(condition) <- c("pyb3_message", class(condition))
  message(condition)
  utils::flush.console()
}
