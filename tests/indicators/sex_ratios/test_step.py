import numpy as np
import pandas as pd
import pytest

from pyb3.indicators.sex_ratios.design import SexArea
from pyb3.indicators.sex_ratios.step import _against_expected, _with_error_groups
from pyb3.simulation.truth import SEX_INNOVATION_SD
from tests.hyperparameters import SEX
from tests.support import estimate, pair, series, world

YEARS = np.arange(1990.5, 2005)


@pytest.mark.slow
def test_a_refit_covers_the_simulated_ratios_at_both_ages():
    simulated = world(24, 4)
    truth = simulated.truth.pivot(
        index=["area", "indicator", "year"], columns="sex", values="truth"
    )
    given = simulated.truth.query("indicator == 'u5mr'").rename(columns={"truth": "median"})
    rows = simulated.observations.query("sex != 'total'")
    config = {"areas": {name: {"infant": {"method": "logquad"}} for name in set(rows["area"])}}
    run = estimate(rows, indicators=["sex"], u5mr=given, refit=True, config=config)
    both = run.tables["sex_ratios"].query("measure == 'ratio'").merge(truth.reset_index())
    inside = (both["male"] / both["female"]).between(both["lower"], both["upper"])
    assert inside.groupby(both["indicator"]).mean().between(0.8, 0.97).all()
    assert run.global_fits["sex"]["innovation_sd"].median() == pytest.approx(
        SEX_INNOVATION_SD, rel=0.3
    )


def test_excess_female_mortality_from_under_five_ratios_alone():
    tables = [
        pair("u5mr", YEARS, 80, r, area=name, error=0.02)
        for name, r in (("excess", 0.9), ("usual", 1.13))
    ]
    run = estimate(
        pd.concat([*tables, series(YEARS, 80, area="none", indicator="u5mr", sex="total")])
    )
    rows = (
        run.tables["sex_ratios"]
        .query("indicator == 'u5mr' and year == 2000.5")
        .set_index(["measure", "area"])
    )
    assert rows.loc["excess_female", "outlying"].to_dict() == {
        "excess": "excess female mortality",
        "none": "",
        "usual": "",
    }
    assert rows.loc[("ratio", "excess"), "median"] == pytest.approx(0.9, abs=0.02)
    assert set(run.tables["sex_ratios"].query("outlying != ''")["indicator"]) == {"u5mr"}
    assert any("rest on the priors" in w and "excess, usual." in w for w in run.info["warnings"])


@pytest.mark.parametrize(
    ("excess", "spread", "flag"),
    [
        (1.1, 1, "excess female mortality"),
        (0.9, 0.1, ""),
        (1.1, 1.5, ""),
        (-1.1, 1, "low female mortality"),
        (-0.9, 0.1, ""),
        (-1.1, 1.5, ""),
    ],
)
def test_outlying_is_1_per_1000_apart_with_an_interval_that_excludes_0(excess, spread, flag):
    fixed = SEX | {"coefficient": [np.log(1.2)] * 12 + [np.log(1.25)] * 10}
    moved = (excess + spread * np.linspace(-1, 1, 21).reshape(1, -1, 1)) / 1000
    rates = {"imr": (0.12, 0.1), "4q1": (0.05, 0.04), "u5mr": (0.164, 0.136)}
    rates = {name: (male + 0 * moved, female + moved) for name, (male, female) in rates.items()}
    rows = pd.DataFrame({"indicator": ["imr"]})
    area = SexArea("A", rows, np.array([2000.5]), np.array([[0.11, 0.045]]))
    table = _against_expected(area, rates, fixed).set_index(["measure", "indicator"])
    assert list(table["median"]["excess_female"]) == pytest.approx([excess] * 3)
    assert list(table["outlying"]["excess_female"]) == [flag] * 3
    assert list(table["median"]["expected_ratio"]) == pytest.approx([1.2, 1.25, 1.206], abs=1e-3)
    assert table["median"]["ratio", "imr"] == pytest.approx(120 / (100 + excess))


def test_an_unseen_error_group_takes_its_types_under_five_error_or_the_median():
    known = {"imr: DHS": 0.01, "u5mr: DHS": 0.02, "u5mr: MICS": 0.09}
    rows = pd.DataFrame({"error_group": ["", "imr: DHS", "4q1: MICS", "imr: Census"]})
    found = _with_error_groups({"nonsampling_sd": known}, SexArea("A", rows, None, None))
    assert found["nonsampling_sd"] == {"imr: DHS": 0.01, "4q1: MICS": 0.09, "imr: Census": 0.02}
