"""The shipped hyperparameters on UN IGME's own data, against its published figures."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from tests.support import estimate, medians

pytestmark = pytest.mark.needs_data

SAMPLING = {"sampling": {"chains": 2, "draws": 300, "rhat": 1.05, "ess": 200}}


@pytest.fixture(scope="module")
def export(data):
    table = pd.read_csv(data / "igme/export_2024.zip", dtype=str, keep_default_na=False)
    return table[table["Observation Status"] != "Normal value"]


@pytest.fixture(scope="module")
def official(data):
    table = pd.read_csv(data / "igme/official_2024_countries.csv")
    plain = pd.read_csv(data / "igme/countries.csv").query("treatment == 'plain'")["area"]
    return table[table["area"].isin(plain)]


def against(run, official, indicator):
    both = run.estimates.merge(
        official, on=["area", "indicator", "sex", "year"], suffixes=("", "_un")
    )
    both = both[(both["indicator"] == indicator) & (both["year"] > 1990)]
    both["log_ratio"] = np.log(both["median"] / both["median_un"])
    both["inside"] = both["median"].between(both["lower_un"], both["upper_un"])
    return both


def run_plain(export, official, data, **options):
    areas, births = sorted(set(official["area"])), data / "auxiliary/births.csv"
    return estimate(export, areas=areas, births=births, end_year=2023, config=SAMPLING, **options)


def test_under_five_mortality(export, official, data):
    both = against(run_plain(export, official, data, indicators=["u5mr"]), official, "u5mr")
    assert len(both) == 135 * 34 and both["inside"].mean() >= 0.975
    # With under a third of the usual draws, Monte Carlo noise adds a little to each gap.
    gaps = both["log_ratio"].abs()
    assert gaps.median() <= 0.004 and gaps.quantile(0.9) <= 0.025
    registered = export.query(
        "`Series Category` in ('VR', 'SVR') and `Observation Status` == 'Included in IGME'"
    )
    assert abs(both.loc[~both["area"].isin(registered["REF_AREA"]), "log_ratio"].median()) < 0.008
    widths = (both["upper"] - both["lower"]) / (both["upper_un"] - both["lower_un"])
    assert widths.median() == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_neonatal_mortality_and_sex_ratios_given_the_official_u5mr(export, official, data):
    half = official[official["area"].isin([*official["area"].unique()[::2], "IND"])]
    run = run_plain(export, half, data, u5mr=half)
    neonatal = against(run, official, "nmr")
    assert neonatal["log_ratio"].abs().median() <= 0.015 and neonatal["inside"].mean() >= 0.94
    by_sex = against(run, official, "u5mr").pivot(
        index=["area", "year"], columns="sex", values="log_ratio"
    )
    assert (by_sex["male"] - by_sex["female"]).abs().median() <= 0.012
    india = run.tables["sex_ratios"].query(
        "area == 'IND' and indicator == 'u5mr' and year == 2012.5"
    )
    assert "excess female mortality" in set(india["outlying"])


def test_moldova_follows_the_trend_of_its_registration_and_stays_above_it(export, data):
    incomplete = {"trend": [1990, 1995], "lower_bound": [2005, 2023], "minimum_completeness": 0.5}
    options = {"MDA": {"incomplete_vr": incomplete}}
    rows = export[export["REF_AREA"] == "MDA"]
    run = estimate(rows, indicators=["u5mr"], config=SAMPLING | {"areas": options})
    registered = run.observations.query(
        "include and source == 'VR' and indicator == 'u5mr' and sex == 'total'"
    )
    assert medians(run)[1994] > medians(run)[1990]
    assert (medians(run)[registered["year"].astype(int)].to_numpy() > registered["value"]).all()


@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_armenia_is_far_off_says_so_and_is_reconciled_from_its_download(data, tmp_path):
    table = pd.read_csv(data / "igme/export_2024.zip", dtype=str, keep_default_na=False)
    rows, options = table[table["REF_AREA"] == "ARM"], {"indicators": ["u5mr"], "workers": 1}
    blind = pyb3.estimate(rows, config=SAMPLING, **options)
    assert blind.tables["agreement"]["gap"].item() > 0.2
    assert "U5MR far from the published" in [entry["label"] for entry in blind.info["cautions"]]
    found = pyb3.reconcile(rows, config=SAMPLING, out=tmp_path, workers=1)
    run = pyb3.estimate(rows, config=found.config, **options)
    assert run.tables["agreement"]["gap"].item() == pytest.approx(
        found.areas["gap_after"][0], abs=1e-6
    )
    assert found.areas["gap_after"][0] < 0.02 and "1988" in found.areas["settings"][0]


def test_tunisia_from_rows_by_sex_alone(data):
    run = estimate(data / "igme/sdmx_tunisia.csv", config=SAMPLING)
    methods = run.tables["methods"].set_index("indicator")
    assert (
        list(methods["method"]) == ["b3", "b3", "sex ratios", "b3"]
        and methods.loc["sex", "detail"] == ""
    )
    published = pd.read_csv(data / "igme/sdmx_tunisia.csv").query(
        "OBS_STATUS == 'A' and REF_DATE > 1990"
    )
    published = published.query("INDICATOR == 'MRY0'").pivot(
        index="REF_DATE", columns="SEX", values="OBS_VALUE"
    )
    ours = medians(run, "imr", "male") / medians(run, "imr", "female")
    theirs = (published["M"] / published["F"]).set_axis(published.index.astype(int))
    assert np.log(ours / theirs).abs().median() < 0.03
