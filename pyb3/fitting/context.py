"""What a step of a run may read: the inputs, the settings, and the results of earlier steps."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Self

from pyb3.checkpoints import Checkpoints
from pyb3.config import Config
from pyb3.fitting.hyperparameters import Hyperparameters
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.problem import Engine, Form, ModelFile
from pyb3.fitting.step_result import Curve, StepResult
from pyb3.parallel import Workers


@dataclass(frozen=True)
class Context:
    inputs: Inputs
    workers: Workers
    saved: Checkpoints
    seed: int
    refit: bool = False
    form: Form = "blocked"
    edited_models: Mapping[str, ModelFile] = field(default_factory=dict)
    given: Mapping[str, Hyperparameters] = field(default_factory=dict)
    progress: bool = False
    needs_all_areas: bool = False  # some result draws on areas that were not asked for
    earlier: tuple[StepResult, ...] = ()
    is_rehearsal: bool = False  # rough curves stand in for all fits: see `workflows/rehearsal.py`
    global_engine: Engine = "native"

    @property
    def config(self) -> Config:
        return self.inputs.config

    @property
    def areas(self) -> list[str]:
        """The areas to fit. Provinces add up only together."""
        is_all = self.needs_all_areas or self.inputs.nation
        return self.inputs.all_areas if is_all else self.inputs.areas

    def wanted(self, areas: Iterable[str]) -> list[str]:
        """Those of `areas` that the user asked for."""
        return sorted(set(areas) & set(self.inputs.areas))

    def after(self, result: StepResult) -> Self:
        """The context of the next step."""
        return replace(self, earlier=(*self.earlier, result))

    def curves(self, variable: str) -> Mapping[str, Curve]:
        """An earlier step's curves by area; none if no step has estimated this variable."""
        found = (step.curves[variable] for step in self.earlier if variable in step.curves)
        return MappingProxyType(next(found, {}))

    def last_observed(self, area: str, indicator: str) -> float:
        (step,) = (step for step in self.earlier if step.indicator == indicator)
        return step.methods[area].last_observed
