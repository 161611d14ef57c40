"""How far an area departs from its age pattern: a smooth curve d in the logit of IMR / U5MR.

Without observations, d has a mean of 0 and the error of such a pattern. With them its level is
nearly free: they set it, and the pattern only carries it to the years that they do not cover.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pyb3.draws import quantiles
from pyb3.fitting.drift import departure_covariance
from pyb3.fitting.step_result import Curve
from pyb3.inputs.observations.source_types import INDIRECT_TYPES, VR
from pyb3.inputs.observations.standard_errors import log_error

# The nine families of model life tables differ by this much at one U5MR, from 10 to 200 per 1,000.
PATTERN_SD = 0.3
_LASTING_SD_WITH_DATA = 1.0
# Of log IMR, about as B3 finds them for a survey: the bias of a series, and error beyond sampling.
_SERIES_BIAS_SD, _NONSAMPLING_SD = 0.1, 0.03
_SHARE_LIMITS = (1e-4, 1 - 1e-4)


def with_departure(
    pattern: Curve, under_five: np.ndarray, rows: pd.DataFrame, rng: np.random.Generator
) -> Curve:
    """Draws of IMR. `rows` are the area's from `infant_rows`, dated within the pattern's years."""
    years = pattern.years
    shares = logit(np.clip(pattern.draws / under_five, *_SHARE_LIMITS))
    mean, covariance = np.zeros(len(years)), departure_covariance(years, years, PATTERN_SD)
    if len(rows):
        mean, covariance = posterior(
            years, rows, np.interp(rows["year"], years, quantiles(shares)[0])
        )
    noise = rng.normal(size=shares.shape) @ np.linalg.cholesky(covariance).T
    # Centred, so that the median takes no noise from it, and a lone draw none at all.
    return Curve(years, under_five * expit(shares + mean + noise - quantiles(noise)[0]))


def posterior(
    years: np.ndarray, rows: pd.DataFrame, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of d in `years`. `expected` is the pattern's logit at each row."""
    dates = rows["year"].to_numpy()
    observed = np.log(rows["value"] / rows["under_five"].fillna(rows["fitted"])).to_numpy()
    prior, across, among = (
        departure_covariance(first, second, PATTERN_SD, _LASTING_SD_WITH_DATA)
        for first, second in ((years, years), (years, dates), (dates, dates))
    )
    at_rows = np.zeros(len(rows))
    for _ in range(30):  # Gauss-Newton, since the observations are of log IMR
        share = expit(expected + at_rows)
        total = among + _errors(rows, share) / np.outer(1 - share, 1 - share)
        pull = np.linalg.solve(total, at_rows + (observed - np.log(share)) / (1 - share))
        step = among @ pull - at_rows
        at_rows += step / max(2, np.abs(step).max())
    return across @ pull, prior - across @ np.linalg.solve(total, across.T)


def _errors(rows: pd.DataFrame, share: np.ndarray) -> np.ndarray:
    """The covariance of the errors in log(IMR / U5MR).

    Where a source gives both rates, their common bias cancels and the error is a binomial share's.
    An indirect series has its ratio from a model life table, so that has a pattern's error.
    """
    is_paired, is_survey = rows["under_five"].notna(), rows["source_type"] != VR
    variance = log_error(rows).to_numpy() ** 2 * np.where(is_paired, 1 - share, 1)
    bias = np.select(
        [rows["source_type"].isin(INDIRECT_TYPES), is_survey & ~is_paired],
        [np.hypot(PATTERN_SD * (1 - share), _SERIES_BIAS_SD * ~is_paired), _SERIES_BIAS_SD],
        _NONSAMPLING_SD * is_survey,
    )
    series = (
        rows.groupby(["series", "source_type", "survey_year"], dropna=False).ngroup().to_numpy()
    )
    shared = np.outer(bias, bias) * (series[:, None] == series)
    return np.diag(variance + is_survey.to_numpy() * _NONSAMPLING_SD**2) + shared
