"""The monitors that a command script has set, and the CODA files that JAGS makes of them."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyb3.errors import suggestion
from pyb3.files import write_text
from pyb3.jags.chain_checks import twin_chains
from pyb3.jags.coda import Trace, write_traces
from pyb3.jags.model_text import OWN_PREFIX
from pyb3.jags.monitors import Monitor, cell_names, gathered
from pyb3.jags.script_text import Command
from pyb3.jags.session import Console, JagsError
from pyb3.jags.shapes import Shapes
from pyb3.messages import warn, warn_about

# A monitor and its type: trace, mean or variance.
Key = tuple[Monitor, str]


def _key(command: Command) -> Key:
    assert command.monitor
    return command.monitor, command.options.get("type", "trace")


def _thin(command: Command) -> int:
    return int(command.options.get("thin", 1))


def slice_batches(commands: Sequence[Command], variables: Collection[str]) -> list[list[Command]]:
    """The commands that monitor slices, grouped where they record the same iterations alike."""
    stretch = 0
    active: dict[Key, Command] = {}
    lives: dict[Command, tuple[object, ...]] = {}
    for command in commands:
        stretch += command.verb == "update" or command.verb.endswith("adapt")
        if not (command.monitor and command.monitor.ranges and command.monitor.name in variables):
            continue
        key = _key(command)
        if command.verb == "monitor" and active.setdefault(key, command) is command:
            lives[command] = key[1], _thin(command), stretch
        elif command.verb == "monitor clear" and key in active:
            lives[active.pop(key)] += (stretch,)
    batches: dict[tuple[object, ...], list[Command]] = {}
    for command, life in lives.items():
        batches.setdefault(life, []).append(command)
    return list(batches.values())


def batch_nodes(batches: list[list[Command]]) -> dict[str, str]:
    """A node for each batch, as its name and its expression."""
    return {
        f"{OWN_PREFIX}slices.{number}": gathered(_key(command)[0] for command in batch)
        for number, batch in enumerate(batches)
    }


@dataclass(frozen=True)
class _Recording:
    """Which node JAGS records for a monitor; `offset` is the monitor's place in a batch's node."""

    node: str
    offset: int | None
    first: int
    thin: int


class ScriptMonitors:
    """`shapes` are those of the sliced nodes. Without `nodes` for the batches, as when a cell is
    undefined, slices are cut from every iteration of their whole nodes.
    """

    def __init__(self, batches: list[list[Command]], nodes: Sequence[str], shapes: Shapes) -> None:
        self._shapes = shapes
        self._cut = set() if nodes else set(shapes)
        self._places: dict[Command, tuple[str, int]] = {}
        for node, batch in zip(nodes, batches, strict=False):
            offset = 0
            for command in batch:
                self._places[command] = node, offset
                offset += math.prod(map(len, self.box(command)))
        self._recordings: dict[Key, _Recording] = {}
        self._users: Counter[tuple[str, str]] = Counter()
        self._began: dict[tuple[str, str], int] = {}

    @property
    def is_recording(self) -> bool:
        return bool(self._recordings)

    def box(self, command: Command) -> list[range]:
        """The positions of the command's slice, if it names one. Refuses one outside its node."""
        monitor = _key(command)[0]
        is_slice = monitor.ranges and monitor.name in self._shapes
        return monitor.within(self._shapes[monitor.name]) if is_slice else []

    def set(self, console: Console, command: Command) -> None:
        """A `JagsError` is a fault that JAGS reports before it goes on."""
        (monitor, kind), first = _key(command), console.iteration + 1
        if (monitor, kind) in self._recordings:
            raise JagsError(f"{monitor} is monitored already.")
        if monitor.ranges and not self.box(command):
            hint = suggestion(monitor.name, console.variables)
            raise JagsError(f"the model has no array {monitor.name!r} to monitor.{hint}")
        node, offset = self._places.get(command, (monitor.name, None))
        if not self._users[node, kind]:
            is_cut = node in self._cut and kind == "trace"
            console.set_monitor(node, 1 if is_cut else _thin(command), kind)
            self._began[node, kind] = first
        elif kind != "trace" and self._began[node, kind] != first:
            warn(f"{command.place}: this {kind} begins at iteration {self._began[node, kind]:,}.")
        self._users[node, kind] += 1
        self._recordings[monitor, kind] = _Recording(node, offset, first, _thin(command))

    def clear(self, console: Console, command: Command) -> None:
        monitor, kind = _key(command)
        if not (recording := self._recordings.pop((monitor, kind), None)):
            raise JagsError(f"there is no {kind} monitor of {monitor} to clear.")
        self._users[recording.node, kind] -= 1
        if not self._users[recording.node, kind]:
            console.clear_monitor(recording.node, kind)

    def values(self, console: Console, kind: str) -> dict[Monitor, np.ndarray]:
        """Each monitor's cells, then iteration (of a trace) and chain (unless it pools them)."""
        dump, found = console.monitored(kind), {}
        for (monitor, own_kind), recording in self._recordings.items():
            if own_kind != kind or (values := dump.get(recording.node)) is None:
                continue
            if kind == "trace" and recording.node in self._cut:
                skipped = recording.first - self._began[recording.node, kind]
                values = values[..., skipped :: recording.thin, :]
            box = monitor.within(self._shapes[monitor.name]) if monitor.ranges else []
            if recording.offset is None:
                values = values[*(slice(span.start - 1, span.stop - 1) for span in box)]
            else:
                shape = [len(span) for span in box if span[1:]] or [1]
                values = values[recording.offset : recording.offset + math.prod(shape)]
                values = values.reshape(*shape, *values.shape[1:], order="F")
            if values.size:
                found[monitor] = values
        return found

    def write_coda(self, console: Console, command: Command) -> list[Path]:
        """Traces go in chain files and the rest in tables. Number 0 is for what pools chains."""
        dumps = {kind: self.values(console, kind) for kind in {k for _, k in self._recordings}}
        groups: dict[tuple[bool, bool], list[Trace]] = {}
        for (monitor, kind), recording in self._recordings.items():
            if command.monitor not in (None, monitor) or monitor not in dumps[kind]:
                continue
            node, values = recording.node, dumps[kind][monitor]
            is_pooled = node not in console.variables and (node, kind) != ("deviance", "trace")
            values = values[..., np.newaxis] if is_pooled else values
            values = values if kind == "trace" else np.expand_dims(values, -2)
            iterations = range(recording.first, console.iteration + 1, recording.thin)
            group = groups.setdefault((kind == "trace", is_pooled), [])
            group += [(name, iterations, trace) for name, trace in self._cells(monitor, values)]
        if not groups:
            hint = suggestion(command.argument, {str(monitor) for monitor, _ in self._recordings})
            raise JagsError(f"there are no monitored values of {command.argument} to write.{hint}")
        written = []
        for (is_trace, is_pooled), traces in groups.items():
            numbers = [0] if is_pooled else range(1, console.chains + 1)
            written += (_write_chains if is_trace else _write_tables)(traces, [*numbers], command)
        _warn_of_twins(groups.get((True, False), []), command)
        return written

    def _cells(self, monitor: Monitor, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Each defined cell's name, with its values by chain and draw."""
        shape = self._shapes[monitor.name] if monitor.ranges else values.shape[:-2]
        is_scalar = not monitor.ranges and shape == (1,)
        names = cell_names(monitor.name, [] if is_scalar else monitor.within(shape))
        traces = values.reshape(-1, *values.shape[-2:], order="F")
        return ((n, t.T) for n, t in zip(names, traces, strict=True) if not np.isnan(t).any())


def _warn_of_twins(traces: list[Trace], command: Command) -> None:
    alike = [values for _, iterations, values in traces if iterations == traces[0][1]]
    for group in twin_chains([np.stack(alike, axis=2)]) if alike else []:
        warn_about(
            [chain + 1 for chain in group],
            f"{command.place}: chains {{}} are identical, or move in step, so they cannot show"
            " convergence. Give each its own .RNG.seed, or none.",
        )


def _write_chains(traces: list[Trace], chains: list[int], command: Command) -> list[Path]:
    index = command.coda_file("index0" if chains == [0] else "index")
    files = [command.coda_file(f"chain{chain}") for chain in chains]
    write_traces(traces, index, files, "g")
    return [index, *files]


def _write_tables(traces: list[Trace], chains: list[int], command: Command) -> list[Path]:
    files = [command.coda_file(f"table{chain}") for chain in chains]
    for row, file in enumerate(files):
        write_text("".join(f"{name} {values[row, 0]:g}\n" for name, _, values in traces), file)
    return files
