"""What a run has found so far: its curves, and the account that goes with them."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.draws import quantiles
from pyb3.errors import Pyb3Warning
from pyb3.models.hyperparameters import Hyperparameters

GLOBAL = "global"


class Curve(NamedTuple):
    years: np.ndarray
    draws: np.ndarray  # chain by draw by year, without HIV and crises

    def median(self) -> np.ndarray:
        return quantiles(self.draws)[0]


@dataclass
class Ledger:
    curves: dict[str, dict[str, Curve]] = field(default_factory=lambda: defaultdict(dict))
    methods: list[dict[str, Any]] = field(default_factory=list)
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
        self.methods.append(
            {"area": area, "indicator": indicator, "method": method}
            | {"detail": detail, "last_observed": last_observed}
        )

    def last_observed(self, area: str, indicator: str) -> float:
        return next(
            entry["last_observed"]
            for entry in self.methods
            if (entry["area"], entry["indicator"]) == (area, indicator)
        )

    def fail(self, area: str, indicator: str, message: str) -> None:
        self.failures.append({"area": area, "indicator": indicator, "message": message})

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_about(self, names: Iterable[str], message: str) -> None:
        """Warn if there are any `names`, which take the place of `{}` in `message`."""
        if listed := list(names):
            rest = f" and {len(listed) - 12} more" if len(listed) > 12 else ""
            self.warn(message.replace("{}", ", ".join(listed[:12]) + rest))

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
