# Whether two results agree.

pyb3_compare <- function(a, b, rtol = NULL, atol = NULL, strict = FALSE, out = NULL,
                         overwrite = FALSE) {
  given <- given_arguments(temporary_out = ".csv")
  given[c("a", "b")] <- lapply(list(a, b), as_chains)
  done <- call_pyb3("compare", given, c("a", "b"), result = given$out)
  parts <- c(verdict_of(done), list(differences = read_result(given$out)))
  as_account(parts, done$printed, "pyb3_comparison")
}

verdict_of <- function(done) {
  list(agree = done$succeeded, verdict = sub("^Verdict: (.*)\\.$", "\\1", done$printed[1]))
}

print.pyb3_comparison <- function(x, ...) {
  print.pyb3_account(x)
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
  if (!nrow(rows)) refuse("There is nothing to plot.")
  defaults <- list(
    x = rows$a, y = rows$b, xlab = "A", ylab = "B", main = paste("Verdict:", x$verdict),
    pch = ifelse(rows$differs, 4, 1), col = ifelse(rows$differs, "#D55E00", "#0072B2")
  )
  do.call(graphics::plot, utils::modifyList(defaults, list(...)))
  graphics::abline(0, 1, col = "grey50")
  invisible(x)
}
