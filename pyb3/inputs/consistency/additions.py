"""Crisis and HIV mortality against the level of mortality that they are added to."""

import pandas as pd

from pyb3.errors import InputError
from pyb3.inputs.consistency.doubts import Doubt, doubts_about, level_at, times
from pyb3.inputs.observations.periods import label

# In UN IGME's round of 2022, each country's worst crisis was from 0.6% of its level to 9 times it.
_NEGLIGIBLE, _SMALL, _MOST_TIMES = 0.003, 0.1, {"u5mr": 4, "10q5": 20}
_HIGHEST_PROBABILITY = 0.5
_NAMES = {"crises": "crisis", "hiv": "HIV"}


def doubts_about_additions(
    role: str, table: pd.DataFrame | None, levels: pd.DataFrame, are_within: bool
) -> list[Doubt]:
    """Refuses what no rate can hold.

    Args:
        role: `crises` or `hiv`.
        table: Its rates.
        levels: `area, indicator, year, value` for both sexes: observations or given estimates.
        are_within: Whether the U5MR of `levels` is a published one, which holds the additions.
    """
    if table is None:
        return []
    name, found = _NAMES[role], []
    could_be_probabilities = table["rate"].max() < _HIGHEST_PROBABILITY
    for indicator, most in _MOST_TIMES.items():
        rows = table[(table["indicator"] == indicator) & (table["rate"] > 0)]
        own = levels[levels["indicator"] == indicator]
        rows = rows.assign(level=level_at(rows, own)).dropna(subset="level")
        rows = rows.assign(share=rows["rate"] / rows["level"])
        if are_within and indicator == "u5mr":
            given = own[["area", "year", "value"]].rename(columns={"value": "level"})
            both = rows.drop(columns="level").merge(given)
            _refuse(both[both["rate"] >= both["level"]], name, "which is not below the given")
        else:
            _refuse(rows[rows["rate"] + rows["level"] >= 1000], name, "too much to add to a")
            if role == "hiv":
                rows = rows[level_at(rows, own, reach=2.5).notna()]
                usual = rows.groupby("area")["share"].transform("median")
                _refuse(
                    rows[(usual >= 1) & (rows["share"] >= 1)], name, "mostly above the observed"
                )
        worst = rows.sort_values("share").drop_duplicates("area", keep="last").sort_values("area")
        least = _SMALL if could_be_probabilities else _NEGLIGIBLE * (role == "crises")
        for odd, size, cause in (
            (worst["share"] < least, "small", "Is it a probability, or per 100?"),
            (worst["share"] > most, "large", "Is it a count of deaths, or per 100,000?"),
        ):
            found += doubts_about(
                worst[odd],
                (
                    f"{rate:g} is {times(share)} {label(indicator)}"
                    for rate, share in worst.loc[odd, ["rate", "share"]].to_numpy()
                ),
                f"{name} mortality very {size}",
                f"At its highest, the {name} mortality is very {size} beside the area's level."
                f" {cause} It was read per 1,000: state another unit as in FILE:unit=probability.",
            )
    return found


def _refuse(rows: pd.DataFrame, name: str, words: str) -> None:
    if len(rows):
        row = rows.iloc[0]
        raise InputError(
            f"The {name} table gives {row['area']} {row['rate']:g} per 1,000 in {int(row['year'])},"
            f" {words} {label(row['indicator'])} of {row['level']:.4g}. That is impossible. Are"
            " both rates per 1,000? State another unit as in FILE:unit=per100."
        )
