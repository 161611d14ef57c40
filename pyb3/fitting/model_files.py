"""A user's edited copy of a model file."""

import re
from collections.abc import Sequence

from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.fitting.problem import WITHOUT_A_PAPER, ModelFile
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode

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
    models = {}
    for path in paths:
        code = decode(read_bytes(path), str(path))[0].replace("\r\n", "\n").replace("\r", "\n")
        words = set(re.findall(r"[\w.]+", re.sub(r"#.*", "", code)))
        name = next((name for name, word in _TELLING_NAME.items() if word in words), None)
        if name is None:
            raise InputError(
                f"{path}: not a copy of a file in jags_models, or its nodes were renamed."
                " To run any other model, use `pyb3 jags run`."
            )
        if name in models:
            raise InputError(f"{path}: a second model file for {name}.")
        form = "blocked" if "penalty" in words or name in WITHOUT_A_PAPER else "published"
        models[name] = ModelFile(name, form, code, edited=True)  # type: ignore[arg-type]
    return models
