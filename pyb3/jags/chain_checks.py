"""What R-hat and ESS cannot see: chains that are copies, never moved, or began at one point."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from pyb3.jags.model_text import NAME, Relation, relations
from pyb3.jags.plan import Plan
from pyb3.messages import naming

# Twins are sought in each chain's last draws, of a spread of the cells that move.
_DRAWS, _CELLS, _PRODUCTS = 500, 1000, 2e8
# Independent chains step up and down together with a correlation of about 1 / sqrt(steps).
_CORRELATION, _STANDARD_ERRORS = 0.8, 8
# So few steps of a discrete node can be equal by chance.
_LEAST_STEPS = 9
_MAY_REST = re.compile(
    r"d(bern|bin|cat|hyper|multi|negbin|nbinom|pois|geom|betabin|sample|dirch|dirich|interval|round|sum)"
)


def twin_chains(arrays: Iterable[np.ndarray]) -> list[list[int]]:
    """Groups of chains, counted from 0, that have merged or move in step.

    Each array is chain by draw by anything.
    """
    tails = [np.asarray(a[:, -_DRAWS:], dtype=float) for a in arrays if a.size]
    if not tails or len(tails[0]) < 2:
        return []
    chains, draws = tails[0].shape[:2]
    most = int(np.clip(_PRODUCTS / (chains**2 * draws), 1, _CELLS))
    moving = [_spread(_moving(tail.reshape(chains, draws, -1)), most) for tail in tails]
    values = _spread(np.concatenate(moving, axis=2), most)
    if not values.size:
        return []
    are_twins = _in_step(values) | _merged(values[:, draws // 2 :])
    groups: dict[int, list[int]] = {}
    for chain in range(chains):
        leader = next((first for first in groups if are_twins[first, chain]), chain)
        groups.setdefault(leader, []).append(chain)
    return [group for group in groups.values() if group[1:]]


def blurred_by_rounding(arrays: Mapping[str, np.ndarray]) -> list[str]:
    """Nodes with a cell whose spread is under ten units of its sixth digit."""
    blurred = []
    for name, array in arrays.items():
        values = array[:, -_DRAWS:].reshape(-1, array[0, 0].size)
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            unit = 10 ** (np.floor(np.log10(np.nanmax(np.abs(values), axis=0))) - 5)
            spread = np.nanstd(values - values[0], axis=0)
            is_count = (unit <= 1) & ~(values % 1 > 0).any(axis=0)
        if ((spread > 0) & (spread < 10 * unit) & ~is_count).any():
            blurred.append(name)
    return blurred


def distinct_chains(chains: int, twins: list[list[int]]) -> list[int]:
    """All chains but the copies of an earlier one."""
    return sorted(set(range(chains)) - {chain for group in twins for chain in group[1:]})


def _moving(values: np.ndarray) -> np.ndarray:
    moves = np.isfinite(values).all(axis=(0, 1)) & (values != values[:, :1]).any(axis=(0, 1))
    return values[:, :, moves]


def _spread(values: np.ndarray, most: int) -> np.ndarray:
    return values[:, :, :: values.shape[2] // (most + 1) + 1].copy()


def _in_step(values: np.ndarray) -> np.ndarray:
    """Chain by chain: whether some cell goes up and down at the same iterations in both."""
    signs = np.sign(np.diff(values, axis=1)).transpose(2, 0, 1)
    # A chain that drifts or mostly rests has only as much evidence as its rarer direction.
    steps = 2 * np.minimum((signs > 0).sum(axis=2), (signs < 0).sum(axis=2))
    signs = signs - signs.mean(axis=2, keepdims=True)
    signs /= np.maximum(np.linalg.norm(signs, axis=2, keepdims=True), 1e-9)
    least = np.maximum(_STANDARD_ERRORS / np.sqrt(np.maximum(steps, 1)), _CORRELATION)
    return np.asarray((signs @ signs.transpose(0, 2, 1) > least[:, :, np.newaxis]).any(axis=0))


def _merged(values: np.ndarray) -> np.ndarray:
    """Chain by chain: whether both hold the same numbers, which shows in far fewer draws."""
    steps = (np.diff(values, axis=1) != 0).sum(axis=1).max(axis=1)
    tolerance = 1e-6 * np.ptp(values, axis=1, keepdims=True)
    same = [(abs(values - chain) <= tolerance).all(axis=(1, 2)) for chain in values]
    return np.asarray(same) & (steps >= _LEAST_STEPS)


class Ancestry:
    """Which of a plan's nodes are sampled, and what each depends on, by name alone."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._relations: dict[str, list[Relation]] = {}
        for relation in relations(plan.code):
            self._relations.setdefault(relation.name, []).append(relation)
        stochastic = {
            n for n, found in self._relations.items() if any(r.is_stochastic for r in found)
        }
        self._is_forward = not stochastic & plan.data.keys() and all(
            r.is_stochastic for name in stochastic for r in self._relations[name]
        )
        self._unobserved = stochastic - plan.data.keys()
        self._sampled = {
            name for name in self._unobserved if all(r.is_stochastic for r in self._relations[name])
        }

    def _with_ancestors(self, names: Iterable[str]) -> set[str]:
        found: set[str] = set()
        while new := set(names) - found:
            found |= new
            names = [
                parent
                for name in new - self._plan.data.keys()
                for relation in self._relations.get(name, [])
                for parent in re.findall(NAME, relation.right)
            ]
        return found

    def unmoved(self, draws: Mapping[str, np.ndarray]) -> list[str]:
        """The nodes that should have varied, and in some cell hold one value in all chains.

        A discrete cell may be as good as certain, and one of a Dirichlet node fixed at 0, so these
        count only if nothing moved at all.
        """
        constant = {
            name: (values == values[0, 0]).all(axis=(0, 1)) for name, values in draws.items()
        }
        if all((cells | np.isnan(draws[name][0, 0])).all() for name, cells in constant.items()):
            return [name for name in draws if self._with_ancestors([name]) & self._sampled]
        return [
            name
            for name, cells in constant.items()
            if cells.any()
            and name in self._sampled
            and not any(_MAY_REST.match(relation.right) for relation in self._relations[name])
        ]

    def start_caution(self, monitored: Collection[str]) -> str:
        """JAGS starts a node without an initial value at the centre of its prior, in each chain."""
        first, *others = self._plan.inits
        if not others or self._is_forward:
            return ""
        varied = {
            name
            for other in others
            for name in {*first, *other} - {".RNG.name", ".RNG.seed", ".RNG.state"}
            if not _are_equal(first.get(name, np.nan), other.get(name, np.nan))
        }
        alike = [
            n for n in monitored if n in self._sampled and not self._with_ancestors([n]) & varied
        ]
        if varied and not alike:
            return ""
        return (
            f"All chains began at one point{naming(alike, ' in {}') if varied else ''}, so R-hat"
            " may miss another mode. Give each chain initial values of its own, far apart."
        )


def _are_equal(a: np.ndarray, b: np.ndarray) -> bool:
    return bool(np.isnan(a).all() and np.isnan(b).all()) or np.array_equal(a, b, equal_nan=True)
