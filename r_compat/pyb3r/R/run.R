# A finished run: its estimates, its other tables, and the files made from it.

pyb3_open <- function(run) {
  folder <- run_folder(run)
  info <- run_info(folder)
  structure(
    read_result(folder, "estimates.csv"),
    diagnostics = read_result(folder, "diagnostics.csv"),
    observations = read_result(folder, "observations.csv"),
    cautions = if (length(info$cautions)) info$cautions,
    folder = full_path(folder),
    seed = info$seed,
    class = c("pyb3_estimates", "data.frame")
  )
}

pyb3_table <- function(run, name) {
  folder <- run_folder(run)
  known <- table_names(run_info(folder))
  if (missing(name) || length(name) != 1 || !name %in% known) {
    refuse("`name` must be one of this run's tables: ", paste(known, collapse = ", "), ".")
  }
  read_result(folder, paste0(name, ".csv"))
}

table_names <- function(info) {
  c("estimates", "diagnostics", "observations", unlist(info$contents$tables))
}

run_info <- function(folder) {
  path <- path_in(folder, "run.json")
  if (!file.exists(path)) refuse(folder, ": not the folder of a finished run: no run.json.")
  info <- tryCatch(jsonlite::read_json(path, simplifyVector = TRUE), error = function(error) NULL)
  if (!is.list(info) || !identical(info[["format"]], "pyb3-run")) {
    refuse(path, ": damaged, or not written by pyb3.")
  }
  if (!identical(info$format_version, 1L)) {
    refuse(folder, ": format version ", info$format_version, " needs a newer R package.")
  }
  tables <- paste0(table_names(info), ".csv")
  lacking <- tables[!file.exists(path_in(folder, tables))]
  if (length(lacking)) refuse(folder, ": the run is incomplete: no ", lacking[1], ".")
  info
}

# Estimates keep their attributes when rows are dropped or changed, so the folder must be asked.
is_whole_run <- function(x) {
  folder <- attr(x, "folder")
  inherits(x, "pyb3_estimates") && !is.null(folder) &&
    file.exists(path_in(folder, "estimates.csv")) &&
    identical(c(unclass(x)), c(read_result(folder, "estimates.csv")))
}

run_folder <- function(run) {
  if (is.character(run)) return(as_path(run, "run"))
  if (!is_whole_run(run)) {
    refuse(
      "`run` must be a run's folder, or its estimates as they were returned. These were changed,",
      " or their folder was replaced or removed. For the run as it is saved, give",
      " attr(run, \"folder\")."
    )
  }
  attr(run, "folder")
}

# The folder if there is one, since it has the draws; otherwise the table as it stands.
run_or_table <- function(x) {
  if (is_whole_run(x)) attr(x, "folder") else x
}

pyb3_aggregate <- function(estimates, births, regions = NULL, population = NULL,
                           fill_regions = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  given$estimates <- run_or_table(estimates)
  call_pyb3("aggregate", given, "estimates")
  structure(read_result(given$out, "estimates.csv"), class = c("pyb3_estimates", "data.frame"))
}

pyb3_progress <- function(estimates, start = NULL, end = NULL, base_year = NULL, u5mr_target = 25,
                          nmr_target = 12, target_year = 2030, target_reduction = NULL,
                          births = NULL, regions = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  given$estimates <- run_or_table(estimates)
  call_pyb3("progress", given, "estimates")
  tables <- c("reduction", "targets", if (!is.null(births)) "scenarios")
  sapply(tables, function(name) read_result(given$out, paste0(name, ".csv")), simplify = FALSE)
}

pyb3_report <- function(run, overlay = NULL, title = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments()
  write_from_run("report", given)
  invisible(if (is.null(out)) full_path(run_folder(run), "report.html") else full_path(given$out))
}

pyb3_export <- function(run, to, out, areas = NULL, indicator = NULL, overlay = NULL,
                        workers = NULL, overwrite = FALSE) {
  given <- given_arguments()
  write_from_run("export", given)
  invisible(full_path(given$out))
}

pyb3_figure <- function(run, name, out, areas = NULL, indicator = NULL, years = NULL, nodes = NULL,
                        overwrite = FALSE) {
  given <- given_arguments()
  write_from_run("figure", given, "name")
  if (grepl("\\.csv$", out, ignore.case = TRUE)) return(read_result(given$out))
  invisible(full_path(given$out))
}

write_from_run <- function(command, given, positional = NULL) {
  given$run <- run_folder(given$run)
  if (!is.null(given$overlay)) given$overlay <- run_or_table(given$overlay)
  call_pyb3(command, given, c("run", positional))
}

print.pyb3_estimates <- function(x, n = 10, ...) {
  heading <- "Estimates from pyb3, not official: medians and 90% bounds, with rates per 1,000"
  print_head(x, heading, n, ...)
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
