"""The residuals of a country run of B3, by its data model (Alkema and New 2014, section 3.2.1)."""

import numpy as np
import pandas as pd
from scipy.special import log_expit

from pyb3.fitting.problem import Nodes
from pyb3.fitting.residuals import INCOMPLETE_VR, RATE, by_label, residual_table
from pyb3.indicators.under_five.area import has_fixed_level
from pyb3.indicators.under_five.design import Design


def b3_residuals(design: Design, nodes: Nodes) -> pd.DataFrame:
    """At the posterior medians of the curve and of each observation's bias."""
    (area,), rows, fixed = design.areas, design.rows, design.fixed or {}
    log_fitted = _median(nodes["coefficient"] @ area.matrix(rows["year"].to_numpy()).T)
    if design.indicator == "imr":  # its spline is the logit of IMR / U5MR
        log_fitted = log_expit(log_fitted) + np.log(rows["under_five"].to_numpy())
    bias = by_label(rows["source_type"], fixed["level_bias_mean"])
    number = rows["series_number"].to_numpy()
    if (own := number >= 0).any():
        level, slope = (
            nodes[f"series_{part}_bias"][..., number[own]] for part in ("level", "slope")
        )
        bias[own] = _median(level + slope * rows["recall"].to_numpy(float)[own])
    spread = (
        by_label(rows["source_type"], fixed["level_bias_sd"]) * has_fixed_level(rows).to_numpy()
    )
    error = np.hypot(by_label(rows["error_group"], fixed["nonsampling_sd"]), spread)
    # Its residual is mostly the deaths that it misses, which no error accounts for.
    incomplete = rows["role"].isin(("trend", "bounds")).to_numpy()
    error[incomplete | rows["has_bias"].to_numpy()] = np.nan
    rows = rows.assign(
        log_observed=np.log(rows["value"]),
        source_type=rows["source_type"].mask(incomplete, INCOMPLETE_VR),
    )
    return residual_table(rows, RATE, log_fitted, error, np.exp(log_fitted), bias)


def _median(draws: np.ndarray) -> np.ndarray:
    return np.median(draws, axis=(0, 1))
