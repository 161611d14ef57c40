"""The same calls, sent to the installed R package."""

import functools
import re
import warnings
from collections.abc import Mapping
from typing import Any

from pyb3.errors import InputError
from pyb3.logquad.coefficients import Coefficients
from pyb3.logquad.package_data import TABLES, from_tables
from r_compat import _r
from r_compat.logquad5q0._results import LogquadWarning, NoSolutionError, Result

PACKAGE = "logquad5q0"

# The package finds its own data, and MASS, only while it is attached.
_ATTACHED_CALL = """
function(package, name, arguments) {
  library(package, character.only = TRUE)
  warned <- character()
  failure <- NULL
  value <- tryCatch(
    withCallingHandlers(
      do.call(getExportedValue(package, name), arguments),
      warning = function(w) {
        warned <<- c(warned, conditionMessage(w))
        invokeRestart("muffleWarning")
      }
    ),
    error = function(e) failure <<- conditionMessage(e)
  )
  list(value, unique(warned), failure)
}
"""
# The first phrase that a warning of the package holds gives its kind.
_KINDS = {
    r"converge.*interval": "no_interval",
    r"nMx.*interval": "interval_mx_increases",
    r"nMx": "mx_increases",
    r"of k extrapolated": "k_extrapolated",
    r"q\(5y\) extrapolated": "q5_extrapolated",
    r"region.*ignored": "region_ignored",
    r"region.*not specified": "no_region",
    r"starting at age 0": "no_input_from_birth",
    r"sum of weights": "weight_sum",
    r"weight": "weight_ignored",
    r'"fit"': "fit_ignored",
}


def format_data(columns: Mapping[str, list[Any]]) -> dict[str, Any]:
    formatted = _call("format_data", columns)
    return {"input": formatted["input"], "format": str(formatted["format"][0])}


def lagrange5q0(data: Mapping[str, Any], options: Mapping[str, Any]) -> Result:
    given = {name: value for name, value in options.items() if value is not None}
    result = _call("lagrange5q0", {"data": dict(data), **given})
    items = {key: v if key == "predictions" else float(v[0]) for key, v in result.items()}
    return Result(items, coefficients().label)


@functools.cache
def coefficients() -> Coefficients:
    """The set that the package in this process's R uses."""
    _require()
    return from_tables({name: _r.dataset(PACKAGE, name) for name in TABLES}, PACKAGE)


def _require() -> None:
    _r.require(PACKAGE, install='remotes::install_github("verhulsta/logquad5q0")')


def _call(name: str, arguments: Mapping[str, Any]) -> Any:
    _require()
    try:
        value, warned, failure = _r.call(_r.evaluate(_ATTACHED_CALL), PACKAGE, name, arguments)
    except TypeError as error:
        raise InputError(f"An argument of {name} is not a number or text. {error}") from None
    for message in warned:
        kinds = (kind for phrase, kind in _KINDS.items() if re.search(phrase, message, re.I))
        warnings.warn(LogquadWarning(message, next(kinds, "other")), stacklevel=4)
    if failure is not None:
        refusal = NoSolutionError if "solution" in failure[0] else InputError
        raise refusal(f"{PACKAGE} stopped: {failure[0]}")
    return value
