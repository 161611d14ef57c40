"""Runs with a nation, on a simulated survey."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.errors import InputError
from pyb3.fitting.inputs import read_inputs
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.provinces.design import ProvincialDesign
from pyb3.indicators.provinces.totals import under_the_cap
from pyb3.indicators.under_five.area import with_data_model
from pyb3.inputs.observations.table import included
from pyb3.results.plots.charts import region_charts
from pyb3.simulation.local import accuracy, surveyed_nation
from tests.support import assert_same_posterior, estimate, sample, series, shipped

ROWS, BIRTHS, TRUTH = surveyed_nation(4, seed=1)
PROVINCES = ["P00", "P01", "P02", "P03"]
# Births that move between provinces, and none for the nation.
MOVING = BIRTHS.query("area != 'N'").assign(
    births=lambda t: t["births"] * np.where(t["area"] == "P00", 1.02 ** (t["year"] - 2000), 1)
)


def nation(rows=ROWS, **options):
    return estimate(rows, **{"nation": "N", "births": MOVING, "indicators": ["u5mr"]} | options)


@functools.cache
def whole():
    return nation(indicators=["nmr", "imr"], end_year=2023)


def assert_adds_up(run, *variables):
    born = (
        MOVING.assign(year=MOVING["year"] + 0.5).set_index(["area", "year"])["births"].to_xarray()
    )
    for name in variables:
        draws = run.draws[name].sel(year=slice(1990, None))
        total = (draws.sel(area=PROVINCES) * born).sum("area") / born.sum("area")
        assert float(abs(total / draws.sel(area="N") - 1).max(skipna=False)) < 1e-4, name


def test_provinces_add_up_in_every_draw_and_keep_their_rates_in_order():
    draws = whole().draws
    assert_adds_up(whole(), "u5mr", "nmr", "imr")
    assert ((draws["nmr"] < draws["imr"]) & (draws["imr"] < draws["u5mr"])).all()
    survival = (1 - draws["imr"] / 1000) * (1 - draws["4q1"] / 1000)
    assert (1000 * (1 - survival)).to_numpy() == pytest.approx(draws["u5mr"].to_numpy(), rel=1e-4)


def test_what_passes_the_cap_goes_to_the_other_provinces():
    rates = np.array([[1500.0, 30], [900, 20], [100, 10]])
    capped = under_the_cap(rates, np.full((3, 2), 1 / 3))
    assert capped == pytest.approx(np.array([[999, 30], [999, 20], [502, 10]]))


def test_the_nation_is_as_if_fitted_alone_and_is_not_counted_twice():
    alone = estimate(ROWS.query("area == 'N'"), births=BIRTHS, indicators=["nmr"], end_year=2023)
    for name in ("u5mr", "nmr"):
        assert whole().draws[name].sel(area="N").equals(alone.draws[name].sel(area="N"))
    query = "indicator == 'u5_deaths' and year == 2015.5 and area == @area"
    with pytest.warns(pyb3.Pyb3Warning):
        again = pyb3.aggregate(
            whole(), births=BIRTHS.query("area == 'N'").pipe(lambda own: pd.concat([own, MOVING]))
        )
    area = "N"
    national = whole().estimates.query(query)["median"].item()
    area = "WORLD"  # noqa: F841
    for table in (whole().tables["regions"], again):
        assert table.query(query)["median"].item() == pytest.approx(national, rel=0.02)
    assert region_charts(whole())["WORLD"]["u5mr"].name == "Total of these provinces"


def test_a_province_is_the_same_whichever_are_asked_for():
    run = nation(ROWS.sample(frac=1, random_state=1), areas=["P02"], end_year=2023)
    assert run.draws["u5mr"].sel(area="P02").equals(whole().draws["u5mr"].sel(area="P02"))
    assert list(run.diagnostics["area"]) == ["P02"]


def test_a_bias_that_all_provinces_share_cancels():
    factor = np.where(ROWS["area"] == "N", 1, 0.6)
    run = nation(ROWS.assign(value=ROWS["value"] * factor, se=ROWS["se"] * factor), end_year=2023)
    ratio = run.draws["u5mr"].median(["chain", "draw"]) / whole().draws["u5mr"].median(
        ["chain", "draw"]
    )
    assert float(abs(np.log(ratio.sel(year=slice(1998, 2019)))).max()) < 0.06
    assert "data far from the nation" in {caution["label"] for caution in run.info["cautions"]}


def test_the_nation_may_come_from_a_table_of_countries():
    years = np.arange(1990, 2022) + 0.5
    given = pd.concat(
        pd.DataFrame({"area": area, "indicator": "u5mr", "sex": "total", "year": years})
        .assign(median=level, lower=0.9 * level, upper=1.1 * level)
        for area, level in {"GHA": 70, "KEN": 50}.items()
    )  # fmt: skip
    run = nation(ROWS.query("area != 'N'"), nation="Ghana", u5mr=given, indicators=["nmr"])
    assert set(run.estimates["area"]) == {"GHA", *PROVINCES}
    own = run.estimates.query("area == 'GHA' and indicator == 'u5mr'")
    assert own["median"].to_numpy() == pytest.approx(70, rel=0.01)
    methods = run.tables["methods"].set_index(["area", "indicator"])["method"]
    assert methods["GHA", "nmr"] == "total of its provinces"
    renamed = run.draws.assign_coords(area=run.draws["area"].str.replace("GHA", "N"))
    assert_adds_up(type("Run", (), {"draws": renamed}), "u5mr", "nmr")


def test_a_province_without_data_takes_the_nations_rate_with_a_wide_interval():
    run = nation(ROWS.assign(include=ROWS["area"] != "P03"))
    assert_adds_up(run, "u5mr")
    rows = run.estimates.query("year == 2010.5 and indicator == 'u5mr'").set_index("area")
    width = np.log(rows["upper"] / rows["lower"])
    assert width["P03"] > width.drop("P03").max() and rows["projected"]["P03"]
    assert ("P03", "no data of its own") in {(c["area"], c["label"]) for c in run.info["cautions"]}


@pytest.mark.slow
def test_crises_of_the_nation_and_of_a_province_add_up():
    crises = pd.DataFrame(
        {"area": ["N", "P01"], "year": [2005, 2011], "indicator": "u5mr", "rate": [20, 40]}
    )
    run = nation(crises=crises, indicators=["nmr", "imr"])
    assert_adds_up(run, "u5mr", "nmr", "imr")
    added = (run.draws["u5mr"] - run.unadjusted_draws["u5mr"]).median(["chain", "draw"])
    share = MOVING.query("year == 2011").set_index("area")["births"].pipe(lambda b: b / b.sum())
    assert added.sel(year=2005.5).to_numpy() == pytest.approx(20, rel=0.05)
    assert added.sel(year=2011.5).to_numpy() == pytest.approx(
        [40 * share["P01"], 0, 40, 0, 0], rel=0.05
    )


@pytest.mark.slow
def test_small_counts_and_older_children_have_provinces_too():
    years, rng = np.arange(2000, 2020) + 0.5, np.random.default_rng(1)
    deaths = dict(zip(PROVINCES, rng.poisson([[1], [1], [2], [4]], (4, 20)), strict=True))
    born = dict.fromkeys(PROVINCES, 200) | {"N": 800}
    deaths["N"] = sum(deaths.values())
    rows = pd.concat(
        series(years, 1000 * own / born[area], area=area, error=np.nan, indicator=indicator)
        for area, own in deaths.items()
        for indicator in ("u5mr", "10q5")
    )
    run = nation(rows, births=BIRTHS.assign(births=BIRTHS["area"].map(born)), indicators=None)
    for name in ("u5mr", "10q5"):
        draws = run.draws[name].sel(year=2010.5)
        assert (
            float(abs(draws.sel(area=PROVINCES).mean("area") / draws.sel(area="N") - 1).max())
            < 1e-4
        )
        assert draws.sel(area=PROVINCES).median(["chain", "draw"]).to_numpy() == pytest.approx(
            [deaths[area].mean() * 5 for area in PROVINCES], rel=0.35
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nation": "M"}, "not an area of the observations.*--u5mr"),
        ({"births": None}, "needs --births"),
        ({"births": BIRTHS.query("area != 'P01'")}, "The births lack P01"),
        ({"rows": ROWS.query("area in ('N', 'P00')")}, "two or more provinces"),
        ({"births": BIRTHS.assign(births=50_000)}, "400% of the births of N"),
    ],
)
def test_what_cannot_be_a_nation_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        nation(**options)


def test_check_rehearses_the_provinces_and_shows_rows_beyond_the_nation_as_unused():
    early = ROWS.query("area == 'P00' and indicator == 'u5mr'").head(1).assign(year=1970.5)
    found = pyb3.check(pd.concat([ROWS, early]), nation="N", births=MOVING)
    assert found.faults.empty and "share a survey" not in str(found)
    unused = found.observations.query("not include")
    assert unused[["year", "reason"]].to_numpy().tolist() == [
        [1970.5, "unused: outside the years of the nation"]
    ]
    apart = str(pyb3.check(ROWS, indicators=["u5mr"], births=BIRTHS))
    assert "share a survey" in apart and "N has as many births as all the other" in apart


def test_many_provinces_do_not_start_stuck_at_no_spread():
    rows = surveyed_nation(40, seed=2, sample=300).observations.query("area != 'N'")
    rows = with_data_model(included(read_inputs(rows).rows, "u5mr")).assign(nation=60.0)
    design = ProvincialDesign("u5mr", sorted(set(rows["area"])), rows, shipped("u5mr"))
    with design.problem(shipped_model("provinces", "blocked"), 2, 1).session() as session:
        session.adapt(5)
        assert session.sample(["fluctuation_sd"], 10, 1)["fluctuation_sd"].min() > 0.005


def test_the_model_file_gives_the_posterior_of_a_linear_model():
    rows = with_data_model(included(read_inputs(ROWS.query("area != 'N'")).rows, "u5mr"))
    design = ProvincialDesign("u5mr", PROVINCES, rows.assign(nation=60.0), shipped("u5mr"))
    problem = design.problem(shipped_model("provinces", "blocked"), 2, 1)
    data, sds = problem.data, {"level_sd": 0.3, "unscaled_slope_sd": 0.02, "slope_scale": 0.5}
    sds |= {"unscaled_fluctuation_sd": 0.05, "fluctuation_scale": 2}
    assert data["n_series"] == 1
    inits = [{k: v for k, v in own.items() if k not in sds} for own in problem.inits]
    problem = type(problem)(problem.model, {**data, **sds}, inits, ["province_level"])
    found = sample(problem, 1000, problem.monitors, burn_in=10)["province_level"]
    years, member = design.rows["year"].to_numpy(), data["province"][:, None] == np.arange(1, 5)
    smooth = design.basis.matrix(years) @ design.basis.matrix(years).T
    lines, recalls = (np.outer(data[name], data[name]) for name in ("time", "recall"))
    covariance = (member @ member.T) * (0.3**2 + 0.01**2 * lines + 0.1**2 * smooth)
    covariance += 0.15**2 * (1 + smooth) + 0.01**2 * lines + np.diag(data["variance"])
    covariance += data["level_bias_sd"] ** 2 + data["slope_bias_sd"] ** 2 * recalls
    bias = data["level_bias_mean"] + data["slope_bias_mean"] * data["recall"]
    gain = 0.3**2 * member.T @ np.linalg.inv(covariance)
    exact = np.random.default_rng(1).multivariate_normal(
        gain @ (data["log_observed"] - np.log(60) - bias),
        0.3**2 * (np.eye(4) - gain @ member),
        (2, 1000),
    )
    assert_same_posterior(found, exact, least_ess=1000)


@pytest.mark.slow
def test_intervals_cover_the_truth_with_smaller_errors_than_apart():
    together, apart, truths = [], [], []
    for seed in range(6):
        rows, births, truth = surveyed_nation(8, seed, sample=500)
        truths.append(truth.assign(seed=seed))
        together.append(nation(rows, births=births).estimates.assign(seed=seed))
        apart.append(nation(rows, births=births, nation=None).estimates.assign(seed=seed))
    joint, separate = (
        accuracy(pd.concat(own).query("year > 1996 and area != 'N'"), pd.concat(truths))
        for own in (together, apart)
    )
    assert 0.8 < joint["coverage"] < 0.98 and joint["error"] < separate["error"]


@pytest.mark.slow
def test_the_command_writes_a_run_that_opens(cli, tmp_path):
    ROWS.to_csv(tmp_path / "rows.csv", index=False)
    MOVING.to_csv(tmp_path / "births.csv", index=False)
    done = cli(
        "estimate", tmp_path / "rows.csv", "--nation", "n", "--births", tmp_path / "births.csv",
        "--indicators", "u5mr", "--workers", 1, "--out", tmp_path / "run",
    )  # fmt: skip
    assert done.status == 0 and "share a survey" not in done.err
    assert json.loads((tmp_path / "run" / "run.json").read_text())["settings"]["nation"] == "N"
    assert "World" not in (tmp_path / "run" / "report.html").read_text().replace("isWorld", "")
    assert_adds_up(pyb3.open_run(tmp_path / "run"), "u5mr")
