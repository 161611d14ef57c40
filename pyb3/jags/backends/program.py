"""JAGS as the `jags` program, in a child process for each model."""

import math
import re
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.jags.backends import exchange
from pyb3.jags.backends.finding import module_folders
from pyb3.jags.backends.interface import DEFAULT_MODULES, JagsError, ModelError
from pyb3.jags.backends.terminal import Terminal
from pyb3.jags.model_text import NAME, SHAPE_PREFIX, with_probes

# The program of a Python that was killed goes on to the end of its command, so these are short.
COMMAND_SECONDS = 1.0

_REMARKS = re.compile(r"^Adaptation .*\n|^WARNING: Adaptation .*\n|\nWARNING: Unused(?s:.*)", re.M)


@dataclass
class _Settings:
    """What the library holds for its whole process. Each program is brought into line with it."""

    modules: list[str] = field(default_factory=lambda: list(DEFAULT_MODULES))
    switches: dict[tuple[str, str], bool] = field(default_factory=dict)


class _Child:
    """A program with the modules and factories that are wanted."""

    def __init__(self, path: Path, wanted: _Settings) -> None:
        self.terminal, self.wanted, self._actual = Terminal(path), wanted, _Settings()

    def close(self) -> None:
        self.terminal.close()

    def ask(self, command: str) -> tuple[str, str]:
        if self._actual != self.wanted:
            self._load_modules()
            self._switch_factories()
        return self.terminal.ask(command)

    def run(self, command: str, failure: type[JagsError] = JagsError) -> str:
        """All that JAGS said, unless it was an error."""
        said, errors = self.ask(command)
        if fault := _REMARKS.sub("", errors).strip():
            raise failure(exchange.undisguised(fault))
        return said + errors

    def _load_modules(self) -> None:
        """A later module's samplers take priority, so the order counts."""
        loaded, wanted = self._actual.modules, self.wanted.modules
        while loaded != wanted[: len(loaded)]:
            self.terminal.ask(f"unload {loaded.pop()}")
        for name in wanted[len(loaded) :]:
            is_name = re.fullmatch(r"[A-Za-z][\w.-]*", name, re.ASCII)
            if not (is_name and ": ok" in self.terminal.ask(f'load "{name}"')[0]):
                raise ModelError(
                    f"JAGS has no module {name!r}. Set JAGS_LIBS to the folder of your own."
                )
            loaded.append(name)

    def _switch_factories(self) -> None:
        for (name, kind), active in self.wanted.switches.items():
            self.terminal.ask(f'set factory "{name}" {"on" if active else "off"}, type({kind})')
        self._actual.switches = dict(self.wanted.switches)


class Program:
    name = "program"
    rounds_output = True

    def __init__(self, path: Path) -> None:
        self._path, self._settings, self._version = path, _Settings(), ""

    def version(self) -> str:
        if not self._version:
            with closing(Terminal(self._path)) as terminal:
                self._version = terminal.version
        return self._version

    def place(self) -> str:
        return str(self._path)

    def available_modules(self) -> list[str]:
        files = [file for folder in module_folders(self._path) for file in folder.glob("*")]
        found = {file.stem for file in files if file.suffix in (".so", ".dll")}
        return sorted(found or {*DEFAULT_MODULES, "dic", "glm"})

    def load_modules(self, modules: Sequence[str]) -> None:
        with closing(_Child(self._path, _Settings(list(modules)))) as child:
            child.run("")
        self._settings.modules = list(modules)

    def factories(self, kind: str) -> dict[str, bool]:
        with closing(_Child(self._path, self._settings)) as child:
            rows = re.findall(r"(\S+) +(on|off)\n", child.run(f"list factories, type({kind})"))
        return {name: status == "on" for name, status in rows}

    def switch_factory(self, name: str, kind: str, active: bool) -> None:
        if kind != "sampler":
            raise JagsError(f"the jags program cannot switch a {kind} factory.")
        self._settings.switches[name, kind] = active

    def engine(self, code: str, modules: Sequence[str] | None) -> "ProgramEngine":
        own = None if modules is None else _Settings(list(modules))
        return ProgramEngine(self._path, own or self._settings, code)


