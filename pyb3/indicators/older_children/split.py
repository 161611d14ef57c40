"""10q5 split into 5q5 and 5q10, which make it up exactly in every draw.

The logit of the share of the hazard that falls at ages 5-9 is that of model life tables, plus a
departure of the area's own: a Gaussian process in time, which its observations inform.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.demography.splits import halves
from pyb3.draws import HALVES, quantiles
from pyb3.fitting.drift import departure_covariance
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import Curve
from pyb3.inputs.observations.halves import observed_shares
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.standard_errors import DEFAULT_ERROR
from pyb3.inputs.observations.table import by_area
from pyb3.messages import warn_about
from pyb3.seeds import generator

# Least squares on the nine Coale-Demeny and UN families, at a 10q5 of 1 to 100 per 1,000.
_LOGIT_AT_10, _SLOPE, _TABLE_RANGE = 0.392, 0.077, (1, 100)
_FAMILIES_SD = 0.2  # how much they differ from that line
_SURVEY_BIAS_SD = 0.1  # ages at death heap on 10
_LEAST_VARIANCE = 0.025**2


def split_by_age(step: Step) -> None:
    """Add the curves of 5q5 and 5q10 for each area that has only one of 10q5."""
    context, result = step.context, step.result
    shares = observed_shares(context.inputs.rows)
    observed = by_area(shares)
    wholes = {a: own for a, own in result.curves["10q5"].items() if a not in result.curves["5q5"]}
    for area, whole in wholes.items():
        rows = observed.get(area, shares.iloc[:0])
        expected = expected_logit(whole.median())
        mean, covariance = departure(
            whole.years, rows, np.interp(rows["year"], whole.years, expected)
        )
        rng = generator(context.seed, "10q5", area, "split")
        # By year first, so that the early years do not depend on the end year.
        scores = np.moveaxis(rng.normal(size=np.roll(whole.draws.shape, 1)), 0, -1)
        noise = scores @ np.linalg.cholesky(covariance).T
        share = expit(expected + mean + noise - quantiles(noise)[0])
        for name, values in zip(HALVES, halves(whole.draws / np.float64(1000), share), strict=True):
            result.curves[name][area] = Curve(whole.years, (1000 * values).astype(np.float32))
        how = f"{len(rows)} observation(s)" if len(rows) else "model life tables"
        method = result.methods[area]
        detail = "; ".join(filter(None, [method.detail, f"split at age 10 by {how}"]))
        result.methods[area] = method._replace(detail=detail)
    warn_about(
        context.wanted(set(wholes) - set(observed)),
        "5q5 and 5q10 are split from 10q5 as in model life tables, for want of data, in {}. Real"
        " populations differ more than those tables, so their intervals are too narrow.",
    )


def expected_logit(whole: np.ndarray) -> np.ndarray:
    """Of the share at ages 5-9, for a 10q5 per 1,000."""
    return _LOGIT_AT_10 + _SLOPE * np.log(np.clip(whole, *_TABLE_RANGE) / 10)


def departure(
    years: np.ndarray, rows: pd.DataFrame, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Its mean and covariance in `years`. `expected` is the logit at each of `observed_shares`.

    A row's share is binomial, in as many deaths as the error of its 10q5 implies.
    """
    dates = np.concatenate([years, rows["year"].to_numpy(dtype=float)])
    joint = departure_covariance(dates, dates, _FAMILIES_SD)
    size = len(years)
    prior, across, among = joint[:size, :size], joint[:size, size:], joint[size:, size:]
    if rows.empty:
        return np.zeros(size), prior
    deaths = (rows["se"] / rows["value"]).fillna(DEFAULT_ERROR).to_numpy() ** -2
    series = pd.factorize(rows["series"])[0]
    is_survey = (rows["source_type"] != VR).to_numpy()
    bias = _SURVEY_BIAS_SD**2 * is_survey * (series[:, None] == series)
    fitted = np.zeros(len(rows))
    for _ in range(8):  # Fisher scoring
        share = expit(expected + fitted)
        slope = share * (1 - share)
        total = among + bias + np.diag(np.maximum(1 / (deaths * slope), _LEAST_VARIANCE))
        pull = np.linalg.solve(total, fitted + (rows["share"].to_numpy() - share) / slope)
        fitted += np.clip((among + bias) @ pull - fitted, -1, 1)
    return across @ pull, prior - across @ np.linalg.solve(total, across.T)
