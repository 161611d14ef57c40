"""Crises and HIV: out of the observations before a fit, and back into the draws after it.

`crises` and `hiv` are the tables of `read_crises` and `read_hiv`, or None. Crises given as deaths
are best passed through `crisis_rates` once; otherwise each function applies the criteria itself.
"""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.additions import Additions
from pyb3.demography.crises import crisis_rates
from pyb3.demography.splits import halves
from pyb3.draws import (
    DIMS,
    HALVES,
    OLDER,
    RATES,
    SEXES,
    indicator_and_sex,
    summarise,
    variable_name,
)
from pyb3.errors import InputError
from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS
from pyb3.inputs.observations.table import SERIES_KEY
from pyb3.messages import warn_of_areas

CRISIS_REASON = "in a crisis year"
HIV_REASON = "not above the HIV mortality rate"
SPANNED_REASON = "not above the mortality of the crises in its period"
_LONGEST_INFERRED_PERIOD = 10
_JUST_UNDER = 1 - 1e-5  # a gap that float32 still shows


def prepare_observations(
    observations: pd.DataFrame,
    crises: pd.DataFrame | None,
    hiv: pd.DataFrame | None,
    out_of_periods: pd.Series | bool = True,
) -> pd.DataFrame:
    """Observations with crisis years left out, and HIV taken out at the same relative error.

    A row that is dated outside a crisis may still span it. Where `out_of_periods` is true, the
    crisis's mean over the row's period is taken out too; elsewhere it is in `crisis_left_in`.
    """
    crisis = Additions(crisis_rates(crises, observations, None), is_hiv=False)
    epidemic = Additions(hiv, is_hiv=True)
    for cause in (crisis, epidemic):
        cause.check_names(observations.area.unique())
    dates = observations.year.to_numpy(dtype=float)
    in_crisis, from_hiv = np.zeros(len(dates), dtype=bool), np.zeros(len(dates))
    spanned, lengths = np.zeros(len(dates)), _period_lengths(observations, crisis.by_area)
    groups: dict = observations.groupby(["area", "indicator"]).indices
    for (area, indicator), rows in groups.items():
        if area in crisis.by_area or area in epidemic.by_area:
            ages = "10q5" if indicator in OLDER else "u5mr"
            in_crisis[rows] = crisis.at(area, ages, dates[rows]) > 0
            spanned[rows] = crisis.mean_over(area, indicator, dates[rows], lengths[rows])
            from_hiv[rows] = epidemic.at(area, indicator, dates[rows])
    values = observations.value.to_numpy(dtype=float)
    included = observations.include.to_numpy(dtype=bool)
    from_crisis = np.where(out_of_periods, spanned, 0)
    taken = from_hiv + from_crisis
    too_low = (taken > 0) & (values <= taken)
    share = np.divide(taken, values, out=np.zeros(len(dates)), where=values > taken)
    reason = observations.reason.mask(included & too_low, HIV_REASON)
    reason = reason.mask(included & too_low & (values > from_hiv), SPANNED_REASON)
    warn_of_areas(
        observations.area[included & too_low & ~in_crisis],
        "Some observations of {} are not above the HIV or crisis mortality of their dates, and"
        " were left out.",
    )
    return observations.assign(
        value=values * (1 - share),
        se=observations.se * (1 - np.divide(from_hiv, values, out=share * 0, where=share > 0)),
        crisis_left_in=spanned - from_crisis,
        include=included & ~in_crisis & ~too_low,
        reason=reason.mask(included & in_crisis, CRISIS_REASON),
    )


def _period_lengths(observations: pd.DataFrame, areas: Collection[str]) -> np.ndarray:
    """In years. The periods of a full birth history adjoin, so its dates show a missing length."""
    if "interval" not in observations:
        return np.ones(len(observations))
    rows = observations[observations.area.isin(areas) & (observations.method == "direct")]
    dates = rows.sort_values("year").groupby(SERIES_KEY, dropna=False).year
    spacing = pd.concat([dates.diff(), -dates.diff(-1)], axis=1).min(axis=1)
    inferred = spacing.where(spacing <= _LONGEST_INFERRED_PERIOD)
    return observations.interval.fillna(inferred).fillna(1).to_numpy(dtype=float)


def add_back(
    unadjusted: xr.Dataset,
    crises: pd.DataFrame | None,
    hiv: pd.DataFrame | None,
    births: pd.DataFrame | None = None,
    *,
    population: pd.DataFrame | None = None,
    point: xr.Dataset | None = None,
) -> xr.Dataset:
    """Rates with HIV and crises: every draw is scaled by (median + addition) / median.

    Both sexes get the same addition. Where scaling alone would break them, NMR < IMR < U5MR and
    the recombination of the sexes are restored, and 4q1 follows from IMR and U5MR. `point` holds
    point estimates (one chain, one draw) that stand in for the medians, as those of loess do.
    Variables that do not change are shared with `unadjusted`, not copied.
    """
    return _shifted(unadjusted, 1, crises, hiv, births, population, point)


def take_out(
    adjusted: xr.Dataset,
    crises: pd.DataFrame | None,
    hiv: pd.DataFrame | None,
    births: pd.DataFrame | None = None,
    *,
    population: pd.DataFrame | None = None,
) -> xr.Dataset:
    """The reverse of `add_back`, for published estimates."""
    return _shifted(adjusted, -1, crises, hiv, births, population, None)


