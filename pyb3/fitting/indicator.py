"""What a run needs to know about an indicator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pyb3.fitting.context import Context
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step_result import StepResult

PER_BIRTHS = "Deaths per 1,000 live births"


@dataclass(frozen=True)
class Indicator:
    """One entry of `indicators/registry.py`.

    Attributes:
        name: As `--indicators` takes it.
        step: Estimates every area, and returns the result.
        rates: The title and unit of each rate that the step adds.
        needs: The indicators that must be estimated first.
        uses: The indicators that are estimated first if the input supports them.
        is_supported: Whether a run estimates it unasked. By default, if it has observations.
        check: Refuses impossible options, before anything is fitted.
        pools_areas: Whether one area's result draws on the estimates of other areas.
    """

    name: str
    step: Callable[[Context], StepResult]
    rates: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    is_supported: Callable[[Inputs], bool] | None = None
    check: Callable[[Inputs], None] = lambda inputs: None
    pools_areas: Callable[[Inputs], bool] = lambda inputs: False
