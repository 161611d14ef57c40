"""What one step of a run returns: its curves, and the account that goes with them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.draws import quantiles
from pyb3.fitting.hyperparameters import Hyperparameters

GLOBAL = "global"
LEGACY = "legacy"  # the method of curves from UN IGME's own code
GIVEN_TABLE = "given table"
FIRST_REPORTED_YEAR = 1990

_STEP_OF = {"4q1": "imr", "5q5": "10q5", "5q10": "10q5"}


def step_that_reads(indicator: str, sex: str = "total") -> str:
    """The name of the step that estimates this rate. Only some rates are estimated by sex."""
    by_sex = sex != "total" and indicator in ("u5mr", "imr", "4q1")
    return "sex" if by_sex else _STEP_OF.get(indicator, indicator)


class Curve(NamedTuple):
    years: np.ndarray
    draws: np.ndarray  # chain by draw by year, without HIV and crises

    def median(self) -> np.ndarray:
        return quantiles(self.draws)[0]

    def median_at(self, dates: np.ndarray) -> np.ndarray:
        """NaN outside the calendar years of the curve."""
        inside = (dates >= self.years[0] - 0.5) & (dates <= self.years[-1] + 0.5)
        return np.where(inside, np.exp(np.interp(dates, self.years, np.log(self.median()))), np.nan)


class FitRecord(NamedTuple):
    rhat: float
    ess: float
    seconds: float
    converged: bool
    jags_input: str  # from Problem.as_json


class Caution(NamedTuple):
    """A doubt about one area's estimate, which its page and its plots show."""

    label: str  # a few words, for a table or a plot
    message: str  # the same for every area that has this doubt
    detail: str = ""


class Method(NamedTuple):
    """How an area was estimated. Years outside those observed count as projected."""

    method: str
    last_observed: float
    detail: str = ""
    first_observed: float = -np.inf


@dataclass
class StepResult:
    """Keys are areas unless stated, with `GLOBAL` for the global fit."""

    indicator: str
    # By variable, such as `imr` or `u5mr_female`, then by area.
    curves: dict[str, dict[str, Curve]] = field(default_factory=lambda: defaultdict(dict))
    methods: dict[str, Method] = field(default_factory=dict)
    failures: dict[str, list[str]] = field(default_factory=dict)
    cautions: dict[str, list[Caution]] = field(default_factory=dict)
    fits: dict[str, FitRecord] = field(default_factory=dict)
    # By the name of the CSV file, in parts that each have the column `area`.
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    hyperparameters: dict[str, Hyperparameters] = field(default_factory=dict)  # by model
    global_draws: xr.Dataset | None = None
    global_engine: str | None = None  # that sampled them
    models: dict[str, str] = field(default_factory=dict)  # file name to SHA-256

    def fail(self, area: str, message: str) -> None:
        self.failures.setdefault(area, []).append(message)

    def caution(self, areas: Iterable[str] | Mapping[str, str], label: str, message: str) -> None:
        """`areas` may map each area to a detail of its own, such as the size of a gap."""
        for area in areas:
            detail = areas[area] if isinstance(areas, Mapping) else ""
            self.cautions.setdefault(area, []).append(Caution(label, message, detail))

    def restrict(self, areas: Iterable[str], end_year: int, global_label: str = GLOBAL) -> None:
        """Forget the areas and the years that were fitted only for the sake of others."""
        kept = {*areas, global_label}
        for name, by_area in self.curves.items():
            counts = {area: int((c.years < end_year + 1).sum()) for area, c in by_area.items()}
            self.curves[name] = {
                area: Curve(years[: counts[area]], draws[..., : counts[area]])
                for area, (years, draws) in by_area.items()
                if area in kept and counts[area]
            }
        for entries in (self.methods, self.failures, self.cautions, self.fits):
            for area in entries.keys() - kept:
                del entries[area]
        for name, parts in self.tables.items():
            table = pd.concat(parts, ignore_index=True)
            table = table[table["area"].isin(kept) & (table.get("year", 0) < end_year + 1)]
            self.tables[name] = [table] if len(table) else []
