"""The span (alpha): its default from the counts of surveys and VR points, and its overrides."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError, suggestion
from pyb3.inputs.observations.source_types import VR

_ONE_SURVEY_SOURCES = ("DHS", "Other DHS", "MICS")
_VR_POINTS_PER_SURVEY = 5
_VR_USES = ("points", "one_survey", "trend")
_LARGEST_SPAN = 1000


@dataclass(frozen=True)
class LoessOptions:
    """One area's `[areas.XXX.loess]` table."""

    span: float | None = None
    span_factor: float = 1.0
    vr: str = "points"
    small: bool = False

    @classmethod
    def checked(cls, area: str, given: Mapping[str, Any]) -> "LoessOptions":
        def fault(cause: str) -> InputError:
            return InputError(f"The configuration, at areas.{area}.loess: {cause}")

        keys = [field.name for field in fields(cls)]
        for key, value in given.items():
            if key not in keys:
                hint = suggestion(str(key), keys) or f" The keys are {', '.join(keys)}."
                raise fault(f"unknown key {key!r}.{hint}")
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            if key.startswith("span") and not (is_number and 0 < value <= _LARGEST_SPAN):
                raise fault(f"{key} must be over 0 and at most {_LARGEST_SPAN}, not {value!r}.")
            if key == "vr" and value not in _VR_USES:
                raise fault(f"vr must be one of {', '.join(_VR_USES)}, not {value!r}.")
            if key == "small" and not isinstance(value, bool):
                raise fault(f"small must be true or false, not {value!r}.")
        if "span" in given and "span_factor" in given:
            raise fault("give span or span_factor, not both.")
        return cls(**given)


def count_surveys(rows: pd.DataFrame) -> int:
    """Non-VR series, where the direct and indirect series of one DHS or MICS count once."""
    rows = rows[rows.source_type != VR]
    shares_survey = rows.source.isin(_ONE_SURVEY_SOURCES) & rows.survey_year.notna()
    surveys = rows[shares_survey].assign(survey_year=lambda table: np.floor(table.survey_year))
    return len(surveys.drop_duplicates(["source", "survey_year"])) + len(
        rows[~shares_survey].drop_duplicates(["series", "source_type", "survey_year"])
    )


def span_of(rows: pd.DataFrame, options: LoessOptions) -> float:
    """5 / (S + V/5) for S surveys and V VR points; without surveys 12.5 / V, or 25 / V if small."""
    if options.span is not None:
        return float(options.span)
    surveys, points = count_surveys(rows), int((rows.source_type == VR).sum())
    if points and options.vr != "points":
        points = _VR_POINTS_PER_SURVEY if options.vr == "one_survey" else 0
    if surveys:
        return options.span_factor * 5 / (surveys + points / _VR_POINTS_PER_SURVEY)
    return options.span_factor * (25 if options.small else 12.5) / points
