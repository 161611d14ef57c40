# Plots in R's own graphics.

estimate_colour <- "#B2182B"
# From the palettes of Okabe and Ito and of Tol. Six colours by five shapes make 30 pairs.
series_colours <- c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#332288")
most_series_named <- 30
indicator_titles <- c(
  u5mr = "Under-five mortality", imr = "Infant mortality", nmr = "Neonatal mortality",
  `4q1` = "Mortality at ages 1-4", `10q5` = "Mortality at ages 5-14",
  `5q5` = "Mortality at ages 5-9", `5q10` = "Mortality at ages 10-14"
)

plot.pyb3_estimates <- function(x, areas = unique(x$area), indicator = NULL, sex = "total",
                                observations = TRUE, legend = length(areas) == 1, ...) {
  if (is.null(indicator)) indicator <- if ("u5mr" %in% x$indicator) "u5mr" else x$indicator[1]
  observed <- attr(x, "observations")
  codes <- area_codes(as_utf8(as.character(areas)), x$area, observed)
  is_chosen <- function(rows) rows$indicator %in% indicator & rows$sex %in% sex
  shown <- x[x$area %in% codes & is_chosen(x) & is.finite(x$median), ]
  if (length(indicator) != 1 || length(sex) != 1 || !nrow(shown)) {
    present <- unique(paste0(x$indicator, " (", x$sex, ")")[x$area %in% codes])
    refuse("Choose one `indicator` and `sex` of these: ", paste(present, collapse = ", "), ".")
  }
  title <- indicator_titles[indicator]
  title <- if (is.na(title)) chartr("_", " ", indicator) else paste(title, "per 1,000")
  if (sex != "total") title <- paste0(title, ", ", sex)
  plot_panels(shown, shown$area, function(rows, area) {
    own <- observed[observed$area == area, ]
    name <- c(own$name[!is.na(own$name)], area)[1]
    series <- if (observations) split_series(own[is_chosen(own), ])
    defaults <- list(main = name, xlab = "Year", ylab = title)
    plot_fit(rows[order(rows$year), ], series, legend, defaults, ...)
    mark_panel(own$series, cautions_of(attr(x, "cautions"), area, indicator, sex))
  }, right = if (legend && observations && !is.null(observed)) 0.36 else 0)
  invisible(x)
}

area_codes <- function(areas, known, observed) {
  by_name <- observed$area[match(areas, observed$name)]
  codes <- ifelse(areas %in% known, areas, as.character(by_name)[seq_along(areas)])
  lacking <- areas[!codes %in% known]
  if (length(lacking)) refuse("There are no estimates for '", lacking[1], "'.")
  codes
}

# Included series come first, the newest on top.
split_series <- function(rows) {
  if (!NROW(rows)) return(list())
  rows <- rows[is.finite(rows$year + rows$value), ]
  rows <- rows[order(rows$year), ]
  rows$series <- ifelse(is.na(rows$series), rows$source_type, rows$series)
  series <- split(rows, paste(rows$series, rows$source_type, rows$survey_year))
  dates <- vapply(series, function(own) max(own$survey_year, own$year, na.rm = TRUE), 0)
  series[order(!vapply(series, function(own) any(own$include), NA), -dates)]
}

plot_fit <- function(rows, series, legend, defaults, ...) {
  points <- do.call(rbind, lapply(series, `[`, c("year", "value", "include")))
  # All that was fitted fits in, and a stray excluded value does not flatten the rest.
  needed <- max(rows$median, pmin(rows$upper, 2 * max(rows$median)), points$value[points$include],
                na.rm = TRUE)
  top <- max(needed, points$value[points$value <= 1.5 * needed])
  values <- c(rows$median, rows$lower, points$value)
  bottom <- if (any(grepl("y", list(...)[["log"]]))) min(values[which(values > 0)]) else 0
  frame <- list(x = range(rows$year, points$year), y = c(bottom, top), type = "n", las = 1)
  do.call(graphics::plot, utils::modifyList(c(frame, defaults), list(...)))
  shade(rows$year, rows$lower, rows$upper, grDevices::adjustcolor(estimate_colour, 0.2))
  colours <- rep_len(series_colours, length(series))
  shapes <- rep_len(21:25, length(series))
  Map(draw_series, rev(series), rev(colours), rev(shapes))
  is_projected <- rep_len(c(rows$projected, FALSE) %in% TRUE, nrow(rows))
  type <- if (nrow(rows) > 1) "l" else "p"
  graphics::lines(rows$year, rows$median, type, col = estimate_colour, lwd = 2.5, lty = "22")
  fitted <- replace(rows$median, is_projected, NA)
  graphics::lines(rows$year, fitted, col = estimate_colour, lwd = 2.5)
  if (legend && length(series)) draw_legend(series, colours, shapes, any(is_projected))
}

draw_series <- function(rows, colour, shape) {
  kept <- rows$include
  graphics::segments(
    rows$year, rows$value - 2 * rows$se, y1 = rows$value + 2 * rows$se,
    col = ifelse(kept, grDevices::adjustcolor(colour, 0.35), NA)
  )
  graphics::lines(rows$year, rows$value, col = colour, lty = "dotted")
  graphics::lines(rows$year, ifelse(kept, rows$value, NA), col = colour)
  fill <- ifelse(kept, colour, "white")
  graphics::points(rows$year, rows$value, pch = shape, col = colour, bg = fill, cex = 0.7)
}

