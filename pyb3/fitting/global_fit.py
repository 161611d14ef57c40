"""A global run: each chain is extended a segment at a time, by JAGS or by the native sampler."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, get_args

import numpy as np

from pyb3.config import Sampling
from pyb3.errors import InputError, Pyb3Error
from pyb3.fitting.problem import Engine, Form, Nodes, Problem
from pyb3.fitting.sampling import ADAPTATION, BURN_IN, enough, worst_diagnostics
from pyb3.jags.session import thread_seconds
from pyb3.messages import note

_DRAWS_PER_SEGMENT = 500
# A native sweep does the work of many of JAGS's iterations, so its rounds are shorter.
_NATIVE_ROUND, _NATIVE_BURN_IN, _LEAST_NATIVE_BURN_IN = 1 / 6, 1 / 15, 40
_UNWATCHED_THINNING = 5  # those nodes are every area's curve, of which only medians are wanted


@dataclass(frozen=True)
class Segment:
    """A stretch of one chain. `problem.inits` holds its one starting state."""

    problem: Problem
    engine: Engine
    watched: Sequence[str]
    burn_in: int
    draws: int
    thin: int


@dataclass(frozen=True)
class SegmentResult:
    nodes: Nodes
    state: dict[str, Any]
    seconds: float


class GlobalFit(NamedTuple):
    nodes: Nodes
    rhat: float
    ess: float
    seconds: float
    converged: bool


def checked_engine(asked: Engine, form: Form = "blocked") -> Engine:
    if asked not in get_args(Engine):
        raise InputError(f"The global engine is 'native' or 'jags', not {asked!r}.")
    return asked if form == "blocked" else "jags"


def engine_for(problem: Problem, asked: Engine) -> Engine:
    """The native sampler knows the shipped models alone."""
    is_shipped = problem.model.form == "blocked" and not problem.model.edited
    return asked if problem.native and is_shipped else "jags"


def sample_until_converged(
    problem: Problem,
    engine: Engine,
    watched: Collection[str],
    sampling: Sampling,
    run_round: Callable[[int, Mapping[int, Segment]], list[SegmentResult]],
    keep: Callable[[Nodes], Nodes] | None = None,
) -> GlobalFit:
    """Extend all chains until the `watched` nodes have their R-hat and ESS, or the cap is reached.

    `keep` gives the draws of JAGS that count, for a model with limits on its priors.
    """
    iterations, thin = sampling.global_iterations, 1
    if engine == "native":
        burn_in = max(_LEAST_NATIVE_BURN_IN, round(_NATIVE_BURN_IN * iterations))
        iterations, keep, dropped = round(_NATIVE_ROUND * iterations), None, 1 / 8
    else:
        burn_in, dropped = 2 * BURN_IN[problem.model.form], 1 / 3
        thin = max(1, iterations // _DRAWS_PER_SEGMENT)
    states: Sequence[Mapping[str, Any]] = problem.inits
    history: list[list[SegmentResult]] = []
    while True:
        plan = (engine, list(watched), burn_in, iterations // thin, thin)
        segments = {c: Segment(replace(problem, inits=[s]), *plan) for c, s in enumerate(states)}
        history.append(run_round(len(history) + 1, segments))
        nodes = _joined(history[int(dropped * len(history)) :])  # a slow start is burn-in too
        nodes = keep(nodes) if keep else nodes
        rhat, ess = worst_diagnostics(*(nodes[name] for name in watched))
        converged = rhat <= sampling.global_rhat and ess >= enough(sampling.global_ess, sampling)
        if converged or (len(history) + 1) * iterations > sampling.global_max_iterations:
            seconds = sum(result.seconds for results in history for result in results)
            return GlobalFit(nodes, rhat, ess, seconds, converged)
        if engine == "jags" and len(history) == 1:
            note(
                f"After one round of JAGS, the global fit has an R-hat of {rhat:.3f} and an ESS of"
                f" {ess:.0f}. It may take {sampling.global_max_iterations // iterations} rounds."
                " To stop sooner, set global_rhat and global_ess under [sampling]."
            )
        states, burn_in = [result.state for result in history[-1]], 0


def sample_segment(segment: Segment) -> SegmentResult:
    """A pure function of its argument, so any worker may run it, and run it again."""
    started = thread_seconds()
    nodes, state = (_natively if segment.engine == "native" else _by_jags)(segment)
    return SegmentResult(nodes, state, thread_seconds() - started)


def _by_jags(segment: Segment) -> tuple[Nodes, dict[str, Any]]:
    with segment.problem.session() as session:
        session.adapt(ADAPTATION)
        session.update(segment.burn_in)
        nodes = session.sample(segment.problem.monitors, segment.draws, segment.thin)
        return {name: own.astype(np.float32) for name, own in nodes.items()}, session.state()[0]


def _natively(segment: Segment) -> tuple[Nodes, dict[str, Any]]:
    problem = segment.problem
    assert problem.native
    thinning = {n: 1 if n in segment.watched else _UNWATCHED_THINNING for n in problem.monitors}
    try:
        chain = problem.native.chain({**problem.data, **problem.native.data}, problem.inits[0])
        chain.tune(segment.burn_in)
        return chain.sample(segment.draws, thinning), chain.state()
    except np.linalg.LinAlgError as error:
        raise Pyb3Error(
            f"its data gave a numerical failure ({error}). Try --global-engine jags."
        ) from None


def _joined(history: list[list[SegmentResult]]) -> Nodes:
    return {
        name: np.concatenate(
            [np.concatenate([result.nodes[name] for result in chains]) for chains in history],
            axis=1,
        )
        for name in history[0][0].nodes
    }
