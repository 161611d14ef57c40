"""The linear algebra of Gaussian effects that come in independent groups, such as areas.

The observations are y ~ N(A x, 1 / w). The prior is a second set of rows, observed to be 0:
0 ~ N(P x, 1 / v). So x has the precision Q = A'wA + P'vP = L L', which is banded: each row touches
a few neighbouring effects of one group. All groups are factored at once, at a cost in proportion
to their number.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

# Groups whose bandwidths lie between the same two of these are factored together.
_BANDWIDTHS = (4, 8, 12, 16, 24, 32, 48, 64)
_AGAINST_ROUNDING = 1 + 1e-14  # keeps Q positive where the prior outweighs the data by far


def rows_from(first: np.ndarray, values: np.ndarray, width: int) -> sparse.csr_array:
    """A matrix whose row i has `values[i]`, or `values`, in the columns from `first[i]` on."""
    count = values.shape[-1]
    columns = first[:, None] + np.arange(count)
    cells = np.broadcast_to(values, columns.shape).astype(float).ravel()
    starts = np.arange(len(first) + 1) * count
    return sparse.csr_array((cells, columns.ravel(), starts), shape=(len(first), width))


class Effects:
    """The two sets of rows, A and P. `group` numbers each effect's group from 0."""

    def __init__(self, observed: sparse.sparray, prior: sparse.sparray, group: np.ndarray) -> None:
        every_row = abs(sparse.vstack([observed, prior], format="csr"))
        self.order, widths = _narrow_order(sparse.csr_array(every_row.T @ every_row), group)
        self.position, self.group = np.argsort(self.order), group[self.order]
        self._starts = np.flatnonzero(np.diff(self.group, prepend=-1))
        self._place_of_group = np.argsort(self.group[self._starts])
        edges = [0, *np.flatnonzero(np.diff(widths)) + 1, len(group)]
        self.pieces = [slice(start, stop) for start, stop in pairwise(edges)]
        # LAPACK keeps each column of a band matrix from its diagonal down.
        self.diagonal = np.concatenate([[0], np.cumsum(widths + 1)])
        self.observed = sparse.csr_array(observed)[:, self.order]
        self.transposed = sparse.csr_array(self.observed.T)
        self.observed_band = self._band_map(self.observed)
        self.prior_band = self._band_map(sparse.csr_array(prior)[:, self.order])

    def _band_map(self, rows: sparse.csr_array) -> sparse.csc_array:
        """The matrix that takes the precisions of these rows to their part of the band of Q."""
        cells = rows.sorted_indices().tocoo()
        kept = cells.data != 0
        row, column, value = cells.row[kept], cells.col[kept], cells.data[kept]
        left, right = [], []
        for apart in range(int(np.bincount(row).max())):
            left.append(np.flatnonzero(row[apart:] == row[: len(row) - apart]))
            right.append(left[-1] + apart)
        i, j = np.concatenate(left), np.concatenate(right)
        place = self.diagonal[column[i]] + column[j] - column[i]
        shape = (self.diagonal[-1], rows.shape[0])
        return sparse.csc_array((value[i] * value[j], (place, row[i])), shape=shape)

    def by_group(self, values: np.ndarray) -> np.ndarray:
        """Sums over the last axis, which is in the order of `group`."""
        return np.add.reduceat(values, self._starts, axis=-1)[..., self._place_of_group]

    def given(self, precision: np.ndarray, columns: np.ndarray) -> "Observed":
        """`columns` is the response y, or regressors that are not among the effects and then y."""
        columns = columns.reshape(len(precision), -1)
        weighted = precision[:, None] * columns
        band = self.observed_band @ precision
        return Observed(self, band, columns, weighted, self.transposed @ weighted)


