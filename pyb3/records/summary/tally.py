"""The counts of one area and sex, and the faults that they can show."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyb3.records.jackknife import Jackknife
from pyb3.records.summary.equations import BY_AGE, Grouping

_MOST_DEAD = 0.6
_FEWEST_DEAD = 0.001
_MOST_CHILDREN = 13
_HIGH_FIRST_RATIO = 0.4  # all women's is 0.05 to 0.3; that of ever-married women is higher
_USUAL_FALL = 0.98  # a smaller fall between groups is left to chance


@dataclass(frozen=True)
class Tally:
    """`counts` has women, children born and children dead, by replicate and group.

    The first replicate is the whole sample, and the only one without a `jackknife`. `is_counted`
    says that the numbers are of persons, and not of means, thousands or a population's weights.
    """

    area: str
    sex: str
    counts: np.ndarray
    jackknife: Jackknife | None = None
    is_counted: bool = False

    @property
    def parity(self) -> np.ndarray:
        return _ratio(self.counts[1], self.counts[0])

    @property
    def share_dead(self) -> np.ndarray:
        return _ratio(self.counts[2], self.counts[1])

    def fault(self, grouping: Grouping) -> str | None:
        """Why no estimate can be made from these counts, if there is a reason."""
        parity, labels = self._parity_of_both_sexes(), grouping.labels
        _, born, dead = np.nansum(self.counts[:, 0], axis=1)
        first = ", ".join(
            f"{p:.3g} at {label}" for p, label in zip(parity[:3], labels, strict=False)
        )
        if not (parity[1:3] > 0).all() or np.isnan(parity[0]):
            return f"the method needs women of each group {', '.join(labels[:3])}, and children."
        if dead > _MOST_DEAD * born:
            return f"{dead / born:.0%} of the children are dead. Are those the surviving children?"
        if 0 < dead < _FEWEST_DEAD * born:
            return f"only {dead:.3g} of {born:,.0f} children are dead. Give numbers, not shares."
        if np.nanmax(parity) > _MOST_CHILDREN or parity[2] < 0.05:
            return (
                f"the children per woman are not possible ({first}). Give women and children in"
                " one unit, as totals and not as means."
            )
        if grouping is BY_AGE and parity[0] >= (1 if self.sex == "total" else 0.95):
            return (
                f"women aged 15-19 have {parity[0]:.2f} children each, so these seem to be mothers"
                " alone. The method needs all women, the childless and the unmarried too."
            )
        if grouping is not BY_AGE and np.nanmin(parity) < (0.999 if self.sex == "total" else 0.7):
            return "there are fewer children than women. Time since first birth is for mothers."
        if not parity[0] < parity[1] < parity[2]:
            return f"the children per woman fall with {grouping.words} ({first})."
        return None

    def doubts(self, grouping: Grouping) -> Iterator[str]:
        """What makes the estimates unsure, as sentences with `{}` for the areas."""
        parity = self._parity_of_both_sexes()
        for n in np.flatnonzero(parity[1:] < _USUAL_FALL * parity[:-1]):
            yield (
                f"the children per woman fall from group {grouping.labels[n]} to"
                f" {grouping.labels[n + 1]} in {{}}. Women may have left out children, above all"
                " dead ones, so that the earliest rates are too low."
            )
        if grouping is BY_AGE and parity[0] > _HIGH_FIRST_RATIO * parity[1]:
            yield (
                "women aged 15-19 have unusually many children for those aged 20-24 in {}. If only"
                " married women were counted, rates and dates are wrong: count all women."
            )

    def _parity_of_both_sexes(self) -> np.ndarray:
        return self.parity[0] * (1 if self.sex == "total" else 2)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Summary:
    """A file's counts, a count of each kind of faulty record, and the dates of fieldwork."""

    grouping: Grouping
    tallies: list[Tally]
    problems: pd.DataFrame
    date: float  # the mean
    years: str
    end: float


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)  # type: ignore[no-any-return]
