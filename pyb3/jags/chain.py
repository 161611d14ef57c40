"""One chain from start to end, in short steps, with checkpoints. This is what a worker runs."""

import math
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.errors import InputError
from pyb3.jags.model_text import OWN_PREFIX, subscripted_names, with_relations
from pyb3.jags.monitors import Monitor, gathered
from pyb3.jags.pieces import Piece, joined, write_piece
from pyb3.jags.plan import Plan, explained
from pyb3.jags.selection import Selection
from pyb3.jags.session import JagsError, ModelError, Session, jags_identity

# JAGS cannot be interrupted inside a step, so this is also how long Ctrl-C can take.
STEP_SECONDS = 0.5
STEP_BYTES = 2**26
LONGEST_CHECKPOINT_GAP = 60.0

_SLICES = f"{OWN_PREFIX}slices"


@dataclass(frozen=True)
class ChainTask:
    plan: Plan
    chain: int
    done: int = 0
    state: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    memory_limit: float = math.inf
    deadline: float = math.inf
    warm_up: int = 0  # the iterations before the first draw, if there are draws already


class Pace:
    """Cuts sampling into steps of about `STEP_SECONDS`. The draws do not depend on the cuts.

    `overhead` is the part of a step's time that a shorter step would not save. Steps grow until it
    is a small share of them.
    """

    def __init__(self) -> None:
        self._iterations = 1
        self.overhead = 0.0

    def steps(self, total: int, thin: int = 1, most: float = math.inf) -> Iterator[int]:
        while total > 0:
            size = int(min(total, most, max(self._iterations // thin, 1)))
            start = time.monotonic()
            yield size
            total -= size
            seconds = max(time.monotonic() - start - self.overhead, 1e-6)
            fitting = size * thin * max(STEP_SECONDS, 10 * self.overhead) / seconds
            self._iterations = math.ceil(min(fitting, 20 * self._iterations))


class Recorder:
    """A compiled chain that knows which cells to keep."""

    def __init__(self, plan: Plan, start: dict[str, Any]) -> None:
        self._plan = plan
        monitors: dict[str, list[Monitor]] = {}
        for monitor in map(Monitor.parse, plan.monitors):
            monitors.setdefault(monitor.name, []).append(monitor)
        self._sliced = [
            name
            for name, parts in monitors.items()
            if name != "deviance" and all(part.ranges for part in parts)
        ]
        self.session = self._started([m for name in self._sliced for m in monitors[name]], start)
        shapes = self.session.shapes(monitors)
        shapes.setdefault("deviance", (1,))
        if undefined := [name for name in monitors if name not in shapes]:
            raise InputError(f"{undefined[0]} cannot be monitored: none of its cells is defined.")
        self._selections = {n: Selection(parts, shapes[n]) for n, parts in monitors.items()}
        self._nodes = [n for n in monitors if n not in self._sliced] + [_SLICES][
            : len(self._sliced)
        ]
        self.cells = {name: selection.size for name, selection in self._selections.items()}
        stored = sum(math.prod(shapes[name]) for name in monitors if name not in self._sliced)
        stored += sum(self._selections[name].length for name in self._sliced)
        self.most_draws = max(1, STEP_BYTES // (8 * max(stored, *self.cells.values())))

    def _started(self, slices: list[Monitor], start: dict[str, Any]) -> Session:
        plan = self._plan
        if slices:
            with suppress(ModelError):
                code = with_relations(plan.code, {_SLICES: gathered(slices)})
                return Session(code, plan.data, [start], plan.modules, resumable=True)
        self._sliced = []  # slices with undefined cells are cut from their whole nodes
        return Session(plan.code, plan.data, [start], plan.modules, resumable=True)

    @property
    def axes(self) -> dict[str, list[list[int]]]:
        """The positions kept on each axis of each node. A scalar has no axis."""
        arrays = subscripted_names(self._plan.code)
        positions = {name: selection.positions for name, selection in self._selections.items()}
        return {name: on if name in arrays or on != [[1]] else [] for name, on in positions.items()}

    @property
    def bytes_for_all_chains(self) -> int:
        return 8 * sum(self.cells.values()) * self._plan.draws * len(self._plan.inits)

    def describe_memory(self) -> str:
        largest = max(self.cells, key=self.cells.__getitem__)
        size = self.bytes_for_all_chains
        return (
            f"The draws take {f'{size / 1e9:,.1f} GB' if size > 1e9 else f'{size / 1e6:.3g} MB'}:"
            f" {len(self._plan.inits)} chains of {self._plan.draws:,} draws of"
            f" {sum(self.cells.values()):,} cells, {self.cells[largest]:,} of them in {largest}."
        )

    def sample(self, draws: int) -> dict[str, np.ndarray]:
        traces = self.session.sample(self._nodes, draws, self._plan.thin)
        kept, first = {}, 0
        for name, selection in self._selections.items():
            if name in self._sliced:
                columns = traces[_SLICES][0, :, first : first + selection.length]
                kept[name], first = selection.from_slices(columns), first + selection.length
            else:
                kept[name] = selection.from_node(traces[name][0])
        return kept


def compiled(plan: Plan, start: dict[str, Any], chain: int = 0) -> Recorder:
    try:
        return Recorder(plan, start)
    except JagsError as error:
        phase = "compilation" if isinstance(error, ModelError) else "initialisation"
        moment = f"in {phase}, before the first iteration, with {_seeds(plan, chain)}"
        raise explained(error, plan.code, plan.data, start, moment) from None


def _seeds(plan: Plan, chain: int) -> str:
    """What repeats the chain: the run's seed, and the one that JAGS got from it or from `inits`."""
    own = plan.inits[chain].get(".RNG.seed")
    of_chain = "its own .RNG.state" if own is None else f".RNG.seed {np.ravel(own)[0]:.0f}"
    return of_chain if plan.seed is None else f"seed {plan.seed} (this chain has {of_chain})"


def run_chain(task: ChainTask) -> Piece | None:
    """The chain's new draws, fewer than asked for if time ran out. The same task repeats them."""
    if time.time() > task.deadline:
        return None
    plan = task.plan
    recorder = compiled(plan, task.state or plan.inits[task.chain], task.chain)
    with closing(recorder.session):
        return _run(task, recorder)


def _run(task: ChainTask, recorder: Recorder) -> Piece | None:
    plan = task.plan
    if recorder.bytes_for_all_chains > task.memory_limit:
        raise InputError(
            f"{recorder.describe_memory()} That is over the limit of {task.memory_limit / 1e9:.3g}"
            " GB. Monitor fewer nodes or slices of them, thin, or raise --max-memory-gb."
        )
    run = _Run(task, recorder)
    try:
        return run.finish()
    except JagsError as error:
        moment = f"{run.moment()}, with {_seeds(plan, task.chain)}"
        raise explained(error, plan.code, plan.data, {}, moment) from None


class _Run:
    def __init__(self, task: ChainTask, recorder: Recorder) -> None:
        self.task, self.recorder = task, recorder
        self.folder = task.folder if task.folder and task.folder.is_dir() else None
        self.pace = Pace()
        self.pieces: list[Piece] = []
        self.saved = 0
        self.phase, self.skipped = "renewed adaptation" if task.done else "adaptation", 0

    def moment(self) -> str:
        """Iterations are counted as the fit's draws are: from the start of adaptation."""
        return (
            f"in {self.phase}, at iteration {self.skipped + self.recorder.session.iteration + 1:,}"
        )

    def finish(self) -> Piece | None:
        is_tuned = self._warm_up()
        warm_up, axes = self.recorder.session.iteration, self.recorder.axes
        began = last_save = time.monotonic()
        first, plan, session = self.task.done, self.task.plan, self.recorder.session
        self.phase, jags = "sampling", jags_identity()
        self.skipped = self.task.warm_up + first * plan.thin - warm_up if first else 0
        try:
            for draws in self._steps(plan.draws - first, plan.thin, self.recorder.most_draws):
                start = time.monotonic()
                values, sampled = self.recorder.sample(draws), time.monotonic()
                state, now = session.state()[0], time.monotonic()
                self.pace.overhead = session.monitor_seconds + now - sampled
                self.pieces.append(
                    Piece(first, values, axes, state, now - start, warm_up, is_tuned, jags)
                )
                for older in self.pieces[-2:-1]:
                    older.state.clear()  # only the newest is needed
                first += draws
                gap = min(max((now - began) / 20, STEP_SECONDS / 2), LONGEST_CHECKPOINT_GAP)
                if now - last_save > gap:
                    self._save()
                    last_save = now
        finally:
            self._save()
        return joined(self.pieces) if self.pieces else None

    def _warm_up(self) -> bool:
        """As in rjags, samplers that are not tuned after adaptation go on through the burn-in."""
        session, plan = self.recorder.session, self.task.plan
        if session.is_adapting:
            # JAGS cannot save its tuning, so a chain that is taken up again has to adapt again.
            adapt = plan.adapt or (min(plan.burnin, 1000) if self.task.done else 0)
            for iterations in self._steps(adapt):
                session.update(iterations)
            if adapt and session.is_tuned():
                session.end_adaptation()
        self.phase = "burn-in"
        for iterations in self._steps(0 if self.task.done else plan.burnin):
            session.update(iterations)
        return session.end_adaptation()

    def _steps(self, total: int, thin: int = 1, most: float = math.inf) -> Iterator[int]:
        for size in self.pace.steps(total, thin, most):
            if time.time() > self.task.deadline or self._is_abandoned():
                return
            yield size

    def _is_abandoned(self) -> bool:
        """A given executor cannot be killed, so its chains stop when their folder is removed."""
        return self.folder is not None and not self.folder.is_dir()

    def _save(self) -> None:
        if self.folder and self.pieces[self.saved :]:
            write_piece(joined(self.pieces[self.saved :]), self.folder, self.task.chain)
            self.saved = len(self.pieces)
