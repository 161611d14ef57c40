"""A user's edited copy of a model file, or the model.txt of UN IGME's original R code."""

import re
from collections.abc import Mapping, Sequence

from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.fitting.original.model_file import OriginalModel, key_of, original_model
from pyb3.fitting.problem import WITHOUT_A_PAPER, ModelFile
from pyb3.fitting.step_result import StepResult
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode
from pyb3.messages import warn_about

# A name that each model's files use, and that the files before it in this order do not.
_TELLING_NAME = {
    "provinces": "province_level",
    "neonatal": "cut_point",
    "sex_ratio": "autocorrelation",
    "infant": "log_under_five",
    "b3": "log_smoothing_sd",
}


def read_model_files(paths: Sequence[PathLike]) -> dict[str, ModelFile]:
    """Each file by the model that it replaces. Its text tells which, and in which form."""
    models: dict[str, ModelFile] = {}
    for path in paths:
        code = decode(read_bytes(path), str(path))[0].replace("\r\n", "\n").replace("\r", "\n")
        if original := original_model(code, str(path)):
            key = key_of(original.indicator, original.is_global)
            if key in models:
                raise InputError(f"{path}: a second model file for the {key}.")
            models[key] = original
            continue
        words = set(re.findall(r"[\w.]+", re.sub(r"#.*", "", code)))
        name = next((name for name, word in _TELLING_NAME.items() if word in words), None)
        if name is None:
            raise InputError(
                f"{path}: not a copy of a file in jags_models, or its nodes were renamed. Nor is it"
                " a model.txt of UN IGME's B3. To run any other model, use `pyb3 jags run`."
            )
        if name in models:
            raise InputError(f"{path}: a second model file for {name}.")
        form = "blocked" if "penalty" in words or name in WITHOUT_A_PAPER else "published"
        models[name] = ModelFile(name, form, code, edited=True)  # type: ignore[arg-type]
    return models


def check_global_file(models: Mapping[str, ModelFile], refit: bool) -> None:
    if isinstance(model := models.get(key_of("u5mr", True)), OriginalModel) and not refit:
        raise InputError(
            f"{model.file}: is written for a global run. Add --refit, or give the model.txt of a"
            " country run."
        )


def warn_of_unused(models: Mapping[str, ModelFile], steps: Sequence[StepResult]) -> None:
    used = {label.partition(" (")[0] for step in steps for label in step.models}
    warn_about(
        (
            f"{model.file} (for the {key})"
            for key, model in models.items()
            if isinstance(model, OriginalModel) and key not in used
        ),
        "This run had no such fit, so it did not use {}.",
    )
