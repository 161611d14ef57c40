"""Which of a run's model files fits an indicator's global run, or its countries."""

import re

from pyb3.fitting.context import Context
from pyb3.fitting.original.model_file import OriginalModel, key_of
from pyb3.fitting.problem import ModelFile
from pyb3.fitting.step import Step
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.original.problem import misfit
from pyb3.jags.model_text import NAME, without_comments
from pyb3.messages import warn

# The data that an edited copy must name if it is to honour a flag.
_NEEDED = {
    "completeness_group": "biased series and biased bounds",
    "maximum_completeness": "a maximum completeness",
    "end_of_bounds": "VR as a trend or as a bound",
}


def is_original(context: Context, indicator: str, *, is_global: bool) -> bool:
    return key_of(indicator, is_global) in context.edited_models


def model_for(step: Step, name: str, *, is_global: bool) -> ModelFile:
    """The original's file for this kind of run, if one was given; else the model of that `name`."""
    if is_original(step.context, step.indicator, is_global=is_global):
        return step.model(key_of(step.indicator, is_global))
    other = step.context.edited_models.get(key_of(step.indicator, not is_global))
    if isinstance(other, OriginalModel):
        has, lacks = ("country", "global") if is_global else ("global", "country")
        warn(
            f"{step.indicator}: {other.file} is written for a {has} run, so the {lacks} run used"
            f" pyb3's {name} model. To change that, give a {lacks} run's model.txt as well."
        )
    return step.model(name)


def why_unfit(design: Design, model: ModelFile) -> str:
    """Why a user's file cannot fit these data, or ''."""
    if isinstance(model, OriginalModel):
        return misfit(design, model)
    if not model.edited:
        return ""
    rows = design.rows
    needs = (
        (rows["has_bias"] & (rows["role"] != "trend")).any(),
        (rows["maximum_completeness"] != 1).any(),
        rows["role"].isin(("trend", "bounds")).any() and model.name == "infant",
    )
    names = set(re.findall(NAME, without_comments(model.code)))
    lacking = [
        f"{kind} ({name})"
        for (name, kind), is_needed in zip(_NEEDED.items(), needs, strict=True)
        if is_needed and name not in names
    ]
    cause = f"the edited {model.name} file has no terms for {'; nor for '.join(lacking)}."
    return f"{cause} Copy them from today's file in jags_models." if lacking else ""
