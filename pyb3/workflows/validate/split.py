"""The data as they stood at the cutoff, and what came later."""

from dataclasses import replace

import pandas as pd

from pyb3.fitting.inputs import LATEST_END_YEAR, Inputs

HORIZON = 30  # years of projection after the cutoff


def is_left_out(rows: pd.DataFrame, cutoff: int) -> pd.Series:
    """A series by when its fieldwork ended; registration and undated rows by their own date."""
    return (rows["survey_year"] >= cutoff) | (rows["year"] >= cutoff)


def training_inputs(inputs: Inputs, cutoff: int) -> Inputs:
    """Left-out rows are removed rather than marked, and nothing here depends on them."""
    table, births = inputs.observations.table, inputs.births
    return replace(
        inputs,
        observations=replace(inputs.observations, table=table[~is_left_out(table, cutoff)]),
        rows=inputs.rows[~is_left_out(inputs.rows, cutoff)],
        births=None if births is None else births[births["year"] < cutoff],
        end_year=min(cutoff + HORIZON, LATEST_END_YEAR),
    )
