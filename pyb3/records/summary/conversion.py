"""From q(x) at any age of childhood to IMR and U5MR, through a family of model life tables."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit, logit

from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS
from pyb3.records.summary.published import published

_AGES = (1, 2, 3, 5, 10, 15, 20)


def by_logits(q: np.ndarray, ages: Sequence[int], family: str, sex: str, to: int) -> np.ndarray:
    """q(`to`) in Brass's model of one parameter: the standard's logits, all moved by one amount."""
    standard = dict(zip(_AGES, published("logits")[family][sex], strict=True))
    return expit(logit(q) + 2 * np.array([standard[to] - standard[age] for age in ages]))  # type: ignore[no-any-return]


def by_levels(q: np.ndarray, ages: Sequence[int], family: str, sex: str, to: int) -> np.ndarray:
    """q(`to`), linear between the two levels that enclose each q(x); NaN off the table."""
    columns = [
        np.interp(q[..., n], levels(family, sex, age), levels(family, sex, to), np.nan, np.nan)
        for n, age in enumerate(ages)
    ]
    return np.stack(columns, axis=-1)


def levels(family: str, sex: str, age: int) -> np.ndarray:
    """Coale and Demeny's q(`age`), from the lowest mortality to the highest."""
    boys = {"male": 1, "female": 0, "total": MALE_SHARE_OF_BIRTHS}[sex]
    male, female = (np.array(published("levels")[family][s][str(age)]) for s in ("male", "female"))
    return (boys * male + (1 - boys) * female)[::-1] / 100_000  # type: ignore[no-any-return]


CONVERSIONS: dict[str, Callable[..., np.ndarray]] = {"logit": by_logits, "levels": by_levels}
