"""The global run of sex_ratio_published.jags, for the native sampler.

It takes the data of sex_ratio.jags, and with them the linear form of the under-five ratio.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.special import stdtr

from pyb3.fitting import splines
from pyb3.fitting.native.chain import Chain, beyond, flat
from pyb3.fitting.native.effects import Effects, Normal, Posterior, combination, rows_from
from pyb3.fitting.native.moves import Errors
from pyb3.indicators.sex_ratios.expected import HIGHEST_AREA_LEVEL, LINE_LIMITS

_LEVEL_DEGREES_OF_FREEDOM = 3
_LARGEST_SMOOTHING_SD = 0.2
# Each node with its limits, the scale of its steps, and its cell.
_MULTIPLIER_WALKS = (
    ("autocorrelation", (0, 1), "plain", None),
    ("level_sd", (0, np.inf), "log", 0),
    ("innovation_sd", (0, 0.05), "plain", None),
    ("level_sd", (0, np.inf), "log", 1),
)
_ROUNDS_OF_WALKS = 3  # these mix the slowest, and cost less than the rest of a sweep
# A normal prior stands in for the uniform one on W's levels and slopes, until a move is judged.
_LINE_CENTRES = np.tile(np.mean(LINE_LIMITS, axis=1), 2)
_LINE_PRECISIONS = np.tile(np.ptp(LINE_LIMITS, axis=1) / 2, 2) ** -2


class SexChain(Chain):
    """The effects are the AR(1) fluctuations, by state and age.

    An area's two levels touch all its observations. They are integrated out after the effects,
    and W's coefficients after them.
    """

    def __init__(self, data: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        super().__init__(data, state)
        states, area, self.share = data["state"] - 1, data["area"] - 1, data["share"]
        self.area, width = area[states], 2 * len(area)
        self.response = data["log_observed"] - data["offset"]
        self.follows = np.flatnonzero(area[1:] == area[:-1]) + 1  # states with one before them
        changes = rows_from(self.follows - 1, np.array([-1, 1]), len(area))
        self.of_fluctuations = rows_from(2 * states, self.share, width)
        self.fluctuations = Effects(
            self.of_fluctuations,
            sparse.kron(sparse.vstack([changes, sparse.eye_array(len(area))]), np.eye(2), "csr"),
            np.repeat(area, 2),
        )
        # For each age, the matrix that takes a column to its sums by area, weighted by the share.
        self.of_levels = rows_from(2 * self.area, self.share, 2 * data["n_areas"])
        self.by_area = sparse.csr_array(self.of_levels.T)

        sizes = data["last_coefficient"] - data["first_coefficient"] + 1
        self.of_splines = sum(
            rows_from(first[states] - 1, basis[states] * share[:, None], sizes.sum()).toarray()
            for first, basis, share in zip(
                data["first_basis"].T, data["basis"].swapaxes(0, 1), self.share.T, strict=True
            )
        )
        self.second_differences = linalg.block_diag(*(splines.differences(k, 2) for k in sizes))
        self.lines = linalg.block_diag(*map(splines.level_and_slope_weights, sizes))

        self.errors = Errors(
            data["sampling_variance"],
            data["error_group"],
            data["end_of_normal"],
            largest_sd=2,
            degrees_of_freedom=(3, 50),
        )
        self.errors.start(self)
        self.start(
            smoothing_sd=[0.01],
            autocorrelation=[0.9],
            innovation_sd=np.exp(self.nodes.get("log_unscaled_sd", [-4.5])),
            level_sd=self.nodes.get("unscaled_precision", np.full(2, 1e3)) ** -0.5,
            area_level=np.zeros((data["n_areas"], 2)),
            level_weight=np.ones((data["n_areas"], 2)),
        )

    def sweep(self) -> None:
        nodes, precision = self.nodes, self.errors.precision(self)
        posterior = self._update_multiplier(precision)
        posterior = posterior.with_columns(
            precision, np.column_stack([self.share, self.of_splines, self.response])
        )
        self._update_expected(posterior)
        without_levels = (
            self.response
            - self.of_splines @ nodes["coefficient"]
            - self.of_levels @ nodes["area_level"].ravel()
        )
        fluctuations = posterior.with_columns(precision, without_levels[:, None]).draw(self.rng)
        self.errors.update(self, without_levels - self.of_fluctuations @ fluctuations)
        squares = _LEVEL_DEGREES_OF_FREEDOM + (nodes["area_level"] / nodes["level_sd"]) ** 2
        gammas = self.rng.standard_gamma((_LEVEL_DEGREES_OF_FREEDOM + 1) / 2, squares.shape)
        nodes["level_weight"] = 2 * gammas / squares

    def _autoregression(self, rho: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, float]:
        """The precisions of the changes and of the states, and the log normalising constant.

        With r = rho^gap, (x - r u)^2 = r (x - u)^2 + (1 - r) x^2 - r (1 - r) u^2.
        """
        stationary, count = sd**2 / (1 - rho**2), len(self.data["area"])
        kept = (rho ** np.arange(self.data["gap"].max() + 1))[self.data["gap"][self.follows]]
        of_states, carried = np.ones(count), kept / (1 + kept)
        of_states[self.follows] -= carried
        of_states[self.follows - 1] -= carried
        precision = np.repeat(np.append(kept / (1 - kept**2), of_states) / stationary, 2)
        return precision, float(-count * np.log(stationary[0]) - np.log1p(-(kept**2)).sum())

    def _left_for_levels(self, posterior: Posterior) -> np.ndarray:
        """The first two rows of `posterior.remaining()` for each area: area by age by column."""
        whitened = posterior.whitened.T
        explained = self.fluctuations.by_group(whitened[:2, None] * whitened)
        whole = self.by_area @ posterior.observed.weighted
        return whole.reshape(-1, 2, len(whitened)) - np.moveaxis(explained, -1, 0)

    def _level_precision(self, left: np.ndarray, level_sd: np.ndarray) -> np.ndarray:
        return left[..., :2] + (self.nodes["level_weight"] / level_sd**2)[..., None] * np.eye(2)

    def _level_sd_prior(self, level_sd: np.ndarray) -> np.ndarray:
        """The gamma prior of the precision, and the constant of the levels' truncated t."""
        below = stdtr(_LEVEL_DEGREES_OF_FREEDOM, HIGHEST_AREA_LEVEL / level_sd)
        constant = -self.data["n_areas"] * np.log(level_sd * below)
        return (
            constant - 2 * np.log(level_sd) - (self.data["level_prior_scale"] / level_sd) ** 2 / 2
        )

    def _update_multiplier(self, precision: np.ndarray) -> Posterior:
        """The hyperparameters of P, with the fluctuations and the levels integrated out."""
        nodes = self.nodes
        response = self.response - self.of_splines @ nodes["coefficient"]
        observed = self.fluctuations.given(precision, np.column_stack([self.share, response]))
        tried: dict[tuple[float, float], tuple[Posterior, np.ndarray, float]] = {}

        def integrated(rho: np.ndarray, sd: np.ndarray) -> tuple[Posterior, np.ndarray, float]:
            if (rho[0], sd[0]) not in tried:
                prior, constant = self._autoregression(rho, sd)
                posterior = observed.under(prior)
                evidence = posterior.log_evidence().sum() + constant
                tried[rho[0], sd[0]] = posterior, self._left_for_levels(posterior), evidence
            return tried[rho[0], sd[0]]

        def levels(**changed: np.ndarray) -> tuple[Normal, float]:
            now = nodes | changed
            _, left, evidence = integrated(now["autocorrelation"], now["innovation_sd"])
            return Normal(self._level_precision(left, now["level_sd"]), left[..., -1]), evidence

        scores = levels()[0].scores(nodes["area_level"])

        def log_evidence(**changed: np.ndarray) -> float:
            normal, of_fluctuations = levels(**changed)
            return of_fluctuations + (normal.log_evidence() + _limit(normal.at(scores))).sum()

        known = log_evidence()
        for name, limits, scale, cell in _MULTIPLIER_WALKS * _ROUNDS_OF_WALKS:
            known = self.walk(
                name,
                lambda value, name=name: log_evidence(**{name: value}),  # type: ignore[misc]
                limits,
                prior=self._level_sd_prior if name == "level_sd" else flat,
                scales=(scale,),
                known=known,
                cell=cell,
            )
        normal = levels()[0]
        area = np.arange(len(scores))[:, None]
        scores = self.refresh("levels", scores, lambda z: _limit(normal.at(z)), area)
        nodes["area_level"] = normal.at(scores)
        return integrated(nodes["autocorrelation"], nodes["innovation_sd"])[0]

    def _update_expected(self, posterior: Posterior) -> None:
        """W and its smoothing, with all areas integrated out. The levels move along."""
        nodes, left = self.nodes, self._left_for_levels(posterior)
        # How each area's levels answer to each column of W, and to the response.
        answer = np.linalg.solve(self._level_precision(left, nodes["level_sd"]), left[..., 2:])
        rows = left[..., 2:].reshape(-1, answer.shape[-1])
        remaining = posterior.remaining()[2:, 2:] - rows.T @ answer.reshape(rows.shape)
        precision = remaining[:-1, :-1] + self.lines.T @ (_LINE_PRECISIONS[:, None] * self.lines)
        linear = remaining[:-1, -1] + self.lines.T @ (_LINE_PRECISIONS * _LINE_CENTRES)
        penalty = self.second_differences.T @ self.second_differences
        own_part = nodes["area_level"] - answer @ combination(nodes["coefficient"])

        def expected(sd: np.ndarray) -> Normal:
            return Normal(precision + penalty / max(sd[0], 1e-6) ** 2, linear)

        def excess(coefficient: np.ndarray) -> float:
            lines, (low, high) = self.lines @ coefficient, np.tile(LINE_LIMITS, (2, 1)).T
            of_lines = (
                beyond(lines, low, high) + _LINE_PRECISIONS * (lines - _LINE_CENTRES) ** 2 / 2
            )
            return of_lines.sum() + _limit(own_part + answer @ combination(coefficient)).sum()

        def log_evidence(sd: np.ndarray) -> float:
            normal = expected(sd)
            constant = -len(self.second_differences) * np.log(max(sd[0], 1e-6))
            return normal.log_evidence() + constant + excess(normal.at(scores))

        scores = expected(nodes["smoothing_sd"]).scores(nodes["coefficient"])
        self.walk("smoothing_sd", log_evidence, (0, _LARGEST_SMOOTHING_SD))
        normal = expected(nodes["smoothing_sd"])
        nodes["coefficient"] = normal.at(self.refresh("W", scores, lambda z: excess(normal.at(z))))
        nodes["area_level"] = own_part + answer @ combination(nodes["coefficient"])


def _limit(levels: np.ndarray) -> np.ndarray:
    return beyond(levels, -np.inf, HIGHEST_AREA_LEVEL).sum(axis=-1)
