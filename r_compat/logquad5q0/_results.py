"""What a call returns, warns of and raises, with either engine."""

import warnings
from collections.abc import Mapping
from typing import Any

from pyb3.errors import InputError, Pyb3Error, Pyb3Warning


class LogquadWarning(Pyb3Warning):
    """A warning whose `kind`, such as `k_extrapolated`, is the same under both engines."""

    def __init__(self, message: str, kind: str = "other") -> None:
        super().__init__(message)
        self.kind = kind


class NoSolutionError(Pyb3Error):
    """No valid schedule reproduces the inputs."""


class Result(dict[str, Any]):
    """R's list, with exactly its keys. The attribute `coefficients` names the set behind it."""

    def __init__(self, items: Mapping[str, Any], coefficients: str) -> None:
        super().__init__(items)
        self.coefficients = self["predictions"].attrs["coefficients"] = coefficients


def warn(kind: str, message: str) -> None:
    warnings.warn(LogquadWarning(message, kind), stacklevel=4)


def uses_r(engine: str) -> bool:
    if engine not in ("python", "r"):
        raise InputError(f"`engine` must be 'python' or 'r', not {engine!r}.")
    return engine == "r"
