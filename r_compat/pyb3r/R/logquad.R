# Mortality at 22 ages under five.

pyb3_logquad <- function(inputs, use = "solve", k = NULL, model = "A", region = NULL,
                         coefficients = NULL, life_tables = NULL, out = NULL, plot = NULL,
                         overwrite = FALSE) {
  given <- given_arguments(temporary_out = ".csv")
  call_pyb3("logquad", given, "inputs", result = given$out)
  structure(read_result(given$out), class = c("pyb3_logquad", "data.frame"))
}

print.pyb3_logquad <- function(x, n = 22, ...) {
  shown <- intersect(c("population", "sex", "age", "observed_q", "q", "m", "k", "status"), names(x))
  is_whole <- length(shown) == 8
  heading <- "Log-quadratic predictions from pyb3"
  if (is_whole) heading <- paste0(heading, " (8 of ", ncol(x), " columns)")
  print_head(if (is_whole) x[shown] else x, heading, n, ...)
  invisible(x)
}

summary.pyb3_logquad <- function(object, ...) {
  table <- as.data.frame(object)
  columns <- c("population", "sex", "q5", "k", "rmse", "1a0", "4a1", "status", "warnings")
  if (!all(columns %in% names(table))) return(summary(table, ...))
  table <- unique(table[columns])
  rownames(table) <- NULL
  table
}

plot.pyb3_logquad <- function(x, populations = unique(x$population), ...) {
  shown <- x[x$population %in% as_utf8(populations) & !is.na(x$q), ]
  plot_panels(shown, paste0(shown$population, ", ", shown$sex), function(rows, name) {
    years <- rows$days / 365.25
    defaults <- list(main = name, xlab = "Age in years", ylab = "Probability of dying by this age")
    limits <- range(rows$q, rows$q_lower, rows$q_upper, na.rm = TRUE)
    frame <- list(x = range(years), y = limits, type = "n")
    do.call(graphics::plot, utils::modifyList(c(frame, defaults), list(...)))
    shade(years, rows$q_lower, rows$q_upper, "#C6DBEF")
    graphics::lines(years, rows$q, col = "#0072B2", lwd = 2)
    graphics::points(years, rows$observed_q)
    mark_panel()
  })
  invisible(x)
}
