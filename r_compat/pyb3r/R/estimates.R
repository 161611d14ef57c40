# Estimates by area and year, from B3 or loess.

pyb3_estimate <- function(observations, indicators = NULL, areas = NULL, end_year = NULL,
                          refit = FALSE, hyperparameters = NULL, u5mr = NULL, births = NULL,
                          population = NULL, regions = NULL, crises = NULL, hiv = NULL,
                          life_tables = NULL, config = NULL, form = "blocked", model_file = NULL,
                          seed = NULL, workers = NULL, scheduler = NULL, out = NULL,
                          overwrite = FALSE, nation = NULL) {
  files <- mget(c(
    "hyperparameters", "u5mr", "births", "population", "regions", "crises", "hiv", "life_tables",
    "config", "model_file"
  ))
  options <- mget(c(
    "indicators", "areas", "end_year", "refit", "form", "seed", "workers", "scheduler", "overwrite",
    "nation"
  ))
  run_estimation("estimate", observations, files, options, out)
}

pyb3_loess <- function(observations, areas = NULL, end_year = NULL, bootstrap = 1000,
                       births = NULL, regions = NULL, crises = NULL, hiv = NULL, config = NULL,
                       seed = NULL, workers = NULL, out = NULL, overwrite = FALSE) {
  files <- mget(c("births", "regions", "crises", "hiv", "config"))
  options <- mget(c("areas", "end_year", "bootstrap", "seed", "workers", "overwrite"))
  run_estimation("loess", observations, files, options, out)
}

run_estimation <- function(command, observations, files, options, out) {
  folder <- exchange_folder()
  on.exit(unlink(folder, recursive = TRUE))
  out <- if (is.null(out)) tempfile("pyb3-run-") else path.expand(out)
  sources <- if (is.character(observations)) observations else list(observations)
  sources <- unlist(lapply(sources, as_file, "observations", folder))
  options$seed <- chosen_seed(options$seed)
  flags <- as_flags(c(as_files(files, folder), options, list(out = out)))
  result <- file.path(out, "estimates.csv")
  call_pyb3(c(command, sources, flags), folder, result)
  labels <- c("area", "indicator", "sex")
  structure(
    read_result(result, labels),
    diagnostics = read_result(file.path(out, "diagnostics.csv"), labels),
    folder = normalizePath(out),
    seed = options$seed,
    class = c("pyb3_estimates", "data.frame")
  )
}

print.pyb3_estimates <- function(x, n = 10, ...) {
  print_head(x, "Estimates from pyb3: medians and 90% bounds, with rates per 1,000", n, ...)
}

summary.pyb3_estimates <- function(object, ...) {
  table <- as.data.frame(object)
  labels <- c("area", "indicator", "sex")
  if (!all(c(labels, "year") %in% names(table))) return(summary(table, ...))
  table <- table[do.call(order, unname(table[c(labels, "year")])), ]
  latest <- table[!duplicated(table[labels], fromLast = TRUE), ]
  diagnostics <- attr(object, "diagnostics")
  if (NROW(diagnostics)) {
    key <- function(rows) paste(rows$area, rows$indicator)
    row <- match(key(latest), key(diagnostics))
    latest <- cbind(latest, diagnostics[row, c("rhat", "ess")])
  }
  rownames(latest) <- NULL
  latest
}

plot.pyb3_estimates <- function(x, areas = unique(x$area), indicator = NULL, sex = "total", ...) {
  if (is.null(indicator)) indicator <- if ("u5mr" %in% x$indicator) "u5mr" else x$indicator[1]
  shown <- x[x$area %in% as_utf8(areas) & x$indicator == indicator & x$sex == sex, ]
  plot_panels(shown, shown$area, function(rows, area) {
    rows <- rows[order(rows$year), ]
    defaults <- list(main = area, xlab = "Year", ylab = indicator)
    plot_band(rows$year, rows$median, rows$lower, rows$upper, defaults, ...)
  })
  invisible(x)
}
