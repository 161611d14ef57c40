"""Running a model's chains, and going on with them."""

import math
import sys
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from pyb3.errors import ExecutorError, InputError, Pyb3Error, WriteError
from pyb3.files import PathLike
from pyb3.jags import fit_file, resuming
from pyb3.jags import plan as planning
from pyb3.jags.chain import ChainTask, run_chain
from pyb3.jags.chain_checks import blurred_by_rounding
from pyb3.jags.fit import MAX_RHAT, MIN_ESS, Fit, unstarted, with_pieces
from pyb3.jags.fit_file import FitFile
from pyb3.jags.pieces import Piece
from pyb3.jags.plan import Data, Inits, whole_number
from pyb3.jags.rounds import Standing, standing_of, why_stuck
from pyb3.machine import memory_bytes
from pyb3.messages import warn, warn_about
from pyb3.parallel import Workers
from pyb3.seeds import DEFAULT_SEED

DEFAULT_BUDGET_MINUTES = 60


def run(
    model: PathLike,
    data: Data = None,
    *,
    monitors: str | Sequence[str],
    inits: Inits = None,
    chains: int | None = None,
    adapt: int = 1000,
    burnin: int = 1000,
    draws: int = 1000,
    thin: int = 1,
    seed: int | None = DEFAULT_SEED,
    modules: Sequence[str] = (),
    out: PathLike | None = None,
    overwrite: bool = False,
    max_memory_gb: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Run a JAGS model, and keep `draws` draws of each chain. Ctrl-C returns the draws so far.

    Args:
        model: A file, or the model's text.
        data: A dict, a file that `read_data` reads, or a list of these.
        monitors: Nodes, slices such as `theta[1:3]`, or `deviance`.
        inits: One set of initial values, given like `data`; a list with one for each chain; or a
            function that may take `chain` (from 1) and `rng`.
        chains: By default one for each set in a list of `inits`, or else four.
        adapt: Iterations that tune the samplers.
        burnin: Iterations to discard after those.
        draws: Draws to keep of each chain.
        thin: Iterations for each draw kept.
        seed: None takes a new seed each time; the fit keeps it as `seed`.
        modules: Loaded after basemod and bugs.
        out: A netCDF file for the fit. Checkpoints beside it survive a kill.
        overwrite: Replace an earlier fit in `out`.
        max_memory_gb: Draws that would take more are refused before sampling. By default, a
            quarter of this machine's memory.
        workers: Local processes; by default one for each core.
        executor: Runs the chains instead, as on a cluster.
    """
    schedule = (adapt, burnin, draws, thin)
    with fit_file.held_for_new_fit(out, overwrite, [model, data, inits]) as file:
        plan = planning.make_plan(model, data, inits, monitors, modules, chains, seed, schedule)
        with Workers(workers, executor) as pool:
            return _advance(unstarted(plan), pool, file, _memory_limit(max_memory_gb))


def extend(
    fit: Fit | PathLike,
    *,
    draws: int = 0,
    until_converged: bool = False,
    rhat: float = MAX_RHAT,
    ess: float = MIN_ESS,
    max_minutes: float | None = None,
    max_memory_gb: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Fit:
    """Finish an interrupted fit, add draws to it, or continue until it has converged.

    JAGS cannot save the tuning of its samplers, so those that need it adapt again first, and these
    iterations are not kept. The arguments that are not listed are those of `run`.

    Args:
        fit: A fit; or its file, which is then checkpointed and updated.
        draws: Draws to add to each chain.
        until_converged: Continue until `rhat` and `ess` are met. If the chains are stuck, it ends
            with a warning that says why.
        rhat: The largest R-hat to accept.
        ess: The smallest bulk effective sample size to accept.
        max_minutes: Stop after this time. With `until_converged`, the default is 60.
        progress: Show each round on standard error.
    """
    if max_minutes is None:
        max_minutes = DEFAULT_BUDGET_MINUTES if until_converged else math.inf
    if not (max_minutes > 0 and rhat > 1 and ess >= 0):
        raise InputError("max_minutes must be above 0, rhat above 1, and ess at least 0.")
    deadline, memory = time.time() + 60 * max_minutes, _memory_limit(max_memory_gb)
    path = None if isinstance(fit, Fit) else fit
    with fit_file.held_to_extend(path) as out, Workers(workers, executor) as pool:
        fit = fit if isinstance(fit, Fit) else resuming.recover(fit)
        fit = _asking_for(fit, whole_number(draws, "draws", 0))
        fit = _advance(fit, pool, out, memory, deadline)
        rounds: list[Standing] = []
        while until_converged and fit.is_finished and not fit.is_converged(rhat=rhat, ess=ess):
            rounds.append(standing_of(fit))
            if reason := why_stuck(fit, rounds):
                warn(f"Not converged, and stopped because the chains are stuck: {reason}")
                break
            # Whole doublings keep the result of a seed the same on any machine that has the time.
            more = min(fit._plan.draws, _affordable(fit, deadline, pool.count))
            has_room = fit.posterior.nbytes * (1 + more / fit._plan.draws) < memory
            if more < fit._plan.draws / 10 or not has_room:
                warn(f"Not converged, and the {'time' if has_room else 'memory'} is used up.")
                break
            if progress:
                left = (deadline - time.time()) / 60
                budget = f", with {left:,.1f} minutes left" if left < math.inf else ""
                print(f"{rounds[-1]}. Adding {more:,}{budget}.", file=sys.stderr, flush=True)
            fit = _advance(_asking_for(fit, more), pool, out, memory, deadline)
    return fit


def _asking_for(fit: Fit, more: int) -> Fit:
    return replace(fit, _plan=replace(fit._plan, draws=fit._plan.draws + more))


def _affordable(fit: Fit, deadline: float, workers: int) -> int:
    """How many more draws of each chain fit, with a margin, in the time that is left."""
    plan, chains = fit._plan, len(fit._progress)
    seconds_a_draw = fit.sampling_seconds / (chains * plan.draws) * math.ceil(chains / workers)
    draws = 0.7 * (deadline - time.time()) / max(seconds_a_draw, 1e-9) - plan.adapt / plan.thin
    return int(min(draws, plan.draws))


def _memory_limit(gigabytes: float | None) -> float:
    """Gathering and summarising the draws copies them, hence a quarter."""
    if gigabytes is not None:
        if not gigabytes > 0:
            raise InputError(f"max_memory_gb must be above 0, not {gigabytes}.")
        return gigabytes * 1e9
    return memory_bytes() / 4


def _advance(
    fit: Fit, pool: Workers, out: FitFile | None, memory: float, deadline: float = math.inf
) -> Fit:
    """Bring every chain up to the plan's draws, and keep what there is if that is cut short."""
    pieces: dict[int, Piece] = {}
    stop: BaseException | None = None
    with resuming.checkpoint_folder(fit, out) as folder:
        warm_up = int(fit.posterior.attrs.get("first_iteration", 0)) - fit._plan.thin
        tasks = {
            chain: ChainTask(
                fit._plan, chain, done.draws, done.state, folder, memory, deadline, warm_up
            )
            for chain, done in enumerate(fit._progress)
            if done.draws < fit._plan.draws
        }
        try:
            for chain, outcome in pool.run(run_chain, tasks):
                if isinstance(outcome, Pyb3Error):
                    stop = _in_chain(outcome, chain)
                    break
                pieces |= {chain: outcome} if outcome else {}
        except (KeyboardInterrupt, ExecutorError) as interrupt:
            stop = interrupt
        pieces |= resuming.new_pieces(fit, folder, tasks.keys() - pieces.keys())
        fit = with_pieces(fit, pieces)
        if out is not None:
            resuming.save(fit, out, bool(pieces), stop)
    _report(fit, pieces, stop, out)
    return fit


def _in_chain(error: Pyb3Error, chain: int) -> Pyb3Error:
    return error if isinstance(error, InputError) else type(error)(f"Chain {chain + 1}: {error}")


def _report(
    fit: Fit, pieces: dict[int, Piece], stop: BaseException | None, out: FitFile | None
) -> None:
    if isinstance(stop, Pyb3Error) and pieces and out is not None:
        place = f"{out}.partial" if out.holds_another_fit else out
        advice = f" To continue: pyb3 jags extend {out}" * isinstance(
            stop, ExecutorError | WriteError
        )
        raise type(stop)(f"{stop}\nThe draws so far are in {place}.{advice}")
    if isinstance(stop, Pyb3Error) or not fit.posterior:
        raise stop or Pyb3Error("The time was used up before the first draw.")
    if not all(piece.is_tuned for piece in pieces.values()):
        warn("Adaptation was incomplete, so the chains may mix slowly. Raise adapt.")
    if any("(program)" in piece.jags for piece in pieces.values()):
        warn_about(
            blurred_by_rounding(fit._arrays),
            "The JAGS program writes six digits, too few for the small spread of {}. Monitor the"
            " difference from a nearby number instead.",
        )
    if not fit.is_finished:
        cause = "Interrupted" if stop else "The time is used up"
        warn(f"{cause}: the fit holds the draws so far, and `extend` goes on from there.")
