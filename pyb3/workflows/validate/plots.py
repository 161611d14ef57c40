"""A validation's figures: prediction intervals by source type, and residuals."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from pyb3.draws import QUANTILES
from pyb3.inputs.observations.source_types import VR
from pyb3.results.figures.biases import prediction_intervals
from pyb3.results.figures.residuals import residual_panels
from pyb3.results.figures.sheet import Sheet

__all__ = ["Sheet", "prediction_intervals", "residuals"]


def residuals(sheet: Sheet, predicted: pd.DataFrame, title: str) -> Figure:
    """Log errors over the width of their prediction interval: 90% should lie between the dashes."""
    spread = np.log(predicted["upper"] / predicted["lower"]) / (2 * ndtri(QUANTILES["upper"]))
    table = predicted.assign(
        score=np.log(predicted["value"] / predicted["median"]) / spread,
        level=predicted["median"],
        survey_year=predicted["survey_year"].where(predicted["source_type"] != VR),
    )
    table = table[np.isfinite(table["score"])]
    return sheet.finish(residual_panels(sheet, table, "Predicted rate, per 1,000"), title)
