"""One compiled JAGS model, on whichever back end is chosen."""

import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing, suppress
from typing import Any

import numpy as np

from pyb3.errors import Pyb3Error
from pyb3.jags.backends import digits, terminal
from pyb3.jags.backends.choice import backend
from pyb3.jags.backends.digits import Digits
from pyb3.jags.backends.interface import DEFAULT_MODULES, ModelError
from pyb3.jags.backends.interface import JagsError as JagsError
from pyb3.jags.model_text import for_scanner
from pyb3.jags.monitors import cell_names

DEFAULT_GENERATOR = "base::Mersenne-Twister"


def jags_version() -> str:
    return backend().version()


def jags_identity() -> str:
    """The version and the back end, as in `4.3.1 (pyjags)`: what decides the draws of a seed."""
    return f"{jags_version()} ({backend().name})"


def jags_record() -> dict[str, str]:
    """Empty without JAGS, which a rehearsal does not need."""
    with suppress(Pyb3Error):
        return {"jags": jags_version(), "jags_backend": backend().name}
    return {}


def thread_seconds() -> float:
    """A clock of this thread's CPU time, and of the time that JAGS programs have worked for it."""
    return time.thread_time() + terminal.waited.seconds


def available_modules() -> list[str]:
    return backend().available_modules()


def load_modules(modules: Sequence[str]) -> None:
    """Exactly these, in this order, for each `Console` that names no modules of its own."""
    backend().load_modules(modules)


def factories(kind: str) -> dict[str, bool]:
    """Whether each loaded factory of a kind (sampler, monitor or rng) is switched on."""
    return backend().factories(kind)


def switch_factory(name: str, kind: str, active: bool) -> None:
    backend().switch_factory(name, kind, active)


