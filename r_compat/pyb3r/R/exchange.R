# Text and tables on their way to pyb3, and back.

# In the C locale R would escape the accents of text that is already UTF-8.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(is_unmarked)) Encoding(text)[is_unmarked] <- "UTF-8"
  enc2utf8(text)
}

# For arguments and file names. Windows takes any text, and other systems take the locale's bytes.
as_native <- function(text) {
  text <- as_utf8(text)
  if (is_windows()) return(text)
  native <- iconv(text, "UTF-8", "")
  text[!is.na(native)] <- native[!is.na(native)]
  if (length(text)) Encoding(text) <- "unknown"
  text
}

plain_table <- function(table, name) {
  columns <- Map(function(column, heading) {
    if (is.list(column) || NCOL(column) != 1) {
      refuse("`", name, "`, column '", heading, "': holds a list or a matrix.")
    }
    # pyb3 reads the value labels and missing codes of a survey that haven imported.
    if (inherits(column, "haven_labelled")) return(column)
    is_plain <- (is.numeric(column) || is.logical(column)) && !inherits(column, "integer64")
    if (is_plain) as.vector(unclass(column)) else as_utf8(as.character(column))
  }, as.list(table), names(table))
  names(columns) <- as_utf8(names(table))
  structure(columns, class = "data.frame", row.names = seq_len(nrow(table)))
}

text_columns <- c(
  "age", "area", "cause", "coefficients", "detail", "file", "group", "indicator", "message",
  "method", "model", "name", "outlying", "parameter", "population", "reason", "series", "sex",
  "statistic", "status", "warnings", "years"
)

# Only an empty cell is missing, and labels stay text: "NA" is Namibia, and "004" is not 4.
read_result <- function(...) {
  table <- utils::read.csv(
    path_in(...), colClasses = "character", na.strings = "", check.names = FALSE, encoding = "UTF-8"
  )
  for (name in setdiff(names(table), text_columns)) {
    column <- table[[name]]
    is_logical <- any(!is.na(column)) && all(column %in% c("True", "False", NA))
    numbers <- suppressWarnings(as.numeric(column))
    if (is_logical) {
      table[[name]] <- column == "True"
    } else if (identical(is.na(numbers), is.na(column))) {
      table[[name]] <- numbers
    }
  }
  table
}

path_in <- function(...) {
  as_native(paste(..., sep = "/"))
}

full_path <- function(...) {
  normalizePath(path_in(...))
}

# A list of results that prints as the command's own account of them.
as_account <- function(parts, report, class) {
  structure(c(parts, list(report = report)), class = c(class, "pyb3_account"))
}

print.pyb3_account <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}

print_head <- function(x, heading, n, ...) {
  cat(heading, "\n", sep = "")
  print(utils::head(as.data.frame(x), n), ...)
  if (nrow(x) > n) cat("... and", nrow(x) - n, "more rows\n")
  invisible(x)
}
