"""`validate`: how well the methods would have done with the data of an earlier year."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pyb3._version import __version__
from pyb3.config import Config, ConfigSource
from pyb3.errors import InputError
from pyb3.files import PathLike, marks, write_csv
from pyb3.fitting import account
from pyb3.fitting.account import warn_of
from pyb3.fitting.context import Context
from pyb3.fitting.global_fit import checked_engine
from pyb3.fitting.hyperparameters import write_hyperparameters
from pyb3.fitting.inputs import read_inputs
from pyb3.fitting.problem import Engine
from pyb3.fitting.sources import Sources
from pyb3.formats.tables import Source
from pyb3.inputs.auxiliary.rates import read_crises, read_hiv
from pyb3.messages import collected_warnings
from pyb3.parallel import Workers
from pyb3.results.saving import run_folder
from pyb3.seeds import DEFAULT_SEED, chosen_seed, plain
from pyb3.workflows.validate import plots
from pyb3.workflows.validate.exercise import Exercise, measure_table, predictions, set_up

_FILES = (
    *("validation.csv", "predictions.csv", "residuals.png", "prediction_intervals.png"),
    *("training_diagnostics.csv", "training_hyperparameters.json"),
)
MANIFEST = marks.Manifest("validation.json", "pyb3-validation", 1, lambda *_: _FILES)
EARLIEST_CUTOFF = 1995


@dataclass(frozen=True, eq=False)
class Validation:
    """The result of `validate`.

    Attributes:
        measures: `method, weight, target, period, measure, value`.
        predictions: Each left-out observation, with each method's median and 90% interval.
        diagnostics: Those of the training fits.
        info: Settings, input hashes, the areas measured, `warnings` and `failures`.
    """

    measures: pd.DataFrame
    predictions: pd.DataFrame
    diagnostics: pd.DataFrame
    info: dict[str, Any]


def validate(
    observations: Source | Sequence[Source],
    *,
    cutoff: int,
    out: PathLike | None = None,
    indicator: str = "u5mr",
    areas: Sequence[str] | None = None,
    min_u5mr: float = 40,
    hyperparameters: PathLike | None = None,
    births: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    config: ConfigSource = None,
    global_engine: Engine = "native",
    seed: int | None = DEFAULT_SEED,
    workers: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Validation:
    """Refit everything on the data collected before `cutoff`, and measure it against the rest.

    Arguments that are not listed are those of `estimate`.

    Args:
        cutoff: Series collected in or after this year, and registration from it on, are left out.
        indicator: u5mr (B3 at each pooling weight, and loess) or nmr.
        areas: Measure on these alone. The training fit still uses every area.
        min_u5mr: Measure on the areas with at least this U5MR in 1990.
        hyperparameters: For the estimates from the full data, instead of the shipped ones.
        crises: Its areas are not measured, as in the paper.
        hiv: Its areas are not measured either.
    """
    if indicator not in ("u5mr", "nmr"):
        raise InputError(f"The indicator to validate is u5mr or nmr, not {indicator!r}.")
    if cutoff < EARLIEST_CUTOFF:
        raise InputError(
            f"The cutoff must be {EARLIEST_CUTOFF} or later: reductions start in 1990."
        )
    seed, cutoff = chosen_seed(seed), plain(cutoff, "The cutoff")
    min_u5mr, engine = plain(min_u5mr, "min_u5mr"), checked_engine(global_engine)
    sources = [observations, hyperparameters, births, crises, hiv, config]
    with run_folder(out, overwrite, sources, manifest=MANIFEST, names=_FILES) as (folder, saved):
        with Workers(workers, executor) as pool, collected_warnings() as warnings:
            given = Sources(observations, Config()).hyperparameters(hyperparameters)[0]
            inputs = read_inputs(observations, areas=areas, births=births, config=config)
            adjusted = [
                read(s)["area"]
                for read, s in ((read_crises, crises), (read_hiv, hiv))
                if s is not None
            ]
            adjusted += [own["area"] for own in (inputs.crises, inputs.hiv) if own is not None]
            inputs = replace(inputs, areas=sorted(set(inputs.areas).difference(*adjusted)))
            full = Context(
                inputs, pool, saved, seed, given=given, progress=progress, global_engine=engine
            )
            exercise = set_up(full, indicator, cutoff, min_u5mr)
            predicted = predictions(exercise)
            measured = measure_table(exercise, predicted)
            training = exercise.training.earlier
            account.warn_of_unconverged(training)
        failures = account.failures(training)
        failures[:0] = [f for f in account.failures(exercise.full.earlier) if f not in failures]
        info = {
            "settings": {
                "cutoff": cutoff,
                "indicator": indicator,
                "min_u5mr": min_u5mr,
                "seed": seed,
                **account.engines(training, engine),
            },
            "inputs": inputs.provenance,
            "pyb3": __version__,
            "areas": exercise.areas,
            "warnings": [*inputs.observations.notes, *warnings],
            "failures": failures,
        }
        diagnostics = account.diagnostics(training)
        validation = Validation(measured, predicted, diagnostics, info)
        if folder:
            _write(validation, exercise, folder.aside)
            folder.commit()
            saved.clear()
    warn_of(info)
    return validation


def _write(validation: Validation, exercise: Exercise, folder: Path) -> None:
    training, predicted = exercise.training, validation.predictions
    write_csv(validation.measures, folder / "validation.csv")
    write_csv(predicted, folder / "predictions.csv")
    write_csv(validation.diagnostics, folder / "training_diagnostics.csv")
    fitted = account.hyperparameters(training.earlier)
    write_hyperparameters(fitted, folder / "training_hyperparameters.json")
    weight = min(
        predicted["weight"].dropna().unique(), key=lambda w: abs(w - training.config.pooling_weight)
    )
    title = f"Left-out {exercise.indicator.upper()}, cutoff {exercise.cutoff}, W = {weight:g}"
    is_simulated = bool(predicted["series"].str.startswith("Simulated").all())
    chosen = predicted[predicted["weight"] == weight]
    figures = {"residuals": plots.residuals(plots.Sheet(is_simulated), chosen, title)}
    fit = training.earlier[0].global_draws
    if exercise.indicator == "u5mr" and fit is not None and "level_bias_mean" in fit:
        figures["prediction_intervals"] = plots.prediction_intervals(
            plots.Sheet(is_simulated), fitted["u5mr"].values, fit, "U5MR", training.seed
        )
    for name, figure in figures.items():
        marks.save_figure(figure, folder / f"{name}.png")
    MANIFEST.write(validation.info, folder)
