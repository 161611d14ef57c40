"""Sampling all chains of one area in one process, until they have converged."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyb3.config import Sampling
from pyb3.errors import Pyb3Error
from pyb3.fitting.problem import Nodes, Problem
from pyb3.jags.diagnostics import rhat_and_bulk_ess
from pyb3.jags.session import thread_seconds

ADAPTATION = 100
BURN_IN = {"blocked": 100, "published": 5_000}
_LEAST_USEFUL_SHARE = 0.05


class UnevenWeightsError(Pyb3Error):
    """Few draws of a blocked file count for the published one, which must then sample itself."""


@dataclass(frozen=True)
class AreaFit:
    """`curves` holds the fit's results, each chain by draw by year or by series."""

    curves: Nodes
    rhat: float
    ess: float
    seconds: float
    jags_input: str  # from Problem.as_json

    def converged(self, sampling: Sampling) -> bool:
        return self.rhat <= sampling.rhat and self.ess >= enough(sampling.ess, sampling)


def enough(ess: float, sampling: Sampling) -> float:
    """A small run could never reach the default ESS; it is asked for half of its draws."""
    return min(ess, sampling.chains * sampling.draws / 2)


def worst_diagnostics(*arrays: np.ndarray) -> tuple[float, float]:
    """The largest R-hat and the least bulk ESS over every cell that varies."""
    cells = np.concatenate([a.reshape(*a.shape[:2], -1) for a in arrays], axis=2)
    rhats, sizes = rhat_and_bulk_ess(cells)
    if np.isnan(rhats).all():
        return 1.0, float(cells.shape[0] * cells.shape[1])
    return float(np.nanmax(rhats)), float(np.nanmin(sizes))


def effective_count(weights: np.ndarray) -> int:
    """How many equal draws the weighted draws of the poorest chain are worth."""
    weights = weights.astype(float)
    return int((weights.sum(axis=1) ** 2 / np.maximum((weights**2).sum(axis=1), 1e-300)).min())


def evenly_from(nodes: Nodes, weights: np.ndarray, draws: int) -> Nodes:
    """`draws` of each chain, in order, by systematic resampling with `weights` (chain by draw)."""
    marks = (np.arange(draws) + 0.5) / draws
    picks = np.array(
        [np.searchsorted(total, marks * total[-1]) for total in weights.cumsum(axis=1)]
    )
    return {name: values[np.arange(len(weights))[:, None], picks] for name, values in nodes.items()}


def sample_area(
    problem: Problem,
    sampling: Sampling,
    to_curves: Callable[[Nodes], Nodes],
    watched: tuple[str, ...],
    weigh: Callable[[Nodes], np.ndarray] | None = None,
) -> AreaFit:
    """Sample in ever longer rounds until the `watched` curves converge or the cap is reached.

    Each round serves as burn-in for the next. `weigh` gives each draw the ratio of the published
    density to that of a blocked file, which is 0 outside the limits of the priors.
    """
    started = thread_seconds()
    iterations = 2 * sampling.draws
    spent, useful_share = 0, 1.0
    jags_input = problem.as_json()
    with problem.session() as session:
        session.adapt(ADAPTATION)
        session.update(BURN_IN[problem.model.form])
        while True:
            wanted = int(2 * sampling.draws / useful_share)
            nodes = session.sample(problem.monitors, wanted, max(1, iterations // wanted))
            spent += max(wanted, iterations)
            weights = weigh(nodes) if weigh else np.ones((session.chains, wanted))
            useful = effective_count(weights)
            useful_share = useful / wanted
            if useful_share < _LEAST_USEFUL_SHARE:
                raise UnevenWeightsError(
                    "the blocked form cannot reach this posterior. Try the published form."
                )
            if useful < sampling.draws:
                continue  # with a smaller `useful_share`, so the next round is longer
            curves = to_curves(evenly_from(nodes, weights, sampling.draws))
            curves = {name: values.astype(np.float32) for name, values in curves.items()}
            worst = worst_diagnostics(*(curves[name] for name in watched))
            fit = AreaFit(curves, *worst, thread_seconds() - started, jags_input)
            growth = int(np.clip(1.5 * sampling.ess / max(fit.ess, 1), 2, 8))
            iterations = min(growth * iterations, sampling.max_iterations - spent)
            if fit.converged(sampling) or iterations < spent / 2:
                return fit
