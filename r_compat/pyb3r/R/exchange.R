# R's objects to files, and files back to data frames.

exchange_folder <- function() {
  folder <- tempfile("pyb3-")
  dir.create(folder)
  normalizePath(folder)
}

# In the C locale R would escape the accents of text that is already UTF-8.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) == "unknown" & validUTF8(text)
  if (any(is_unmarked)) Encoding(text)[is_unmarked] <- "UTF-8"
  enc2utf8(text)
}

as_native <- function(text) {
  if (l10n_info()[["Latin-1"]]) return(enc2native(text))
  text <- as_utf8(text)
  Encoding(text) <- "unknown"
  text
}

plain_table <- function(table) {
  columns <- lapply(table, function(column) {
    if (is.list(column) || NCOL(column) != 1) {
      fail("pyb3_input_error", "A column of a data frame holds a list or a matrix.")
    }
    is_plain <- (is.numeric(column) || is.logical(column)) && !inherits(column, "integer64")
    if (is_plain) as.vector(unclass(column)) else as_utf8(as.character(column))
  })
  names(columns) <- as_utf8(names(table))
  structure(columns, class = "data.frame", row.names = seq_len(nrow(table)))
}

# A path as it is, and anything else saved as rds, which keeps every digit and each kind of NA.
as_file <- function(value, name, folder) {
  if (is.null(value)) return(NULL)
  if (is.character(value)) {
    if (length(value) != 1 || is.na(value)) {
      fail("pyb3_input_error", paste0("`", name, "` must be one path, or the values themselves."))
    }
    return(sub("^-", "./-", path.expand(value)))
  }
  path <- file.path(folder, paste0(name, ".argument.rds"))
  saveRDS(if (is.data.frame(value)) plain_table(value) else value, path, compress = FALSE)
  path
}

as_files <- function(values, folder) {
  Map(as_file, values, names(values), folder)
}

# Only an empty cell is missing, and labels stay text: "NA" is Namibia, and "004" is not 4.
read_result <- function(path, labels) {
  table <- utils::read.csv(
    path, colClasses = "character", na.strings = "", check.names = FALSE, encoding = "UTF-8"
  )
  for (name in setdiff(names(table), labels)) {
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

print_head <- function(x, heading, n, ...) {
  cat(heading, "\n", sep = "")
  print(utils::head(as.data.frame(x), n), ...)
  if (nrow(x) > n) cat("... and", nrow(x) - n, "more rows\n")
  invisible(x)
}

# One panel for each of at most twelve groups; `draw` takes a group's rows and its name.
plot_panels <- function(table, groups, draw) {
  parts <- split(as.data.frame(table), factor(groups, unique(groups)))
  if (!length(parts)) fail("pyb3_input_error", "There is nothing to plot.")
  if (length(parts) > 12) {
    message("Plotting the first 12 of ", length(parts), ".")
    parts <- parts[1:12]
  }
  if (length(parts) > 1) {
    saved <- graphics::par(mfrow = grDevices::n2mfrow(length(parts)), mar = c(4, 4, 2, 1))
    on.exit(graphics::par(saved))
  }
  Map(draw, parts, names(parts))
}

plot_band <- function(x, middle, lower, upper, defaults, ...) {
  frame <- list(x = range(x), y = range(middle, lower, upper, na.rm = TRUE), type = "n")
  do.call(graphics::plot, utils::modifyList(c(frame, defaults), list(...)))
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = "#C6DBEF", border = NA)
  graphics::lines(x, middle, col = "#0072B2", lwd = 2, type = if (length(x) > 1) "l" else "p")
}
