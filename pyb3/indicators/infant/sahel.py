"""UN IGME's equation for the Sahel (2018), where model life tables put too many deaths under 1."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pyb3.inputs.observations.source_types import VR

# logit(IMR / U5MR) as a polynomial in log 5q0, highest power first
_COEFFICIENTS = (0.20760623, 0.24545062, -0.13575839)
_FEWEST_AREAS_TO_SHRINK = 3


def _regional_logit(under_five: np.ndarray) -> np.ndarray:
    return np.polyval(_COEFFICIENTS, np.log(under_five / 1000))


def sahel_infant_mortality(under_five: np.ndarray, intercept: float) -> np.ndarray:
    return under_five * expit(_regional_logit(under_five) + intercept)


def estimate_intercepts(paired: pd.DataFrame) -> dict[str, float]:
    """Each area's intercept, from IMR rows of full birth histories paired with their U5MR.

    With three areas or more this is a multilevel estimate: mean residuals are shrunk towards the
    regional equation by their sampling variance, with the variances found by moments.
    """
    usable = (paired["method"] == "direct") & (paired["source_type"] != VR)
    rows = paired[usable & (paired["value"] < paired["under_five"])]
    residual = logit(rows["value"] / rows["under_five"]) - _regional_logit(
        rows["under_five"].to_numpy()
    )
    by_area = residual.groupby(rows["area"])
    means, counts = by_area.mean(), by_area.size()
    if len(means) >= _FEWEST_AREAS_TO_SHRINK and len(rows) > len(means):
        within = ((residual - by_area.transform("mean")) ** 2).sum() / (len(rows) - len(means))
        between = max((means**2 - within / counts).mean(), 1e-12)
        means *= between / (between + within / counts)
    return {str(area): float(mean) for area, mean in means.items()}
