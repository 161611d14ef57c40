"""The rules by which UN IGME's R code reads its internal database, where they are not ours."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pyb3.formats.tables import Table
from pyb3.inputs import sdmx
from pyb3.inputs.observations import source_types
from pyb3.inputs.observations.layouts import Layout
from pyb3.inputs.observations.source_types import INDIRECT_TYPES, SINGLE_OBSERVATION_TYPES, VR
from pyb3.messages import about

OLD_DATA = "marked as old data in the file"
B3_RATES = ("u5mr", "imr")  # that code reads no other


def in_our_words(table: Table, layout: Layout) -> tuple[Table, list[str]]:
    """The table with cells that our rules read as that code does, and notes on what that took."""
    columns, cells = layout.columns, table.cells.copy()

    def words(field: str) -> pd.Series:
        return sdmx.words(table.text(columns[field]))

    def put(field: str, where: pd.Series, text: str) -> None:
        if columns[field] and where.any():
            cells.loc[where, columns[field]] = text

    def number(field: str) -> pd.Series:
        return table.numbers_or_flags(columns[field])[0]

    put("include", number("include").fillna(0) != 0, "1")
    zero_bias = (number("has_bias") == 0) & (number("include") != 0)
    put("has_bias", words("has_bias") != "", "1")
    method, source = words("method").map(source_types.METHODS), words("source")
    in_households = words("collection").map(source_types.METHODS) == "household deaths"
    put("method", in_households & (method != "life table"), "Household Deaths")
    # Its type, not its category, makes a row VR in the likelihood.
    is_register = source.map(source_types.SOURCES).isin(("VR", "SVR"))
    is_vr = method == source_types.REGISTRATION
    is_unknown = ~source.isin(source_types.SOURCES) & (source != "") & ~is_vr
    is_b3 = words("indicator").str.contains("underfive|infant|u5mr|imr|^$")
    put("source", is_vr & ~is_register, "SVR")
    put(
        "source", is_unknown | (is_register & is_b3 & method.isin(("direct", "indirect"))), "Others"
    )
    areas = table.text(columns["area"])
    has_minimum = number("minimum_completeness").notna().groupby(areas).transform("any")
    notes = [
        about(
            areas[number("maximum_completeness").notna() & ~has_minimum],
            f"{table.name}: {{}} has a maximum completeness but no minimum. UN IGME's code then"
            " ignores the maximum, and pyb3 does not.",
        ),
        about(
            areas[is_unknown],
            f"{table.name}: as in UN IGME's code, the category {{}} counts as Others.",
            table.text(columns["source"])[is_unknown].map(repr),
        ),
        about(
            areas[zero_bias],
            f"{table.name}: {{count}} rows of {{}} have a {columns['has_bias']} of 0. As in UN"
            " IGME's code, any value there means a bias. For none, leave the cell empty.",
        ),
    ]
    return replace(table, cells=cells), [note for note in notes if note]


def settle_surveys(
    rows: pd.DataFrame, survey: pd.Series, is_undated: pd.Series, file: str
) -> Iterator[str]:
    """Give each survey one end, in place. `survey` is each row's name and year of series.

    A survey with a row after its end, as when that is 0 for unknown, ends at its latest row.
    """
    is_single = rows["source_type"].isin(SINGLE_OBSERVATION_TYPES)
    counts = rows["include"] & (rows["source_type"] != VR)
    keys = [rows["area"], rows["indicator"], rows["sex"], survey]
    end = rows["survey_year"].mask(is_undated, rows["year"].where(is_single, 0))
    is_early = (counts & (end < rows["year"])).groupby(keys).transform("any")
    end = end.mask(is_early, rows["year"].where(counts).groupby(keys).transform("max"))
    latest = end.where(counts).groupby(keys).transform("max")
    has_repeats = (counts & ~is_single).groupby(keys).transform("any")
    of_series = end.where(counts).groupby([*keys, rows["series"]]).transform("max")
    end = latest.where(has_repeats, of_series).fillna(end)
    rows["survey_year"] = end.where(end > 0)
    yield about(
        rows["area"][counts & is_early & ~is_single],
        f"{file}: for {{count}} observations the survey date is missing or comes before their"
        " latest reference date, and was set to that date.",
    )
    # That code tests the date as it stands in the file, and 0 is before 1975.
    is_old = is_undated & rows["source_type"].isin(INDIRECT_TYPES) & ~rows["lower_bound"]
    rows["fixed_level_bias"] |= is_old
    yield about(
        rows["area"][is_old & counts],
        f"{file}: {{count}} indirect observations of {{}} have a survey date of 0. As in UN IGME's"
        " code, they count as from before 1975, and have a fixed level bias.",
    )