class ProgramEngine:
    def __init__(self, path: Path, settings: _Settings, code: str) -> None:
        self._path, self._code = path, code
        self._data: Mapping[str, np.ndarray] = {}
        self._step = 1
        self.iteration, self.is_adapting = 0, False
        self._child = _Child(path, settings)
        self._terminal = self._child.terminal
        try:
            self._terminal.put("model.jags", exchange.disguised(code))
            self._child.run('model in "model.jags"', ModelError)
            self.variables = self._variables()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._child.close()

    def _variables(self) -> list[str]:
        """No command lists them, but JAGS says which initial values are not among them."""
        words = list(dict.fromkeys(re.findall(rf"(?<![\w.]){NAME}", self._code)))
        self._terminal.put("values.R", exchange.written(dict.fromkeys(words, np.zeros(1))))
        errors = self._child.ask('parameters in "values.R", chain(1)')[1]
        others = set(exchange.undisguised(errors).partition("table:")[2].split())
        return [word for word in words if word not in others]

    def compile(self, data: Mapping[str, np.ndarray], chains: int) -> None:
        self._data = data
        self._child.run("data clear")
        if data:
            self._terminal.put("values.R", exchange.written(data))
            self._child.run('data in "values.R"', ModelError)
        self._child.run(f"compile, nchains({chains})", ModelError)

    def set_values(self, values: Mapping[str, np.ndarray], generator: str, chain: int) -> None:
        if not re.fullmatch(r"[\w:.-]*", generator, re.ASCII):
            raise JagsError(f"RNG name {generator} not found")
        # In one file, JAGS would go on to the values after refusing the generator.
        for text in (generator and f'".RNG.name" <- "{generator}"\n', exchange.written(values)):
            if text:
                self._terminal.put("values.R", text)
                self._child.run(f'parameters in "values.R", chain({chain})')

    def initialize(self) -> None:
        self._child.run("initialize")
        self.is_adapting = "skipped" not in self._child.run("adapt 0, by(0)")

    def is_tuned(self) -> bool:
        return "incomplete" not in self._child.run("adapt 0, by(0)")

    def stop_adapting(self) -> None:
        self._child.run("update 0, by(0)")
        self.is_adapting = False

    def update(self, iterations: int) -> None:
        verb = "adapt" if self.is_adapting else "update"  # `update` would end adaptation
        while iterations > 0:
            size, began = min(iterations, self._step), time.monotonic()
            said, errors = self._child.ask(f"{verb} {size}, by(0)")
            if fault := _REMARKS.sub("", errors).strip():
                reached = re.search(r"at iteration (\d+)", said)
                self.iteration = int(reached[1]) if reached else self.iteration
                raise JagsError(exchange.undisguised(fault))
            self.iteration, iterations = self.iteration + size, iterations - size
            fitting = size * COMMAND_SECONDS / max(time.monotonic() - began, 1e-4)
            if size == self._step or fitting < size:
                self._step = math.ceil(min(fitting, 100 * size))

    def set_monitor(self, name: str, thin: int, kind: str) -> None:
        self._child.run(f"monitor {_node(name)}, thin({thin}) type({kind})")
        self.is_adapting = False

    def clear_monitor(self, name: str, kind: str) -> None:
        self._child.run(f"monitor clear {_node(name)}, type({kind})")

    def _dumped(self, what: str, options: str = "") -> str:
        self._child.run(f'{what} to "dump.R"{options}')
        return self._terminal.take("dump.R")

    def monitored(self, kind: str) -> dict[str, np.ndarray]:
        return exchange.parsed(self._dumped("monitors", f", type({kind})"))

    def values(self, kind: str, chain: int) -> dict[str, Any]:
        text = self._dumped(kind, f", chain({chain})" if kind == "parameters" else "")
        return exchange.parsed(text) if text else {}

    def shapes(self, names: Collection[str]) -> dict[str, tuple[int, ...]]:
        known = [name for name in names if name in self.variables]
        with suppress(ModelError):
            return self._probed(known)
        if len(known) == 1:  # which is undefined
            return {}
        return {name: shape for each in known for name, shape in self.shapes([each]).items()}

    def _probed(self, names: list[str]) -> dict[str, tuple[int, ...]]:
        """JAGS dumps computed nodes only after an error, so a copy of the model is made to fail."""
        if not names:
            return {}
        code = with_probes(self._code, [n for n in names if SHAPE_PREFIX + n not in self.variables])
        with closing(ProgramEngine(self._path, self._child.wanted, code)) as copy:
            copy.compile(self._data, 1)
            copy._child.ask("update 2, by(0)")  # it is not initialised
            nodes = exchange.parsed(copy._terminal.take("jags.dump1.R"))
        probes = {name: nodes.get(SHAPE_PREFIX + name) for name in names}
        return {name: (*map(int, shape),) for name, shape in probes.items() if shape is not None}

    def sampler_rows(self) -> list[list[str]]:
        rows: dict[str, list[str]] = {}
        for line in exchange.undisguised(self._dumped("samplers")).splitlines():
            number, sampler, node = line.split("\t")
            rows.setdefault(number, [sampler]).append(node)
        return list(rows.values())


def _node(name: str) -> str:
    if not re.fullmatch(NAME, name, re.ASCII):
        raise JagsError(f"Variable {name} not found")
    return exchange.disguised(name)
