"""Series that cannot be right beside their own errors, or beside their other ages and sexes.

What is only unlikely, and anything in UN IGME's layouts, is left to `inputs/consistency`.
"""

from collections.abc import Iterator, Mapping

import pandas as pd

from pyb3.errors import located
from pyb3.inputs.observations.layouts import OWN_LAYOUT, Layout
from pyb3.inputs.observations.periods import label, nested_pairs, of_series, sexes_over_total
from pyb3.inputs.observations.source_types import VR

# A smaller relative error needs over two million deaths in one observation.
_LEAST_SURVEY_ERROR = 0.0007
# The ratio of two rates that rounding cannot explain in one register, nor any error in a survey.
_BEYOND_ROUNDING, _BEYOND_ERROR = 1.1, 1.6


def flag_impossible(rows: pd.DataFrame, layouts: Mapping[str, Layout]) -> None:
    """Give each such row its `fault`, in place. `layouts` are by file."""
    ours = [name for name, layout in layouts.items() if layout.name == OWN_LAYOUT]
    usable = rows[rows["include"] & (rows["fault"] == "") & rows["file"].isin(ours)]
    usable = usable[usable["value"] > 0]
    if usable.empty:
        return
    for index, field, cause in _findings(usable):
        file, row = usable["file"][index], usable["row"][index]
        if not rows.at[index, "fault"]:
            rows.at[index, "fault"] = located(cause, file, row, layouts[file].columns[field])


def _findings(rows: pd.DataFrame) -> Iterator[tuple[int, str, str]]:
    """The first row of each series that is at fault stands for it."""
    error = (rows["se"] / rows["value"]).where(rows["se"] > 0)
    tiny = (error < _LEAST_SURVEY_ERROR) & (rows["source_type"] != VR)
    for index, row in _firsts(rows[tiny]):
        cause = (
            f"{row['se']:g} is too small an error for {row['value']:g}: it would take millions of"
            " deaths. Is it of a probability, or relative? Errors are per 1,000, like the values."
        )
        yield index, "se", cause
    for part, whole, pairs in nested_pairs(rows):
        for index, row in _firsts(pairs[_is_gross(pairs, pairs["ratio"])]):
            cause = (
                f"the {label(part)} of {row['value']:g} is above the {label(whole)} of the same"
                f" series and date, {row['value'] / row['ratio']:.4g}, as in most of the series."
                " Are the indicators swapped, or in different units?"
            )
            yield index, "value", cause
    if (rows["sex"] == "total").all():
        return
    males = sexes_over_total(rows)
    apart = males["ratio"].where(males["ratio"] > 1, 1 / males["ratio"])
    for index, row in _firsts(males[(of_series(males, apart) > _BEYOND_ERROR) & (apart > 1)]):
        cause = (
            f"males and females are both {'above' if row['ratio'] > 1 else 'below'} the total of"
            f" the same series and date, as in most of {row['series']!r}. The total is the rate of"
            " both together, not their sum, and all three need one unit."
        )
        yield index, "value", cause


def _is_gross(pairs: pd.DataFrame, ratio: pd.Series) -> pd.Series:
    is_long_register = (pairs["source_type"] == VR) & (of_series(pairs, ratio, "size") >= 5)
    limit = is_long_register.map({True: _BEYOND_ROUNDING, False: _BEYOND_ERROR})
    return (of_series(pairs, ratio) > limit) & (ratio > limit)


def _firsts(rows: pd.DataFrame) -> Iterator[tuple[int, pd.Series]]:
    firsts = rows.drop_duplicates(["area", "indicator", "sex", "series"])
    return zip(firsts.index, (row for _, row in firsts.iterrows()), strict=True)
