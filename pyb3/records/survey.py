"""Rates from a birth history, by area, sex and period."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pyb3.draws import SEXES
from pyb3.logquad.ages import AGES
from pyb3.records.codes import as_year
from pyb3.records.exposure import MODEL_AGES, has_days, lives, tally
from pyb3.records.jackknife import Jackknife, number_clusters
from pyb3.records.periods import Estimate, Key, Pooling, as_rows, pool_backwards

_MONTHS_OF = {"u5mr": (0, 60), "imr": (0, 12), "nmr": (0, 1), "4q1": (12, 60), "10q5": (60, 180)}
_WIDEST_PERIOD = 5
_YEARS_BACK_AT_5_TO_14 = 12  # before that, few mothers under 50 had a child of those ages

Row = tuple[object, ...]


@dataclass(frozen=True)
class _Area:
    totals: dict[str, np.ndarray]  # by sex: shape (2, clusters, periods, ages), latest first
    stratum: np.ndarray
    edges: np.ndarray  # of the periods, as decimal dates

    def date(self, span: slice) -> float:
        return float(self.edges[span.start] + self.edges[span.stop]) / 2

    def jackknife(self, sex: str, span: slice) -> Jackknife:
        return Jackknife(self.totals[sex][:, :, span].sum(axis=2), self.stratum)

    def estimates(self, keys: list[Key], span: slice) -> dict[Key, Estimate]:
        by_sex = {sex: self.jackknife(sex, span) for sex in {sex for _, sex in keys}}
        found = {key: by_sex[key[1]].probability(*_MONTHS_OF[key[0]]) for key in keys}
        return {key: Estimate(self.date(span), *q) for key, q in found.items() if q[0] >= 0}

    def schedules(self, sex: str, span: slice) -> list[Row]:
        jackknife = self.jackknife(sex, span)
        q = [jackknife.probability(0, age) for age in MODEL_AGES]
        return [(sex, self.date(span), age, *at) for age, at in zip(AGES, q, strict=True)]


def survey_rows(
    births: pd.DataFrame, pooling: Pooling, years_back: int, notes: list[str]
) -> tuple[list[Row], list[Row]]:
    """Observations, and rows of area, sex, year, age, q(x) and se if there are days of death."""
    observations: list[Row] = []
    schedules: list[Row] = []
    with_days = has_days(births)
    for name, area in _areas(births, pooling.period_years, years_back, notes):
        for family in pooling.families():
            periods = _periods(area, family, pooling)
            observations += as_rows(name, [estimates for _, estimates in periods])
            for span, estimates in periods if with_days else []:
                for sex in (sex for indicator, sex in estimates if indicator == "u5mr"):
                    schedules += [(name, *row) for row in area.schedules(sex, span)]
    return observations, schedules


def _areas(
    births: pd.DataFrame, period_years: int | None, years_back: int, notes: list[str]
) -> Iterator[tuple[str, _Area]]:
    cluster, stratum = number_clusters(births, notes)
    for name, of_area in lives(births.assign(cluster=cluster)).groupby("area"):
        if name == "" or not of_area["weight"].any():
            continue
        interview = np.average(of_area["interview"], weights=of_area["weight"])
        width, count = period_years or 1, max(years_back // (period_years or 1), 1)
        # The latest calendar year is the last of which at least half was lived before the survey.
        end = interview if period_years else (interview + 5) // 12 * 12 + 1
        edges = np.minimum(as_year(end) - width * np.arange(count + 1), as_year(interview))
        children = of_area.assign(end=of_area["interview"] if period_years else end)
        # Clusters with none of the area's births still count in their stratum.
        clusters = np.flatnonzero(np.isin(stratum, stratum[children["cluster"]]))
        totals = {}
        for sex in SEXES:
            some = children if sex == "total" else children[children["sex"] == sex]
            cell = np.searchsorted(clusters, some["cluster"])
            totals[sex] = tally(some, cell, len(clusters), 12 * width, count)
        yield str(name), _Area(totals, stratum[clusters], edges)


def _periods(
    area: _Area, family: list[Key], pooling: Pooling
) -> list[tuple[slice, dict[Key, Estimate]]]:
    indicator, sex = family[0]
    lived = area.totals[sex][1].sum(axis=(0, 2))
    count = int(np.flatnonzero(lived).max(initial=-1)) + 1  # back to the earliest birth
    if indicator == "10q5":
        count = min(count, -(-_YEARS_BACK_AT_5_TO_14 // (pooling.period_years or 1)))
    estimate = partial(area.estimates, family)
    if pooling.period_years:
        return [(slice(n, n + 1), estimate(slice(n, n + 1))) for n in range(count)]
    return pool_backwards(count, estimate, pooling, widest=_WIDEST_PERIOD)