def _narrow_order(links: sparse.csr_array, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order of the effects that keeps the band narrow, and the bandwidth at each place in it."""
    position = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
    pairs = links.tocoo()
    widths = np.zeros(group.max() + 1, dtype=int)
    np.maximum.at(widths, group[pairs.row], abs(position[pairs.row] - position[pairs.col]))
    piece = np.searchsorted(_BANDWIDTHS, widths)
    widest = np.zeros(len(_BANDWIDTHS) + 1, dtype=int)
    np.maximum.at(widest, piece, widths)
    order = np.lexsort((position, group, piece[group]))
    return order, widest[piece[group]][order]


@dataclass(frozen=True)
class Observed:
    """What the observations say of the effects. It serves any number of priors."""

    effects: Effects
    band: np.ndarray  # of A'wA
    columns: np.ndarray  # C
    weighted: np.ndarray  # wC
    projected: np.ndarray  # A'wC

    def under(self, prior_precision: np.ndarray) -> "Posterior":
        effects, factors = self.effects, []
        band = self.band + effects.prior_band @ prior_precision
        for piece in effects.pieces:
            cells = band[effects.diagonal[piece.start] : effects.diagonal[piece.stop]]
            matrix = cells.reshape(piece.stop - piece.start, -1).T
            matrix[0] *= _AGAINST_ROUNDING
            factor, failure = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
            if failure:
                raise np.linalg.LinAlgError("the data do not determine a curve")
            factors.append(factor)
        return Posterior(self, factors)


@dataclass(frozen=True)
class Posterior:
    """The effects given all variances: x = L'^-1 (L^-1 A'w y + z), with standard normal scores z.

    Where there are regressors with coefficients b, y stands for the response less their part,
    which is C times the `combination` (-b, 1).
    """

    observed: Observed
    factors: list[np.ndarray]  # L, for each piece

    @cached_property
    def whitened(self) -> np.ndarray:
        """L^-1 A'wC."""
        return self._solved(self.observed.projected, "N")

    def _solved(self, columns: np.ndarray, transposed: str) -> np.ndarray:
        solved = np.empty(columns.shape, order="F")
        for factor, piece in zip(self.factors, self.observed.effects.pieces, strict=True):
            solved[piece] = lapack.dtbtrs(factor, columns[piece], "L", transposed)[0]
        return solved

    def log_evidence(self) -> np.ndarray:
        """For each group, log p(y) with the effects integrated out and any regressors at 0.

        It leaves out what does not depend on the prior, and the prior's own normalising constant.
        """
        diagonal = np.concatenate([factor[0] for factor in self.factors])
        return self.observed.effects.by_group(self.whitened[:, -1] ** 2 / 2 - np.log(diagonal))

    def remaining(self) -> np.ndarray:
        """The Schur complement C' Var(y)^-1 C: what is left of C'wC with the effects unknown."""
        return self.observed.columns.T @ self.observed.weighted - self.whitened.T @ self.whitened

    def with_columns(self, precision: np.ndarray, columns: np.ndarray) -> "Posterior":
        """The same effects and precisions, with other regressors or another response."""
        old, weighted = self.observed, precision[:, None] * columns
        projected = old.effects.transposed @ weighted
        return Posterior(
            Observed(old.effects, old.band, columns, weighted, projected), self.factors
        )

    def at(self, scores: np.ndarray, combination: np.ndarray | None = None) -> np.ndarray:
        """The effects that have these scores. Scores are in the order of `Effects.group`."""
        shifted = (self._centre(combination) + scores)[:, None]
        return self._solved(shifted, "T")[self.observed.effects.position, 0]

    def scores(self, values: np.ndarray, combination: np.ndarray | None = None) -> np.ndarray:
        """The reverse of `at`."""
        ordered = values[self.observed.effects.order]
        parts = zip(self.factors, self.observed.effects.pieces, strict=True)
        scaled = [blas.dtbmv(len(f) - 1, f, ordered[piece], lower=1, trans=1) for f, piece in parts]
        return np.concatenate(scaled) - self._centre(combination)

    def draw(self, rng: np.random.Generator, combination: np.ndarray | None = None) -> np.ndarray:
        return self.at(rng.standard_normal(len(self.whitened)), combination)

    def _centre(self, combination: np.ndarray | None) -> np.ndarray:
        return self.whitened[:, -1] if combination is None else self.whitened @ combination


class Normal:
    """A few coefficients with the log density h'b - b'Hb / 2. Leading axes hold separate sets."""

    def __init__(self, precision: np.ndarray, linear: np.ndarray) -> None:
        self._factor = np.linalg.cholesky(precision)
        self._inverse = np.linalg.inv(self._factor)
        self._centre = np.einsum("...ij,...j", self._inverse, linear)

    def log_evidence(self) -> np.ndarray:
        """The log of that density's integral, less a constant."""
        diagonal = np.einsum("...ii->...i", self._factor)
        return (self._centre**2 / 2 - np.log(diagonal)).sum(axis=-1)

    def at(self, scores: np.ndarray) -> np.ndarray:
        return np.einsum("...ji,...j", self._inverse, self._centre + scores)

    def scores(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("...ji,...j", self._factor, values) - self._centre


def combination(coefficients: np.ndarray) -> np.ndarray:
    """The weights of the columns that give the response less the regressors' part."""
    return np.append(-coefficients, 1)
