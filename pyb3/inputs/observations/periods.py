"""Observations of one series and period, side by side: ages within ages, and the sexes."""

from collections.abc import Iterator
from typing import Literal

import pandas as pd

SAME_PERIOD = ["area", "series", "source_type", "survey_year", "year", "interval"]
# Each rate with one that holds all its deaths, and so cannot be lower.
NESTED = (
    *(("nmr", "imr"), ("nmr", "u5mr"), ("imr", "u5mr"), ("4q1", "u5mr")),
    *(("5q5", "10q5"), ("5q10", "10q5")),
)


def label(indicator: str) -> str:
    """As running text has it: `U5MR`, `10q5`."""
    return indicator.upper().replace("Q", "q")


def beside(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str], column: str) -> pd.Series:
    """For each row, the highest `column` of the `others` that share its `keys`, or NaN."""
    if rows.empty or others.empty:
        return pd.Series(float("nan"), index=rows.index)
    highest = others.groupby(keys, dropna=False, as_index=False)[column].max()
    return rows[keys].merge(highest, how="left", on=keys)[column].set_axis(rows.index)


def nested_pairs(rows: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each part and whole, and the part's rows with their `ratio` to the whole of their period."""
    present = set(rows["indicator"].unique())
    for part, whole in NESTED:
        if {part, whole} <= present:
            parts, wholes = (rows[rows["indicator"] == name] for name in (part, whole))
            ratio = parts["value"] / beside(parts, wholes, [*SAME_PERIOD, "sex"], "value")
            yield part, whole, parts.assign(ratio=ratio)[ratio.notna()]


def sexes_over_total(rows: pd.DataFrame) -> pd.DataFrame:
    """The male rows that have a female row and a total, with the `ratio` by which they miss it.

    That is 1 where the total lies between the two sexes, as it must.
    """
    keys = [*SAME_PERIOD, "indicator"]
    rows = rows[~rows.duplicated([*keys, "sex"], keep=False)]  # two age groups can share a date
    males = rows[rows["sex"] == "male"]
    female, total = (
        beside(males, rows[rows["sex"] == sex], keys, "value") for sex in ("female", "total")
    )
    both = pd.concat([males["value"], female], axis=1)
    ratio = total.clip(both.min(axis=1), both.max(axis=1)) / total
    return males.assign(ratio=ratio)[(female + total).notna()]


def of_series(
    rows: pd.DataFrame, values: pd.Series, statistic: Literal["median", "min", "size"] = "median"
) -> pd.Series:
    """For each row, a statistic of the `values` of its series, indicator and sex."""
    keys = [rows[key] for key in (*SAME_PERIOD[:4], "indicator", "sex")]
    return values.groupby(keys, dropna=False).transform(statistic)
