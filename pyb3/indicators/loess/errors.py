"""The whole error model of the bootstrap, estimated from the residuals of the loess curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyb3.indicators.loess.series_errors import (
    FEWEST_SERIES,
    SeriesErrors,
    error_terms,
    fit_series_errors,
)
from pyb3.indicators.loess.vr_errors import FEWEST_VR_POINTS, VRErrors, fit_vr_errors
from pyb3.inputs.observations.source_types import VR

# Only for predicting VR from a fit without any, or a survey from a fit without any.
_UNSEEN_SD = 0.1


@dataclass(frozen=True)
class ErrorModel:
    """Source types with too few series, and areas with too little VR, use the pooled estimates."""

    by_type: Mapping[str, SeriesErrors]
    all_series: SeriesErrors
    by_area: Mapping[str, VRErrors]
    all_vr: VRErrors

    def sample(self, rows: pd.DataFrame, count: int, rng: np.random.Generator) -> np.ndarray:
        """Log errors by draw and row, for the rows of one area."""
        errors = np.empty((count, len(rows)))
        is_vr = (rows.source_type == VR).to_numpy()
        if is_vr.any():
            vr = self.by_area.get(rows.area.iloc[0], self.all_vr)
            errors[:, is_vr] = vr.sample(rows.year.to_numpy()[is_vr], count, rng)
        if not is_vr.all():
            terms = error_terms(rows[~is_vr]).set_axis(np.flatnonzero(~is_vr))
            for kind, part in terms.groupby("type"):
                model = self.by_type.get(str(kind), self.all_series)
                errors[:, part.index] = model.sample(part, count, rng)
        return errors


def fit_error_model(rows: pd.DataFrame) -> ErrorModel:
    """From observations with an `error`: their log value less the log estimate at their date."""
    rows = rows.reset_index(drop=True)
    surveys, by_type = rows[rows.source_type != VR], {}
    nothing = np.zeros((2, 2))
    all_series = SeriesErrors(np.zeros(2), nothing, nothing, _UNSEEN_SD, 0)
    if len(surveys):
        terms = error_terms(surveys)
        all_series = fit_series_errors(terms, surveys.error.to_numpy())
        for kind, part in terms.groupby("type"):
            if part.series.nunique() >= FEWEST_SERIES:
                by_type[str(kind)] = fit_series_errors(part, rows.error.to_numpy()[part.index])
    vr = {
        str(area): (part.year.to_numpy(), part.error.to_numpy())
        for area, part in rows[rows.source_type == VR]
        .sort_values("year", kind="stable")
        .groupby("area")
    }
    by_area = {
        area: fit_vr_errors([series])
        for area, series in vr.items()
        if len(series[0]) >= FEWEST_VR_POINTS
    }
    all_vr = fit_vr_errors(list(vr.values())) if vr else VRErrors(_UNSEEN_SD, 0.0)
    return ErrorModel(by_type, all_series, by_area, all_vr)
