"""One compiled JAGS model in this process: the only module that imports pyjags."""

import locale
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.errors import Pyb3Error

DEFAULT_MODULES = ("basemod", "bugs")
DEFAULT_GENERATOR = "base::Mersenne-Twister"

# JAGS keeps its parser, its module list and the glm workspace in global variables.
_JAGS_LOCK = threading.RLock()


class JagsError(Pyb3Error):
    """JAGS refused a model or stopped sampling. The message holds JAGS's own words."""


@contextmanager
def _calling_jags() -> Iterator[None]:
    from pyjags.console import JagsError as BindingError

    with _JAGS_LOCK:
        numeric_locale = locale.setlocale(locale.LC_NUMERIC)
        locale.setlocale(locale.LC_NUMERIC, "C")  # else a decimal-comma locale misreads 0.5
        try:
            yield
        except BindingError as error:
            raise JagsError(str(error).strip()) from None
        finally:
            locale.setlocale(locale.LC_NUMERIC, numeric_locale)


def jags_version() -> str:
    from pyjags.console import Console

    return str(Console.version())


def _load_only(modules: Sequence[str]) -> None:
    """Load exactly these modules, in this order: a later module's samplers take priority."""
    import pyjags

    if list(pyjags.list_modules()) == list(modules):
        return
    for name in reversed(pyjags.list_modules()):
        pyjags.unload_module(name)
    for name in modules:
        try:
            pyjags.load_module(name)
        except OSError:
            raise JagsError(f"JAGS has no module {name!r}.") from None


def _to_jags(values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """NaN becomes JAGS's missing value. Empty arrays are left out, as JAGS cannot hold them."""
    from pyjags.console import Console

    arrays = {name: np.array(value, dtype=float, ndmin=1) for name, value in values.items()}
    return {
        name: np.where(np.isnan(array), Console.na(), array)
        for name, array in arrays.items()
        if array.size
    }


def _from_jags(array: np.ndarray) -> np.ndarray:
    from pyjags.console import Console

    return np.where(array == Console.na(), np.nan, array)


class Session:
    """A model compiled and initialised, with one chain for each set of initial values.

    Values are arrays with NaN for missing. Initial values may hold `.RNG.name` with `.RNG.seed`
    or `.RNG.state`. Data and initial values that the model does not name are listed in `unused`.
    """

    def __init__(
        self,
        code: str,
        data: Mapping[str, Any],
        inits: Sequence[Mapping[str, Any]],
        modules: Sequence[str] = DEFAULT_MODULES,
    ) -> None:
        from pyjags.console import Console

        self.chains = len(inits)
        with _calling_jags(), tempfile.TemporaryDirectory() as folder:
            _load_only(modules)
            model_file = Path(folder, "model.jags")
            model_file.write_text(code, encoding="utf-8")
            self._console = Console()
            self._console.checkModel(str(model_file))
            self.variables: list[str] = list(self._console.variableNames())
            self.unused: list[str] = []
            self._console.compile(self._used(data), self.chains, True)
            for chain, values in enumerate(inits, start=1):
                if ".RNG.name" in values:
                    self._console.setRNGname(values[".RNG.name"], chain)
                self._console.setParameters(self._used(values), chain)
            self._console.initialize()

    def _used(self, values: Mapping[str, Any]) -> dict[str, np.ndarray]:
        known = {*self.variables, ".RNG.seed", ".RNG.state"}
        self.unused += [n for n in values if n not in {*known, *self.unused, ".RNG.name"}]
        return _to_jags({name: value for name, value in values.items() if name in known})

    def adapt(self, iterations: int) -> bool:
        """Tune the samplers and end adaptation, as rjags does. Says whether tuning was complete."""
        with _calling_jags():
            if not self._console.isAdapting():
                return True
            self._console.update(iterations)
            complete = bool(self._console.checkAdaptation())
            self._console.adaptOff()
        return complete

    def update(self, iterations: int) -> None:
        with _calling_jags():
            self._console.update(iterations)

    def sample(self, monitors: Sequence[str], draws: int, thin: int = 1) -> dict[str, np.ndarray]:
        """Run `draws * thin` iterations. Each array is chain by draw by the node's own axes."""
        with _calling_jags():
            for name in monitors:
                self._console.setMonitor(name, thin, "trace")
            self._console.update(draws * thin)
            traces = self._console.dumpMonitors("trace", False)
            for name in monitors:
                self._console.clearMonitor(name, "trace")
        return {name: np.moveaxis(_from_jags(traces[name]), (-1, -2), (0, 1)) for name in monitors}

    def state(self) -> list[dict[str, Any]]:
        """Each chain's parameters and generator, as initial values that continue it."""
        from pyjags.console import DUMP_PARAMETERS

        with _calling_jags():
            dumps = [self._console.dumpState(DUMP_PARAMETERS, c + 1) for c in range(self.chains)]
        return [
            {name: v if isinstance(v, str) else _from_jags(v) for name, v in dump.items()}
            for dump in dumps
        ]

    def samplers(self) -> dict[str, str]:
        """The name of the sampler that holds each sampled node."""
        with _calling_jags():
            return {node: row[0] for row in self._console.dumpSamplers() for node in row[1:]}
