"""Weighted deaths and months lived, by cluster, period and age."""

from itertools import pairwise

import numpy as np
import pandas as pd

from pyb3.logquad.ages import BOUNDARY_DAYS
from pyb3.records.codes import DAY

MODEL_AGES = np.round(BOUNDARY_DAYS[1:] * DAY, 9)
# In months: the log-quadratic model's ages, the end of the first month, and 10 and 15 years.
AGE_EDGES = np.sort([0, *MODEL_AGES, 1, 120, 180])
_DONOR_PIECES = 20


def lives(births: pd.DataFrame) -> pd.DataFrame:
    """The births with an `exit` age. A death becomes several rows that share its weight.

    An age at death is known only to a day, month or year, and so can fall in either of two periods.
    Spreading the death over that span, as far as the interview, favours neither.
    """
    alive, dead = births[~births["dead"]], births[births["dead"]]
    oldest = dead["interview"] - dead["birth"]
    latest = dead["latest"].clip(upper=oldest.clip(lower=dead["earliest"] + 1))
    dead = dead.assign(latest=latest.fillna(oldest + 0.5))
    is_vague = dead["earliest"].isna() | (lacks_days(dead) & has_days(births))
    known = dead[~is_vague]
    spread, position = _pieces(known, np.ceil(2 * (known["latest"] - known["earliest"])))
    spread["exit"] = spread["earliest"] + position * (spread["latest"] - spread["earliest"])
    parts = [alive.assign(exit=np.inf), spread, _like_others(dead[is_vague], spread)]
    return pd.concat(parts, ignore_index=True)


def lacks_days(births: pd.DataFrame) -> pd.Series:
    """Deaths in the first month, on an unknown day."""
    return births["dead"] & (births["earliest"] == 0) & (births["latest"] > 2 * DAY)


def has_days(births: pd.DataFrame) -> bool:
    """Whether most deaths in the first month have their day."""
    return 2 * lacks_days(births).sum() < (births["dead"] & (births["earliest"] < 1)).sum()


def _pieces(deaths: pd.DataFrame, counts: pd.Series) -> tuple[pd.DataFrame, np.ndarray]:
    """Each death as `counts` rows, and their evenly spaced positions between 0 and 1."""
    count = np.maximum(counts.to_numpy(dtype=int), 1)
    of = np.repeat(np.arange(len(deaths)), count)
    position = (np.arange(len(of)) - (count.cumsum() - count)[of] + 0.5) / count[of]
    pieces = deaths.iloc[of].reset_index(drop=True)
    return pieces.assign(weight=pieces["weight"] / count[of]), position


def _like_others(vague: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Deaths spread like the known deaths below their latest possible age."""
    pieces, position = _pieces(vague, pd.Series(_DONOR_PIECES, vague.index))
    donors = known.sort_values("exit")
    ages, cumulative = donors["exit"].to_numpy(), np.r_[0, donors["weight"].cumsum()]
    possible = cumulative[np.searchsorted(ages, pieces["latest"])]
    borrowed = np.r_[ages, np.nan][np.searchsorted(cumulative[1:], position * possible)]
    return pieces.assign(exit=np.where(possible > 0, borrowed, position * pieces["latest"]))


def tally(
    children: pd.DataFrame, cell: np.ndarray, cells: int, period_months: int, periods: int
) -> np.ndarray:
    """Shape (2, cells, periods, ages): deaths, then months lived.

    Periods count back from the start of each child's month `end`. A child is born in the middle of
    its month, and is followed until the month of interview, which is incomplete, begins.
    """
    born = children["birth"].to_numpy() + 0.5
    weight, exit_age = children["weight"].to_numpy(), children["exit"].to_numpy()
    age_at_end = children["end"].to_numpy() - born
    last_age = np.minimum(children["interview"].to_numpy() - born, age_at_end)
    totals = np.zeros((2, cells * periods, len(AGE_EDGES) - 1))

    def add(kind: int, age: int, who: np.ndarray, period: np.ndarray, amount: np.ndarray) -> None:
        inside = period < periods
        place = (cell[who] * periods + period.astype(int))[inside]
        totals[kind, :, age] += np.bincount(place, (weight[who] * amount)[inside], cells * periods)

    for age, (lower, upper) in enumerate(pairwise(AGE_EDGES)):
        leaves = np.minimum(np.minimum(exit_age, last_age), upper)
        who = np.flatnonzero(leaves > lower)
        # Time at this age, in periods before the end.
        near, far = ((age_at_end[who] - at) / period_months for at in (leaves[who], lower))
        died = (exit_age[who] <= upper) & (exit_age[who] <= last_age[who])
        add(0, age, who, near // 1, died)
        for step in range(int((upper - lower) // period_months) + 2):
            period = near // 1 + step
            overlap = np.minimum(far, period + 1) - np.maximum(near, period)
            add(1, age, who, period, np.maximum(overlap, 0) * period_months)
    return totals.reshape(2, cells, periods, -1)
