"""A table of finished estimates against itself and against the births."""

import pandas as pd

from pyb3.errors import InputError
from pyb3.inputs.consistency.doubts import times
from pyb3.inputs.consistency.observations import LIKELY_SHARES
from pyb3.inputs.estimates.igme_results import KEYS
from pyb3.inputs.estimates.labels import DEATHS_OF
from pyb3.inputs.observations.periods import NESTED, label
from pyb3.messages import warn_of_areas

_UNIT = "State another unit after the file's name, as in FILE:unit=per100."
_ROUNDING, _FAR_ABOVE, _OTHER_SCALE = 1.001, 2, 6
_FEWEST_DEATHS = 20


def check_estimates(table: pd.DataFrame, births: pd.DataFrame | None, name: str) -> None:
    """Refuse rates that cannot all be per 1,000, and warn of any sign that they are not.

    `table` has the layout of estimates.csv, with any deaths that its file gave.
    """
    table = table[table["median"] > 0]
    wide = table.pivot(index=["area", "sex", "year"], columns="indicator", values="median")
    _check_ages(wide, name)
    for indicator, (least, most) in LIKELY_SHARES.items():
        if {indicator, "u5mr"} <= set(wide):
            usual = (wide[indicator] / wide["u5mr"]).groupby("area").median()
            warn_of_areas(
                usual.index[(usual < least) | ((usual > most) & (indicator == "10q5"))],
                f"{name}: {label(indicator)} is out of scale with U5MR for {{}}. Are they in"
                " different units?",
            )
    _check_years(wide, name)
    _check_sexes(table[~table["indicator"].isin(DEATHS_OF.values())], name)
    outside = (table["lower"] > 1.1 * table["median"]) | (table["upper"] < table["median"] / 1.1)
    warn_of_areas(
        table["area"][outside].unique(),
        f"{name}: some medians lie outside their own bounds for {{}}. Are they in different units?",
    )
    if births is not None:
        _check_deaths(wide.reset_index().query("sex == 'total'").merge(births), name)


def _check_ages(wide: pd.DataFrame, name: str) -> None:
    for part, whole in NESTED:
        if not {part, whole} <= set(wide):
            continue
        ratio = (wide[part] / wide[whole]).dropna()
        if len(ratio) and ratio.median() > _FAR_ABOVE:
            raise InputError(
                f"{name}: {label(part)} is {times(ratio.median())} {label(whole)}, which holds the"
                " same deaths. That is impossible: are they in different units, or swapped?"
            )
        effect = ": no deaths were counted at ages 1-4 there" * (part == "imr")
        warn_of_areas(
            ratio.index[ratio > _ROUNDING].unique("area"),
            f"{label(part)} exceeds {label(whole)} in some years of {{}}{effect}.",
        )


def _check_years(wide: pd.DataFrame, name: str) -> None:
    """No crisis has moved a rate under age five sixfold, as a change of unit does."""
    rates = wide[wide.columns.intersection(["u5mr", "imr", "nmr"])].sort_index()
    years = rates.index.to_frame()["year"].groupby(["area", "sex"]).diff()
    step = (rates / rates.groupby(["area", "sex"]).shift())[years <= 5]
    jumps = ((step > _OTHER_SCALE) | (step < 1 / _OTHER_SCALE)).any(axis=1)
    warn_of_areas(
        jumps.index[jumps].unique("area"),
        f"{name}: a rate changes over sixfold from one year to the next for {{}}. Are some years"
        " per 100?",
    )


def _check_sexes(rates: pd.DataFrame, name: str) -> None:
    if rates["sex"].nunique() < 2 or "total" not in set(rates["sex"]):
        return
    keys = [key for key in KEYS if key != "sex"]
    by_sex = rates.pivot(index=keys, columns="sex", values="median")
    ratios = by_sex.drop(columns="total").div(by_sex["total"], axis=0)
    leeway = 1.05 if ratios.shape[1] == 2 else 1.5  # one sex alone may lie on either side
    lowest, highest = ratios.min(axis=1, skipna=False), ratios.max(axis=1, skipna=False)
    warn_of_areas(
        ratios.index[(lowest > leeway) | (highest < 1 / leeway)].unique("area"),
        f"{name}: the rates by sex do not fit that of both sexes for {{}}. Are they in different"
        " units?",
    )


def _check_deaths(rows: pd.DataFrame, name: str) -> None:
    for rate in ("u5mr", "imr", "nmr"):
        if {rate, DEATHS_OF[rate]} <= set(rows):
            implied = rows[rate] * rows["births"] / 1000
            ratio = (rows[DEATHS_OF[rate]] / implied).where(rows[DEATHS_OF[rate]] >= _FEWEST_DEATHS)
            usual = ratio.groupby(rows["area"]).median().dropna()
            odd = usual[~usual.between(1 / _FAR_ABOVE, _FAR_ABOVE)]
            warn_of_areas(
                odd.index,
                f"{name}: its own {DEATHS_OF[rate]} do not fit its rates and the births: {{}}. Are"
                f" the rates per 100, or the births in thousands? {_UNIT}",
                (f"in {area} they are {times(own)} those implied" for area, own in odd.items()),
            )
