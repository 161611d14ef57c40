"""Simulated registration, surveys and censuses for simulated areas."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pyb3.fitting.hyperparameters import Values, shipped_hyperparameters
from pyb3.indicators.under_five.area import RECALL_CENTRE
from pyb3.inputs.observations import source_types
from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS
from pyb3.inputs.observations.standard_errors import MINIMUM_VR_ERROR
from pyb3.seeds import generator
from pyb3.simulation.truth import FIRST_YEAR, LAST_YEAR, Truth, draw_truth

COLUMNS = [
    *("area", "indicator", "sex", "series", "source", "method", "survey_year", "year"),
    *("value", "se", "include"),
]
_RATIO_NONSAMPLING_SD = 0.03


@dataclass(frozen=True)
class World:
    observations: pd.DataFrame
    births: pd.DataFrame
    population: pd.DataFrame
    regions: pd.DataFrame
    truth: pd.DataFrame  # area, indicator, sex, year, truth


@dataclass(frozen=True)
class _Series:
    source: str
    method: str
    survey_year: float
    years: np.ndarray
    births: float  # behind each observation, which sets its sampling error

    @property
    def source_type(self) -> str:
        return source_types.source_type(self.source, self.method)


def simulate_world(areas: int, seed: int, *, every_indicator: bool = True) -> World:
    """Areas take turns at having registration, many surveys, both, and few surveys."""
    b3 = shipped_hyperparameters()["u5mr"].values
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    observations, births, truths = [], [], []
    names = [f"SIM{number + 1:0{max(2, len(str(areas)))}}" for number in range(areas)]
    for number, area in enumerate(names):
        rng = generator(seed, "world", number)
        kind = number % 4
        yearly_births = round(rng.uniform(60_000, 600_000), -3)
        series = list(_sources(kind, yearly_births, rng))
        level = rng.uniform(*((8, 25), (70, 160), (25, 60), (50, 130))[kind])
        truth = draw_truth(level, max(s.years.max() for s in series), b3, kind != 2, rng)
        for one in series:
            observe = _Observer(area, one, truth, b3, rng)
            observations += observe.every_indicator() if every_indicator else observe.under_five()
        births.append(pd.DataFrame({"area": area, "year": years, "births": int(yearly_births)}))
        truths += [
            pd.DataFrame(
                {"area": area, "indicator": indicator, "sex": sex, "year": years + 0.5}
            ).assign(truth=truth.at(indicator, years + 0.5, sex))
            for indicator, sex in truth.rates
        ]
    all_births = pd.concat(births, ignore_index=True)
    return World(
        pd.DataFrame(observations, columns=COLUMNS),
        all_births,
        all_births.assign(population=9 * all_births["births"]).drop(columns="births"),
        pd.DataFrame({"area": names}).assign(
            region=[("Simulated North", "Simulated South")[n % 2] for n in range(areas)]
        ),
        pd.concat(truths, ignore_index=True),
    )


def _sources(kind: int, births: float, rng: np.random.Generator) -> Iterator[_Series]:
    if kind in (0, 2):
        years = np.arange(FIRST_YEAR if kind == 0 else 2006, 2022) + 0.5
        yield _Series("VR", source_types.REGISTRATION, np.nan, years, births)
    surveys = ((), (1996, 2003, 2011, 2019), (1997, 2005), (2001, 2014))[kind]
    for position, year in enumerate(surveys):
        end = year + int(rng.integers(0, 3)) + 0.5
        source = "MICS" if position == 2 else "DHS"
        yield _Series(source, "direct", end, end - np.array([15, 12, 9, 6, 3, 1.0]), 4000)
    for year in ((), (2000, 2012), (2001,), (2009,))[kind]:
        yield _Series(
            "Census", "indirect", year + 0.5, year - np.array([13, 10.5, 8, 5.5, 3]), 40_000
        )


@dataclass(frozen=True)
class _Observer:
    area: str
    series: _Series
    truth: Truth
    b3: Values
    rng: np.random.Generator

    def under_five(self) -> list[tuple[Any, ...]]:
        return self._rows("u5mr", "total", *self._b3_observations("u5mr"))

    def every_indicator(self) -> list[tuple[Any, ...]]:
        u5mr, error = self._b3_observations("u5mr")
        rows, under_five = self._rows("u5mr", "total", u5mr, error), self._sexes("u5mr", u5mr)
        if self.series.method == "indirect":
            return rows + self._by_sex("u5mr", under_five)
        imr, imr_error = self._b3_observations("imr")
        share = self._true("nmr") / self._true("u5mr")
        neonatal, later = (self._error(self._true("u5mr") * part) for part in (share, 1 - share))
        nmr = u5mr * expit(logit(share) + self._ratio_noise(np.hypot(neonatal, later)))
        imr = np.clip(imr, nmr, u5mr)  # one source counts the same deaths in all three
        infant, child = self._sexes("imr", imr), self._sexes("4q1", self._true("4q1"))
        return (
            rows
            + self._by_sex("u5mr", np.maximum(under_five, infant))
            + self._rows("nmr", "total", nmr, neonatal)
            + self._rows("imr", "total", imr, imr_error)
            + self._by_sex("imr", infant)
            + self._by_sex("4q1", child)
            + self._rows("10q5", "total", *self._b3_observations("10q5"))
        )

    def _true(self, indicator: str, sex: str = "total") -> np.ndarray:
        return self.truth.at(indicator, self.series.years, sex)

    def _error(self, rate: np.ndarray, share_of_births: float = 1) -> np.ndarray:
        """The relative error of a Poisson count of deaths."""
        return 1 / np.sqrt(rate / 1000 * self.series.births * share_of_births)

    def _b3_observations(self, indicator: str) -> tuple[np.ndarray, np.ndarray]:
        """Values under B3's data model, and their relative sampling errors."""
        true, kind, rng = self._true(indicator), self.series.source_type, self.rng
        error = self._error(true)
        if kind == source_types.VR:
            return true * np.exp(rng.normal(0, np.maximum(error, MINIMUM_VR_ERROR))), error
        level, slope = (
            rng.normal(self.b3[f"{part}_bias_mean"][kind], self.b3[f"{part}_bias_sd"][kind])
            for part in ("level", "slope")
        )
        bias = level + slope * (self.series.survey_year - self.series.years - RECALL_CENTRE)
        noise = rng.normal(size=len(true))
        if kind not in source_types.NORMAL_ERROR_TYPES:
            noise = rng.standard_t(self.b3["degrees_of_freedom"], len(true))
        scale = np.hypot(error, self.b3["nonsampling_sd"][kind])
        return np.minimum(true * np.exp(bias + noise * scale), 700), error

    def _ratio_noise(self, error: np.ndarray) -> np.ndarray:
        is_survey = self.series.source_type != source_types.VR
        return self.rng.normal(0, np.hypot(error, _RATIO_NONSAMPLING_SD * is_survey))

    def _sex_errors(self, indicator: str) -> tuple[np.ndarray, np.ndarray]:
        male, female = self._true(indicator, "male"), self._true(indicator, "female")
        share = MALE_SHARE_OF_BIRTHS
        return self._error(male, share), self._error(female, 1 - share)

    def _sexes(self, indicator: str, total: np.ndarray) -> np.ndarray:
        """The male and the female values that go with an observed total."""
        ratio = self._true(indicator, "male") / self._true(indicator, "female")
        ratio *= np.exp(self._ratio_noise(np.hypot(*self._sex_errors(indicator))))
        female = total / (MALE_SHARE_OF_BIRTHS * ratio + 1 - MALE_SHARE_OF_BIRTHS)
        return np.array([ratio * female, female])

    def _by_sex(self, indicator: str, values: np.ndarray) -> list[tuple[Any, ...]]:
        sexes = zip(("male", "female"), values, self._sex_errors(indicator), strict=True)
        return [row for own in sexes for row in self._rows(indicator, *own)]

    def _rows(
        self, indicator: str, sex: str, values: np.ndarray, errors: np.ndarray
    ) -> list[tuple[Any, ...]]:
        one = self.series
        name = f"Simulated {one.source}" + (
            f" {one.survey_year // 1:.0f}" if one.source != "VR" else ""
        )
        start = (self.area, indicator, sex, name, one.source, one.method, one.survey_year)
        return [
            (*start, year, round(value, 3), round(value * error, 3), True)
            for year, value, error in zip(one.years, values, errors, strict=True)
        ]
