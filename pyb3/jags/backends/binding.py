"""JAGS in this process: the only module that imports pyjags."""

import functools
import importlib
import locale
import operator
import sys
import tempfile
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pyb3.files.paths import explained_faults
from pyb3.jags.backends.interface import JagsError, ModelError, NoJagsError
from pyb3.jags.model_text import SHAPE_PREFIX

# JAGS keeps its parser, its module list and the glm workspace in global variables.
_JAGS_LOCK = threading.RLock()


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
        except ImportError as error:
            raise NoJagsError(
                f"pyjags cannot be loaded: {error}. Install it again, or install the JAGS program"
                " and set PYB3_JAGS=program."
            ) from None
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
            raise ModelError(
                f"JAGS has no module {name!r}. One of your own needs the JAGS that it was built"
                " for: set PYB3_JAGS=program."
            ) from None


def _to_jags(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    missing = _pyjags().console.Console.na()
    return {name: np.where(np.isnan(array), missing, array) for name, array in values.items()}


def _from_jags(array: np.ndarray) -> np.ndarray:
    return np.where(array == _pyjags().console.Console.na(), np.nan, array)


def _constant(name: str) -> Any:
    return getattr(_pyjags().console, name.upper())


class Binding:
    name = "pyjags"
    rounds_output = False

    def version(self) -> str:
        return str(_pyjags().console.Console.version())

    def place(self) -> str:
        return str(Path(_pyjags().__file__).parent)

    def available_modules(self) -> list[str]:
        folder = Path(_pyjags().get_modules_dir())
        return sorted(path.stem for path in folder.iterdir() if path.suffix in (".so", ".dll"))

    def load_modules(self, modules: Sequence[str]) -> None:
        with _calling_jags():
            _load_only(modules)

    def factories(self, kind: str) -> dict[str, bool]:
        return dict(_pyjags().console.Console.listFactories(_constant(f"{kind}_factory")))

    def switch_factory(self, name: str, kind: str, active: bool) -> None:
        with _calling_jags():
            _pyjags().console.Console.setFactoryActive(name, _constant(f"{kind}_factory"), active)

    def engine(self, code: str, modules: Sequence[str] | None) -> "BindingEngine":
        return BindingEngine(code, modules)


class BindingEngine:
    def __init__(self, code: str, modules: Sequence[str] | None) -> None:
        self._modules = modules
        with (
            self._building(ModelError),
            explained_faults("The folder for temporary files"),
            tempfile.TemporaryDirectory() as folder,
        ):
            model_file = Path(folder, "model.jags")
            model_file.write_text(code, encoding="utf-8")
            self._console = _pyjags().console.Console()
            self._console.checkModel(str(model_file))
        self.variables: list[str] = list(self._console.variableNames())

    @contextmanager
    def _building(self, failure: type[JagsError] = JagsError) -> Iterator[None]:
        """Around a step that needs this model's modules, which another thread may have changed."""
        with _calling_jags(failure):
            if self._modules is not None:
                _load_only(self._modules)
            yield

    def compile(self, data: Mapping[str, np.ndarray], chains: int) -> None:
        with self._building(ModelError):
            self._console.compile(_to_jags(data), chains, True)

    def set_values(self, values: Mapping[str, np.ndarray], generator: str, chain: int) -> None:
        with self._building():
            if generator:
                self._console.setRNGname(generator, chain)
            self._console.setParameters(_to_jags(values), chain)

    def initialize(self) -> None:
        with self._building():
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

    def stop_adapting(self) -> None:
        with _calling_jags():
            self._console.adaptOff()

    def update(self, iterations: int) -> None:
        with _calling_jags():
            self._console.update(iterations)

    def set_monitor(self, name: str, thin: int, kind: str) -> None:
        with self._building():
            self._console.setMonitor(name, thin, kind)

    def clear_monitor(self, name: str, kind: str) -> None:
        with _calling_jags():
            self._console.clearMonitor(name, kind)

    def monitored(self, kind: str) -> dict[str, np.ndarray]:
        with _calling_jags():
            dump = self._console.dumpMonitors(kind, False)
        return {name: _from_jags(values) for name, values in dump.items()}

    def values(self, kind: str, chain: int) -> dict[str, Any]:
        with _calling_jags():
            dump = self._console.dumpState(_constant(f"dump_{kind}"), chain)
        return {name: v if isinstance(v, str) else _from_jags(v) for name, v in dump.items()}

    def shapes(self, names: Collection[str]) -> dict[str, tuple[int, ...]]:
        nodes, shapes = self.values("all", 1), {}
        for name in names:
            if SHAPE_PREFIX + name in nodes:
                shapes[name] = (*map(int, nodes[SHAPE_PREFIX + name]),)
            elif name in nodes:
                shapes[name] = np.shape(nodes[name])
        return shapes

    def sampler_rows(self) -> list[list[str]]:
        with _calling_jags():
            return list(self._console.dumpSamplers())

    def close(self) -> None:
        """The model's memory is freed with this object."""
