"""Which crises count, when given as deaths (UN IGME's explanatory notes of 2018, section 8)."""

import numpy as np
import pandas as pd

from pyb3.demography.exposure import on_grid
from pyb3.errors import InputError
from pyb3.messages import warn_of_areas

LEAST_DEATHS = 10
LEAST_RATE = 0.2
LEAST_SHARE_OF_OTHER_DEATHS = 0.1
MOST_YEARS = 5  # the notes say "a few years"
_NEAREST_OBSERVATIONS = 6


def crisis_rates(
    crises: pd.DataFrame | None,
    background: pd.DataFrame,
    births: pd.DataFrame | None,
    population: pd.DataFrame | None = None,
) -> pd.DataFrame | None:
    """The table of `read_crises` with every row a rate: deaths are converted, or dropped.

    Call it once, before fitting, so that the crises whose years are left out of the fit are the
    ones added back. `background` (`area, indicator, year, value`, such as the observations) gives
    the mortality from other causes: the median of the values nearest to the crisis, outside it.
    """
    if crises is None or crises.rate.notna().all():
        return crises
    background = _usable(background)
    estimated = pd.MultiIndex.from_frame(background[["area", "indicator"]])
    crises = crises.assign(ages=crises.indicator.where(crises.indicator == "10q5", "u5mr"))
    has_rates = pd.MultiIndex.from_frame(crises[["area", "ages"]]).isin(estimated)
    usable = crises.rate.notna() | has_rates
    warn_of_areas(
        crises.area[~usable],
        "The crisis deaths of {} were not used: those ages are not estimated there.",
    )
    crises = crises[usable]
    kept, dropped, areas = [crises.iloc[:0]], [], []
    others = dict(iter(background.groupby(["area", "indicator"])))
    exposed = {
        ages: {} if table is None else dict(iter(table.groupby("area")))
        for ages, table in (("u5mr", births), ("10q5", population))
    }
    for (area, ages), rows in crises.groupby(["area", "ages"]):
        rows = rows.assign(
            rate=rows.rate.fillna(_as_rates(rows, exposed[str(ages)].get(str(area))))
        )
        failures = _failures(rows[rows.indicator == ages], others.get((area, ages), background[:0]))
        kept.append(rows[~rows.year.isin(failures)])
        dropped += [f"{area} {int(year)} ({ages}: {why})" for year, why in failures.items()]
        areas += [str(area)] * len(failures)
    message = "These crises do not meet UN IGME's criteria and were not used: {}."
    warn_of_areas(areas, message, dropped)
    return pd.concat(kept, ignore_index=True).drop(columns="ages").assign(deaths=np.nan)


def _usable(background: pd.DataFrame) -> pd.DataFrame:
    if "include" in background:
        background = background[background.include]
    if "sex" in background:
        background = background[background.sex == "total"]
    return background.dropna(subset="value")


def _as_rates(rows: pd.DataFrame, table: pd.DataFrame | None) -> pd.Series:
    """Under five, deaths per 1,000 births; at 5-14, the 10q5 of the central death rate."""
    if rows.rate.notna().all():
        return rows.rate
    area, is_older = rows.area.iloc[0], rows.ages.iloc[0] == "10q5"
    name = "population" if is_older else "births"
    rows = rows[rows.rate.isna()].sort_values("year")
    if table is None or not (table.year <= rows.year.iloc[0]).any():
        raise InputError(
            f"The crisis of {area} in {int(rows.year.iloc[0])} is given as deaths, so it needs"
            f" the {name} of that year (--{name}). Or give it as a rate."
        )
    share = rows.deaths / on_grid(table, name, [area], rows.year.to_numpy())[:, 0]
    if not (share < 1).all():
        raise InputError(f"The crisis deaths of {area} exceed its {name}. Are both in persons?")
    return 1000 * (1 - np.exp(-10 * share) if is_older else share)


def _failures(rows: pd.DataFrame, others: pd.DataFrame) -> dict[float, str]:
    """The years that fail, each with the first criterion that it fails."""
    outside = others[~(np.floor(others.year) + 0.5).isin(rows.year)]
    others = outside if len(outside) else others
    judged = rows[rows.deaths.notna() & ~rows.good_vr]
    failures = {}
    for year, deaths, rate in judged[["year", "deaths", "rate"]].to_numpy():
        nearest = np.argsort(np.abs(others.year.to_numpy() - year), kind="stable")
        usual = np.median(others.value.to_numpy()[nearest[:_NEAREST_OBSERVATIONS]])
        if deaths <= LEAST_DEATHS:
            failures[year] = f"{LEAST_DEATHS} deaths or fewer"
        elif rate <= LEAST_RATE:
            failures[year] = f"{LEAST_RATE} per 1,000 or less"
        elif rate <= LEAST_SHARE_OF_OTHER_DEATHS * usual:
            failures[year] = f"{LEAST_SHARE_OF_OTHER_DEATHS:.0%} of other deaths or less"
    years = np.setdiff1d(judged.year, list(failures))
    for spell in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        if len(spell) > MOST_YEARS:
            failures |= dict.fromkeys(spell, f"lasts over {MOST_YEARS} years")
    return failures
