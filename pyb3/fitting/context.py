"""What every stage of a run works with, and the two ways in which it has models fitted."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from pyb3._version import __version__
from pyb3.checkpoints import Checkpoints
from pyb3.config import Config
from pyb3.errors import Pyb3Error
from pyb3.fitting.hyperparameters import (
    Hyperparameters,
    Labels,
    Values,
    completed,
    medians,
    shipped_hyperparameters,
)
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.ledger import GLOBAL, Ledger
from pyb3.fitting.problem import Form, ModelFile, Nodes, Problem, fingerprint, shipped_model
from pyb3.fitting.sampling import (
    BURN_IN,
    AreaFit,
    Segment,
    SegmentResult,
    sample_segment,
    worst_diagnostics,
)
from pyb3.jags.session import jags_version
from pyb3.parallel import Workers
from pyb3.progress_bar import progress_bar

Key = TypeVar("Key", str, int)
Result = TypeVar("Result")

FEWEST_AREAS_TO_POOL = 10
_DRAWS_PER_SEGMENT = 500


class CountryModel(Protocol):
    def fit(self) -> AreaFit: ...


@dataclass(frozen=True)
class Context:
    inputs: Inputs
    ledger: Ledger
    workers: Workers
    saved: Checkpoints
    seed: int
    refit: bool = False
    form: Form = "blocked"
    edited_models: Mapping[str, ModelFile] = field(default_factory=dict)
    given: Mapping[str, Hyperparameters] = field(default_factory=dict)
    progress: bool = False
    needs_all_areas: bool = False  # some result draws on areas that were not asked for

    @property
    def config(self) -> Config:
        return self.inputs.config

    @property
    def areas(self) -> list[str]:
        return self.inputs.all_areas if self.needs_all_areas else self.inputs.areas

    def model(self, name: str) -> ModelFile:
        model = self.edited_models.get(name) or shipped_model(name, self.form)
        label = f"{name} ({model.form}{', edited' * model.edited})"
        self.ledger.models[label] = hashlib.sha256(model.code.encode()).hexdigest()
        return model

    def wanted(self, areas: Iterable[str]) -> list[str]:
        """Those of `areas` that the user asked for."""
        return sorted(set(areas) & set(self.inputs.areas))

    def sound(self, rows: pd.DataFrame, indicator: str, *read: str) -> pd.DataFrame:
        """Rows of the areas with no faulty row of the indicators `read`. The others have failed."""
        faults = self.inputs.observations.faults
        by_sex = faults["sex"].isin(("male", "female"))
        faults = faults[faults["indicator"].isin([*(read or [indicator]), ""])]
        faults = faults[by_sex[faults.index] == (indicator == "sex")]
        for area, message in faults[["area", "message"]].to_numpy():
            self.ledger.fail(area, indicator, message)
        return rows[~rows["area"].isin(faults["area"])]

    def has_failed(self, area: str, indicator: str) -> bool:
        return any((f["area"], f["indicator"]) == (area, indicator) for f in self.ledger.failures)

    def hyperparameters(
        self, name: str, refit: Callable[[], Values | None], fallback: Values | None = None
    ) -> Values:
        """From a global fit under `--refit`, else from the user's file, else the shipped ones.

        `refit` gives None when the input has nothing to fit. What a set lacks, such as a source
        type that its data did not have, comes from the shipped set or from `fallback`.
        """
        shipped = shipped_hyperparameters().get(name)
        chosen = None if self.refit else self.given.get(name, shipped)
        if chosen is None and (values := refit()):
            chosen = Hyperparameters(values=values, provenance=self._provenance())
        chosen = chosen or shipped or Hyperparameters(values={}, provenance={"borrowed": True})
        if chosen is shipped and (self.refit or self.given):
            self.ledger.warn(
                f"{name}: none were fitted or given, so the shipped hyperparameters were used."
            )
        values, taken = completed(chosen.values, shipped.values if shipped else fallback or {})
        provenance = chosen.provenance | ({"not_estimated": taken} if taken else {})
        self.ledger.hyperparameters[name] = Hyperparameters(values=values, provenance=provenance)
        return values

    def _provenance(self) -> dict[str, Any]:
        fit = next(row for row in reversed(self.ledger.diagnostics) if row["area"] == GLOBAL)
        return {
            "inputs": self.inputs.provenance,
            "seed": self.seed,
            "rhat": round(fit["rhat"], 4),
            "ess": round(fit["ess"]),
            "pyb3": __version__,
            "jags": jags_version(),
        }

    def fit_areas(self, indicator: str, runs: Mapping[str, CountryModel]) -> dict[str, AreaFit]:
        """Each area's fit. An area that fails is recorded, and the others go on."""
        fits = {}
        outcomes = self._run(f"{indicator}, areas", _fit, runs, AreaFit)
        for area, fit in outcomes.items():
            if isinstance(fit, Pyb3Error):
                self.ledger.fail(area, indicator, str(fit))
                continue
            fits[area] = fit
            self._record(area, indicator, fit, fit.converged(self.config.sampling))
        return fits

    def global_medians(
        self,
        indicator: str,
        problem: Problem,
        watched: Labels,
        areas: int,
        keep: Callable[[Nodes], Nodes] | None = None,
    ) -> tuple[Values, Nodes]:
        """Extend all chains, a segment at a time, until the `watched` nodes converge.

        Returns their medians, and every monitored node. `keep` gives the draws that count, for a
        model with limits on its priors.
        """
        if areas < FEWEST_AREAS_TO_POOL:
            self.ledger.warn(
                f"{indicator}: the global fit has only {areas} area(s), so its hyperparameters"
                " rest largely on their priors."
            )
        sampling = self.config.sampling
        thin = max(1, sampling.global_iterations // _DRAWS_PER_SEGMENT)
        burn_in = 2 * BURN_IN[problem.model.form]
        states: Sequence[Mapping[str, Any]] = problem.inits
        history: list[list[SegmentResult]] = []
        while True:
            segments = {
                chain: Segment(
                    replace(problem, inits=[state]),
                    burn_in,
                    sampling.global_iterations // thin,
                    thin,
                )
                for chain, state in enumerate(states)
            }
            label = f"{indicator}, global fit, chains" + f" (round {len(history) + 1})" * bool(
                history
            )
            outcomes = self._run(label, sample_segment, segments, SegmentResult)
            for outcome in outcomes.values():
                if isinstance(outcome, Pyb3Error):
                    raise Pyb3Error(f"The global fit of {indicator} failed: {outcome}")
            history.append([r for r in outcomes.values() if isinstance(r, SegmentResult)])
            nodes = _joined(history[len(history) // 3 :])  # a slow start is burn-in too
            nodes = keep(nodes) if keep else nodes
            rhat, ess = worst_diagnostics(*(nodes[name] for name in watched))
            next_total = (len(history) + 1) * sampling.global_iterations
            if rhat <= sampling.global_rhat or next_total > sampling.global_max_iterations:
                break
            states, burn_in = [result.state for result in history[-1]], 0
        seconds = sum(result.seconds for results in history for result in results)
        fit = AreaFit({}, rhat, ess, seconds, problem.as_json())
        self._record(GLOBAL, indicator, fit, rhat <= sampling.global_rhat)
        self.ledger.global_fits[indicator] = _labelled(nodes, watched)
        return medians(nodes, watched), nodes

    def _record(self, area: str, indicator: str, fit: AreaFit, converged: bool) -> None:
        key = {"area": area, "indicator": indicator}
        self.ledger.diagnostics.append(
            key | {"rhat": fit.rhat, "ess": fit.ess, "sampling_seconds": fit.seconds}
        )
        self.ledger.jags_inputs[indicator, area] = fit.jags_input
        if not converged:
            self.ledger.unconverged.append(key)

    def _run(
        self,
        label: str,
        function: Callable[[Any], Result],
        tasks: Mapping[Key, Any],
        kind: type[Result],
    ) -> dict[Key, Result | Pyb3Error]:
        # Named by all that determines the result, so that a stale one is never read.
        names = {key: fingerprint(task, __version__, jags_version()) for key, task in tasks.items()}
        found = {key: self.saved.load(name, kind) for key, name in names.items()}
        outcomes: dict[Key, Result | Pyb3Error] = {k: r for k, r in found.items() if r is not None}
        to_do = {key: task for key, task in tasks.items() if key not in outcomes}
        label += f" ({len(outcomes)} done earlier)" * bool(outcomes)
        with progress_bar(label, len(to_do), self.progress) as step:
            for key, outcome in self.workers.run(function, to_do):
                if not isinstance(outcome, Pyb3Error):
                    self.saved.save(names[key], outcome)
                outcomes[key] = outcome
                step()
        return {key: outcomes[key] for key in tasks}


def _fit(run: CountryModel) -> AreaFit:
    try:
        return run.fit()
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise Pyb3Error(f"its data gave a numerical failure ({error}).") from None


def _joined(history: list[list[SegmentResult]]) -> Nodes:
    return {
        name: np.concatenate(
            [np.concatenate([result.nodes[name] for result in chains]) for chains in history],
            axis=1,
        )
        for name in history[0][0].nodes
    }


def _labelled(nodes: Nodes, labels: Labels) -> xr.Dataset:
    variables = {}
    for name, keys in labels.items():
        chains, draws = nodes[name].shape[:2]
        coords: dict[str, Any] = {"chain": range(chains), "draw": range(draws)}
        coords |= {} if keys is None else {f"{name}_label": list(keys)}
        values = nodes[name].reshape([len(values) for values in coords.values()])
        variables[name] = xr.DataArray(values, coords=coords, dims=list(coords))
    return xr.Dataset(variables)
