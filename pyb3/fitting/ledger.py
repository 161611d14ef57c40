"""What a run has found so far: its curves, and the account that goes with them."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.draws import quantiles
from pyb3.errors import Pyb3Warning
from pyb3.fitting.hyperparameters import Hyperparameters
from pyb3.messages import naming, warn

GLOBAL = "global"
GIVEN_TABLE = "given table"
FIRST_REPORTED_YEAR = 1990


class Curve(NamedTuple):
    years: np.ndarray
    draws: np.ndarray  # chain by draw by year, without HIV and crises

    def median(self) -> np.ndarray:
        return quantiles(self.draws)[0]

    def median_at(self, dates: np.ndarray) -> np.ndarray:
        """NaN outside the calendar years of the curve."""
        inside = (dates >= self.years[0] - 0.5) & (dates <= self.years[-1] + 0.5)
        return np.where(inside, np.exp(np.interp(dates, self.years, np.log(self.median()))), np.nan)


@dataclass
class Ledger:
    curves: dict[str, dict[str, Curve]] = field(default_factory=lambda: defaultdict(dict))
    methods: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    diagnostics: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    failures: list[dict[str, str]] = field(default_factory=list)
    unconverged: list[dict[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hyperparameters: dict[str, Hyperparameters] = field(default_factory=dict)
    global_fits: dict[str, xr.Dataset] = field(default_factory=dict)
    jags_inputs: dict[tuple[str, str], str] = field(default_factory=dict)  # by indicator and area
    models: dict[str, str] = field(default_factory=dict)  # file name to SHA-256

    def method(
        self, area: str, indicator: str, method: str, last_observed: float, detail: str = ""
    ) -> None:
        """Record how an area was estimated. Years after `last_observed` count as projected."""
        entry = {"area": area, "indicator": indicator, "method": method, "detail": detail}
        self.methods[area, indicator] = {**entry, "last_observed": last_observed}

    def last_observed(self, area: str, indicator: str) -> float:
        return self.methods[area, indicator]["last_observed"]

    def fail(self, area: str, indicator: str, message: str) -> None:
        self.failures.append({"area": area, "indicator": indicator, "message": message})

    def warn(self, message: str) -> None:
        if message and message not in self.warnings:
            self.warnings.append(message)

    def warn_about(self, names: Iterable[str], message: str) -> None:
        self.warn(naming(names, message))

    def warn_of_unconverged(self) -> None:
        self.warn_about(
            (f"{entry['area']} ({entry['indicator']})" for entry in self.unconverged),
            "Sampling reached its cap before converging: {}. See the diagnostics.",
        )

    def restrict(self, areas: Iterable[str], end_year: int) -> None:
        """Forget the areas and the years that were fitted only for the sake of others."""
        kept = {*areas, GLOBAL}
        for name, by_area in self.curves.items():
            counts = {area: int((c.years < end_year + 1).sum()) for area, c in by_area.items()}
            self.curves[name] = {
                area: Curve(years[: counts[area]], draws[..., : counts[area]])
                for area, (years, draws) in by_area.items()
                if area in kept and counts[area]
            }
        for entries in (self.diagnostics, self.failures, self.unconverged):
            entries[:] = [entry for entry in entries if entry["area"] in kept]
        self.methods = {key: entry for key, entry in self.methods.items() if key[0] in kept}
        self.jags_inputs = {key: text for key, text in self.jags_inputs.items() if key[1] in kept}
        for name, parts in self.tables.items():
            table = pd.concat(parts, ignore_index=True)
            table = table[table["area"].isin(kept) & (table.get("year", 0) < end_year + 1)]
            self.tables[name] = [table] if len(table) else []

    @contextmanager
    def keeping_warnings(self) -> Iterator[None]:
        """Keep the warnings of the steps inside with the run, instead of showing them."""
        with warnings.catch_warnings():
            show = warnings.showwarning

            def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
                if issubclass(category, Pyb3Warning):
                    self.warn(str(message))
                else:
                    show(message, category, *rest)

            warnings.simplefilter("always", Pyb3Warning)
            warnings.showwarning = keep  # type: ignore[assignment]
            yield


def warn_of(info: Mapping[str, Any]) -> None:
    """Show the caller of a public function the warnings and failures that its result keeps."""
    failures = [
        "{area} ({indicator}) was not estimated: {message}".format(**f) for f in info["failures"]
    ]
    for messages in (info["warnings"], failures):
        more = [f"{len(messages) - 30} more like these are kept with the result."] * (
            len(messages) > 30
        )
        for message in messages[:30] + more:
            warn(message)
