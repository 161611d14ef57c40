"""One step of a run at work: its hyperparameters, its global fit and its areas' fits."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from pyb3._version import __version__
from pyb3.errors import Pyb3Error
from pyb3.fitting.context import Context
from pyb3.fitting.global_fit import (
    Segment,
    SegmentResult,
    engine_for,
    sample_segment,
    sample_until_converged,
)
from pyb3.fitting.hyperparameters import (
    Hyperparameters,
    Labels,
    Values,
    completed,
    medians,
    shipped_hyperparameters,
)
from pyb3.fitting.problem import ModelFile, Nodes, Problem, fingerprint, shipped_model
from pyb3.fitting.sampling import AreaFit
from pyb3.fitting.step_result import FitRecord, StepResult
from pyb3.jags.session import jags_identity, jags_record
from pyb3.messages import warn, warn_about
from pyb3.progress_bar import progress_bar

Key = TypeVar("Key", str, int)
Result = TypeVar("Result")
Area = TypeVar("Area", bound=Any)

FEWEST_AREAS_TO_POOL = 10


class CountryModel(Protocol):
    def fit(self) -> AreaFit: ...

    def rough_curves(self) -> Nodes:
        """Like the curves of `fit`, but without sampling."""


class _NotRehearsedError(Exception):
    """A rehearsal has come to a global fit."""


class Step:
    """Fits one indicator's models, and notes each fit in `result`, which the step then returns."""

    def __init__(self, context: Context, indicator: str) -> None:
        self.context, self.indicator = context, indicator
        self.result = StepResult(indicator)

    def model(self, name: str) -> ModelFile:
        model = self.context.edited_models.get(name) or shipped_model(name, self.context.form)
        label = f"{name} ({model.form}{', edited' * model.edited})"
        self.result.models[label] = hashlib.sha256(model.code.encode()).hexdigest()
        return model

    def without_faulty_areas(self, rows: pd.DataFrame, *read: str) -> pd.DataFrame:
        """Leave out, as failed, the areas with a faulty row of the indicators that are `read`."""
        faults = self.context.inputs.observations.faults
        by_sex = faults["sex"].isin(("male", "female"))
        faults = faults[faults["indicator"].isin([*(read or [self.indicator]), ""])]
        faults = faults[by_sex[faults.index] == (self.indicator == "sex")]
        for area, message in faults[["area", "message"]].to_numpy():
            self.result.fail(area, message)
        return rows[~rows["area"].isin(faults["area"])]

    def global_members(self, areas: Mapping[str, Area]) -> list[Area]:
        """The areas of a global fit: dataclasses whose `rows` are then without incomplete VR."""
        outside = self.context.config.outside_global_fit
        inside = {name: area for name, area in areas.items() if name not in outside}
        warn_about(
            (name for name, area in inside.items() if area.rows["is_incomplete"].any()),
            f"{self.indicator}: the incomplete VR of {{}} was kept out of the global fit.",
        )
        members = [replace(a, rows=a.rows[~a.rows["is_incomplete"]]) for a in inside.values()]
        return [area for area in members if len(area.rows)]

    def hyperparameters(
        self, name: str, refit: Callable[[], Values | None], fallback: Values | None = None
    ) -> Values:
        """From a global fit under `--refit`, else from the user's file, else the shipped ones.

        `refit` gives None when the input has nothing to fit. What a set lacks, such as a source
        type that its data did not have, comes from the shipped set or from `fallback`.
        """
        shipped = shipped_hyperparameters().get(name)
        chosen = None if self.context.refit else self.context.given.get(name, shipped)
        try:
            if chosen is None and (values := refit()):
                chosen = Hyperparameters(values=values, provenance=self._provenance())
        except _NotRehearsedError:
            return shipped.values if shipped else self._stand_in(name, fallback or {})
        chosen = chosen or shipped or Hyperparameters(values={}, provenance={"borrowed": True})
        if chosen is shipped and (self.context.refit or self.context.given):
            warn(f"{name}: none were fitted or given, so the shipped hyperparameters were used.")
        values, taken = completed(chosen.values, shipped.values if shipped else fallback or {})
        provenance = chosen.provenance | ({"not_estimated": taken} if taken else {})
        self.result.hyperparameters[name] = Hyperparameters(values=values, provenance=provenance)
        return values

    def _stand_in(self, name: str, values: Values) -> Values:
        self.result.hyperparameters[name] = Hyperparameters(values=values, provenance={})
        return values

    def _provenance(self) -> dict[str, Any]:
        fit = self.result.fits[self.context.inputs.global_label]
        return {
            "inputs": self.context.inputs.provenance,
            "seed": self.context.seed,
            "rhat": round(fit.rhat, 4),
            "ess": round(fit.ess),
            "engine": self.result.global_engine,
            "pyb3": __version__,
            **jags_record(),
        }

    def fit_areas(self, runs: Mapping[str, CountryModel]) -> dict[str, AreaFit]:
        """Each area's fit. An area that fails is recorded, and the others go on."""
        if self.context.is_rehearsal:
            return {area: AreaFit(run.rough_curves(), 1, 0, 0, "") for area, run in runs.items()}
        fits = {}
        outcomes = self.run_tasks(f"{self.indicator}, areas", _fit, runs, AreaFit)
        for area, fit in outcomes.items():
            if isinstance(fit, Pyb3Error):
                self.result.fail(area, str(fit))
                continue
            fits[area] = fit
            converged = fit.converged(self.context.config.sampling)
            self.result.fits[area] = FitRecord(
                fit.rhat, fit.ess, fit.seconds, converged, fit.jags_input
            )
        return fits

    def global_medians(
        self,
        problem: Problem,
        watched: Labels,
        areas: int,
        keep: Callable[[Nodes], Nodes] | None = None,
    ) -> tuple[Values, Nodes]:
        """The medians of the `watched` nodes, and every monitored node, once they have converged.

        `keep` is that of `sample_until_converged`.
        """
        if areas < FEWEST_AREAS_TO_POOL:
            warn(
                f"{self.indicator}: the global fit has only {areas} area(s), so its hyperparameters"
                " rest largely on their priors."
            )

        def run_round(number: int, segments: Mapping[int, Segment]) -> list[SegmentResult]:
            label = f"{self.indicator}, global fit, chains" + f" (round {number})" * (number > 1)
            outcomes = self.run_tasks(label, sample_segment, segments, SegmentResult).values()
            for outcome in outcomes:
                if isinstance(outcome, Pyb3Error):
                    raise Pyb3Error(f"The global fit of {self.indicator} failed: {outcome}")
            return [outcome for outcome in outcomes if isinstance(outcome, SegmentResult)]

        context = self.context
        engine = self.result.global_engine = engine_for(problem, context.global_engine)
        sampling = context.config.sampling
        fit = sample_until_converged(problem, engine, watched, sampling, run_round, keep)
        self.result.fits[context.inputs.global_label] = FitRecord(
            fit.rhat, fit.ess, fit.seconds, fit.converged, problem.as_json()
        )
        self.result.global_draws = _labelled(fit.nodes, watched)
        return medians(fit.nodes, watched), fit.nodes

    def run_tasks(
        self,
        label: str,
        function: Callable[[Any], Result],
        tasks: Mapping[Key, Any],
        kind: type[Result],
    ) -> dict[Key, Result | Pyb3Error]:
        """Each task's result, a dataclass of this `kind`: from its checkpoint, or from a worker."""
        if self.context.is_rehearsal:
            raise _NotRehearsedError
        # Named by all that determines the result, so that a stale one is never read.
        names = {
            key: fingerprint(task, __version__, jags_identity()) for key, task in tasks.items()
        }
        found = {key: self.context.saved.load(name, kind) for key, name in names.items()}
        outcomes: dict[Key, Result | Pyb3Error] = {k: r for k, r in found.items() if r is not None}
        to_do = {key: task for key, task in tasks.items() if key not in outcomes}
        label += f" ({len(outcomes)} done earlier)" * bool(outcomes)
        with progress_bar(label, len(to_do), self.context.progress) as step:
            for key, outcome in self.context.workers.run(function, to_do):
                if not isinstance(outcome, Pyb3Error):
                    self.context.saved.save(names[key], outcome)
                outcomes[key] = outcome
                step()
        return {key: outcomes[key] for key in tasks}


def _fit(run: CountryModel) -> AreaFit:
    try:
        return run.fit()
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise Pyb3Error(f"its data gave a numerical failure ({error}).") from None


def _labelled(nodes: Nodes, labels: Labels) -> xr.Dataset:
    variables = {}
    for name, keys in labels.items():
        chains, draws = nodes[name].shape[:2]
        coords: dict[str, Any] = {"chain": range(chains), "draw": range(draws)}
        coords |= {} if keys is None else {f"{name}_label": list(keys)}
        values = nodes[name].reshape([len(values) for values in coords.values()])
        variables[name] = xr.DataArray(values, coords=coords, dims=list(coords))
    return xr.Dataset(variables)
