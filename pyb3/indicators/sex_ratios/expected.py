"""The expected sex ratio W: a spline in log mortality that is flat at both ends."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.splines import SplineBasis

KNOT_SPACING = 0.3
LINE_LIMITS = np.array([[0, 0.3], [-0.1, 0.1]])  # of the level and the slope of log W
HIGHEST_AREA_LEVEL = np.log(1.6)  # of an area's lasting departure from log W
_FLAT_BELOW = np.log(0.005)


@dataclass(frozen=True)
class LevelBasis:
    """The splines from `top_knot` upward are one, and so are those up to the knot nearest 0.005."""

    top_knot: float

    @classmethod
    def for_probabilities(cls, probabilities: np.ndarray) -> Self:
        top = float(np.quantile(np.log(probabilities), 0.95))
        return cls(round(max(top, _FLAT_BELOW + 3 * KNOT_SPACING), 4))

    @property
    def size(self) -> int:
        return round((self.top_knot - _FLAT_BELOW) / KNOT_SPACING) + 1

    def matrix(self, probabilities: np.ndarray) -> np.ndarray:
        low, high = self.top_knot - self.size * KNOT_SPACING, self.top_knot + KNOT_SPACING
        splines = SplineBasis(low, self.size + 4, KNOT_SPACING)
        merging = np.eye(self.size)[np.clip(np.arange(splines.size) - 2, 0, self.size - 1)]
        return splines.matrix(np.clip(np.log(probabilities), low, high)) @ merging


def fitted_bases(values: Values) -> list[LevelBasis]:
    return [LevelBasis(knot) for knot in values["top_knots"]]


def expected_log_ratio(values: Values, age: int, probabilities: np.ndarray) -> np.ndarray:
    """log W at any array of probabilities, for infants (age 0) or ages 1-4 (age 1)."""
    bases = fitted_bases(values)
    coefficients = np.split(np.array(values["coefficient"]), [bases[0].size])[age]
    grid = np.geomspace(0.002, 0.9, 600)
    return np.interp(probabilities, grid, bases[age].matrix(grid) @ coefficients)
