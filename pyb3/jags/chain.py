"""One chain from start to end, in short steps, with checkpoints. This is what a worker runs."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.errors import InputError
from pyb3.jags.model_text import subscripted_names
from pyb3.jags.monitors import Monitor, with_aliases
from pyb3.jags.pieces import Piece, joined, write_piece
from pyb3.jags.plan import Plan, explained
from pyb3.jags.session import JagsError, ModelError, Session

# JAGS cannot be interrupted inside a step, so this is also how long Ctrl-C can take.
STEP_SECONDS = 0.5
STEP_BYTES = 2**26
LONGEST_CHECKPOINT_GAP = 60.0


@dataclass(frozen=True)
class ChainTask:
    plan: Plan
    chain: int
    done: int = 0
    state: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    memory_limit: float = math.inf
    deadline: float = math.inf


class Pace:
    """Cuts sampling into steps of about `STEP_SECONDS`. The draws do not depend on the cuts."""

    def __init__(self) -> None:
        self._iterations = 1

    def steps(self, total: int, thin: int = 1, most: float = math.inf) -> Iterator[int]:
        while total > 0:
            size = int(min(total, most, max(self._iterations // thin, 1)))
            start = time.monotonic()
            yield size
            total -= size
            fitting = size * thin * STEP_SECONDS / max(time.monotonic() - start, 1e-6)
            self._iterations = math.ceil(min(fitting, 20 * self._iterations))


class Recorder:
    """A compiled chain that knows which cells to keep."""

    def __init__(self, plan: Plan, start: dict[str, Any]) -> None:
        self._plan = plan
        monitors = [Monitor.parse(text) for text in plan.monitors]
        code, self._aliases = with_aliases(plan.code, monitors)
        try:
            self.session = Session(code, plan.data, [start], plan.modules)
        except ModelError:
            if not self._aliases:
                raise
            # A slice with undefined cells cannot be a node: cut it from the whole instead.
            self.session, self._aliases = Session(plan.code, plan.data, [start], plan.modules), {}
        shapes = {name: np.shape(v) for name, v in self.session.values("all").items()}
        shapes.setdefault("deviance", (1,))
        if undefined := [m.name for m in monitors if m.name not in shapes]:
            raise InputError(f"{undefined[0]} cannot be monitored: none of its cells is defined.")
        self._ranges = {monitor: monitor.within(shapes[monitor.name]) for monitor in monitors}
        self._positions: dict[str, list[list[int]]] = {}
        for name in dict.fromkeys(monitor.name for monitor in monitors):
            boxes = [ranges for monitor, ranges in self._ranges.items() if monitor.name == name]
            self._positions[name] = [sorted(set().union(*on)) for on in zip(*boxes, strict=True)]
        self.cells = {name: math.prod(map(len, on)) for name, on in self._positions.items()}
        stored = sum(math.prod(shapes[m.name]) for m in monitors if m not in self._aliases)
        self.most_draws = max(1, STEP_BYTES // (8 * max(stored, *self.cells.values())))

    @property
    def axes(self) -> dict[str, list[list[int]]]:
        """The positions kept on each axis of each node. A scalar has no axis."""
        arrays = subscripted_names(self._plan.code)
        return {n: on if n in arrays or on != [[1]] else [] for n, on in self._positions.items()}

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
        nodes = {monitor: self._aliases.get(monitor, monitor.name) for monitor in self._ranges}
        traces = self.session.sample(list(dict.fromkeys(nodes.values())), draws, self._plan.thin)
        kept = {n: np.full((draws, *map(len, on)), np.nan) for n, on in self._positions.items()}
        for monitor, ranges in self._ranges.items():
            trace = traces[nodes[monitor]][0]
            if monitor in self._aliases:
                trace = trace.reshape(draws, *map(len, ranges))
            else:
                trace = trace[:, *(slice(span.start - 1, span.stop - 1) for span in ranges)]
            axes = zip(self._positions[monitor.name], ranges, strict=True)
            box = [slice(on.index(span[0]), on.index(span[-1]) + 1) for on, span in axes]
            kept[monitor.name][:, *box] = trace
        return kept

    def state(self) -> dict[str, Any]:
        state = self.session.state()[0]
        return {name: v for name, v in state.items() if name not in self._aliases.values()}


def compiled(plan: Plan, start: dict[str, Any]) -> Recorder:
    try:
        return Recorder(plan, start)
    except JagsError as error:
        raise explained(error, plan.code, plan.data, start) from None


def run_chain(task: ChainTask) -> Piece | None:
    """The chain's new draws, fewer than asked for if time ran out. The same task repeats them."""
    if time.time() > task.deadline:
        return None
    plan = task.plan
    recorder = compiled(plan, task.state or plan.inits[task.chain])
    if recorder.bytes_for_all_chains > task.memory_limit:
        raise InputError(
            f"{recorder.describe_memory()} That is over the limit of {task.memory_limit / 1e9:.3g}"
            " GB. Monitor fewer nodes or slices of them, thin, or raise --max-memory-gb."
        )
    try:
        return _Run(task, recorder).finish()
    except JagsError as error:
        raise explained(error, plan.code, plan.data, {}) from None


class _Run:
    def __init__(self, task: ChainTask, recorder: Recorder) -> None:
        self.task, self.recorder = task, recorder
        self.folder = task.folder if task.folder and task.folder.is_dir() else None
        self.pace = Pace()
        self.pieces: list[Piece] = []
        self.saved = 0

    def finish(self) -> Piece | None:
        is_tuned = self._warm_up()
        warm_up, axes = self.recorder.session.iteration, self.recorder.axes
        began = last_save = time.monotonic()
        first, plan = self.task.done, self.task.plan
        try:
            for draws in self._steps(plan.draws - first, plan.thin, self.recorder.most_draws):
                start = time.monotonic()
                values, state = self.recorder.sample(draws), self.recorder.state()
                now = time.monotonic()
                self.pieces.append(
                    Piece(first, values, axes, state, now - start, warm_up, is_tuned)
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
