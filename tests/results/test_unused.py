"""A row is shown as included if a model read it, and as unused, with the reason, if none did."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.fitting.step import Step
from pyb3.indicators.infant import step as infant
from pyb3.indicators.older_children import split
from pyb3.indicators.registry import RATES
from pyb3.inputs.observations.source_types import METHODS, SOURCES
from tests.support import QUICK, estimate, series

YEARS = np.arange(1995.5, 2015)
LEVELS = {"u5mr": 60, "imr": 42, "nmr": 25, "4q1": 18.8, "10q5": 12, "5q5": 8, "5q10": 4}
SEX_FACTORS = {"total": 1, "male": 1.08, "female": 0.92}
# Each series has both sexes together, a pair, and each sex alone, at a date of their own.
SEXES_BY_AGE = [(9, "total"), (7, "male"), (7, "female"), (5, "male"), (3, "female")]
PERIOD = ["area", "series", "year"]


def every_kind():
    """An area for each indicator alone beside its register, and one that has them all."""
    assert set(LEVELS) == set(RATES)
    kinds = list(product(sorted({*SOURCES.values()}), sorted({*METHODS.values()}), [0.08, np.nan]))
    rows = []
    for (n, (source, method, error)), indicator in product(enumerate(kinds), LEVELS):
        end = 2002 + n / 7
        for area, (age, sex) in product([f"only {indicator}", "all"], SEXES_BY_AGE):
            value = LEVELS[indicator] * SEX_FACTORS[sex] * (1 + n % 7 / 100)
            start = (area, indicator, sex, f"S{n}", source, method)
            rows.append((*start, end, end - age, value, error * value))
    columns = "area indicator sex series source method survey_year year value se"
    table = pd.DataFrame(rows, columns=columns.split())
    registers = [
        series(YEARS, 60, area=area, indicator="u5mr", sex="total")
        for area in table["area"].unique()
    ]
    return pd.concat([table, *registers], ignore_index=True)


@pytest.fixture
def read(monkeypatch):
    """The tables of rows that reach a model, by its step."""
    seen = []

    def spy(owner, name, rows_of):
        original = getattr(owner, name)

        def watched(*arguments):
            seen.extend(rows_of(*arguments))
            return original(*arguments)

        monkeypatch.setattr(owner, name, watched)

    spy(Step, "fit_areas", lambda _, runs: [a.rows for r in runs.values() for a in r.design.areas])
    spy(infant, "with_departure", lambda pattern, u5mr, rows, rng: [rows])
    spy(split, "departure", lambda years, rows, expected: [rows.assign(is_split=True)])
    return seen


@pytest.mark.slow
def test_every_indicator_sex_source_and_method_runs_and_is_read_or_shown_as_unused(read):
    """One area is sampled. The others go through the same steps in `check`, which is quicker."""
    quick = {"chains": 2, "draws": 20, "rhat": 100, "ess": 0}
    table = every_kind()
    run = estimate(table.query("area == 'all'"), config={"sampling": QUICK["sampling"] | quick})
    others = pyb3.check(table.query("area != 'all'"))
    assert (run.info["failures"], len(others.faults)) == ([], 0)
    rows, seen = pd.concat([run.observations, others.observations]), pd.concat(read)
    keys = [*PERIOD, "indicator"]
    # A ratio stands in its male row, and a share of ages 5-9 in the 10q5 that it is of.
    halves = [seen[seen["is_split"].eq(True)].assign(indicator=name) for name in ("5q5", "5q10")]
    females = seen[seen["sex"] == "male"].assign(sex="female")
    found = pd.concat([seen, females, *halves]).set_index([*keys, "sex"]).index
    is_read = rows.set_index([*keys, "sex"]).index.isin(found)
    assert rows[rows["include"] != is_read].to_dict("records")[:3] == []
    assert rows.loc[~is_read, "reason"].str.match(r"unused: \w+|a summary birth history").all()
    assert set(rows.loc[is_read, "indicator"]) == set(RATES)


@pytest.mark.parametrize(
    ("rows", "options", "reason"),
    [
        (series(YEARS, 25, indicator="nmr"), {"indicators": ["u5mr"]}, "does not estimate this"),
        (series(YEARS, 25, indicator="nmr", area="B"), {}, "no estimate of U5MR"),
        (series([1960.5], 25, indicator="nmr"), {}, "no U5MR of its date"),
        (series([2000.2], 70, indicator="nmr", source="SVR"), {}, "not below the U5MR"),
        (
            series(YEARS, 40, indicator="imr"),
            {"config": {"areas": {"A": {"infant": {"model": "A"}}}}},
            "the configuration sets IMR",
        ),
        (
            pd.concat(series([1999], v, sex=s) for v, s in [(100, "male"), (10, "female")]),
            {},
            "over 5 times the other",
        ),
    ],
)
def test_other_reasons(rows, options, reason):
    table = pd.concat([series(YEARS, 60), rows]).fillna({"indicator": "u5mr", "sex": "total"})
    found = pyb3.check(table, **options).observations
    assert found["include"].sum() == len(YEARS)
    assert found.loc[~found["include"], "reason"].str.contains(reason).all()


@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_loess_shows_the_rows_that_it_does_not_read():
    table = pd.concat(series(YEARS, LEVELS[name], indicator=name) for name in LEVELS)
    rows = pyb3.loess(table, bootstrap=0, workers=1).observations
    assert list(rows["include"]) == list(rows["indicator"].isin(["u5mr", "imr"]))


def test_rows_that_go_into_a_total_are_read_and_a_given_u5mr_leaves_its_own_unused():
    sexes = [series(YEARS, 25, indicator="nmr", sex=sex) for sex in ("male", "female")]
    table = pd.concat([series(YEARS, 60, indicator="u5mr", sex="total"), *sexes])
    given = pd.DataFrame({"area": "A", "year": YEARS, "u5mr": 60})
    found = pyb3.check(table, u5mr=given).observations
    assert list(found["include"]) == list(found["indicator"] == "nmr")
    assert set(found["reason"]) == {"", "unused: U5MR is given, not fitted"}
