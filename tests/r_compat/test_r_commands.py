"""The real commands, called from R on data frames."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from tests.support import estimate

pytestmark = [pytest.mark.slow, pytest.mark.needs_r("coda", "jsonlite", "processx")]


@pytest.fixture(scope="module")
def run(tmp_path_factory, fixtures):
    out = tmp_path_factory.mktemp("run")
    estimate(fixtures / "observations.csv", areas=["SIM02", "SIM03"], indicators=["nmr"], out=out)
    return out


def test_draws_give_the_runs_own_estimates(in_r, run):
    in_r(f"""
        estimates <- pyb3_open("{run}")
        draws <- pyb3_draws(estimates, c("SIM03", "SIM02"), c("nmr", "u5mr"))
        medians <- aggregate(value ~ area + year + indicator, as.data.frame(draws), median)
        both <- merge(medians, estimates)
        chains <- coda::as.mcmc.list(draws, years = 2000)
        own <- draws[, 2, "SIM02", "2000.5", "nmr"]
        stopifnot(nrow(both) == sum(estimates$indicator %in% c("nmr", "u5mr")),
                  abs(both$value / both$median - 1) < 1e-6, dim(draws)[1:3] == c(100, 2, 2),
                  coda::nvar(chains) == 4, chains[[2]][, "nmr[SIM02,2000.5]"] == own,
                  says(failure(coda::as.mcmc.list(draws, 1800)), "pyb3_input_error", "1800"),
                  says(failure(pyb3_draws(estimates[1:3, ])), "pyb3_input_error", "were changed"),
                  says(failure(pyb3_table(estimates, "x")), "pyb3_input_error", "methods"),
                  nrow(pyb3_table(estimates, "methods")) >= 4)
        print(draws)
    """)


def test_the_plot_has_the_observations_and_takes_more_lines(in_r, run, tmp_path):
    in_r(f"""
        estimates <- pyb3_open("{run}")
        pdf("plot.pdf", compress = FALSE, useKerning = FALSE)
        before <- par("mar")
        plot(estimates, "SIM03", panel.first = quote(drawn <<- grconvertX(2000, to = "device")))
        stopifnot(par("mar") == before, abs(grconvertX(2000, to = "device") - drawn) < 1e-6,
                  says(failure(plot(estimates, "SIM3")), "pyb3_input_error", "'SIM3'"))
        dev.off()
        plot(estimates, indicator = "nmr", log = "y")
    """)
    page = (tmp_path / "plot.pdf").read_bytes().decode("latin-1").replace("\\", "")
    rows = pd.read_csv(run / "observations.csv").query("area == 'SIM03' and indicator == 'u5mr'")
    assert all(text in page for text in ["Not official. Simulated data", *rows["series"]])


def test_a_whole_run_brings_its_draws_and_a_changed_one_is_a_table(in_r, run):
    in_r(f"""
        estimates <- pyb3_open("{run}")
        births <- read.csv(fixture("births.csv"))
        totals <- quietly(pyb3_aggregate(estimates, births))
        deaths <- totals[totals$area == "WORLD" & totals$indicator == "u5_deaths", ]
        stopifnot(nrow(deaths) > 10, deaths$lower < deaths$upper)
        plot(totals, "WORLD", "u5_deaths")
        estimates$median <- 100 * exp(-0.03 * (estimates$year - 1990))
        estimates[c("lower", "upper")] <- NULL
        found <- quietly(pyb3_progress(estimates[estimates$indicator == "u5mr", ], 2000, 2010))
        stopifnot(names(found) == c("reduction", "targets"), nrow(found$reduction) == 2,
                  abs(found$reduction$median - 3) < 1e-3)
    """)


def test_a_title_stays_text_and_residuals_come_back(in_r, run, tmp_path):
    in_r(f"""
        pyb3_report("{run}", title = "-$(echo a); %PATH% `b`, \\u00e9", out = "a page.html")
        rows <- pyb3_figure("{run}", "residuals", "r.csv", areas = "SIM02")
        stopifnot(rows$area == "SIM02", is.numeric(rows$residual))
    """)
    assert "-$(echo a); %PATH% `b`, é" in (tmp_path / "a page.html").read_text()


@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_records_become_observations_that_are_checked_as_a_list(in_r, fixtures, tmp_path):
    in_r("""
        history <- read.csv(fixture("simulated_birth_history.csv.gz"))
        codes <- sort(unique(history$v024))
        history$v024 <- structure(match(history$v024, codes), class = "haven_labelled",
                                  labels = setNames(seq_along(codes), paste("Zone", codes)))
        names(history)[names(history) == "b5"] <- "lives"
        survey <- quietly(pyb3_direct(history, "A", by = "v024", period_years = 10, years_back = 10,
                                      columns = c(alive = "lives"), ages_out = TRUE))
        stopifnot(any(grepl("Zone", survey$area)), nrow(attr(survey, "ages")) > 20)
        census <- quietly(pyb3_indirect(read.csv(fixture("simulated_census.csv")), "A", "North",
                                        survey_year = 2020.2))
        stopifnot(all(c("15-19", "45-49") %in% attr(census, "groups")$group))
        write.csv(census, "census.csv")
        wrong <- transform(census, area = "B", value = replace(value, which(include)[1], -1))
        found <- quietly(pyb3_check(list(census, wrong), "u5mr"))
        stopifnot(nrow(found$observations) == 2 * nrow(census), found$faults$area == "B",
                  any(grepl("^`observations[[][[]2", trimws(found$report))),
                  any(grepl("fault", warned)))
        print(found)
    """)
    source = fixtures / "simulated_census.csv"
    expected = pyb3.indirect_estimates(source, survey_year=2020.2, family="North", area="A")
    found = pd.read_csv(tmp_path / "census.csv")
    np.testing.assert_allclose(found["value"], expected.observations["value"])


def test_templates_and_the_doctor_give_data_frames(in_r):
    in_r("""
        tables <- pyb3_template(c("births", "summary_history"))
        stopifnot(names(tables$births) == c("area", "year", "births"), nrow(tables[[2]]) == 0,
                  "births: Of both sexes, in persons." %in% comment(tables$births))
        findings <- pyb3_doctor()
        stopifnot(findings$status[match(c("pyb3", "R package coda"), findings$name)] == "ok")
    """)


def test_a_fit_is_extended_and_exported(in_r, tmp_path):
    in_r("""
        fit <- quietly(pyb3_jags("model { m ~ dnorm(0, 1) }", NULL, "m", chains = 2, draws = 20,
                                 workers = 1))
        longer <- quietly(pyb3_jags_extend(fit, 10, workers = 1))
        stopifnot(coda::niter(longer) == 30, longer[[2]][1:20, ] == fit[[2]][, 1])
        pyb3_jags_export(longer, "for rjags")
    """)
    assert (tmp_path / "for rjags" / "run.R").exists()


def test_the_originals_folder_is_imported_with_its_own_medians(in_r):
    in_r("""
        folder <- fixture("legacy", "simulated", "output", "SIM_SIMB")
        estimates <- quietly(pyb3_legacy_import(folder, workers = 1))
        own <- estimates[estimates$indicator == "u5mr" & estimates$year == 2000.5, ]
        load(file.path(folder, "res.cqt.Lw.rda"))
        stopifnot(nrow(own) == 1, abs(own$median / res.cqt.Lw[["0.5"]][1, 2, "2000.5"] - 1) < 1e-4)
    """)


def test_a_saved_validation_comes_back_with_a_warning_if_an_area_failed(in_r, stand_in, fixtures):
    stand_in(f"cp -r '{fixtures}/saved/version_1/validation' out; exit 1")
    in_r("""
        found <- noting(pyb3_validate("x.csv", 2008, out = "out"))
        stopifnot(is.numeric(found$measures$value), nrow(found$predictions) > 0,
                  grepl("Not every area", warned))
    """)
