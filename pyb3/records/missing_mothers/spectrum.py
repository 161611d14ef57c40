"""Factors from Spectrum's quantities, as in UN IGME's workbooks of 2022.

They revise Walker, Hill and Zhao (2012). Births are of three kinds: to mothers without HIV, to
mothers with it but not infected, and infected. A survey hears only of those whose mother lives.
"""

import numpy as np
import pandas as pd

ANNUAL = ["births", "srb", "hiv_mothers", "infant_infections"]
BY_AGE = ["surv_m", "surv_f", "aids_m", "aids_f", "hivpop_m", "hivpop_f"]
LONGEST_RECALL = 25  # years
_STEPS = 6  # Spectrum's ages 0 to 5, of which the last counts half
_MOTHERS_AGE = 29
OLDEST = _MOTHERS_AGE + _STEPS - 1 + LONGEST_RECALL


def spectrum_factors(annual: pd.DataFrame, by_age: dict[str, np.ndarray]) -> pd.Series:
    """True U5MR over that which a survey finds, by the mid-years of the survey and the estimate.

    `annual` is indexed by consecutive years. Each of `by_age` has those years and the ages from 0.
    """
    births, ratio, positive, infected = (annual[name].to_numpy() for name in ANNUAL)
    sexes = np.array([ratio, np.ones_like(ratio)]) / (1 + ratio)
    survival, aids, living = (
        np.array([by_age[f"{name}_{sex}"] for sex in "mf"]) for name in ("surv", "aids", "hivpop")
    )
    others = _dying_without_hiv(survival, sexes)
    dying = np.array([others, others, _dying_with_hiv(survival, aids, living, infected, sexes)])
    born = np.array([births - positive, np.maximum(positive - infected, 0), infected])
    with_hiv = survival[1] - _share(aids[1], _year_before(living[1]))
    mothers = np.array([survival[1], with_hiv, with_hiv])
    years = annual.index.to_numpy() + 0.5
    factors: dict[tuple[float, float], float] = {}
    for year in range(_STEPS, len(years) - 1):
        recall = min(LONGEST_RECALL, len(years) - 1 - year)
        entering, heard = np.empty((3, _STEPS)), np.empty((recall + 1, 3, _STEPS))
        for age in range(_STEPS):
            birth, lived, since = year - age, np.arange(age), np.arange(age + recall + 1)
            entering[:, age] = born[:, birth] * (1 - dying[:, birth + lived, lived]).prod(axis=1)
            each_year = np.where(since > 0, mothers[:, birth + since, _MOTHERS_AGE + since], 1)
            heard[:, :, age] = entering[:, age] * each_year.cumprod(axis=1)[:, age:].T
        true, found = (_under_five(children, dying[:, year]) for children in (entering, heard))
        factors |= {(years[year + n], years[year]): true / own for n, own in enumerate(found)}
    return pd.Series(factors, dtype=float)


def _under_five(children: np.ndarray, dying: np.ndarray) -> np.ndarray:
    return 1 - (1 - (children * dying).sum(axis=-2) / children.sum(axis=-2)).prod(axis=-1)  # type: ignore[no-any-return]


def _dying_with_hiv(
    survival: np.ndarray,
    aids: np.ndarray,
    living: np.ndarray,
    infected: np.ndarray,
    sexes: np.ndarray,
) -> np.ndarray:
    """By year and age: AIDS deaths, and other deaths at the age before, over those who enter."""
    entering, other = _year_before(living), _year_before(1 - survival)
    entering[..., 0], other[..., 0] = infected * sexes, 1 - survival[..., 0]
    return _last_halved(_share((aids + entering * other).sum(axis=0), entering.sum(axis=0)))


def _dying_without_hiv(survival: np.ndarray, sexes: np.ndarray) -> np.ndarray:
    """By year of birth and age. The workbooks then read it by calendar year, and so do we."""
    alive, dying = sexes.copy(), np.zeros((survival.shape[1], _STEPS))
    for age in range(_STEPS):
        cohorts = survival.shape[1] - age
        before, alive = alive[:, :cohorts], alive[:, :cohorts] * survival[:, age:, age]
        dying[:cohorts, age] = 1 - alive.sum(axis=0) / before.sum(axis=0)
    return _last_halved(dying)


def _last_halved(dying: np.ndarray) -> np.ndarray:
    return dying[:, :_STEPS] * np.r_[np.ones(_STEPS - 1), 0.5]  # type: ignore[no-any-return]


def _year_before(values: np.ndarray) -> np.ndarray:
    """At each year and age, the value of the same cohort a year earlier; 0 where there is none."""
    earlier = np.zeros_like(values)
    earlier[..., 1:, 1:] = values[..., :-1, :-1]
    return earlier


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)  # type: ignore[no-any-return]
