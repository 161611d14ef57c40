"""Estimates that a run is given, against its observations."""

import pandas as pd

from pyb3.errors import InputError
from pyb3.inputs.consistency.doubts import Doubt, doubts_about, level_at, series_medians, times
from pyb3.inputs.consistency.observations import share_of_under_five
from pyb3.inputs.observations.periods import label

_UNLIKELY, _OTHER_UNIT = 1.35, 5
_FAR_ABOVE = 1.5


def doubts_about_given(given: pd.DataFrame, rows: pd.DataFrame, *, refuse: bool) -> list[Doubt]:
    """`given` is U5MR as `area, year, value`, and `rows` are the included totals.

    With `refuse`, a table that most of the areas contradict by its very scale is an error.
    """
    observed = rows[rows["indicator"] == "u5mr"].assign(series="")
    ratios = series_medians(observed, observed["value"] / level_at(observed, given, reach=1))
    shares = share_of_under_five(rows, given)
    parts = shares[shares["indicator"].isin(("nmr", "imr", "4q1"))]
    for own, is_impossible in (
        (ratios, ~ratios["ratio"].between(1 / _OTHER_UNIT, _OTHER_UNIT)),
        (parts, parts["ratio"] > _FAR_ABOVE),
    ):
        if refuse and len(own) and is_impossible.mean() > 0.5:
            area, indicator, ratio = own.loc[is_impossible, ["area", "indicator", "ratio"]].iloc[0]
            raise InputError(
                f"The observed {label(indicator)} of {area} is {times(ratio)} the given U5MR, which"
                " is impossible. Is one of the tables per 100, or of another indicator? State it"
                " after the file's name, as in FILE:unit=per100."
            )
    is_far = ~ratios["ratio"].between(1 / _UNLIKELY, _UNLIKELY)
    odd = pd.concat([ratios[is_far], shares[shares["is_odd"]]])
    return doubts_about(
        odd.assign(indicator="u5mr"),
        (
            f"the observed {label(name)} is {times(ratio)} it"
            for name, ratio in zip(odd["indicator"], odd["ratio"], strict=True)
        ),
        "given U5MR unlike the observations",
        "The given U5MR does not fit the observations of the same years, and all else follows from"
        " it. Is it of another indicator, area or unit?",
    )
