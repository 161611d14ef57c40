# From counts and birth histories to observations, and the empty tables to fill in.

pyb3_direct <- function(file, area = NULL, by = NULL, series = NULL, source = NULL,
                        period_years = NULL, max_cv = NULL, separate_periods = FALSE, a0 = NULL,
                        completeness = NULL, recall_months = NULL, growth = NULL, columns = NULL,
                        weights = NULL, strata = NULL, survey_year = NULL, month_offset = NULL,
                        years_back = NULL, rule = NULL, missing_mothers = NULL, ages_out = NULL,
                        out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = ".csv")
  if (is.logical(ages_out)) given$ages_out <- if (isTRUE(ages_out)) tempfile(fileext = ".csv")
  observations <- make_observations("direct", given)
  structure(observations, ages = if (!is.null(given$ages_out)) read_result(given$ages_out))
}

pyb3_indirect <- function(file, area = NULL, family = NULL, survey_year = NULL, source = NULL,
                          by = NULL, series = NULL, method = NULL, conversion = "logit",
                          mean_age = NULL, full_history = NULL, columns = NULL, weights = NULL,
                          strata = NULL, month_offset = NULL, groups_out = NULL, out = NULL,
                          overwrite = FALSE) {
  given <- given_arguments(temporary_out = ".csv")
  if (is.null(groups_out)) given$groups_out <- tempfile(fileext = ".csv")
  if (isFALSE(full_history)) given$no_full_history <- TRUE
  observations <- make_observations("indirect", given)
  structure(observations, groups = read_result(given$groups_out))
}

make_observations <- function(command, given) {
  printed <- call_pyb3(command, given, "file")$printed
  for (text in grep("^The nation is ", printed, value = TRUE)) {
    inform(sub(" Next: pyb3 estimate .*", " Give it to pyb3_estimate() as `nation`.", text))
  }
  read_result(given$out)
}

pyb3_template <- function(tables = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  written <- sub(".*: ", "", call_pyb3("template", given, "tables")$printed)
  files <- strsplit(sub("\\.$", "", written), ", ")[[1]]
  names(files) <- sub("\\.csv$", "", files)
  lapply(files, function(file) {
    lines <- readLines(path_in(given$out, file), encoding = "UTF-8")
    table <- utils::read.csv(text = lines[length(lines)], check.names = FALSE)
    notes <- utils::read.csv(text = utils::head(lines, -2), header = FALSE)[[1]]
    comment(table) <- sub("^# ", "", notes)
    table
  })
}
