"""A run without its fits: the same steps, with rough curves in the place of the sampled ones.

Its figures mean nothing. Its warnings, failures and unused rows are those of the run to come.
"""

from collections.abc import Mapping
from dataclasses import replace

from pyb3.checkpoints import Checkpoints
from pyb3.fitting.context import Context
from pyb3.fitting.problem import ModelFile
from pyb3.fitting.step_result import StepResult
from pyb3.indicators.provinces.step import run_step
from pyb3.parallel import Workers
from pyb3.seeds import DEFAULT_SEED
from pyb3.workflows.preparation import Prepared

_FEW_DRAWS = {"chains": 1, "draws": 3}
# What only the fitted curves can show.
_LABELS_OF_FITS = ("IMR pattern out of range", "at the cap")


def rehearse(
    prepared: Prepared, models: Mapping[str, ModelFile] | None = None
) -> tuple[StepResult, ...]:
    inputs, given, chosen = prepared
    sampling = inputs.config.sampling.model_copy(update=_FEW_DRAWS)
    inputs = replace(inputs, config=inputs.config.model_copy(update={"sampling": sampling}))
    with Workers(1) as pool:
        context = Context(
            inputs, pool, Checkpoints(None), DEFAULT_SEED, given=given, is_rehearsal=True,
            edited_models=models or {},
            needs_all_areas=any(own.pools_areas(inputs) for own in chosen),
        )  # fmt: skip
        for indicator in chosen:
            result = run_step(indicator, context)
            for own in result.cautions.values():
                own[:] = [caution for caution in own if caution.label not in _LABELS_OF_FITS]
            context = context.after(result)
    return context.earlier