class Console:
    """A parsed model, taken through JAGS's steps one at a time. `Session` does the usual ones."""

    def __init__(self, code: str, modules: Sequence[str] | None = None) -> None:
        try:
            code = for_scanner(code)
        except ValueError as fault:
            raise ModelError(str(fault)) from None
        self._engine = backend().engine(code, modules)
        self.variables = self._engine.variables
        self.unused: list[str] = []
        self.chains = 0

    def close(self) -> None:
        """End the model's program now, if it has one, and not only when this object goes."""
        self._engine.close()

    def _used(self, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Empty arrays are left out, as JAGS cannot hold them."""
        known = {*self.variables, ".RNG.seed", ".RNG.state"}
        self.unused += [n for n in values if n not in {*known, *self.unused, ".RNG.name"}]
        arrays = {n: np.array(v, dtype=float, ndmin=1) for n, v in values.items() if n in known}
        return {name: array for name, array in arrays.items() if array.size}

    def compile(self, data: Mapping[str, Any], chains: int) -> None:
        self._engine.compile(self._used(data), chains)
        self.chains = chains

    def set_values(self, values: Mapping[str, Any], chain: int) -> None:
        self._engine.set_values(self._used(values), values.get(".RNG.name", ""), chain)

    def initialize(self) -> None:
        self._engine.initialize()

    @property
    def iteration(self) -> int:
        return self._engine.iteration

    @property
    def is_adapting(self) -> bool:
        return self._engine.is_adapting

    def is_tuned(self) -> bool:
        return self._engine.is_tuned()

    def end_adaptation(self) -> bool:
        """Fix the samplers as they are. Says whether their tuning was complete."""
        if not self.is_adapting:
            return True
        complete = self.is_tuned()
        self._engine.stop_adapting()
        return complete

    def update(self, iterations: int) -> None:
        self._engine.update(iterations)

    def set_monitor(self, name: str, thin: int, kind: str = "trace") -> None:
        self._engine.set_monitor(name, thin, kind)

    def clear_monitor(self, name: str, kind: str = "trace") -> None:
        self._engine.clear_monitor(name, kind)

    def monitored(self, kind: str = "trace") -> dict[str, np.ndarray]:
        """Each monitor's values: the node's axes, then iteration and chain unless it pools them."""
        return self._engine.monitored(kind)

    def values(self, kind: str, chain: int = 1) -> dict[str, Any]:
        """A chain's `data`, or its `parameters` with the generator."""
        return self._engine.values(kind, chain)

    def shapes(self, names: Collection[str]) -> dict[str, tuple[int, ...]]:
        """Of those that are defined. Before `initialize`, only if the model is `with_probes`."""
        return self._engine.shapes(names)

    def sampler_rows(self) -> list[list[str]]:
        """Each sampler's name, then its nodes, in the order of updating."""
        return self._engine.sampler_rows()


class Session(Console):
    """A model compiled and initialised, with one chain for each set of initial values.

    Values are arrays with NaN for missing. Initial values may hold `.RNG.name` with `.RNG.seed`
    or `.RNG.state`. Data and initial values that the model does not name are listed in `unused`.

    The `jags` program writes six digits. In a session that is `resumable`, the `state` after a
    `sample` is exact all the same, for which the program compiles the model twice.
    """

    monitor_seconds = 0.0  # what the last `sample` spent on setting and clearing its monitors

    def __init__(
        self,
        code: str,
        data: Mapping[str, Any],
        inits: Sequence[Mapping[str, Any]],
        modules: Sequence[str] = DEFAULT_MODULES,
        *,
        resumable: bool = False,
    ) -> None:
        self._digits: Digits | None = None
        self._last_digits: np.ndarray | None = None
        self._start(code, data, inits, modules)
        if resumable and backend().rounds_output and (sampled := self.samplers()):
            self.close()
            self._digits = Digits.of(sampled)
            self._start(self._digits.added_to(code), data, inits, modules)

    def _start(
        self,
        code: str,
        data: Mapping[str, Any],
        inits: Sequence[Mapping[str, Any]],
        modules: Sequence[str],
    ) -> None:
        super().__init__(code, modules)
        try:
            self.compile(data, len(inits))
            for chain, values in enumerate(inits, start=1):
                self.set_values(values, chain)
            self.initialize()
        except BaseException:
            self.close()
            raise

    def update(self, iterations: int) -> None:
        self._last_digits = None
        super().update(iterations)

    def adapt(self, iterations: int) -> bool:
        """Tune the samplers and end adaptation, as rjags does. Says whether tuning was complete."""
        if self.is_adapting:
            self.update(iterations)
        return self.end_adaptation()

    def sample(self, monitors: Sequence[str], draws: int, thin: int = 1) -> dict[str, np.ndarray]:
        """Run `draws * thin` iterations. Each array is chain by draw by the node's own axes."""
        began = time.monotonic()
        for name in monitors:
            self.set_monitor(name, thin)
        setting = time.monotonic() - began
        self.update(draws * thin - bool(self._digits))
        began = time.monotonic()
        if self._digits:
            self.set_monitor(digits.NODE, 1, "mean")  # of one iteration, apart from the traces
            self.update(1)
            self._last_digits = self.monitored("mean")[digits.NODE]
            self.clear_monitor(digits.NODE, "mean")
        setting += time.monotonic() - began
        traces, began = self.monitored(), time.monotonic()
        for name in monitors:
            self.clear_monitor(name)
        self.monitor_seconds = setting + time.monotonic() - began
        return {name: np.moveaxis(traces[name], (-1, -2), (0, 1)) for name in monitors}

    def state(self) -> list[dict[str, Any]]:
        """Each chain's parameters and generator, as initial values that continue it."""
        states = [self.values("parameters", chain + 1) for chain in range(self.chains)]
        if self._digits is None or self._last_digits is None:
            return states
        # A cell that no sampler holds is drawn afresh in each iteration, or is another's alias.
        return [
            {name: value for name, value in state.items() if name.startswith(".RNG.")}
            | self._digits.restored(state, self._last_digits[:, chain])
            for chain, state in enumerate(states)
        ]

    def samplers(self) -> dict[str, str]:
        """The name of the sampler that holds each sampled node."""
        return {node: row[0] for row in self.sampler_rows() for node in row[1:]}


def first_draw(
    code: str,
    data: Mapping[str, Any],
    inits: Mapping[str, Any],
    modules: Sequence[str],
    names: Sequence[str],
) -> dict[str, np.ndarray]:
    """These nodes' exact values after one iteration."""
    with closing(Session(code, data, [inits], modules)) as session:
        drawn = {name: values[0, 0] for name, values in session.sample(names, 1).items()}
    if not backend().rounds_output:
        return drawn
    cells = Digits.of(
        cell
        for name, values in drawn.items()
        for cell, value in zip(
            cell_names(name, [range(1, n + 1) for n in values.shape]),
            values.ravel(order="F"),
            strict=True,
        )
        if not np.isnan(value)
    )
    with closing(Session(cells.added_to(code), data, [inits], modules)) as session:
        node = session.sample([*names, digits.NODE], 1)[digits.NODE][0, 0]
    return drawn | cells.restored(drawn, node)
