"""UN IGME's rule that a survey's summary birth history gives way to its full one."""

import pandas as pd

_SAME_SURVEY = 0.5  # years between two dates of its end
_PROGRAMMES = ("DHS", "Other DHS", "MICS")  # which hold one survey of an area at a time


def beside_full_history(rows: pd.DataFrame) -> pd.Series:
    """Which rows are indirect, of a survey whose direct U5MR is included too."""
    used = rows[rows["include"] & rows["source"].isin(_PROGRAMMES)]
    keys = ["area", "source", "survey_year"]
    full = used.loc[(used["method"] == "direct") & (used["indicator"] == "u5mr"), keys]
    summary = used.loc[used["method"].str.startswith("indirect"), keys].reset_index()
    pairs = summary.merge(full.drop_duplicates(), on=keys[:2])
    is_same = (pairs["survey_year_x"] - pairs["survey_year_y"]).abs() < _SAME_SURVEY
    return rows.index.to_series().isin(pairs["index"][is_same])