def _shifted(
    rates: xr.Dataset,
    sign: int,
    crises: pd.DataFrame | None,
    hiv: pd.DataFrame | None,
    births: pd.DataFrame | None,
    population: pd.DataFrame | None,
    point: xr.Dataset | None,
) -> xr.Dataset:
    areas, years = rates.area.to_numpy().tolist(), rates.year.to_numpy()
    names = [str(name) for name in rates if indicator_and_sex(str(name))[0] in RATES]
    if crises is not None and crises.rate.isna().any():
        crises = crisis_rates(crises, _background(rates, crises), births, population)
    causes = [Additions(crises, is_hiv=False), Additions(hiv, is_hiv=True)]
    for cause in causes:
        cause.warn_of_assumptions(areas, years[-1], "imr" in rates)
    values = {name: rates[name].transpose(*DIMS).to_numpy() for name in names}
    changed: dict[str, np.ndarray] = {}
    for position, area in enumerate(areas):
        if not any(area in cause.by_area for cause in causes):
            continue
        shifts = {i: sign * np.add(*(cause.at(area, i, years) for cause in causes)) for i in RATES}
        hit = np.any(list(shifts.values()), axis=0)
        old = {name: values[name][:, :, position][..., hit].astype(float) for name in names}
        new = {}
        for name, draws in old.items():
            centre = draws if point is None else point[name].sel(area=area, year=years[hit]).values
            shift = shifts[indicator_and_sex(name)[0]][hit]
            new[name] = _scaled(draws, centre, shift, f"{name} of {area}", years[hit])
        _make_consistent(new, under_five=shifts["u5mr"][hit] != 0)
        if new.keys() >= set(OLDER):
            _make_halves_whole(new, older=shifts["10q5"][hit] != 0)
        for name, draws in new.items():
            if not np.array_equal(draws, old[name], equal_nan=True):
                if name not in changed:
                    changed[name] = values[name].copy()
                changed[name][:, :, position, hit] = draws
    return rates.assign({name: (DIMS, array, rates[name].attrs) for name, array in changed.items()})


def _background(rates: xr.Dataset, crises: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in ("u5mr", "10q5") if name in rates]
    struck = np.flatnonzero(rates.area.isin(crises.area.tolist()))
    if not names or not len(struck):
        return pd.DataFrame(columns=["area", "indicator", "year", "value"])
    return summarise(rates[names].isel(area=struck)).rename(columns={"median": "value"})


def _scaled(
    draws: np.ndarray, centre: np.ndarray, shift: np.ndarray, what: str, years: np.ndarray
) -> np.ndarray:
    if not shift.any():
        return draws
    middle = np.median(np.minimum(centre, 1000), axis=(0, 1))
    impossible = (shift != 0) & ((middle + shift <= 0) | (middle + shift >= 1000))
    if impossible.any():
        first = np.argmax(impossible)
        raise InputError(
            f"The {what} in {years[first]} is {middle[first]:.4g} per 1,000, which a change of"
            f" {shift[first]:+.4g} for crises and HIV makes impossible. Check those tables."
        )
    factor = 1 + np.divide(shift, middle, out=np.zeros(len(shift)), where=middle > 0)
    return np.where(shift != 0, np.minimum(np.minimum(draws, 1000) * factor, 1000), draws)


def _make_consistent(rates: dict[str, np.ndarray], under_five: np.ndarray) -> None:
    """Restore, in the years marked, the relations between one area's under-five rates."""
    if not under_five.any():
        return
    new: dict[str, np.ndarray] = {}
    ceilings = {sex: np.array(1000.0) for sex in SEXES}
    for indicator in ("u5mr", "imr", "nmr"):
        names = {sex: variable_name(indicator, sex) for sex in SEXES}
        limits = {sex: ceiling * _JUST_UNDER for sex, ceiling in ceilings.items()}
        given = {sex: rates[name] for sex, name in names.items() if name in rates}
        for sex, values in _within(given, limits).items():
            new[names[sex]] = values
            ceilings[sex] = np.fmin(values, ceilings[sex])
    for sex in SEXES:
        u5mr, imr, child = (variable_name(i, sex) for i in ("u5mr", "imr", "4q1"))
        if {u5mr, imr, child} <= rates.keys():
            derived = 1000 * (new[u5mr] - new[imr]) / (1000 - new[imr])
            new[child] = np.where(np.isnan(derived + rates[child]), rates[child], derived)
    for name, values in new.items():
        rates[name] = np.where(under_five, values, rates[name])


def _make_halves_whole(rates: dict[str, np.ndarray], older: np.ndarray) -> None:
    """Have 5q5 and 5q10 make up 10q5 again in the years marked."""
    whole, *parts = (np.minimum(rates[name] / 1000, _JUST_UNDER) for name in OLDER)
    first, second = np.log1p(-np.array(parts))
    for name, values in zip(HALVES, halves(whole, first / (first + second)), strict=True):
        rates[name] = np.where(older, 1000 * values, rates[name])


def _within(
    rates: Mapping[str, np.ndarray], limits: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """One indicator under its limits, with the sexes recombining to the total."""
    capped = {sex: np.minimum(values, limits[sex]) for sex, values in rates.items()}
    if len(rates) < len(SEXES):
        return capped
    total, w = capped["total"], MALE_SHARE_OF_BIRTHS
    male = rates["male"] * total / (w * rates["male"] + (1 - w) * rates["female"])
    male = np.minimum(np.maximum(male, (total - (1 - w) * limits["female"]) / w), limits["male"])
    by_sex = {"male": male, "female": (total - w * male) / (1 - w)}
    return capped | {sex: np.where(np.isnan(v), capped[sex], v) for sex, v in by_sex.items()}
