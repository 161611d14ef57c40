"""Short series, and estimates far from their data."""

import numpy as np
import pandas as pd
import pytest

from pyb3.fitting.splines import SplineBasis
from pyb3.indicators.under_five.projection import project
from tests.support import as_export, estimate, medians, series

ONE = series([2018.5], 20, source="DHS", method="direct", end=2021, error=0.1)
YEARS = np.arange(2005, 2024) + 0.5
LONGER = series(YEARS, 35 * np.exp(-0.03 * (YEARS - 2005.5)))
RECENT = LONGER.query("year > 2010")


def cautions(run):
    return {caution["label"]: caution["detail"] for caution in run.info["cautions"]}


def test_one_observation_gives_no_history():
    run = estimate(ONE)
    assert list(medians(run).index) == list(range(2013, 2019))
    assert medians(run)[2018] == pytest.approx(20.4, rel=0.06) and medians(run).max() < 35
    assert list(medians(run, "imr", column="projected")) == [True] * 5 + [False]
    assert "rests on the prior" in cautions(run)
    assert any("start later: A (2013)" in text for text in run.info["warnings"])


def test_un_igmes_rules_invent_a_history_and_the_run_says_so():
    run = estimate(as_export(ONE), indicators=["u5mr"])
    assert medians(run)[1990] > 200 and medians(run, column="projected")[1990]
    assert {"rests on the prior", "at the cap", "projected far back"} <= set(cautions(run))


def test_years_before_the_data_are_marked_wherever_they_are_used():
    born = pd.DataFrame({"area": "A", "year": range(1980, 2024), "births": 50_000})
    run = estimate(LONGER, births=born)
    assert medians(run).index[0] == 1985
    assert medians(run)[1990] == pytest.approx(35 * np.exp(0.032 * 15), rel=0.12)
    table = run.estimates
    assert (table["projected"] == (table["year"] < 2005)).all()
    assert "u5_deaths" in set(table.loc[table["projected"], "indicator"])
    reductions = run.tables["rates_of_reduction"].query("indicator == 'u5mr'")
    assert dict(reductions[["start", "projected"]].to_numpy()) == {
        1990.5: True,
        2000.5: True,
        2015.5: False,
    }
    assert cautions(run) == {"projected far back": "u5mr, 15 years before 2005"}
    again = estimate(LONGER, u5mr=run, indicators=["u5mr"])
    assert medians(again, column="projected").equals(medians(run, column="projected"))


def test_a_far_projection_is_named_and_leaves_earlier_years_alone():
    near, far = (estimate(RECENT, indicators=["u5mr"], end_year=year) for year in (2033, 2050))
    assert "projected far" not in cautions(near)
    assert cautions(far)["projected far"] == "u5mr, 27 years after 2023"
    assert medians(far)[:10].to_numpy() == pytest.approx(medians(near)[:10].to_numpy(), rel=0.02)


def test_backwards_a_flat_curve_turns_to_the_usual_decline():
    basis = SplineBasis.for_years(2010, 2020)
    knots = basis.start - 2.5 * np.array([3, 2])
    logs = project(
        np.zeros(basis.size), np.zeros(()), basis, knots, weight=0.5,
        pooling_mean=-0.08, pooling_sd=0, rng=np.random.default_rng(1),
    )  # fmt: skip
    # The new coefficients are 0.04, 0.10 and 0.17, and a knot weighs three as 1, 4, 1.
    assert logs == pytest.approx([(0.04 + 0.4 + 0.17) / 6, (0.16 + 0.10) / 6])


def test_a_total_says_which_members_start_late():
    long = series(np.arange(1985, 2024) + 0.5, 40, area="B")
    born = pd.concat(
        pd.DataFrame({"area": area, "year": range(1980, 2024), "births": 50_000}) for area in "AB"
    )
    run = estimate(pd.concat([RECENT, long]), births=born, indicators=["u5mr"])
    assert any("A (2005) start later than the totals" in text for text in run.info["warnings"])
