"""What B3's data model says of a series that it has not seen."""

import numpy as np
import pandas as pd

from pyb3.fitting.hyperparameters import Values
from pyb3.inputs.observations import source_types


def survey_errors(
    rows: pd.DataFrame, values: Values, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """B3's bias and its noise on the log scale, draw by row, for series that it has not seen.

    A value may be an array of `count` posterior draws.
    """

    def by_type(name: str, key: str = "source_type") -> np.ndarray:
        cells = (values.get(name, {}).get(label, 0.0) for label in rows[key])
        return np.array(np.broadcast_arrays(*cells), dtype=float).T

    shape = (count, len(rows))
    bias = rng.normal(by_type("level_bias_mean"), by_type("level_bias_sd"), shape)
    bias += (
        rng.normal(by_type("slope_bias_mean"), by_type("slope_bias_sd"), shape)
        * rows["recall"].to_numpy()
    )
    is_normal = rows["source_type"].isin((source_types.VR, *source_types.NORMAL_ERROR_TYPES))
    freedom = np.reshape(values["degrees_of_freedom"], (-1, 1))
    scores = np.where(is_normal, rng.normal(size=shape), rng.standard_t(freedom, shape))
    variance = by_type("nonsampling_sd", "error_group") ** 2 + rows["sampling_variance"].to_numpy()
    return bias, scores * np.sqrt(variance)
