"""Simulated small areas and provinces, whose truth owes nothing to the models' splines or priors.

Curves are made year by year, and deaths are drawn as counts.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyb3.seeds import generator

YEARS = np.arange(1980, 2024) + 0.5


class Simulated(NamedTuple):
    observations: pd.DataFrame
    births: pd.DataFrame
    truth: pd.DataFrame  # area, indicator, sex, year, truth


def registered_areas(
    count: int, births: int, seed: int, *, first_year: int = 1990, steady: bool = False
) -> Simulated:
    """Yearly U5MR and NMR from complete registration, without errors. U5MR is 5 to 30 in 2007."""
    parts, observed = [], first_year < YEARS
    for number in range(count):
        rng, area = generator(seed, "registered", births, first_year, number), f"S{number:03}"
        u5mr = _curve(np.exp(rng.uniform(np.log(5), np.log(30))), steady, rng)
        nmr = u5mr * _neonatal_share(u5mr, rng.normal(0, 0.2) + _wandering(0.15, 0.95, rng))
        neonatal, later = (rng.poisson(births * rate / 1000) for rate in (nmr, u5mr - nmr))
        rows = pd.concat(
            pd.DataFrame({"indicator": name, "year": YEARS, "value": 1000 * deaths / births})[
                observed
            ]
            for name, deaths in (("u5mr", neonatal + later), ("nmr", neonatal))
        ).assign(area=area, series="Simulated VR", source="VR", method="", se=np.nan)
        parts.append(Simulated(rows, _births(area, births), _truth(area, u5mr, nmr)))
    return _joined(parts)


def surveyed_nation(provinces: int, seed: int, *, sample: int = 1000) -> Simulated:
    """The nation `N` and its provinces, from one survey of 2021 with five periods of five years.

    `sample` is a province's births in each period. The survey has a bias in level and in recall,
    and an error in each period, as DHS has; all are the same in every province.
    """
    rng, names = generator(seed, "nation"), [f"P{number:02}" for number in range(provinces)]
    births = np.round(30_000 * rng.lognormal(0, 0.5, provinces))
    shares, common = births / births.sum(), _curve(rng.uniform(40, 110), False, rng)
    slopes = rng.normal(0, 0.008, (provinces, 1)) * (YEARS - 2010)
    drifts = np.array([_wandering(0.08, 0.9, rng) for _ in names])
    u5mr = np.minimum(common * np.exp(rng.normal(0, 0.3, (provinces, 1)) + slopes + drifts), 600)
    offsets = rng.normal(0, 0.2) + rng.normal(0, 0.15, (provinces, 1)) + _wandering(0.15, 0.95, rng)
    nmr = u5mr * _neonatal_share(u5mr, offsets)
    dates = np.arange(1998.5, 2019, 5)
    in_period = (np.abs(YEARS[:, None] - dates) < 2.5) / 5
    bias = rng.normal(-0.02, 0.08) + rng.normal(-0.002, 0.0035) * (2011 - dates)
    bias = np.exp(bias + rng.normal(0, 0.03, len(dates)))
    deaths = rng.binomial(sample, u5mr @ in_period * bias / 1000)
    counts = {"u5mr": deaths, "nmr": rng.binomial(deaths, (nmr @ in_period) / (u5mr @ in_period))}
    parts, per = [], 1000 / sample
    for area, weights in zip([*names, "N"], [*np.eye(provinces), shares], strict=True):
        rows = pd.concat(
            pd.DataFrame({"indicator": name, "year": dates, "value": weights @ dead * per})
            .assign(se=np.sqrt(weights**2 @ (dead * (1 - dead / sample))) * per)
            for name, dead in counts.items()
        ).assign(area=area, series="Simulated DHS 2021", source="DHS", method="direct")  # fmt: skip
        born = _births(area, births[weights > 0].sum())
        truth = _truth(area, weights @ u5mr, weights @ nmr)
        parts.append(Simulated(rows.assign(survey_year=2021), born, truth))
    return _joined(parts)


def _curve(level: float, steady: bool, rng: np.random.Generator) -> np.ndarray:
    """A steady decline of 0 to 6% a year, or one that wanders around 3% as countries' have."""
    while True:
        decline = np.full(len(YEARS), rng.uniform(0, 0.06))
        logs = -np.cumsum(decline if steady else 0.03 + _wandering(0.035, 0.93, rng))
        rates = level * np.exp(logs - logs[YEARS == 2007.5])
        if rates.min() > 1.5 and rates.max() < 350:
            return rates


def _wandering(sd: float, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """A yearly autoregression with this standard deviation."""
    values = [rng.normal(0, sd)]
    for _ in YEARS[1:]:
        values.append(rng.normal(correlation * values[-1], sd * np.sqrt(1 - correlation**2)))
    return np.array(values)


def _neonatal_share(u5mr: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """From 55% of under-five deaths at low mortality to 30% at 150 per 1,000."""
    odds = 1.25 / np.sqrt(1 + (u5mr / 55) ** 2) * np.exp(offset)
    return odds / (1 + odds)


def _births(area: str, births: float) -> pd.DataFrame:
    return pd.DataFrame({"area": area, "year": YEARS.astype(int), "births": births})


def _truth(area: str, u5mr: np.ndarray, nmr: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame({"area": area, "sex": "total", "year": YEARS, "u5mr": u5mr, "nmr": nmr})
    return table.melt(["area", "sex", "year"], var_name="indicator", value_name="truth")


def _joined(parts: list[Simulated]) -> Simulated:
    rows, births, truth = (pd.concat(own, ignore_index=True) for own in zip(*parts, strict=True))
    return Simulated(rows.assign(sex="total", include=True), births, truth)


def accuracy(estimates: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    """The share of 90% intervals that cover the truth, and the median error and its median size."""
    both = estimates.merge(truth)
    errors = np.log(both["median"] / both["truth"])
    return {
        "coverage": float(both["truth"].between(both["lower"], both["upper"]).mean()),
        "bias": float(np.expm1(errors.median())),
        "error": float(np.expm1(errors.abs().median())),
    }
