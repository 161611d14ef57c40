"""Hyperparameters from global fits: the file that holds them, and the shipped set."""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import as_file, files
from typing import Annotated, Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, ValidationError, field_validator

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path, write_json
from pyb3.files.paths import split_statement
from pyb3.fitting.original import hyperparameters as original
from pyb3.formats.r_files import is_r_file, read_r_value
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode
from pyb3.inputs import stated
from pyb3.messages import note, warn

FORMAT, VERSION = "pyb3-hyperparameters", 1
_POSITIVE_ENDINGS = ("_sd", "_spread", "cut_point", "degrees_of_freedom", "autocorrelation")

Number: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]
# A node of the model file to its value, or to its values by source type.
Values: TypeAlias = dict[str, Any]
# A node to the labels of its cells, or to None for a single number.
Labels: TypeAlias = Mapping[str, Sequence[str] | None]


class Hyperparameters(BaseModel):
    """The posterior medians of one model's global fit, and where they came from."""

    values: dict[str, Number | dict[str, Number] | list[Number]]
    provenance: dict[str, Any] = {}

    @field_validator("values")
    @classmethod
    def _possible(cls, values: Values) -> Values:
        for name, value in values.items():
            cells = np.array(list(value.values()) if isinstance(value, dict) else value)
            if name.endswith(_POSITIVE_ENDINGS) and (cells <= 0).any():
                raise ValueError(f"{name} must be above 0")
            if name == "autocorrelation" and (cells >= 1).any():
                raise ValueError(f"{name} must be below 1")
        return values


def read_hyperparameters(path: PathLike) -> dict[str, Hyperparameters]:
    """Each model's set, by the model's name: from our own file, or UN IGME's data.global.rda."""
    file, statement = split_statement(path)
    if is_r_file(stored := read_bytes(file)):
        return _read_data_global(stored, path)
    if statement:
        raise InputError(f"{file}: names its own models, so nothing can be stated of it.")
    try:
        content = json.loads(decode(stored, str(path))[0])
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: not a hyperparameters.json, as --refit writes it.")
    if (version := content.get("format_version")) != VERSION:
        raise InputError(f"{path}: format version {version} needs a newer pyb3.")
    return _checked(content["models"] if isinstance(content.get("models"), dict) else {}, path)


def _read_data_global(stored: bytes, path: PathLike) -> dict[str, Hyperparameters]:
    """It does not name its indicator, but the names of the original's runs of IMR do."""
    file, facts = stated.checked(path, ("indicator",))
    assert not isinstance(file, pd.DataFrame)
    found = original.find_data_global(read_r_value(stored, str(file)))
    if found is None:
        raise InputError(f"{file}: an R file, but it holds no data.global with its mcmc.post.")
    run = original.run_name(found)
    is_infant = "IMR" in (run or as_path(file).absolute().parent.name).upper()
    indicator = facts.get("indicator", "imr" if is_infant else "u5mr").lower()
    if indicator not in ("u5mr", "imr", "10q5"):
        raise InputError(f"{file}: indicator={indicator} is not u5mr, imr or 10q5.")
    values = original.values_of(found, str(file))
    if lacking := {"pooling_mean", "pooling_sd"} - set(values):
        names = " and ".join(sorted(lacking))
        warn(f"{file}: lacks global.gamma values, so projections take the shipped {names}.")
    note(f"{file}: read the hyperparameters of {indicator}{f', from the run {run}' * bool(run)}.")
    provenance = {"data.global": as_path(file).name} | ({"run": run} if run else {})
    return _checked({indicator: {"values": values, "provenance": provenance}}, file)


def _checked(entries: Mapping[str, Any], path: PathLike) -> dict[str, Hyperparameters]:
    sets = {}
    for name, entry in entries.items():
        try:
            sets[name] = Hyperparameters.model_validate(entry)
        except ValidationError as error:
            key = ".".join(map(str, (name, *error.errors()[0]["loc"][:2])))
            raise InputError(f"{path}, at {key}: {error.errors()[0]['msg']}.") from None
    if not sets:
        raise InputError(f"{path}: holds no models.")
    return sets


def write_hyperparameters(sets: Mapping[str, Hyperparameters], path: PathLike) -> None:
    models = {name: entry.model_dump() for name, entry in sets.items()}
    write_json({"format": FORMAT, "format_version": VERSION, "models": models}, path)


def shipped_hyperparameters() -> dict[str, Hyperparameters]:
    with as_file(files("pyb3.fitting").joinpath("hyperparameters.json")) as path:
        return read_hyperparameters(path)


def medians(nodes: Mapping[str, np.ndarray], labels: Labels) -> Values:
    """Posterior medians: by label for the nodes that have labels, else a single number."""
    values: Values = {}
    for name, keys in labels.items():
        cells = [float(f"{cell:.6g}") for cell in np.median(nodes[name], axis=(0, 1)).ravel()]
        values[name] = cells[0] if keys is None else dict(zip(keys, cells, strict=True))
    return values


def completed(values: Values, fallback: Values) -> tuple[Values, list[str]]:
    """`values` with whatever it lacks taken from `fallback`, and the names of what was taken."""
    whole, taken = dict(values), []
    for name, default in fallback.items():
        if isinstance(default, dict):
            own = values.get(name, {})
            if not isinstance(own, dict):
                raise InputError(f"The hyperparameter {name} must have a value for each type.")
            taken += [f"{name}[{key}]" for key in default if key not in own]
            whole[name] = default | own
        elif name not in values:
            taken.append(name)
            whole[name] = default
        elif isinstance(values[name], dict | list) != isinstance(default, list):
            raise InputError(f"The hyperparameter {name} has the wrong shape.")
    return whole, taken


def label_of(taken: str) -> str:
    """The source type in a name that `completed` gives, or '' for a single number."""
    return taken.partition("[")[2][:-1]


def as_data(values: Values, labels: Labels) -> dict[str, np.ndarray]:
    """The reverse of `medians`: data that fix these nodes in a country run."""
    return {
        name: np.array(values[name] if keys is None else [values[name][key] for key in keys])
        for name, keys in labels.items()
    }
