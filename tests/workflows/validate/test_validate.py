import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.workflows.validate.measures import measures, measures_over_sets
from tests.support import QUICK, world

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


def validate(table, **options):
    return pyb3.validate(table, cutoff=2008, min_u5mr=0, config=QUICK, workers=1, **options)


def test_measures_by_hand():
    table = pd.DataFrame({"value": [50, 100, 400], "median": 100, "lower": 80, "upper": 200})
    result = measures(table)
    assert [result["percent_below"], result["percent_above"]] == pytest.approx([100 / 3] * 2)
    assert (
        result["mean_error"] == pytest.approx(250 / 3)
        and result["median_absolute_relative_error"] == 75
    )
    assert result["mean_interval_score"] == pytest.approx(np.log(2.5) + 20 * np.log(1.6 * 2) / 3)


def test_each_area_counts_once_in_a_set():
    table = pd.DataFrame({"area": ["many"] * 99 + ["one"], "value": [1] * 99 + [100]})
    result = measures_over_sets(
        table.assign(median=100, lower=80, upper=200), np.random.default_rng(1)
    )
    assert result["percent_below"] == 50 and result["percent_below_sd"] == 0


@pytest.mark.parametrize("indicator", ["u5mr", "nmr"])
@pytest.mark.slow
def test_changing_left_out_rows_cannot_change_the_training_fit(tmp_path, indicator):
    table = world(8, 6).observations.query("sex == 'total' and indicator in ('u5mr', 'nmr')")
    later = (table["survey_year"] >= 2008) | (table["year"] >= 2008)
    assert (later & (table["year"] < 2000)).any()
    changed = table.assign(**{c: table[c].mask(later, 1.5 * table[c]) for c in ("value", "se")})
    first, second = (
        validate(rows, indicator=indicator, out=tmp_path / name)
        for name, rows in (("a", table), ("b", changed))
    )
    saved = [
        pd.read_json(tmp_path / name / "training_hyperparameters.json")["models"] for name in "ab"
    ]
    assert saved[0][indicator]["values"] == saved[1][indicator]["values"]
    columns = ["area", "rhat", "ess"]
    pd.testing.assert_frame_equal(first.diagnostics[columns], second.diagnostics[columns])
    scale = 1.5 if indicator == "nmr" else 1  # NMR is predicted given the U5MR that it pairs with
    np.testing.assert_allclose(second.predictions["median"], scale * first.predictions["median"])
    assert not first.measures.equals(second.measures)


@pytest.mark.slow
def test_b3_is_calibrated_on_simulated_data(tmp_path):
    result = validate(world(48, 8, every_indicator=False).observations, out=tmp_path)
    table = pd.read_csv(tmp_path / "validation.csv")
    assert ",".join(table) == "method,weight,target,period,measure,value"
    assert set(table["target"]) == {"observations", "u5mr", "arr"} and set(table["method"]) == {
        "b3",
        "loess",
    }
    assert table["weight"].nunique() == 7 and len(list(tmp_path.glob("*.png"))) == 2
    predicted = result.predictions.query("weight == 0.5")
    assert 0.8 < predicted["value"].between(predicted["lower"], predicted["upper"]).mean() < 0.97


def test_a_cutoff_after_all_the_data_is_refused(cli, fixtures, tmp_path):
    outcome = cli("validate", fixtures / "observations.csv", "--cutoff", 2030, "--out", tmp_path)
    assert outcome.status == 2 and "both before and after 2030" in outcome.err
