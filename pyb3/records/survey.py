"""Rates from a birth history, by area, sex and period."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pyb3.draws import SEXES
from pyb3.logquad.ages import AGES
from pyb3.records.areas import Areas
from pyb3.records.codes import as_year
from pyb3.records.cohorts import SEGMENT_EDGES, by_reported_month, tally_cohorts
from pyb3.records.exposure import AGE_EDGES, MODEL_AGES, has_days, lives, tally
from pyb3.records.jackknife import Jackknife, clusters_around, number_clusters
from pyb3.records.observations import Row
from pyb3.records.periods import Estimate, Key, Pooling, as_rows, pool_backwards

_MONTHS_OF = {"u5mr": (0, 60), "imr": (0, 12), "nmr": (0, 1), "4q1": (12, 60), "10q5": (60, 180)}
_MONTHS_OF |= {"5q5": (60, 120), "5q10": (120, 180)}
_WIDEST_PERIOD = 5
_YEARS_BACK_AT_5_TO_14 = 12  # before that, few mothers under 50 had a child of those ages


@dataclass(frozen=True)
class Rule:
    """How deaths and their denominators are counted, and the hazards that their ratios give."""

    ages: np.ndarray
    tally: Callable[[pd.DataFrame, np.ndarray, int, int, int], np.ndarray]
    hazards: Callable[[np.ndarray], np.ndarray]


RULES = {
    "exposure": Rule(AGE_EDGES, tally, lambda rates: rates * np.diff(AGE_EDGES)),
    "cohorts": Rule(SEGMENT_EDGES, tally_cohorts, lambda q: -np.log1p(-np.minimum(q, 1 - 1e-9))),
}


class LifeTable:
    """Probabilities of dying and their errors, from totals of shape (2, clusters, ages)."""

    def __init__(self, totals: np.ndarray, stratum: np.ndarray, rule: Rule) -> None:
        self._jackknife, self._ages = Jackknife(totals, stratum), rule.ages
        deaths, exposed = self._jackknife.sums
        ratios = deaths / np.where(exposed > 0, exposed, np.nan)
        self._hazards = rule.hazards(np.where(exposed > 0, ratios, ratios[0]))

    def probability(self, lower: float, upper: float) -> tuple[float, float]:
        """Of dying between two ages in months; NaN if nobody was seen at some age between."""
        start, stop = np.searchsorted(self._ages, [lower, upper])
        q = -np.expm1(-self._hazards[:, start:stop].sum(axis=1))
        return float(q[0]), float(self._jackknife.error(q))


@dataclass(frozen=True)
class _Area:
    totals: dict[str, np.ndarray]  # by sex: shape (2, clusters, periods, ages), latest first
    stratum: np.ndarray
    edges: np.ndarray  # of the periods, as decimal dates
    rule: Rule

    def date(self, span: slice) -> float:
        return float(self.edges[span.start] + self.edges[span.stop]) / 2

    def life_table(self, sex: str, span: slice) -> LifeTable:
        return LifeTable(self.totals[sex][:, :, span].sum(axis=2), self.stratum, self.rule)

    def estimates(self, keys: list[Key], span: slice) -> dict[Key, Estimate]:
        by_sex = {sex: self.life_table(sex, span) for sex in {sex for _, sex in keys}}
        found = {key: by_sex[key[1]].probability(*_MONTHS_OF[key[0]]) for key in keys}
        length = float(self.edges[span.start] - self.edges[span.stop])
        return {key: Estimate(self.date(span), *q, length) for key, q in found.items() if q[0] >= 0}

    def schedules(self, sex: str, span: slice) -> list[Row]:
        table = self.life_table(sex, span)
        q = [table.probability(0, age) for age in MODEL_AGES]
        return [(sex, self.date(span), age, *at) for age, at in zip(AGES, q, strict=True)]


def survey_rows(
    births: pd.DataFrame,
    areas: Areas,
    pooling: Pooling,
    years_back: int,
    rule: str,
    notes: list[str],
) -> tuple[list[Row], list[Row]]:
    """Observations, and rows of area, sex, year, age, q(x) and se if there are days of death."""
    observations: list[Row] = []
    schedules: list[Row] = []
    births = by_reported_month(births) if rule == "cohorts" else births
    with_days = rule == "exposure" and has_days(births)
    for name, area in _areas(births, areas, pooling.period_years, years_back, RULES[rule], notes):
        for family in pooling.families():
            periods = _periods(area, family, pooling)
            observations += as_rows(name, [estimates for _, estimates in periods])
            for span, estimates in periods if with_days else []:
                for sex in (sex for indicator, sex in estimates if indicator == "u5mr"):
                    schedules += [(name, *row) for row in area.schedules(sex, span)]
    return observations, schedules


def _areas(
    births: pd.DataFrame,
    areas: Areas,
    period_years: int | None,
    years_back: int,
    rule: Rule,
    notes: list[str],
) -> Iterator[tuple[str, _Area]]:
    cluster, stratum = number_clusters(births, notes)
    everyone = lives(births.assign(cluster=cluster, row=births.index))
    for name, is_member in areas.members(pd.Index(everyone["row"])):
        of_area = everyone[is_member.to_numpy()]
        if not of_area["weight"].any():
            continue
        interview = np.average(of_area["interview"], weights=of_area["weight"])
        width, count = period_years or 1, max(years_back // (period_years or 1), 1)
        # The latest calendar year is the last of which at least half was lived before the survey.
        end = interview if period_years else (interview + 5) // 12 * 12 + 1
        edges = np.minimum(as_year(end) - width * np.arange(count + 1), as_year(interview))
        children = of_area.assign(end=of_area["interview"] if period_years else end)
        clusters = clusters_around(children["cluster"].to_numpy(), stratum)
        totals = {}
        for sex in SEXES:
            some = children if sex == "total" else children[children["sex"] == sex]
            cell = np.searchsorted(clusters, some["cluster"])
            totals[sex] = rule.tally(some, cell, len(clusters), 12 * width, count)
        yield name, _Area(totals, stratum[clusters], edges, rule)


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


def birth_shares(births: pd.DataFrame, areas: Areas) -> pd.Series:
    """Each area's weighted share of the births of the ten years before the interviews."""
    recent = births[births["interview"] - births["birth"] < 120]
    totals = recent["weight"].groupby(areas.area.loc[recent.index]).sum().drop("", errors="ignore")
    return totals / totals.sum()
