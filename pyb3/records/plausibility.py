"""Counts against one another. The impossible is refused, and the unlikely is warned of."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.messages import naming
from pyb3.records.ages import AGE_GROUPS

_PAIRS = [(f"deaths {group}", f"population {group}") for group in AGE_GROUPS]
# Two counts, their ratio if all cohorts are alike, and the factor by which it may differ.
_SIZES = [
    ("births", "population 0", 1, 1.5),
    ("population 1-4", "population 0", 4, 1.8),
    ("population 5-9", "population 1-4", 1.25, 1.8),
    ("population 10-14", "population 5-9", 1, 1.8),
]
_ANOTHER_UNIT = 30  # times off
_ENOUGH = 100  # persons, for a ratio to be more than chance


def check_counts(table: Table, counts: pd.DataFrame, rows: pd.Series) -> None:
    """`counts` are of a year, by area, sex and year. `rows` has the first row of each."""
    counts = counts.drop(index="unknown", level="sex", errors="ignore")
    if counts.empty:
        raise table.error("has counts of unknown sex alone. For both sexes, write 'total'.")
    limits = [("deaths neonatal", "deaths 0"), ("deaths neonatal", "births")]
    for part, whole in [*limits, ("deaths 0", "births"), *_PAIRS]:
        for key, row in counts[counts[part] > counts[whole]].iterrows():
            raise table.error(
                f"'{part}' is {row[part]:g}, more than '{whole}', {row[whole]:g}. Counts must be of"
                " persons, not thousands, and deaths at age 0 must include neonatal deaths.",
                rows.to_dict()[key],
            )
    _check_births_by_sex(table, counts, rows)
    for first, second, usual, factor in _SIZES:
        pairs = counts[[first, second]].dropna()
        ratios = pairs[first] / pairs[second]
        off = pd.concat([ratios / usual, usual / ratios], axis=1).max(axis=1)
        off = off[(pairs.max(axis=1) >= _ENOUGH) & (off > factor)]
        if off.empty:
            continue
        worst: Any = off.idxmax()
        cause = f"'{first}' is {ratios[worst]:.3g} times '{second}', where {usual:g} is usual."
        if off[worst] > _ANOTHER_UNIT and pairs.loc[worst].min() > 0:
            raise table.error(f"{cause} Counts must be of persons, not thousands.", rows[worst])
        cause += " Are both of the same sex, place and period, and of just those ages?"
        table.notes.append(located(cause, table.name, rows[worst]))


def _check_births_by_sex(table: Table, counts: pd.DataFrame, rows: pd.Series) -> None:
    """The births of both sexes are often copied into the rows of each."""
    by_sex = counts[["births", "population 0"]].unstack("sex")
    if not {"male", "female"} <= set(by_sex["births"]):
        return
    births, infants = by_sex["births"], by_sex["population 0"]
    same = (births["male"] == births["female"]) & (births["male"] >= _ENOUGH)
    signs = {
        "are twice the population aged 0": births["male"] > 1.6 * infants["male"],
        "equal the total": births["male"] == births.get("total"),
    }
    for sign, found in signs.items():
        for area, year in births.index[same & found]:
            raise table.error(
                f"the births of each sex {sign}: they seem to be those of both sexes. Give boys"
                " and girls their own, or give births only in rows of sex 'total'.",
                rows[area, "male", year],
            )
    if (same & infants["male"].isna()).sum() > len(same) / 2:
        cause = "boys and girls have the same births. If those are of both sexes, rates are halved."
        table.notes.append(located(cause, table.name))


def gaps(counts: pd.DataFrame) -> Iterator[str]:
    """Notes on counts that cannot be used for want of their other half, or that do not add up."""
    no_infants = counts["deaths 0"].notna() & counts["population 0"].isna()
    if (no_infants & counts["births"].notna()).any():
        yield "where the population aged 0 is missing, IMR is infant deaths over births."
    for given, needed in [("deaths neonatal", "births"), *_PAIRS, *(p[::-1] for p in _PAIRS)]:
        lacking = counts[given].notna() & counts[needed].isna()
        if needed == "population 0":
            lacking &= counts["births"].isna()
        if lacking.any():
            area, sex, year = counts.index[lacking][0]
            yield (
                f"'{given}' has no '{needed}' beside it, and is not used, in {lacking.sum():,}"
                f" cases, first {area}, {sex}, {year:g}. A count of none must be written as 0."
            )
    if counts.index.get_level_values("sex").nunique() == 3:
        male, female, total = (
            pd.DataFrame(counts.xs(sex, level="sex")) for sex in ("male", "female", "total")
        )
        apart = (male + female).sub(total).abs().sub(0.1 * total + 5).gt(0).any()
        if text := naming(apart.index[apart], "the sexes do not add up to the total in: {}."):
            yield text