draw_legend <- function(series, colours, shapes, has_projection) {
  shown <- utils::head(seq_along(series), most_series_named)
  kept <- vapply(series[shown], function(own) any(own$include), NA)
  entries <- rbind(
    data.frame(
      legend = c("Estimate, with 90% interval", "Projection"), col = estimate_colour,
      lty = c("solid", "22"), lwd = 2.5, pch = NA, pt.bg = NA
    )[c(TRUE, has_projection), ],
    data.frame(
      legend = vapply(series[shown], function(own) short_name(own$series[1]), ""),
      col = colours[shown], lty = ifelse(kept, "solid", "dotted"), lwd = 1, pch = shapes[shown],
      pt.bg = ifelse(kept, colours[shown], "white")
    )
  )
  more <- length(series) - length(shown)
  notes <- c(if (more) paste("and", more, "more series"), "Hollow: excluded. Bars: 2 SE")
  entries <- rbind(entries, data.frame(
    legend = notes, col = NA, lty = "blank", lwd = 1, pch = NA, pt.bg = NA
  ))
  entries <- c(entries, bty = "n", xpd = NA)
  corner <- list(x = graphics::grconvertX(1.02, "npc"), y = graphics::grconvertY(1, "npc"))
  draw <- function(...) do.call(graphics::legend, c(corner, entries, list(...)))
  box <- draw(plot = FALSE)$rect
  room <- c(graphics::grconvertX(1, "nfc") - corner$x, corner$y - graphics::grconvertY(0, "nfc"))
  draw(cex = min(0.8, 0.97 * abs(room / c(box$w, box$h))))
}

# Cut in the middle, since a series' year and method stand at the end.
short_name <- function(name) {
  name <- sub("Demographic and Health Survey", "DHS", name, fixed = TRUE)
  name <- sub("Multiple Indicator Cluster Survey", "MICS", name, fixed = TRUE)
  size <- nchar(name)
  if (size <= 44) name else paste0(substr(name, 1, 20), "...", substring(name, size - 20))
}

# A doubt about U5MR holds for every result under five, since they all follow from it.
cautions_of <- function(cautions, area, indicator, sex) {
  is_older <- grepl("^(10q5|5q5|5q10)", indicator)
  steps <- c(if (is_older) "10q5" else "u5mr", sub("4q1", "imr", indicator))
  steps <- c(steps, if (sex != "total") "sex")
  labels <- cautions$label[cautions$area == area & cautions$indicator %in% steps]
  unique(sub("^rests on the prior$", "too few data", labels))
}

# So that a picture which travels alone is not taken for UN IGME's.
mark_panel <- function(series = NULL, cautions = NULL) {
  is_simulated <- length(series) && all(grepl("^Simulated", series))
  size <- 0.8 * graphics::par("cex")
  text <- paste0("Not official", if (is_simulated) ". Simulated data")
  graphics::mtext(text, line = 0.2, adj = 1, cex = size, font = 2, col = "#9A4A00")
  if (!length(cautions)) return()
  text <- paste("Caution:", paste(cautions, collapse = "; "))
  size <- min(size, graphics::par("cex") * graphics::par("pin")[1] / graphics::strwidth(text, "in"))
  graphics::mtext(text, side = 1, line = 4, adj = 0, cex = size, col = "#9A4A00")
}

# One panel for each of at most twelve groups; `draw` takes a group's rows and its name. `right` is
# the share of a panel's width that is left for a legend.
plot_panels <- function(table, groups, draw, right = 0) {
  parts <- split(as.data.frame(table), factor(groups, unique(groups)))
  if (!length(parts)) refuse("There is nothing to plot.")
  if (length(parts) > 12) {
    message("Plotting the first 12 of ", length(parts), ".")
    parts <- parts[1:12]
  }
  if (length(parts) > 1) {
    layout <- graphics::par(mfrow = grDevices::n2mfrow(length(parts)))
    on.exit(graphics::par(layout))
  }
  if (right > 0 || length(parts) > 1) {
    margins <- graphics::par(mar = c(5.1, 4.1, 3.1, 1))
    on.exit(restore_margins(margins), add = TRUE, after = FALSE)
    graphics::par(mai = graphics::par("mai") + c(0, 0, 0, right * graphics::par("fin")[1]))
  }
  Map(draw, parts, names(parts))
}

# The coordinates stay where they were drawn, so that lines added afterwards fall in place.
restore_margins <- function(margins) {
  drawn <- graphics::par("plt", "usr")
  graphics::par(margins)
  stretched <- function(axis) {
    share <- (graphics::par("plt")[axis] - drawn$plt[axis[1]]) / diff(drawn$plt[axis])
    drawn$usr[axis[1]] + share * diff(drawn$usr[axis])
  }
  graphics::par(usr = c(stretched(1:2), stretched(3:4)))
}

shade <- function(x, lower, upper, colour) {
  known <- is.finite(lower + upper)
  x <- x[known]
  graphics::polygon(c(x, rev(x)), c(lower[known], rev(upper[known])), col = colour, border = NA)
}
