"""Tables against one another: each contradiction is found, and sound tables pass in silence."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.fitting.inputs import read_inputs
from pyb3.results.given_u5mr import read_given_u5mr
from tests.support import as_export, series, world

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
YEARS = np.arange(2000.5, 2010)
DATES, VALUES = [2002.5, 2005.5, 2008.5], np.array([80, 66, 55])


def survey(name="S", values=VALUES, dates=DATES, **columns):
    columns = {"source": "DHS", "method": "direct", "end": 2010, "indicator": "u5mr"} | columns
    return series(dates, values, **{"sex": "total"} | columns).assign(series=name)


def register(value, indicator="u5mr", sex="total", **columns):
    return series(YEARS, value, indicator=indicator, sex=sex, **columns)


def labels(*tables, **options):
    return {doubt.label for doubt in read_inputs(pd.concat(tables), **options).doubts}


def rates(value, years=YEARS):
    return pd.DataFrame({"area": "A", "year": years, "u5mr": value})


def given(value):
    return read_given_u5mr(rates(value))


@pytest.mark.parametrize(
    ("tables", "indicator", "cause"),
    [
        ([survey(error=0.06 / 1000)], "u5mr", "too small an error"),
        ([register(25, "imr")], "imr", "IMR of 25 is above the U5MR"),
        ([register(15, "imr"), register(17, "nmr")], "nmr", "NMR of 17 is above the IMR"),
        ([survey(values=VALUES / 10), survey(indicator="4q1")], "4q1", "4q1 of 80 is above"),
        ([register(11, sex="male"), register(9, sex="female")], "u5mr", "not their sum"),
    ],
)
def test_an_impossible_series_is_a_fault(tables, indicator, cause):
    faults = read_inputs(pd.concat([register(20), *tables])).observations.faults
    assert list(faults["indicator"]) == [indicator]
    assert cause in faults["message"][0]


@pytest.mark.parametrize(
    ("tables", "label"),
    [
        ([survey(error=0.005)], "unlikely standard errors"),
        ([survey(error=3)], "unlikely standard errors"),
        ([register(60, error=0.00005)], "unlikely standard errors"),
        ([survey(), survey(values=[50, 70, 40], indicator="imr")], "IMR above U5MR"),
        ([survey(), survey(sex="male"), survey(values=[70, 66, 50], sex="female")], None),
        (
            [survey(), *(survey(values=[60, 66, 55], sex=sex) for sex in ("male", "female"))],
            "sexes unlike their total",
        ),
        ([register(66), survey(values=VALUES / 10)], "series on different scales"),
        ([register(66), survey(values=VALUES / 25, indicator="nmr")], "out of scale with U5MR"),
        ([register(30), survey(indicator="imr")], "out of scale with U5MR"),
        ([survey(), survey("T", VALUES + 3, end=2009.8)], "one survey may count twice"),
        ([survey(), survey("T", VALUES + 3, source="Other DHS")], "one survey may count twice"),
        ([survey(), survey("T", source="Others", end=2013)], "one survey may count twice"),
        ([register(20), register(21).assign(series="WHO")], "one survey may count twice"),
        ([survey(), survey("T", VALUES + 3, source="MICS")], None),
        ([survey(), survey("T", VALUES + 3, end=2014)], None),
        ([register(20), register(21, source="SVR")], None),
    ],
)
def test_what_is_unlikely_among_the_observations(tables, label):
    assert labels(*tables) == {label} - {None}


def test_errors_are_held_against_the_births():
    few = pd.DataFrame({"area": "A", "year": YEARS, "births": 500})  # 10 deaths: an error of 32%
    assert labels(register(20, error=0.03), births=few) == {"unlikely standard errors"}
    assert labels(register(20, error=0.3), births=few) == set()


def test_a_copy_counts_once_unless_its_original_is_left_out():
    theirs = survey("Demographic and Health Survey 2010").drop(columns=["sex", "indicator"])
    files = [as_export(theirs), survey("DHS")]
    inputs = read_inputs(files)
    assert inputs.rows.groupby("series")["include"].sum().tolist() == [3, 0]
    assert "counts once" in inputs.observations.notes[-1]
    assert inputs.doubts == []
    other = read_inputs(files, config={"areas": {"A": {"leave_out": ["DHS"]}}})
    assert other.rows.groupby("series")["include"].sum().tolist() == [0, 3]


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"crises": rates(0.025, [2005])}, "crisis mortality very small"),
        ({"crises": rates(0.3, [2005])}, "crisis mortality very small"),
        ({"crises": rates(700, [2005])}, "crisis mortality very large"),
        ({"crises": rates(25, [2005])}, None),
        ({"hiv": rates(0.02)}, "HIV mortality very small"),
        ({"hiv": rates(2)}, None),
    ],
)
def test_additions_against_the_level(options, label):
    assert labels(register(60), **options) == {label} - {None}


def test_a_given_u5mr_against_the_observations():
    unlike = {"given U5MR unlike the observations"}
    assert labels(register(60), register(25, "nmr"), given_u5mr=given(57)) == set()
    assert labels(register(60), given_u5mr=given(57), crises=rates(9, [2005])) == set()
    assert labels(register(60), given_u5mr=given(40)) == unlike
    assert labels(register(2.5, "nmr"), given_u5mr=given(60)) == unlike
    supplied = {"years": [2000, 2009], "values": [6, 6]}
    assert labels(register(60), config={"areas": {"A": {"supplied": supplied}}}) == unlike


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (register(60), {"given_u5mr": 6}, "U5MR of A is 10 times the given"),
        (register(25, "nmr"), {"given_u5mr": 6}, "NMR of A is 4.2 times the given"),
        (register(6), {"given_u5mr": 60}, "10% of the given"),
        (register(60), {"given_u5mr": 60, "crises": rates(70, [2005])}, "not below the given"),
        (register(60), {"crises": rates(950, [2005])}, "too much to add"),
        (register(6), {"hiv": rates(20)}, "mostly above the observed"),
    ],
)
def test_impossible_tables_are_refused(rows, options, cause):
    options = {key: given(own) if key == "given_u5mr" else own for key, own in options.items()}
    with pytest.raises(pyb3.InputError, match=cause):
        read_inputs(rows, **options)


def test_a_simulated_world_raises_no_doubt():
    inputs = read_inputs(world(8, 1).observations, births=world(8, 1).births)
    assert (inputs.doubts, len(inputs.observations.faults)) == ([], 0)
