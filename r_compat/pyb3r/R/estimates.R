# The commands that fit observations.

pyb3_estimate <- function(observations, indicators = NULL, areas = NULL, end_year = NULL,
                          refit = FALSE, hyperparameters = NULL, u5mr = NULL, births = NULL,
                          population = NULL, regions = NULL, crises = NULL, hiv = NULL,
                          life_tables = NULL, config = NULL, form = "blocked", model_file = NULL,
                          seed = NULL, workers = NULL, scheduler = NULL, out = NULL,
                          overwrite = FALSE, nation = NULL, country_table = NULL,
                          global_engine = "native") {
  given <- given_arguments(temporary_out = "")
  make_run("estimate", given, "observations")
}

pyb3_loess <- function(observations, areas = NULL, end_year = NULL, bootstrap = 1000,
                       births = NULL, regions = NULL, crises = NULL, hiv = NULL, config = NULL,
                       seed = NULL, workers = NULL, out = NULL, overwrite = FALSE,
                       life_tables = NULL, engine = "python") {
  given <- given_arguments(temporary_out = "")
  make_run("loess", given, "observations")
}

pyb3_demo <- function(out = NULL, seed = NULL, workers = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  make_run("demo", given)
}

make_run <- function(words, given, positional = NULL) {
  done <- call_pyb3(words, given, positional, result = path_in(given$out, "run.json"))
  for (text in grep("^All data are simulated", done$printed, value = TRUE)) inform(text)
  pyb3_open(given$out)
}

pyb3_check <- function(observations, indicators = NULL, areas = NULL, end_year = NULL,
                       hyperparameters = NULL, u5mr = NULL, nation = NULL, births = NULL,
                       population = NULL, regions = NULL, crises = NULL, hiv = NULL,
                       life_tables = NULL, country_table = NULL, config = NULL, model_file = NULL,
                       out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  done <- call_pyb3("check", given, "observations", result = path_in(given$out, "faults.csv"))
  tables <- list(
    observations = read_result(given$out, "checked_observations.csv"),
    faults = read_result(given$out, "faults.csv")
  )
  tables$faults$message <- done$reworded(tables$faults$message)
  as_account(tables, done$printed, "pyb3_check")
}

pyb3_validate <- function(observations, cutoff, indicator = "u5mr", areas = NULL, min_u5mr = 40,
                          hyperparameters = NULL, births = NULL, crises = NULL, hiv = NULL,
                          config = NULL, global_engine = "native", seed = NULL, workers = NULL,
                          scheduler = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  manifest <- path_in(given$out, "validation.json")
  done <- call_pyb3("validate", given, "observations", result = manifest)
  if (!done$succeeded) caution(paste0("Not every area could be fitted: see ", manifest, "."))
  parts <- list(
    measures = read_result(given$out, "validation.csv"),
    predictions = read_result(given$out, "predictions.csv"),
    diagnostics = read_result(given$out, "training_diagnostics.csv"),
    folder = full_path(given$out),
    seed = given$seed
  )
  as_account(parts, done$printed, "pyb3_validation")
}

pyb3_reconcile <- function(observations, published = NULL, areas = NULL, births = NULL,
                           crises = NULL, hiv = NULL, life_tables = NULL, hyperparameters = NULL,
                           config = NULL, seed = NULL, workers = NULL, out = NULL,
                           overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  done <- call_pyb3("reconcile", given, "observations")
  parts <- list(
    table = read_result(given$out, "reconciliation.csv"),
    config = full_path(given$out, "config.toml"),
    folder = full_path(given$out),
    seed = given$seed
  )
  as_account(parts, done$printed, "pyb3_reconciliation")
}
