"""Pairing male and female observations, and both-sex values where a file has only the two."""

import numpy as np
import pandas as pd

from pyb3.messages import about

MALE_SHARE_OF_BIRTHS = 1.05 / 2.05

PAIR_KEY = ["area", "indicator", "series", "source_type", "survey_year", "year"]


def paired_by_sex(table: pd.DataFrame) -> pd.DataFrame:
    """Included male rows that have a female twin, with its `value_female` and `se_female`."""
    rows = table[table["include"]]
    rows = rows.assign(turn=rows.groupby([*PAIR_KEY, "sex"], dropna=False).cumcount())
    female = rows.loc[rows["sex"] == "female", [*PAIR_KEY, "turn", "value", "se"]]
    pairs = rows[rows["sex"] == "male"].merge(
        female, on=[*PAIR_KEY, "turn"], suffixes=("", "_female")
    )
    return pairs.drop(columns="turn")


def totals_from_sexes(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Add both-sex rows for each area and indicator that has none, weighting by births."""
    pairs = paired_by_sex(table)
    with_totals = pd.MultiIndex.from_frame(
        table.loc[table["sex"] == "total", ["area", "indicator"]]
    )
    pairs = pairs[~pd.MultiIndex.from_frame(pairs[["area", "indicator"]]).isin(with_totals)]
    if pairs.empty:
        return table
    male, female = MALE_SHARE_OF_BIRTHS, 1 - MALE_SHARE_OF_BIRTHS
    totals = pairs.assign(
        sex="total",
        value=male * pairs["value"] + female * pairs["value_female"],
        se=np.hypot(male * pairs["se"], female * pairs["se_female"]),
    )
    message = (
        "{count} both-sex observations were made from male and female pairs, with 105 boys"
        " to 100 girls, where an area has no both-sex row of that indicator."
    )
    notes.append(about(totals["area"], message))
    return pd.concat([table, totals[table.columns]], ignore_index=True)
