"""Cubic B-splines on equally spaced knots, and the difference penalties on their coefficients."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

KNOT_SPACING = 2.5  # years
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class SplineBasis:
    """`size` splines, nonzero from `start` to `end`; each is centred on a knot."""

    start: float
    size: int
    spacing: float = KNOT_SPACING

    @classmethod
    def for_years(cls, first: float, last_observed: float) -> Self:
        """The basis with a knot half a spacing before the last observation, back to `first`."""
        end = last_observed + KNOT_SPACING / 2
        intervals = int(np.ceil((end - first) / KNOT_SPACING - _TOLERANCE))
        return cls(end - intervals * KNOT_SPACING, intervals + 3)

    @property
    def end(self) -> float:
        return self.start + (self.size - 3) * self.spacing

    @property
    def centres(self) -> np.ndarray:
        return self.start + (np.arange(self.size) - 1) * self.spacing

    def reaching(self, first: float, last: float) -> tuple["SplineBasis", int, int]:
        """The same knots extended over a range, and how many splines were added on each side."""
        before, after = (
            max(0, int(np.ceil(gap / self.spacing - _TOLERANCE)))
            for gap in (self.start - first, last - self.end)
        )
        start = self.start - before * self.spacing
        return SplineBasis(start, self.size + before + after, self.spacing), before, after

    def matrix(self, points: np.ndarray) -> np.ndarray:
        """Each spline (columns) at each point (rows)."""
        distance = np.abs(np.asarray(points, dtype=float)[:, None] - self.centres) / self.spacing
        return (np.clip(2 - distance, 0, None) ** 3 - 4 * np.clip(1 - distance, 0, None) ** 3) / 6


def banded(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows with at most four adjacent nonzeros: the first column of each, and the four."""
    first = np.minimum((matrix > 1e-15).argmax(axis=1), matrix.shape[1] - 4)
    return first, np.take_along_axis(matrix, first[:, None] + np.arange(4), axis=1)


def differences(size: int, order: int) -> np.ndarray:
    """The matrix D that takes differences of this order."""
    return np.diff(np.eye(size), order, axis=0)


def difference_inverse(size: int, order: int) -> np.ndarray:
    """D'(DD')^-1, which turns differences back into coefficients around a line or a level."""
    return np.linalg.pinv(differences(size, order))


def centred_index(size: int) -> np.ndarray:
    """k - K/2, the regressor of the slope in equation 3 of Alkema and New (2014)."""
    return np.arange(1, size + 1) - size / 2


def level_and_slope_weights(size: int) -> np.ndarray:
    """The two rows that give lambda_0 and lambda_1 from the coefficients."""
    return np.linalg.pinv(np.column_stack([np.ones(size), centred_index(size)]))


def stacked_rows(blocks: list[np.ndarray]) -> np.ndarray:
    """Matrices of different widths, one under another, padded with zeros."""
    width = max(block.shape[1] for block in blocks)
    return np.vstack([np.pad(block, ((0, 0), (0, width - block.shape[1]))) for block in blocks])


def ranges(sizes: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """First and last position, counted from 1, of blocks of these sizes laid end to end."""
    last = np.cumsum(sizes)
    return last - np.array(sizes) + 1, last


def layout(
    matrices: list[np.ndarray], order: int, row_order: np.ndarray | slice = slice(None)
) -> dict[str, Any]:
    """The data that place several splines, given by their basis matrices, in one model file."""
    sizes = [matrix.shape[1] for matrix in matrices]
    first, last = ranges(sizes)
    first_difference, last_difference = ranges([size - order for size in sizes])
    columns, weights = zip(*map(banded, matrices), strict=True)
    first_basis = np.concatenate([own + start for own, start in zip(columns, first, strict=True)])
    return {
        "first_coefficient": first,
        "last_coefficient": last,
        "first_difference": first_difference,
        "last_difference": last_difference,
        "first_basis": first_basis[row_order],
        "basis": np.vstack(weights)[row_order],
    }


def published_terms(sizes: list[int]) -> dict[str, Any]:
    """The data with which a published file builds coefficients from level, slope and curvature."""
    return {
        "centred_index": np.concatenate([centred_index(size) for size in sizes]),
        "difference_inverse": stacked_rows([difference_inverse(size, 2) for size in sizes]),
    }
