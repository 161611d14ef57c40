"""The table of in-sample residuals: each observation as its model took it, against the fit."""

import numpy as np
import pandas as pd

RATE, NEONATAL_RATIO, SEX_RATIO = "rate", "neonatal ratio", "sex ratio"
INCOMPLETE_VR = "Incomplete VR"


def residual_table(
    rows: pd.DataFrame,
    quantity: str,
    log_fitted: np.ndarray,
    nonsampling_sd: np.ndarray | float,
    level: np.ndarray,
    bias: np.ndarray | float = 0.0,
) -> pd.DataFrame:
    """`rows` have `log_observed` and `sampling_variance`. `level` is the fitted rate of both sexes.

    A `nonsampling_sd` of NaN leaves the residual unstandardised.
    """
    log_observed = rows["log_observed"].to_numpy(float)
    variance = rows["sampling_variance"].to_numpy(float)
    residual = log_observed - log_fitted - bias
    return pd.DataFrame(
        {
            **{name: rows[name].to_numpy() for name in ("area", "indicator")},
            "quantity": quantity,
            **{name: rows[name].to_numpy() for name in ("series", "source_type", "survey_year")},
            "year": rows["year"].to_numpy(),
            "level": level,
            "observed": np.exp(log_observed),
            "fitted": np.exp(log_fitted),
            "bias": bias,
            "residual": residual,
            "sampling_error": np.sqrt(variance),
            "standardised": residual / np.sqrt(variance + nonsampling_sd**2),
        }
    )


def by_label(labels: pd.Series, values: dict[str, float]) -> np.ndarray:
    """A hyperparameter for each row. Registration has none, and takes 0."""
    return np.array([values.get(label, 0.0) for label in labels], dtype=float)
