"""R's `stats::loess`: for general use, and as the engine of `pyb3.loess`."""

import functools
from dataclasses import dataclass, field
from typing import Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyb3.errors import InputError
from pyb3.indicators.loess.smoother import Design
from r_compat import _r

__all__ = ["Loess", "Prediction", "engine", "loess"]

_MOST_PREDICTORS = 4


@dataclass(frozen=True)
class Prediction:
    """What R's `predict(se = TRUE)` returns, with underscores for its dots."""

    fit: np.ndarray
    se_fit: np.ndarray
    residual_scale: float
    df: float


@dataclass(frozen=True)
class Loess:
    """A fit. `enp` is the equivalent number of parameters and `s` the residual standard error."""

    fitted: np.ndarray
    residuals: np.ndarray
    enp: float
    s: float
    _model: _r.RObject = field(repr=False)
    _x: pd.DataFrame = field(repr=False)

    @overload
    def predict(self, x: ArrayLike | None = None, *, se: Literal[False] = False) -> np.ndarray: ...
    @overload
    def predict(self, x: ArrayLike | None = None, *, se: Literal[True]) -> Prediction: ...
    def predict(self, x: ArrayLike | None = None, *, se: bool = False) -> np.ndarray | Prediction:
        """Predictions at `x`, or at the data. Outside the data they need `surface="direct"`."""
        if isinstance(x, pd.DataFrame) and set(self._x.columns) <= set(x.columns):
            x = x[self._x.columns]
        points = self._x if x is None else _numbers(x, "x")
        if points.shape[1] != self._x.shape[1]:
            raise InputError(f"x has {points.shape[1]} columns, and the fit {self._x.shape[1]}.")
        complete = points.notna().all(axis=1).to_numpy()
        if not complete.any():
            raise InputError("x has no point without a missing value.")
        found = _r.call("stats::predict", self._model, newdata=_named(points[complete]), se=se)
        if not se:
            return _spread(found, complete)
        fit, se_fit = (_spread(found[name], complete) for name in ("fit", "se.fit"))
        return Prediction(fit, se_fit, float(found["residual.scale"][0]), float(found["df"][0]))


def loess(
    x: ArrayLike,
    y: ArrayLike,
    *,
    span: float = 0.75,
    degree: int = 2,
    weights: ArrayLike | None = None,
    family: Literal["gaussian", "symmetric"] = "gaussian",
    surface: Literal["interpolate", "direct"] = "interpolate",
) -> Loess:
    """Fit `y` to `x`, a vector or up to four columns, with R's arguments and defaults.

    Rows with a missing value are left out, and are NaN in `fitted` and `residuals`.
    """
    for name, value, choices in [
        ("degree", degree, (0, 1, 2)),
        ("family", family, ("gaussian", "symmetric")),
        ("surface", surface, ("interpolate", "direct")),
    ]:
        if value not in choices:
            raise InputError(f"{name} must be one of {choices}, not {value!r}.")
    if not 0 < span < np.inf:
        raise InputError(f"span must be above 0, not {span!r}.")
    points = _numbers(x, "x")
    if not 1 <= points.shape[1] <= _MOST_PREDICTORS:
        raise InputError(f"x must have 1 to {_MOST_PREDICTORS} columns, not {points.shape[1]}.")
    frame = _named(points).assign(
        y=_vector(y, "y", len(points)),
        w=1.0 if weights is None else _vector(weights, "weights", len(points)),
    )
    complete = frame.notna().all(axis=1).to_numpy()
    if (frame.w < 0).any() or not (frame.w[complete] > 0).any():
        raise InputError("loess needs complete rows, with weights of 0 or more and not all 0.")
    model = _r.call(
        "stats::loess",
        _r.formula(f"y ~ {' + '.join(_named(points).columns)}"),
        data=frame[complete],
        weights=frame.w[complete],
        span=float(span),
        degree=int(degree),
        family=family,
        surface=surface,
    )
    fitted, residuals = (_spread(model[name], complete) for name in ("fitted", "residuals"))
    return Loess(fitted, residuals, float(model["enp"][0]), float(model["s"][0]), model, points)


def engine(design: Design, values: np.ndarray) -> np.ndarray:
    """UN IGME's fit by R's loess, once for each row of `values`: `pyb3.loess(engine=engine)`."""
    arrays = (design.dates, design.trend_only.astype(float), design.years, design.spans)
    fits = _r.call(_igme_fits(), *arrays, values)
    return np.asarray(fits, dtype=float).reshape(len(values), len(design.years))


_IGME_FITS = """
function(date, vr, years, spans, values) {
  has_dummy <- any(vr > 0)
  formula <- if (has_dummy) y ~ date + vr else y ~ date
  control <- stats::loess.control(surface = "direct", statistics = "none")
  fit <- function(y, at, span, w) {
    model <- stats::loess(formula, data.frame(y, date, vr, w), weights = w, span = span, degree = 1,
      parametric = if (has_dummy) "vr" else FALSE, normalize = FALSE, control = control)
    stats::predict(model, data.frame(date = at, vr = 0))
  }
  # After the last date the weights are frozen: they go in as `weights`, under a span so wide
  # that those of loess itself are 1 to nine digits.
  frozen <- function(span) {
    d <- max(date) - date
    kept <- rank(d, ties.method = "min") <= floor(span * length(d) + 1e-5)
    pmax(0, 1 - (d / (max(d[kept]) * sqrt(max(span, 1))))^3)^3
  }
  widest <- 2e9 / length(date)  # loess holds span * n in an integer
  estimates <- matrix(NA_real_, nrow(values), length(years))
  for (at in split(seq_along(years), list(match(spans, spans), years > max(date)), drop = TRUE)) {
    span <- spans[at[1]]
    after <- years[at[1]] > max(date)
    w <- if (after) frozen(span) else rep(1, length(date))
    # loess also fits at each date, unasked, and warns of any where the span holds no line.
    for (row in seq_len(nrow(values))) {
      estimates[row, at] <- suppressWarnings(
        fit(values[row, ], years[at], if (after) widest else span, w))
    }
  }
  estimates
}
"""


@functools.cache
def _igme_fits() -> _r.RObject:
    return _r.evaluate(_IGME_FITS)


def _numbers(values: ArrayLike, name: str) -> pd.DataFrame:
    try:
        table = pd.DataFrame(values if np.ndim(values) else [values]).astype(float)  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a vector or a table of numbers: {error}") from None
    if np.isinf(table.to_numpy()).any():
        raise InputError(f"{name} has an infinite value.")
    return table.reset_index(drop=True)


def _vector(values: ArrayLike, name: str, length: int) -> np.ndarray:
    table = _numbers(values, name)
    if table.shape != (length, 1):
        raise InputError(f"{name} must have one value for each of the {length} rows of x.")
    return table.to_numpy()[:, 0]


def _named(points: pd.DataFrame) -> pd.DataFrame:
    """Under our own names, so that none of the user's reaches a formula."""
    return points.set_axis([f"x{column}" for column in range(points.shape[1])], axis=1)


def _spread(values: np.ndarray, complete: np.ndarray) -> np.ndarray:
    spread = np.full(len(complete), np.nan)
    spread[complete] = np.ravel(values)
    return spread
