import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pyb3.errors import InputError, Pyb3Warning
from pyb3.indicators.infant.sahel import sahel_infant_mortality
from pyb3.results.folder import open_run
from pyb3.workflows.aggregate import aggregate
from pyb3.workflows.loess import loess
from pyb3.workflows.targets import progress

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.errors.Pyb3Warning")
KEYS = ["area", "indicator", "sex", "year"]
YEARS = np.arange(1990, 2016) + 0.5


def registered(area, values, indicator="u5mr", years=YEARS):
    fixed = {"sex": "total", "series": "VR", "source": "VR", "method": "VR", "include": True}
    return pd.DataFrame(
        {"area": area, "indicator": indicator, "year": years, "value": values} | fixed
    )


def line(years=YEARS):
    return 60 * np.exp(-0.03 * (years - 1990))


@pytest.fixture(scope="module")
def run(fixtures):
    tables = {name: fixtures / f"{name}.csv" for name in ("births", "regions")}
    return loess(fixtures / "observations.csv", bootstrap=100, end_year=2030, **tables)


def test_bounds_contain_the_estimate_and_imr_has_the_relative_uncertainty_of_u5mr(run):
    for table in (run.estimates, run.tables["regions"]):
        assert {"u5mr", "imr", "4q1", "u5_deaths", "infant_deaths"} == set(table.indicator)
        assert table["median"].between(table.lower, table.upper).all()
        assert (table.lower < table.upper).all()
    assert (run.draws.imr / run.draws.u5mr).astype(float).std("draw").max() < 1e-6


def test_aggregate_and_progress_take_the_run_with_its_own_estimates(run, fixtures):
    tables = {name: fixtures / f"{name}.csv" for name in ("births", "regions")}
    again = aggregate(run, **tables).set_index(KEYS)
    expected = pd.concat([run.estimates, run.tables["regions"]]).set_index(KEYS)
    pd.testing.assert_frame_equal(again.loc[expected.index], expected, check_index_type=False)
    result = progress(run, **tables)
    chance = result.targets.set_index("area").probability["SIM02"]
    assert chance == (run.draws.u5mr.sel(area="SIM02", year=2030.5) <= 25).mean()
    assert set(result.scenarios.scenario) == {"projection", "constant", "target"}
    assert (result.reduction.lower < result.reduction.upper).all()


def test_an_area_gets_the_same_draws_alone_and_others_with_another_seed(run, fixtures):
    def alone(seed):
        options = {"areas": ["SIM03"], "bootstrap": 100, "end_year": 2030, "seed": seed}
        return loess(fixtures / "observations.csv", **options).draws.u5mr

    same = alone(1)
    xr.testing.assert_equal(same, run.draws.u5mr.sel(area=["SIM03"], year=same.year))
    assert not same.equals(alone(2))


def test_seed_none_takes_a_new_seed_and_keeps_it(fixtures):
    def fitted(seed):
        return loess(
            fixtures / "observations.csv", areas="SIM03", bootstrap=20, seed=seed, workers=1
        )

    first, second = fitted(None), fitted(None)
    assert not first.draws.equals(second.draws)
    assert first.draws.equals(fitted(first.info["settings"]["seed"]).draws)


def test_hiv_and_a_crisis_are_kept_out_of_the_fit_and_added_to_it():
    epidemic = np.interp(YEARS, [1990.5, 2002.5, 2015.5], [0, 20, 5])
    observed = line() + epidemic + 40 * (YEARS == 2004.5)
    result = loess(
        registered("A", observed),
        hiv=pd.DataFrame({"area": "A", "year": YEARS, "rate": epidemic}),
        crises=pd.DataFrame({"area": ["A"], "year": 2004, "rate": 40}),
        bootstrap=20,
    )
    for table, expected in [(result.estimates, observed), (result.tables["unadjusted"], line())]:
        found = table.query("indicator == 'u5mr' and year > 1990")
        np.testing.assert_allclose(found["median"], expected)
        np.testing.assert_allclose(found.upper, expected, rtol=1e-5)


def test_registered_imr_is_followed_and_the_last_line_continues_unless_held():
    rows = [registered(area, line()) for area in "AB"] + [registered("A", 0.6 * line(), "imr")]
    config = {"areas": {"B": {"constant_from": 2010}}}
    result = loess(pd.concat(rows), end_year=2025, bootstrap=0, config=config)
    last = result.estimates.query("year == 2025.5").set_index(["area", "indicator"])
    assert last["median"]["A", "imr"] == pytest.approx(0.6 * line(2025.5))
    assert last["median"]["B", "u5mr"] == pytest.approx(line(2010.5))
    assert last.projected.all()
    assert last.lower.isna().all()


def test_overrides_are_applied_and_options_for_b3_are_pointed_out():
    config = {"areas": {"A": {"loess": {"span_factor": 0.5}, "global_smoothing": True}}}
    with pytest.warns(Pyb3Warning, match=r"did not use them: A\.global_smoothing"):
        result = loess(registered("A", line()), config=config, bootstrap=0)
    assert result.tables["methods"].detail[0].startswith(f"span {12.5 / 26 / 2:.4g};")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bootstrap": 5}, "20 to 20,000"),
        ({"engine": "r"}, "r_compat.loess.engine"),
        ({"config": {"areas": {"A": {"loess": {"alpha": 1}}}}}, "unknown key 'alpha'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        loess(registered("A", line()), **options)


def test_the_command_writes_a_run_and_reports_an_area_that_fails(cli, tmp_path):
    rows = pd.concat([registered("A", line()), registered("B", [30.0], years=[2000.5])])
    rows.to_csv(tmp_path / "rows.csv", index=False)
    command = ["loess", tmp_path / "rows.csv", "--out", tmp_path / "run", "--workers", 1]
    outcome = cli(*command, "--bootstrap", 20)
    assert outcome.status == 1
    assert "two or more dates" in outcome.err
    saved = open_run(tmp_path / "run")
    assert (saved.info["settings"]["method"], saved.draws.sizes["draw"]) == ("loess", 20)
    assert cli(*command).status == 2


@pytest.mark.needs_rpy2
def test_the_r_engine_gives_the_same_run(cli, run, fixtures, tmp_path):
    options = ["--engine", "r", "--areas", "SIM04", "--bootstrap", 100, "--end-year", 2030]
    options += ["--workers", 1]
    assert cli("loess", fixtures / "observations.csv", "--out", tmp_path, *options).status == 0
    saved = open_run(tmp_path)
    assert saved.info["settings"]["engine"] == "r_compat.loess"
    theirs = saved.estimates.set_index(KEYS)
    ours = run.estimates.set_index(KEYS).loc[theirs.index]
    np.testing.assert_allclose(theirs["median"], ours["median"], atol=1e-8, rtol=0)
    np.testing.assert_allclose(theirs.upper, ours.upper, rtol=1e-4)


def test_imr_without_its_own_data_follows_the_configured_method():
    config = {"areas": {"B": {"infant": {"method": "sahel", "intercept": 0.2}}}}
    rows = pd.concat(registered(area, line()) for area in "AB")
    result = loess(rows, config=config, bootstrap=0)
    assert result.tables["methods"].query("indicator == 'imr'").method.tolist() == [
        "logquad",
        "sahel",
    ]
    imr = result.estimates.query("area == 'B' and indicator == 'imr' and year > 1990")["median"]
    np.testing.assert_allclose(imr, sahel_infant_mortality(line(), 0.2), rtol=1e-6)
