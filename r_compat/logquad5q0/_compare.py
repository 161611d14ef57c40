"""One call under both engines, and how the results differ."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.logquad.coefficients import Coefficients
from r_compat.logquad5q0 import _package
from r_compat.logquad5q0._lagrange import lagrange5q0
from r_compat.logquad5q0._results import LogquadWarning, NoSolutionError


@dataclass(frozen=True)
class Outcome:
    """What one engine did: a result or an error, and the kinds of warning."""

    result: dict[str, Any] | None
    error: str | None
    warnings: frozenset[str]


@dataclass(frozen=True)
class Comparison:
    """`differences` has a row for each key and column, with the largest difference in it."""

    python: Outcome
    r: Outcome
    differences: pd.DataFrame

    @property
    def agree(self) -> bool:
        """Whether both refused, or both solved within the tolerance, with the same warnings."""
        return (
            (self.python.result is None) == (self.r.result is None)
            and self.python.warnings == self.r.warnings
            and bool(self.differences["agrees"].all())
        )

    def __str__(self) -> str:
        lines = ["The engines agree." if self.agree else "The engines differ."]
        for name, outcome in (("Python", self.python), ("R", self.r)):
            done = outcome.error or f"solved with {getattr(outcome.result, 'coefficients', '')}"
            lines.append(
                f"{name}: {done}; warnings: {', '.join(sorted(outcome.warnings)) or 'none'}"
            )
        return "\n".join(lines + [self.differences.to_string()] * bool(len(self.differences)))


def compare_engines(
    data: Mapping[str, Any],
    k: float | None = None,
    model: str | None = None,
    region: str | None = None,
    *,
    coefficients: Coefficients | None = None,
    tolerance: float = 1e-6,
) -> Comparison:
    """Run `lagrange5q0` in Python and in R, by default both with the R package's coefficients.

    `tolerance` is relative, except for k, which is often 0, where it is absolute.
    """
    installed = _package.coefficients()
    python = _attempt(data, k, model, region, coefficients=coefficients or installed)
    r = _attempt(data, k, model, region, engine="r")
    rows = _differences(python.result, r.result) if python.result and r.result else ()
    table = pd.DataFrame(list(rows), columns=["quantity", "absolute", "relative"])
    table = table.set_index("quantity")
    table["agrees"] = table["relative"].where(table.index != "k", table["absolute"]) <= tolerance
    return Comparison(python, r, table)


def _attempt(*arguments: Any, **options: Any) -> Outcome:
    result, failure = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = lagrange5q0(*arguments, **options)
        except (InputError, NoSolutionError) as error:
            failure = str(error)
    kinds = {w.message.kind for w in caught if isinstance(w.message, LogquadWarning)}
    return Outcome(result, failure, frozenset(kinds - {"other"}))


def _differences(
    ours: dict[str, Any], theirs: dict[str, Any]
) -> Iterator[tuple[str, float, float]]:
    """A quantity that one side lacks differs by NaN."""
    left, right = ({**result, **dict(result["predictions"].items())} for result in (ours, theirs))
    for name in left | right:
        if name != "predictions":
            a, b = (np.asarray(side.get(name, np.nan), dtype=float) for side in (left, right))
            gap = np.abs(a - b)
            yield name, gap.max(), (gap / np.maximum(np.maximum(abs(a), abs(b)), 1e-300)).max()
