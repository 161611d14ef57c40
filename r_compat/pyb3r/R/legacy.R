# The output folders of UN IGME's own R code.

pyb3_legacy_import <- function(folders, births = NULL, regions = NULL, crises = NULL, hiv = NULL,
                               workers = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  make_run(c("legacy", "import"), given, "folders")
}

pyb3_legacy_run <- function(folders, chains = NULL, burnin = NULL, draws = NULL, thin = NULL,
                            births = NULL, regions = NULL, crises = NULL, hiv = NULL, seed = NULL,
                            workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = "")
  make_run(c("legacy", "run"), given, "folders")
}

pyb3_legacy_check <- function(folder, areas = NULL, crises = NULL, hiv = NULL, seed = NULL,
                              workers = NULL, scheduler = NULL, out = NULL, overwrite = FALSE) {
  given <- given_arguments(temporary_out = ".csv")
  done <- call_pyb3(c("legacy", "check"), given, "folder", result = given$out)
  parts <- c(verdict_of(done), list(countries = read_result(given$out), seed = given$seed))
  as_account(parts, done$printed, "pyb3_legacy_check")
}
