"""Coefficients from life tables: a regression at each age, then an SVD of the residuals."""

import numpy as np

from pyb3.errors import InputError, located
from pyb3.formats.tables import Source
from pyb3.logquad.ages import WIDTH_YEARS
from pyb3.logquad.coefficients import Coefficients, Pattern
from pyb3.logquad.populations import read_populations
from pyb3.messages import warn

_FEWEST_TABLES = 5


def estimate_coefficients(life_tables: Source) -> Coefficients:
    """Model A's coefficients for each sex in a file or frame, laid out as for `solve_table`.

    Each life table needs q(x) at all 22 ages, or nMx in all 22 intervals.
    """
    tables = read_populations(life_tables)
    q = tables.cumulative().to_numpy()
    faults = {
        "lacks some of the 22 values of q(x), or of nMx.": np.isnan(q).any(axis=1),
        "has a q(x) that falls with age, or reaches 1.": (np.diff(q) < 0).any(axis=1)
        | (q[:, -1] >= 1),
    }
    for cause, bad in faults.items():
        if bad.any():
            first = int(bad.argmax())
            cause = f"the life table {tables.describe(first)!r} {cause}"
            raise InputError(located(cause, tables.name, tables.rows[first]))
    if not (usable := q[:, 0] > 0).all():
        cause = f"{(~usable).sum()} life tables have no deaths in the first week and were left out."
        warn(located(cause, tables.name))
    sexes = tables.labels["sex"].to_numpy()
    patterns = {
        ("A", sex): estimate_pattern(q[usable & (sexes == sex)]) for sex in np.unique(sexes)
    }
    return Coefficients(f"an estimate from {usable.sum():,} life tables", patterns)


def estimate_pattern(q: np.ndarray) -> Pattern:
    """Equation 2 and the first eigenvector of its residuals' covariance. `q` is (tables, 22)."""
    if len(q) < _FEWEST_TABLES or len(np.unique(q[:, -1])) < 4:
        raise InputError(
            f"Estimating coefficients takes at least {_FEWEST_TABLES} life tables of each sex, at"
            f" different levels of q(5y); there are {len(q)}."
        )
    logs = np.log(q)
    design = np.vander(logs[:, -1], 3, increasing=True)
    fit = np.linalg.lstsq(design, logs, rcond=None)[0]
    fit[:, -1] = 0, 1, 0  # exact at 5y, where rounding would leave 1e-16
    residuals = logs - design @ fit
    v = np.linalg.svd(residuals.T @ residuals / (len(q) - 3))[0][:, 0]
    v *= -np.sign(v.sum())  # as in the paper, a positive k is a late pattern
    k = residuals @ (WIDTH_YEARS * v) / (WIDTH_YEARS @ v**2)  # equation 4
    lowest, low, high, highest = np.quantile(k, [0, 0.025, 0.975, 1], method="hazen").tolist()
    return Pattern(fit[0], fit[1], fit[2], v, (lowest, highest), (low, high), float(q[:, -1].max()))
