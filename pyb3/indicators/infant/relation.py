"""IMR from a given relation of IMR to U5MR, such as that of a published round."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

_NEIGHBOURHOOD = 0.3  # in log U5MR
_LEAST_SPREAD = 0.03  # of log U5MR, below which a slope is mostly noise and is shrunk to 0
_SLOPE_LIMITS = (-1.0, 0.5)


def related_infant_mortality(
    under_five: np.ndarray, years: np.ndarray, relation: pd.DataFrame
) -> np.ndarray:
    """At the table's own U5MR this is the table's IMR, year by year.

    At another U5MR, the logit of IMR / U5MR moves as it does in the table among the years of
    about that level. Years outside the table start from its nearest year.
    """
    level, share = np.log(relation["u5mr"].to_numpy()), logit(relation["imr"] / relation["u5mr"])
    weights = np.exp(-0.5 * ((level[:, None] - level) / _NEIGHBOURHOOD) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    apart = level - (weights @ level)[:, None]
    slope = (weights * apart) @ share.to_numpy() / ((weights * apart**2).sum(1) + _LEAST_SPREAD**2)
    level, share, slope = (
        np.interp(years, relation["year"], values)
        for values in (level, share, slope.clip(*_SLOPE_LIMITS))
    )
    return under_five * expit(share + slope * (np.log(under_five) - level))
