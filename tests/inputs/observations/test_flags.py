"""UN IGME's internal database, and the flags that our own layout shares with it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyb3
from pyb3.formats.text import latin_1_as_utf8
from pyb3.inputs.observations.flags import UNFLAGGED
from pyb3.inputs.observations.table import read_observations
from tests.legacy_inputs import INPUT, database
from tests.support import series

FILE = INPUT / "data_U5MR_20010601.csv"


def by_row(source):
    return read_observations(source).table.set_index("row").sort_index()


def test_the_internal_database_gives_codes_names_flags_and_reasons():
    found = read_observations(FILE)
    rows = found.table.set_index("row").sort_index()
    assert list(found.files.values()) == ["UN IGME internal database"]
    assert set(rows["area"]) == {"SMA", "SMB", "SMC"} and rows["name"][2] == "Simulée A"
    assert list(rows.index[rows["has_bias"]]) == [2, 3, 6, 7]
    assert list(rows.index[rows["lower_bound"]]) == [4, 5]
    assert rows.loc[5, ["minimum_completeness", "maximum_completeness"]].tolist() == [0.6, 0.95]
    assert rows["fixed_level_bias"][[8, 9, 10]].all()
    assert rows["reason"][~rows["include"]].to_dict() == {
        11: "excluded in the file",
        13: "marked as old data in the file",
    }
    assert found.skipped == {"rows marked invisible": 1}
    assert rows["source_type"][18] == "Others Household Deaths"
    # A real end on 1 January stays there, and one before the last row moves to that row.
    assert rows["survey_year"][[6, 8, 19]].tolist() == [1998.2, 2000.0, 1985.5]


def test_saved_observations_read_back_with_their_flags_and_dates(tmp_path):
    first = by_row(FILE)
    first.drop(columns="file").to_csv(tmp_path / "again.csv", index=False)
    columns = ["area", "series", "source_type", "survey_year", "year", "include", *UNFLAGGED]
    again = by_row(tmp_path / "again.csv")
    pd.testing.assert_frame_equal(*(own[columns].reset_index(drop=True) for own in (first, again)))


def test_cells_mean_what_they_mean_to_the_original_code():
    table = database("SMB")
    table.loc[0:1, "Has.Bias"] = [0, np.nan]
    table.loc[2:3, ["End.date.of.Survey", "Series.Year"]] = 0, 1989
    table.loc[2:3, "Reference.Date"] = [1988.0, 1985.0]
    table.loc[5:6, ["Series.Category", "Inclusion"]] = "Demographic Panel", 2
    table.loc[7:9, "Series.Category"] = "SVR"
    found = read_observations(table)
    rows, notes = found.table.set_index("row"), " ".join(found.notes)
    assert rows["has_bias"][[1, 2]].all() and "any value there means a bias" in notes
    assert rows["fixed_level_bias"][[3, 4]].all() and "count as from before 1975" in notes
    assert (rows["survey_year"][[3, 4]] == 1988).all()
    assert rows["include"][6] and "'Demographic Panel' counts as Others" in notes
    assert set(rows["source_type"][[6, 7, 8, 9, 10]]) == {"Others Direct"}
    assert found.faults.empty


def test_flags_saved_with_decimal_commas_are_the_same(tmp_path):
    database().to_csv(tmp_path / "commas.csv", index=False, sep=";", decimal=",")
    first, second = (by_row(own).drop(columns="file") for own in (FILE, tmp_path / "commas.csv"))
    pd.testing.assert_frame_equal(first, second)


def test_logits_of_the_neonatal_database_are_not_taken_for_rates():
    with pytest.raises(pyb3.InputError, match="logits"):
        read_observations(database().assign(Neonatal=20, Ratio=0.6))


def test_two_placeholder_years_are_two_series():
    table = database("SMB")[7:10].assign(**{"Series.Year": [1, 1, 2]})
    assert read_observations(table).table["series"].nunique() == 2


@pytest.mark.parametrize(
    ("flags", "column", "cause"),
    [
        ({"lower_bound": "perhaps"}, "lower_bound", "not one of true, false"),
        ({"lower_bound": 1, "minimum_completeness": 80}, "minimum_completeness", "such as 0.8"),
        (
            {"lower_bound": 1, "minimum_completeness": 1},
            "minimum_completeness",
            "not below the max",
        ),
        ({"lower_bound": 1, "maximum_completeness": 0}, "maximum_completeness", "not above 0"),
        ({"survey_end": 98}, "survey_end", "not a possible date"),
    ],
)
def test_an_impossible_flag_is_a_fault_of_its_cell(flags, column, cause):
    (message,) = read_observations(series([2000.5], 30, **flags)).faults["message"]
    assert "row 1" in message and column in message and cause in message


def test_a_flag_that_means_nothing_where_it_stands_is_reported():
    table = pd.concat(
        [
            series([2000.5], 30, minimum_completeness=0.5, fixed_level_bias=True),
            series([2000.5], 30, source="DHS", method="direct", end=2003, lower_bound=True),
            series([2000.5], 10, has_bias=True).assign(indicator="nmr"),
        ]
    ).fillna({"indicator": "u5mr"})
    notes = " ".join(read_observations(table).notes)
    for cause in (
        "not registration",
        "not flagged as lower bounds",
        "no bias of its own",
        "ratios",
    ):
        assert cause in notes


@given(st.text(st.characters(min_codepoint=0xA0, max_codepoint=0xFF), max_size=6))
def test_latin_1_and_utf_8_may_stand_side_by_side(letters):
    name = "x".join(letters)  # two accents in a row can be valid UTF-8
    assert (
        latin_1_as_utf8(name.encode("latin-1") + b"," + name.encode()).decode() == f"{name},{name}"
    )


@pytest.mark.needs_data
def test_a_real_internal_database(data):
    path = data / "missing_mothers" / "observations_adjusted_2022.csv"
    found, raw = pyb3.check(path), pd.read_csv(path, encoding="latin-1")
    rows = found.observations.set_index("row").sort_index()
    raw = raw.set_axis(raw.index + 2)[raw["Visible"].to_numpy() == 1]
    assert found.faults.empty and list(rows["area"]) == list(raw["Country.Code"])
    assert list(rows["include"]) == list(raw["Inclusion"] == 1)
    assert (rows["survey_year"] == raw["End.date.of.Survey"]).mean() > 0.95
