# Whether two results agree.

pyb3_compare <- function(a, b, rtol = NULL, atol = NULL, strict = FALSE) {
  folder <- exchange_folder()
  on.exit(unlink(folder, recursive = TRUE))
  out <- file.path(folder, "differences.csv")
  sides <- unlist(as_files(list(a = a, b = b), folder))
  flags <- as_flags(mget(c("rtol", "atol", "strict", "out")))
  report <- call_pyb3(c("compare", sides, flags), folder, out)
  verdict <- sub("^Verdict: (.*)\\.$", "\\1", report[1])
  differences <- read_result(out, c("parameter", "statistic", "area", "indicator", "sex"))
  structure(
    list(agree = verdict == "agree", verdict = verdict, differences = differences, report = report),
    class = "pyb3_comparison"
  )
}

print.pyb3_comparison <- function(x, ...) {
  writeLines(x$report)
  invisible(x)
}

summary.pyb3_comparison <- function(object, ...) {
  differs <- split(object$differences$differs, object$differences$statistic)
  data.frame(
    statistic = names(differs),
    compared = lengths(differs),
    differing = vapply(differs, sum, 0L),
    row.names = NULL
  )
}

plot.pyb3_comparison <- function(x, ...) {
  rows <- x$differences
  if (!nrow(rows)) fail("pyb3_input_error", "There is nothing to plot.")
  defaults <- list(
    x = rows$a, y = rows$b, xlab = "A", ylab = "B", main = paste("Verdict:", x$verdict),
    pch = ifelse(rows$differs, 4, 1), col = ifelse(rows$differs, "#D55E00", "#0072B2")
  )
  do.call(graphics::plot, utils::modifyList(defaults, list(...)))
  graphics::abline(0, 1, col = "grey50")
  invisible(x)
}
