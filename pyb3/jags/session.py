"""One compiled JAGS model in this process: the only module that imports pyjags."""

import functools
import importlib
import locale
import operator
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pyb3.errors import InputError, Pyb3Error
from pyb3.files.paths import explained_faults
from pyb3.jags.model_text import for_scanner

DEFAULT_MODULES = ("basemod", "bugs")
DEFAULT_GENERATOR = "base::Mersenne-Twister"

# JAGS keeps its parser, its module list and the glm workspace in global variables.
_JAGS_LOCK = threading.RLock()


class JagsError(Pyb3Error):
    """JAGS refused a model or stopped sampling. The message holds JAGS's own words."""


class ModelError(JagsError, InputError):
    """JAGS could not compile a model with its data."""


class _DeferredArviz(ModuleType):
    """Stands in for ArviZ while pyjags is imported, and imports it if it is ever used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        self.withdraw()
        return getattr(importlib.import_module("arviz"), name)

    def withdraw(self) -> None:
        if sys.modules.get("arviz") is self:
            del sys.modules["arviz"]


@functools.cache
def _pyjags() -> Any:
    """pyjags imports ArviZ for features unused here, which would cost each worker a second."""
    with _JAGS_LOCK:
        stand_in = _DeferredArviz("arviz")
        sys.modules.setdefault("arviz", stand_in)
        try:
            return importlib.import_module("pyjags")
        finally:
            stand_in.withdraw()


@contextmanager
def _calling_jags(failure: type[JagsError] = JagsError) -> Iterator[None]:
    binding_error = _pyjags().console.JagsError
    with _JAGS_LOCK:
        numeric_locale = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "C")  # else a decimal-comma locale misreads 0.5
        try:
            yield
        except binding_error as error:
            raise failure(str(error).strip()) from None
        finally:
            locale.setlocale(locale.LC_NUMERIC, numeric_locale)


def jags_version() -> str:
    return str(_pyjags().console.Console.version())


def _load_only(modules: Sequence[str]) -> None:
    """Load exactly these modules, in this order: a later module's samplers take priority."""
    pyjags = _pyjags()
    loaded = list(pyjags.list_modules())
    kept = len(list(takewhile(bool, map(operator.eq, loaded, modules))))
    for name in reversed(loaded[kept:]):
        pyjags.unload_module(name)
    for name in modules[kept:]:
        try:
            pyjags.load_module(name)
        except OSError:
            raise ModelError(f"JAGS has no module {name!r}.") from None


