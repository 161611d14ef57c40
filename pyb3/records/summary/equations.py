"""From the share of children dead in each group of women to a probability of dying and its date."""

from dataclasses import dataclass

import numpy as np

from pyb3.errors import InputError, suggestion
from pyb3.formats.tables import fold
from pyb3.inputs.auxiliary.life_tables import family_key
from pyb3.inputs.observations.source_types import INDIRECT_BY_FIRST_BIRTH
from pyb3.records.summary.published import published

USUAL_MEAN_AGE = 27.0


@dataclass(frozen=True)
class Grouping:
    """Women in groups of five years, from `start`. A group's children tell of q(x) at its age."""

    key: str
    words: str
    method: str
    start: int
    ages: tuple[int, ...]
    excluded: int  # the first groups, whose children are mostly first-born to young mothers

    @property
    def labels(self) -> list[str]:
        return [f"{self.start + 5 * n}-{self.start + 5 * n + 4}" for n in range(len(self.ages))]


BY_AGE = Grouping("age", "mother's age", "indirect", 15, (1, 2, 3, 5, 10, 15, 20), 2)
BY_FIRST_BIRTH = Grouping(
    "tsfb", "time since first birth", INDIRECT_BY_FIRST_BIRTH, 0, (2, 5, 5, 5, 10), 1
)
_GROUPINGS = dict.fromkeys(["age", "mothersage", "mac"], BY_AGE)
_GROUPINGS |= dict.fromkeys(["tsfb", "firstbirth", "timesincefirstbirth"], BY_FIRST_BIRTH)


def find_grouping(name: str) -> Grouping:
    if fold(name) not in _GROUPINGS:
        raise InputError(f"--method is age or tsfb (time since first birth), not {name!r}.")
    return _GROUPINGS[fold(name)]


def find_family(name: str) -> str:
    families = published("logits")
    for family in families:
        if family_key(family) == family_key(name):
            return family
    raise InputError(
        f"The family is one of {', '.join(families)}, not {name!r}." + suggestion(name, families)
    )


def is_coale_demeny(family: str) -> bool:
    return family in published("levels")


@dataclass(frozen=True)
class Equations:
    """Trussell's, Palloni and Heligman's or Hill's, by the grouping and the family."""

    grouping: Grouping
    family: str
    mean_age: float = USUAL_MEAN_AGE  # of mothers at birth; only the UN's families use it

    def __post_init__(self) -> None:
        if self.family not in published("equations")[self.grouping.key]:
            raise InputError(
                f"There are no equations by {self.grouping.words} for the family {self.family}."
                " Use North, South, East or West, or group by mother's age (--method age)."
            )
        if not 18 <= self.mean_age <= 38:
            raise InputError(f"--mean-age must be from 18 to 38 years, not {self.mean_age:g}.")

    @property
    def authors(self) -> str:
        if self.grouping is BY_FIRST_BIRTH:
            return "Hill"
        return "Trussell" if is_coale_demeny(self.family) else "Palloni and Heligman"

    def solve(self, share_dead: np.ndarray, parity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each group's q(x), and the years before the survey at which it held. Groups come last.

        q(x) = share dead (a + b r1 + c r2 + d M), and the years are e + f r1 + g r2, where r1 and
        r2 are the ratios of the first three groups' mean numbers of children.
        """
        terms = published("equations")[self.grouping.key][self.family]
        r1, r2 = parity[..., 0:1] / parity[..., 1:2], parity[..., 1:2] / parity[..., 2:3]
        multiplier, years_ago = (
            terms[name] + r1 * terms[f"{name}_per_r1"] + r2 * terms[f"{name}_per_r2"]
            for name in ("multiplier", "years_ago")
        )
        multiplier += self.mean_age * np.array(terms.get("multiplier_per_mean_age", 0))
        return share_dead * multiplier, years_ago
