# A run's posterior draws.

pyb3_draws <- function(run, areas = NULL, indicators = NULL) {
  out <- tempfile("pyb3-draws-", fileext = ".rds")
  on.exit(unlink(out))
  pyb3_export(run, "draws", out, areas = areas, indicator = indicators)
  draws <- readRDS(out)
  class(draws) <- "pyb3_draws"
  draws
}

print.pyb3_draws <- function(x, ...) {
  cat("Posterior draws from pyb3, with rates per 1,000: an array of\n")
  for (name in names(dimnames(x))) {
    labels <- dimnames(x)[[name]]
    shown <- if (length(labels) > 6) c(labels[1:2], "...", labels[length(labels)]) else labels
    cat(sprintf("  %-9s %5d: %s\n", name, length(labels), paste(shown, collapse = ", ")))
  }
  invisible(x)
}

as.mcmc.list.pyb3_draws <- function(x, years = NULL, ...) {
  cells <- expand.grid(dimnames(x)[3:5], stringsAsFactors = FALSE)
  sizes <- dim(x)
  values <- array(x, c(sizes[1:2], nrow(cells)))
  is_kept <- !is.na(values[1, 1, ])
  if (!is.null(years)) {
    own <- floor(as.numeric(cells$year))
    lacking <- setdiff(floor(years), own[is_kept])
    if (length(lacking)) refuse("There are no draws for the year ", lacking[1], ".")
    is_kept <- is_kept & own %in% floor(years)
  }
  labels <- paste0(cells$indicator, "[", cells$area, ",", cells$year, "]")[is_kept]
  coda::mcmc.list(lapply(seq_len(sizes[2]), function(chain) {
    coda::mcmc(matrix(values[, chain, is_kept], sizes[1], dimnames = list(NULL, labels)))
  }))
}

as.data.frame.pyb3_draws <- function(x, row.names = NULL, optional = FALSE, ...) {
  labels <- dimnames(x)
  labels[c("draw", "chain", "year")] <- lapply(labels[c("draw", "chain", "year")], as.numeric)
  table <- expand.grid(labels, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
  table$value <- as.vector(x)
  table <- table[!is.na(table$value), ]
  rownames(table) <- row.names
  table
}
