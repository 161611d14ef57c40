"""The R package passes R's check, and the functions of its first release work."""

import subprocess
from pathlib import Path

import pandas as pd
import pytest

import r_compat
from pyb3 import __version__
from pyb3.inputs.observations.table import read_observations

pytestmark = [pytest.mark.slow, pytest.mark.needs_r("coda", "jsonlite", "processx")]


def r(*arguments, cwd):
    done = subprocess.run(["R", "CMD", *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.needs_r("knitr", "markdown")
def test_the_vignette_runs_and_r_cmd_check_finds_nothing(pyb3_command, tmp_path, monkeypatch):
    r("build", Path(r_compat.__file__).parent / "pyb3r", cwd=tmp_path)
    # Else the check asks CRAN whether the dependencies form a cycle.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / ".Rprofile").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / ".Rprofile"))
    # The build has just run the vignette, so the check need not run it twice more.
    r("check", "--no-manual", "--no-vignettes", f"pyb3_{__version__}.tar.gz", cwd=tmp_path)
    log = (tmp_path / "pyb3.Rcheck" / "00check.log").read_text()
    assert log.rstrip().endswith("Status: OK"), log
    page = (tmp_path / "pyb3.Rcheck" / "pyb3" / "doc" / "pyb3.html").read_text()
    assert "u5mr[Examplia,2020.5]" in page and "data:image/png" in page


@pytest.mark.parametrize(("locale", "call"), [("C", "estimate"), ("C.UTF-8", "loess")])
def test_estimates_keep_accents_and_each_kind_of_na(in_r, tmp_path, monkeypatch, locale, call):
    monkeypatch.setenv("LC_ALL", locale)
    options = {"estimate": 'indicators = "u5mr"', "loess": "bootstrap = 20"}[call]
    in_r(rf"""
        name <- "C\u00f4te d'Ivoire $HOME"
        all <- read.csv(file.path(fixtures, "observations.csv"))
        all <- all[all$indicator == "u5mr" & all$sex == "total", ]
        all$area[all$area == "SIM03"] <- iconv(name, "UTF-8", "latin1")
        all$include <- all$include == "True"
        all$survey_year <- as.integer(all$survey_year)
        rows <- which(all$area == name & all$source == "DHS")[1:4]
        all$se[rows[1]] <- NA_real_
        all$survey_year[rows[2]] <- NA_integer_
        all$sex[rows[4]] <- NA_character_
        unflagged <- all[rows, ]
        unflagged$include[3] <- NA
        refusal <- try(pyb3_{call}(unflagged, workers = 1), silent = TRUE)
        stopifnot(grepl("column 'include'", refusal))
        all$method <- factor(ifelse(all$source == "VR", NA, all$method))
        estimates <- noting(pyb3_{call}(all, areas = name, {options}, workers = 1, out = "a run"))
        all$area <- enc2utf8(all$area)
        writeLines(c(paste(names(all), collapse = ","), do.call(paste, c(lapply(all, function(x)
          ifelse(is.na(x), "", as.character(x))), sep = ","))), "same.csv", useBytes = TRUE)
        latest <- summary(estimates)[1, ]
        stopifnot(is.data.frame(estimates), all(estimates$area == name), latest$year == 2021.5,
                  is.logical(estimates$projected), latest$lower < latest$upper,
                  file.exists(file.path(attr(estimates, "folder"), "draws.nc")))
        print(estimates); print(estimates[1, 1:2]); plot(estimates, xlab = "t")
    """)
    columns = ["series", "sex", "source_type", "survey_year", "year", "value", "se", "include"]
    from_text = read_observations(tmp_path / "same.csv").table
    from_text = from_text.loc[from_text["area"] == "Côte d'Ivoire $HOME", columns]
    from_r = pd.read_csv(tmp_path / "a run" / "observations.csv")[columns]
    assert len(from_r) > 20
    pd.testing.assert_frame_equal(from_r, from_text.reset_index(drop=True), check_dtype=False)


def test_one_row_of_logquad_input(in_r):
    in_r("""
        input <- data.frame(population = "NA", sex = factor("total"), type = "qx", lower_age = 0L,
                            upper_age = "5y", rate = 1 / 30)
        result <- noting(pyb3_logquad(input, k = -0.5))
        stopifnot(nrow(result) == 22, identical(summary(result)$population, "NA"),
                  abs(result$q[22] - 1 / 30) < 1e-12, all(result$k == -0.5))
        print(result); plot(result)
        input$rate <- "many"
        stopifnot(says(failure(pyb3_logquad(input)), "pyb3_input_error", "^`inputs`, row 1.*many"))
    """)


def test_a_jags_model_gives_an_mcmc_list(in_r):
    in_r("""
        model <- "model {
          for (i in 1:2) { r[i] ~ dnorm(0, 1); n[i] ~ dpois(3); l[i] ~ dbern(0.5) }
          z <- one[1, 2] + 0 * r[1]
        }"
        data <- list(r = c(1 / 3, NA), n = c(4L, NA), l = c(TRUE, NA), one = matrix(5:6, 1),
                     words = c("a", NA))
        draws <- noting(pyb3_jags(model, data, c("r", "n", "l", "z"), chains = 2, thin = 2,
                                  inits = function(chain) list(r = c(NA, chain)), workers = 2,
                                  out = "a fit.nc"))
        means <- summary(draws)$statistics[, "Mean"]
        stopifnot(coda::is.mcmc.list(draws), length(draws) == 2, coda::thin(draws) == 2,
                  identical(unname(draws[[1]][1, "r[1]"]), 1 / 3), grepl("use words", warned),
                  abs(means - c(1 / 3, 0, 4, 3, 1, 0.5, 6)) < 0.15)
        comparison <- pyb3_compare(draws, "a fit.nc", strict = TRUE)
        stopifnot(comparison$agree, sum(summary(comparison)$compared) == 28)
        data <- list(x = 6:1, old = list(x = 1:6))
        draws <- noting(pyb3_jags("model { z <- x; u ~ dnorm(0, 1) }", data, "z", workers = 1))
        stopifnot(draws[[1]][1, ] == 6:1, "`data`: the model does not use old." %in% warned)
        model <- "model { y ~ dnorm(0, t) }"
        error <- failure(pyb3_jags(model, list(y = 1, t = -1), "y", workers = 1))
        stopifnot(says(error, "pyb3_run_error", "Invalid parent values\\nModel line 1"))
    """)


def test_set_seed_governs_a_call_and_any_number_of_cells_can_be_named(in_r):
    in_r("""
        model <- "model { m ~ dnorm(0, 1); y ~ dnorm(m, 1); for (i in 1:200) { cell[i] <- m } }"
        go <- function(monitors = "m", ...) suppressWarnings(
          pyb3_jags(model, list(y = 1), monitors, chains = 2, draws = 3, workers = 1, ...))
        set.seed(5); expected <- sample.int(.Machine$integer.max, 2)
        set.seed(5)
        first <- withCallingHandlers(go(), message = function(m) warned <<- conditionMessage(m))
        cells <- go(c("m", rep(sprintf("cell[%d]", 1:200), 100)))
        stopifnot(identical(c(attr(first, "seed"), attr(cells, "seed")), expected),
                  grepl("began at one point", warned), coda::nvar(cells) == 201,
                  first[[1]][, "m"] != cells[[1]][, "m"])
        observations <- file.path(fixtures, "observations.csv")
        set.seed(5)
        loess <- noting(pyb3_loess(observations, areas = "SIM03", bootstrap = 20, workers = 1))
        saved <- readLines(file.path(attr(loess, "folder"), "run.json"))
        stopifnot(any(grepl(paste('"seed":', expected[1]), saved)))
    """)


def test_a_difference_is_a_result_and_not_an_error(in_r):
    in_r("""
        a <- data.frame(area = "004", indicator = "u5mr", year = 2000.5, median = 50, lower = NA)
        comparison <- pyb3_compare(a, transform(a, median = 52), rtol = 0.03)
        stopifnot(!comparison$agree, comparison$verdict == "differ",
                  identical(comparison$differences$area, "004"), comparison$differences$b == 52)
        print(comparison); plot(comparison)
    """)