def _to_jags(values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """NaN becomes JAGS's missing value. Empty arrays are left out, as JAGS cannot hold them."""
    arrays = {name: np.array(value, dtype=float, ndmin=1) for name, value in values.items()}
    return {
        name: np.where(np.isnan(array), _pyjags().console.Console.na(), array)
        for name, array in arrays.items()
        if array.size
    }


def _from_jags(array: np.ndarray) -> np.ndarray:
    return np.where(array == _pyjags().console.Console.na(), np.nan, array)


def available_modules() -> list[str]:
    folder = Path(_pyjags().get_modules_dir())
    return sorted(path.stem for path in folder.iterdir() if path.suffix in (".so", ".dll"))


def load_modules(modules: Sequence[str]) -> None:
    with _calling_jags():
        _load_only(modules)


def factories(kind: str) -> dict[str, bool]:
    """Whether each loaded factory of a kind (sampler, monitor or rng) is switched on."""
    console = _pyjags().console
    return dict(console.Console.listFactories(getattr(console, f"{kind.upper()}_FACTORY")))


def switch_factory(name: str, kind: str, active: bool) -> None:
    console = _pyjags().console
    with _calling_jags():
        console.Console.setFactoryActive(name, getattr(console, f"{kind.upper()}_FACTORY"), active)


class Console:
    """A parsed model, taken through JAGS's steps one at a time. `Session` does the usual ones."""

    def __init__(self, code: str) -> None:
        try:
            code = for_scanner(code)
        except ValueError as fault:
            raise ModelError(str(fault)) from None
        with (
            _calling_jags(ModelError),
            explained_faults("The folder for temporary files"),
            tempfile.TemporaryDirectory() as folder,
        ):
            model_file = Path(folder, "model.jags")
            model_file.write_text(code, encoding="utf-8")
            self._console = _pyjags().console.Console()
            self._console.checkModel(str(model_file))
        self.variables: list[str] = list(self._console.variableNames())
        self.unused: list[str] = []
        self.chains = 0

    def _used(self, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        known = {*self.variables, ".RNG.seed", ".RNG.state"}
        self.unused += [n for n in values if n not in {*known, *self.unused, ".RNG.name"}]
        return _to_jags({name: value for name, value in values.items() if name in known})

    def compile(self, data: Mapping[str, Any], chains: int) -> None:
        with _calling_jags(ModelError):
            self._console.compile(self._used(data), chains, True)
        self.chains = chains

    def set_values(self, values: Mapping[str, Any], chain: int) -> None:
        with _calling_jags():
            if ".RNG.name" in values:
                self._console.setRNGname(values[".RNG.name"], chain)
            self._console.setParameters(self._used(values), chain)

    def initialize(self) -> None:
        with _calling_jags():
            self._console.initialize()

    @property
    def iteration(self) -> int:
        return int(self._console.iter())

    @property
    def is_adapting(self) -> bool:
        return bool(self._console.isAdapting())

    def is_tuned(self) -> bool:
        with _calling_jags():
            return bool(self._console.checkAdaptation())

    def end_adaptation(self) -> bool:
        """Fix the samplers as they are. Says whether their tuning was complete."""
        with _calling_jags():
            if not self.is_adapting:
                return True
            complete = self.is_tuned()
            self._console.adaptOff()
        return complete

    def update(self, iterations: int) -> None:
        with _calling_jags():
            self._console.update(iterations)

    def set_monitor(self, name: str, thin: int, kind: str = "trace") -> None:
        with _calling_jags():
            self._console.setMonitor(name, thin, kind)

    def clear_monitor(self, name: str, kind: str = "trace") -> None:
        with _calling_jags():
            self._console.clearMonitor(name, kind)

    def monitored(self, kind: str = "trace") -> dict[str, np.ndarray]:
        """Each monitor's values: the node's axes, then iteration and chain unless it pools them."""
        with _calling_jags():
            dump = self._console.dumpMonitors(kind, False)
        return {name: _from_jags(values) for name, values in dump.items()}

    def values(self, kind: str, chain: int = 1) -> dict[str, Any]:
        """A chain's `data`, its `parameters` with the generator, or `all` its nodes."""
        with _calling_jags():
            dump = self._console.dumpState(
                getattr(_pyjags().console, f"DUMP_{kind.upper()}"), chain
            )
        return {name: v if isinstance(v, str) else _from_jags(v) for name, v in dump.items()}

    def sampler_rows(self) -> list[list[str]]:
        """Each sampler's name, then its nodes, in the order of updating."""
        with _calling_jags():
            return list(self._console.dumpSamplers())


class Session(Console):
    """A model compiled and initialised, with one chain for each set of initial values.

    Values are arrays with NaN for missing. Initial values may hold `.RNG.name` with `.RNG.seed`
    or `.RNG.state`. Data and initial values that the model does not name are listed in `unused`.
    """

    monitor_seconds = 0.0  # what the last `sample` spent on setting and clearing its monitors

    def __init__(
        self,
        code: str,
        data: Mapping[str, Any],
        inits: Sequence[Mapping[str, Any]],
        modules: Sequence[str] = DEFAULT_MODULES,
    ) -> None:
        with _calling_jags():
            _load_only(modules)
            super().__init__(code)
            self.compile(data, len(inits))
            for chain, values in enumerate(inits, start=1):
                self.set_values(values, chain)
            self.initialize()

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
        self.update(draws * thin)
        traces, began = self.monitored(), time.monotonic()
        for name in monitors:
            self.clear_monitor(name)
        self.monitor_seconds = setting + time.monotonic() - began
        return {name: np.moveaxis(traces[name], (-1, -2), (0, 1)) for name in monitors}

    def state(self) -> list[dict[str, Any]]:
        """Each chain's parameters and generator, as initial values that continue it."""
        return [self.values("parameters", chain + 1) for chain in range(self.chains)]

    def samplers(self) -> dict[str, str]:
        """The name of the sampler that holds each sampled node."""
        return {node: row[0] for row in self.sampler_rows() for node in row[1:]}
