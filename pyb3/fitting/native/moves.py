"""The parts that the models share: smoothing that varies by area, and the observations' errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, log_ndtr

from pyb3.fitting.native.chain import Chain, Density

_FAR = 1e3
_NARROW_SPREAD = 0.2


@dataclass(frozen=True)
class Smoothing:
    """`node` ~ N(smoothing_mean, smoothing_spread^2) for each area, truncated at `lowest`."""

    node: str
    lowest: float
    highest: float  # no data allow more, and the arithmetic would fail
    mean_prior: tuple[float, float]  # its mean and variance
    largest_spread: float

    def update(self, chain: Chain, log_evidence: Density) -> None:
        """`log_evidence` gives each area's likelihood, with its curve integrated out."""
        nodes = chain.nodes
        known = chain.walk(
            self.node,
            log_evidence,
            (self.lowest, self.highest),
            prior=lambda values: self._log_density(values, *self._pair(chain)),
            scales=("plain", "plain"),
        )
        if self.node in chain.data:
            return
        if nodes["smoothing_spread"] < _NARROW_SPREAD:
            known = self._draw_from_prior(chain, log_evidence, known)
        known = known.sum()
        for name in ("smoothing_mean", "smoothing_spread"):
            known = self._carry_along(chain, name, log_evidence, known)
        for name in ("smoothing_mean", "smoothing_spread"):

            def of_areas(value: np.ndarray, name: str = name) -> float:
                return self._log_density(nodes[self.node], *self._pair(chain, name, value)).sum()

            self._walk(chain, name, of_areas, ("plain", "plain"), "alone")

    def _draw_from_prior(
        self, chain: Chain, log_evidence: Density, known: np.ndarray
    ) -> np.ndarray:
        """Where the areas are nearly alike, steps of the tuned size would all be too long."""
        values, (mean, spread) = chain.nodes[self.node], self._pair(chain)
        proposed = chain.rng.normal(mean, spread, len(values))
        proposed = np.where((self.lowest < proposed) & (proposed < self.highest), proposed, values)
        found = log_evidence(proposed)
        taken = -chain.rng.standard_exponential(len(values)) < found - known
        chain.nodes[self.node] = np.where(taken, proposed, values)
        return np.where(taken, found, known)

    def _carry_along(self, chain: Chain, name: str, log_evidence: Density, known: float) -> float:
        """Move the mean or the spread with every area. That frees them where data say little."""
        mean, spread = self._pair(chain)
        scores = (chain.nodes[self.node] - mean) / spread

        def carried(value: np.ndarray) -> np.ndarray:
            mean, spread = self._pair(chain, name, value)
            return mean + spread * scores

        def of_data(value: np.ndarray) -> float:
            values = carried(value)
            is_possible = ((self.lowest < values) & (values < self.highest)).all()
            return log_evidence(values).sum() if is_possible else -np.inf

        known = self._walk(chain, name, of_data, ("plain",), "with the areas", known)
        chain.nodes[self.node] = carried(chain.nodes[name])
        return known

    def _walk(
        self,
        chain: Chain,
        name: str,
        likelihood: Density,
        scales: tuple[str, ...],
        move: str,
        known: float | None = None,
    ) -> float:
        def prior(value: np.ndarray) -> np.ndarray:
            (mean, spread), (centre, variance) = self._pair(chain, name, value), self.mean_prior
            truncation = len(chain.nodes[self.node]) * log_ndtr((mean - self.lowest) / spread)
            return -((mean - centre) ** 2) / (2 * variance) - truncation

        limits = (-_FAR, _FAR) if name == "smoothing_mean" else (0, self.largest_spread)
        return chain.walk(
            name, likelihood, limits, prior=prior, scales=scales, move=move, known=known
        )

    @staticmethod
    def _pair(chain: Chain, name: str = "", value: np.ndarray | None = None) -> list[np.ndarray]:
        """The mean and the spread, with `value` in the place of the named one."""
        nodes = chain.nodes if value is None else {**chain.nodes, name: value}
        return [nodes["smoothing_mean"], nodes["smoothing_spread"]]

    @staticmethod
    def _log_density(values: np.ndarray, mean: np.ndarray, spread: np.ndarray) -> np.ndarray:
        return -np.log(spread) - ((values - mean) / spread) ** 2 / 2


@dataclass(frozen=True)
class Errors:
    """Each observation's variance is its sampling variance plus its group's `nonsampling_sd`^2.

    Rows from `end_of_normal` on have Student's t: a normal whose precision has a gamma `weight`.
    """

    sampling_variance: np.ndarray
    group: np.ndarray  # from 1, and 0 for registration
    end_of_normal: int
    largest_sd: float
    degrees_of_freedom: tuple[float, float] = (0, 0)  # its limits

    def start(self, chain: Chain) -> None:
        chain.start(
            nonsampling_sd=np.full(self.group.max(), 0.03),
            degrees_of_freedom=np.array([np.mean(self.degrees_of_freedom)]),
            weight=np.ones(len(self.group) - self.end_of_normal),
        )

    def precision(self, chain: Chain) -> np.ndarray:
        precision = 1 / self._variance(chain.nodes["nonsampling_sd"], slice(None))
        precision[self.end_of_normal :] *= chain.nodes["weight"]
        return precision

    def update(self, chain: Chain, residuals: np.ndarray) -> None:
        """The sds and the degrees of freedom with the weights integrated out; then the weights."""
        nodes, squares, heavy = chain.nodes, residuals**2, slice(self.end_of_normal, None)
        likelihood = self._likelihood_of_sds(squares, nodes["degrees_of_freedom"])
        chain.walk("nonsampling_sd", likelihood, (0, self.largest_sd))
        ratios = squares[heavy] / self._variance(nodes["nonsampling_sd"], heavy)
        if not ratios.size:
            return

        def of_degrees(nu: np.ndarray) -> np.ndarray:
            constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - np.log(nu) / 2
            return len(ratios) * constant - (nu + 1) / 2 * np.log1p(ratios / nu).sum()

        chain.walk("degrees_of_freedom", of_degrees, self.degrees_of_freedom)
        nu = nodes["degrees_of_freedom"][0]
        nodes["weight"] = chain.rng.standard_gamma((nu + 1) / 2, len(ratios)) * 2 / (nu + ratios)

    @cached_property
    def _grouped(self) -> np.ndarray:
        return np.flatnonzero(self.group)

    def _likelihood_of_sds(
        self, squares: np.ndarray, nu: np.ndarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        rows = self._grouped
        squares, group, sampling = squares[rows], self.group[rows] - 1, self.sampling_variance[rows]
        heavy = slice(np.searchsorted(rows, self.end_of_normal), None)

        def likelihood(sds: np.ndarray) -> np.ndarray:
            variance = sampling + (sds**2)[group]
            misfit = squares / variance
            misfit[heavy] = (nu + 1) * np.log1p(misfit[heavy] / nu)
            return -np.bincount(group, misfit + np.log(variance), len(sds)) / 2

        return likelihood

    def _variance(self, sds: np.ndarray, rows: slice) -> np.ndarray:
        return self.sampling_variance[rows] + np.append(0, sds**2)[self.group[rows]]
