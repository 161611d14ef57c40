"""One chain of the native sampler: its state, its Metropolis moves and their tuning."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from pyb3.fitting.problem import Nodes

Density: TypeAlias = Callable[[np.ndarray], Any]  # a log density: one number, or one for each cell

# A step is about its size either way, and seldom near 0. That wastes fewer evaluations than a
# normal step does (Yang and Rodriguez 2013, PNAS 110(48)), and is best when 30% are accepted.
_HUMP, _ACCEPTED = 0.95, 0.3
_STEEP = 1e9


def beyond(values: np.ndarray, low: Any, high: Any) -> np.ndarray:
    """The log density of a limit. It is steep, not infinite, so that it leads a poor start back."""
    return -_STEEP * (np.maximum(low - values, 0) + np.maximum(values - high, 0))


def flat(values: np.ndarray) -> float:
    return 0.0


class Chain:
    """A model supplies `sweep`. It reads the data of its blocked file, and keeps its nodes' names.

    As in JAGS, a hyperparameter that is among the data is held there.
    """

    def __init__(self, data: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        self.data = data
        self.rng = np.random.default_rng(int(state[".RNG.seed"]))
        numbers = {name: value for name, value in state.items() if not name.startswith(".")}
        self.nodes = {name: np.array(value, dtype=float) for name, value in numbers.items()}
        self.sweeps, self._gain = 0, 0.0

    def start(self, **nodes: Any) -> None:
        """Values for those of these nodes that the starting state lacks, or that the data hold."""
        for name, value in nodes.items():
            chosen = self.data.get(name, self.nodes.get(name, value))
            self.nodes[name] = np.array(np.broadcast_to(chosen, np.shape(value)), dtype=float)

    def sweep(self) -> None:
        raise NotImplementedError

    def _next(self) -> None:
        self.sweep()
        self.sweeps += 1

    def tune(self, sweeps: int) -> None:
        """The burn-in. Steps keep their sizes after it, so the draws are those of one kernel."""
        for done in range(sweeps):
            self._gain = 2 / np.sqrt(4 + done)
            self._next()
        self._gain = 0.0

    def sample(self, sweeps: int, thinning: Mapping[str, int]) -> Nodes:
        """Every so-manieth draw of each named node, as the one chain of chain by draw by cell."""
        kept: dict[str, list[np.ndarray]] = {name: [] for name in thinning}
        for done in range(sweeps):
            self._next()
            for name, thin in thinning.items():
                if done % thin == 0:
                    kept[name].append(self.nodes[name].astype(np.float32))
        return {name: np.array(draws)[None] for name, draws in kept.items()}

    def state(self) -> dict[str, Any]:
        """From which another process can go on."""
        return {**self.nodes, ".RNG.seed": int(self.rng.integers(2**62))}

    def walk(
        self,
        name: str,
        likelihood: Density,
        limits: tuple[float, float],
        *,
        prior: Density = flat,
        scales: Collection[str] = ("plain", "log"),
        move: str = "",
        known: Any = None,
        cell: int | None = None,
    ) -> Any:
        """One Metropolis step of a node on each of the `scales`. Returns its new `likelihood`.

        A likelihood with a value for each cell moves the cells apart from one another. The plain
        scale suits an sd that may be 0, and the log scale one with a long tail. `move` tells two
        walks of one node apart, `known` is the likelihood at the present value, and `cell` is the
        only one to move.
        """
        value, (low, high) = self.nodes[name], limits
        known = likelihood(value) if known is None else known
        if name in self.data or not value.size:
            return known
        moving = True if cell is None else np.arange(len(value)) == cell
        for scale in scales:
            is_log = scale == "log"
            first = 0.3 * (np.ones_like(value) if is_log or low < 0 else value)
            size = self.nodes.setdefault(f"step of {name}, {scale} {move}", first)
            humps = _HUMP * np.sign(self.rng.random(value.shape) - 0.5)
            step = size * moving * self.rng.normal(humps, np.sqrt(1 - _HUMP**2))
            proposed = value * np.exp(step) if is_log else low + abs(value + step - low)
            is_inside = (low < proposed) & (proposed < high) & moving
            proposed = np.where(is_inside, proposed, value)
            found = likelihood(proposed)
            log_ratio = found - known + prior(proposed) - prior(value) + is_log * step
            chance = np.exp(np.minimum(log_ratio, 0)) * is_inside
            taken = self.rng.random(value.shape) < chance
            value = self.nodes[name] = np.where(taken, proposed, value)
            known = np.where(taken if np.ndim(known) else taken.any(), found, known)
            if self._gain:
                size *= np.exp(self._gain * (chance - _ACCEPTED) * moving)
        return known

    def refresh(
        self, name: str, scores: np.ndarray, excess: Density, group: Any = ...
    ) -> np.ndarray:
        """New standard normal scores, accepted by `excess`: the log of the true over that density.

        They are drawn afresh unless that fails too often, as where the data press on a limit; then
        they keep a share of the old ones. `group` says which cell of the excess decides each.
        """
        known = excess(scores)
        share = self.nodes.setdefault(f"fresh share of {name}", np.ones(np.shape(known)))
        fresh = share[group] * self.rng.standard_normal(scores.shape)
        proposed = np.sqrt(1 - share[group] ** 2) * scores + fresh
        chance = np.exp(np.minimum(excess(proposed) - known, 0))
        taken = np.asarray(self.rng.random(share.shape) < chance)
        if self._gain:
            share[...] = np.minimum(share * np.exp(self._gain * (chance - _ACCEPTED)), 1)
        return np.where(taken[group], proposed, scores)
