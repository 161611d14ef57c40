"""The results of a run's steps, laid side by side as the run's tables and lists."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from pyb3.fitting.hyperparameters import Hyperparameters
from pyb3.fitting.step_result import LEGACY, StepResult, step_that_reads
from pyb3.inputs.consistency.doubts import Doubt
from pyb3.messages import naming, warn, warn_about

_MOST_AREAS_NAMED = 100
DIAGNOSTICS_COLUMNS = ["area", "indicator", "rhat", "ess", "sampling_seconds"]


def diagnostics(steps: Sequence[StepResult]) -> pd.DataFrame:
    rows = [
        (area, step.indicator, fit.rhat, fit.ess, fit.seconds)
        for step in steps
        for area, fit in step.fits.items()
    ]
    return pd.DataFrame(rows, columns=DIAGNOSTICS_COLUMNS)


def methods(steps: Sequence[StepResult]) -> pd.DataFrame:
    rows = [
        (area, step.indicator, own.method, own.detail, own.last_observed)
        for step in steps
        for area, own in step.methods.items()
    ]
    return pd.DataFrame(rows, columns=["area", "indicator", "method", "detail", "last_observed"])


def tables(steps: Sequence[StepResult]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for step in steps:
        for name, own in step.tables.items():
            parts.setdefault(name, []).extend(own)
    return {name: pd.concat(own, ignore_index=True) for name, own in parts.items() if own}


def hyperparameters(steps: Sequence[StepResult]) -> dict[str, Hyperparameters]:
    return {name: chosen for step in steps for name, chosen in step.hyperparameters.items()}


def engines(steps: Sequence[StepResult], asked: str) -> dict[str, Any]:
    """For a run's settings: the engine of each global fit, and the one that they share."""
    used = {step.indicator: step.global_engine for step in steps if step.global_engine}
    shared = "jags" if set(used.values()) == {"jags"} else asked
    return {"global_engine": shared, "global_engines": used}


def failures(steps: Sequence[StepResult]) -> list[dict[str, str]]:
    return [
        {"area": area, "indicator": step.indicator, "message": message}
        for step in steps
        for area, messages in step.failures.items()
        for message in messages
    ]


def cautions(steps: Sequence[StepResult]) -> list[dict[str, str]]:
    return [
        {"area": area, "indicator": step.indicator, **caution._asdict()}
        for step in steps
        for area, own in step.cautions.items()
        for caution in own
    ]


def caution_about_inputs(steps: Sequence[StepResult], doubts: Iterable[Doubt]) -> None:
    """Each doubt goes to the step that reads its rows, once, and is dropped if there is none."""
    by_name, seen = {step.indicator: step for step in steps}, set()
    for area, indicator, sex, label, message, detail in doubts:
        step = by_name.get(step_that_reads(indicator, sex))
        if step and (step.indicator, area, message) not in seen:
            seen.add((step.indicator, area, message))
            step.caution({area: detail}, label, message)


def warn_of_cautions(steps: Sequence[StepResult]) -> None:
    """One warning for each kind of doubt, which names its areas."""
    areas: dict[str, list[str]] = {}
    for entry in cautions(steps):
        detail = f" ({entry['detail']})" if entry["detail"] else ""
        areas.setdefault(entry["message"], []).append(entry["area"] + detail)
    for message, names in areas.items():
        warn(naming(names, "{}: ", most=_MOST_AREAS_NAMED) + message)


def unconverged(steps: Sequence[StepResult]) -> list[dict[str, str]]:
    return [
        {"area": area, "indicator": step.indicator}
        for step in steps
        for area, fit in step.fits.items()
        if not fit.converged
    ]


def warn_of_unconverged(steps: Sequence[StepResult]) -> None:
    # The chains of UN IGME's code have a set length, and no cap.
    is_legacy = any(own.method == LEGACY for step in steps for own in step.methods.values())
    warn_about(
        ("{area} ({indicator})".format(**entry) for entry in unconverged(steps)),
        "The chains have not converged: {}. See the diagnostics. `pyb3 legacy run` with a larger"
        " --thin samples them for longer."
        if is_legacy
        else "Sampling reached its cap before converging: {}. See the diagnostics.",
    )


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
