"""The monitors that a command script has set, and the CODA files that JAGS makes of them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyb3.errors import InputError
from pyb3.files import write_text
from pyb3.jags.coda import Trace, write_traces
from pyb3.jags.monitors import Monitor, cell_names
from pyb3.jags.script_text import Command
from pyb3.jags.session import Console

# A monitor and its type: trace, mean or variance.
Key = tuple[Monitor, str]


def _key(command: Command) -> Key:
    return Monitor.parse(command.argument), command.options.get("type", "trace")


class ScriptMonitors:
    def __init__(self, aliases: dict[Monitor, str]) -> None:
        self.aliases = aliases
        self._first_and_thin: dict[Key, tuple[int, int]] = {}

    def _in_jags(self, key: Key) -> tuple[str, str]:
        """Slices without an alias share the monitor of their whole node."""
        return self.aliases.get(key[0], key[0].name), key[1]

    def _sharing(self, key: Key) -> list[Key]:
        return [k for k in self._first_and_thin if self._in_jags(k) == self._in_jags(key)]

    def set(self, console: Console, command: Command) -> None:
        key, thin = _key(command), int(command.options.get("thin", 1))
        if sharing := self._sharing(key):
            self._first_and_thin[key] = self._first_and_thin[sharing[0]]
            return
        node, kind = self._in_jags(key)
        console.set_monitor(node, thin, kind)
        self._first_and_thin[key] = console.iteration + 1, thin

    def clear(self, console: Console, command: Command) -> None:
        key = _key(command)
        if self._first_and_thin.pop(key, None) and not self._sharing(key):
            console.clear_monitor(*self._in_jags(key))

    def write_coda(self, console: Console, command: Command) -> list[Path]:
        """Traces go in chain files and the rest in tables. Number 0 is for what pools chains."""
        wanted = None if command.argument == "*" else Monitor.parse(command.argument)
        dumps = {kind: console.monitored(kind) for kind in {k for _, k in self._first_and_thin}}
        groups: dict[tuple[bool, bool], list[Trace]] = {}
        for key, (first, thin) in self._first_and_thin.items():
            (monitor, kind), node = key, self._in_jags(key)[0]
            if wanted not in (None, monitor) or node not in dumps[kind]:
                continue
            is_pooled = node not in console.variables and (node, kind) != ("deviance", "trace")
            values = dumps[kind][node][..., np.newaxis] if is_pooled else dumps[kind][node]
            values = values if kind == "trace" else np.expand_dims(values, -2)
            iterations = range(first, console.iteration + 1, thin)
            group = groups.setdefault((kind == "trace", is_pooled), [])
            group += [(name, iterations, trace) for name, trace in self._cells(monitor, values)]
        if not groups:
            raise InputError(f"there are no monitored values of {command.argument} to write.")
        written = []
        for (is_trace, is_pooled), traces in groups.items():
            numbers = [0] if is_pooled else range(1, console.chains + 1)
            written += (_write_chains if is_trace else _write_tables)(traces, [*numbers], command)
        return written

    def _cells(self, monitor: Monitor, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Each defined cell's name, with its values by chain and draw."""
        if monitor in self.aliases:
            axes = [span for span in monitor.ranges if span]
        else:
            axes = monitor.within(values.shape[:-2])
            values = values[*(slice(span.start - 1, span.stop - 1) for span in axes)]
        is_scalar = not monitor.ranges and values.shape[:-2] == (1,)
        names = cell_names(monitor.name, [] if is_scalar else axes)
        traces = values.reshape(-1, *values.shape[-2:], order="F")
        return ((n, t.T) for n, t in zip(names, traces, strict=True) if not np.isnan(t).any())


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
