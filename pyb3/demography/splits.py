"""Probabilities of dying by sex and by age group, from those of the whole and their ratios."""

import numpy as np

from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS


def child_probability(q1: np.ndarray, q5: np.ndarray) -> np.ndarray:
    """4q1: of dying between ages 1 and 5."""
    return (q5 - q1) / (1 - q1)


def halves(whole: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """5q5 and 5q10, from 10q5 and the share of its cumulative hazard that falls at ages 5-9."""
    hazard = np.log1p(-whole)
    return -np.expm1(share * hazard), -np.expm1((1 - share) * hazard)


def _split(
    total: np.ndarray, ratio: np.ndarray, male_share: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    male = total / (male_share + (1 - male_share) / ratio)
    # Near a total of 1 the ratio would push one sex past 1.
    most = (1 + total) / 2
    male = np.clip(male, (total - (1 - male_share) * most) / male_share, most)
    return male, (total - male_share * male) / (1 - male_share)


def by_sex(
    q1: np.ndarray, q4: np.ndarray, infant_ratio: np.ndarray, child_ratio: np.ndarray
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Male and female `imr`, `4q1` and `u5mr`, which recombine exactly to the totals."""
    male_1, female_1 = _split(q1, infant_ratio, MALE_SHARE_OF_BIRTHS)
    male_4, female_4 = _split(q4, child_ratio, MALE_SHARE_OF_BIRTHS * (1 - male_1) / (1 - q1))
    return {
        "imr": (male_1, female_1),
        "4q1": (male_4, female_4),
        "u5mr": (male_1 + (1 - male_1) * male_4, female_1 + (1 - female_1) * female_4),
    }


def log_under_five_ratio(
    q1: np.ndarray, q4: np.ndarray, log_infant_ratio: np.ndarray, log_child_ratio: np.ndarray
) -> np.ndarray:
    male, female = by_sex(q1, q4, np.exp(log_infant_ratio), np.exp(log_child_ratio))["u5mr"]
    return np.log(male / female)
