"""A run's tables against one another, before any fit."""

import pandas as pd

from pyb3.config import Config
from pyb3.fitting.given_u5mr import GivenU5MR
from pyb3.inputs.consistency.additions import doubts_about_additions
from pyb3.inputs.consistency.doubts import Doubt, showing_a_level
from pyb3.inputs.consistency.given import doubts_about_given
from pyb3.inputs.consistency.observations import doubts_about_observations
from pyb3.inputs.consistency.twins import doubts_about_twins


def cross_check(
    rows: pd.DataFrame,
    areas: list[str],
    config: Config,
    given: GivenU5MR | None,
    births: pd.DataFrame | None,
    **additions: pd.DataFrame | None,
) -> list[Doubt]:
    """What is unlikely in these areas. What is impossible raises an `InputError`.

    `rows` are the observations before any adjustment, with `is_igme`. `additions` are the tables
    `crises` and `hiv`, as rates.
    """
    rows = rows[rows["include"] & rows["area"].isin(areas)]
    found = [*doubts_about_observations(rows, births), *doubts_about_twins(rows, rows["is_igme"])]
    levels = showing_a_level(rows[rows["sex"] == "total"])
    if given is None:
        supplied = _supplied(config, areas)
    else:
        supplied = given.table[given.table["area"].isin(areas)].rename(columns={"median": "value"})
    if len(supplied):
        found += doubts_about_given(supplied, levels, refuse=given is not None)
        replaced = (levels["indicator"] == "u5mr") & levels["area"].isin(supplied["area"])
        levels = pd.concat([levels[~replaced], supplied], ignore_index=True)
    are_within = given is not None and given.draws is None
    for role, table in additions.items():
        found += doubts_about_additions(role, table, levels, are_within)
    return found


def _supplied(config: Config, areas: list[str]) -> pd.DataFrame:
    rows = [
        (area, "u5mr", year // 1 + 0.5, value)
        for area in areas
        if (series := config.area(area).supplied)
        for year, value in zip(series.years, series.values, strict=True)
    ]
    return pd.DataFrame(rows, columns=["area", "indicator", "year", "value"])
