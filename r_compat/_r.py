"""Calls into R. This is the one module that imports rpy2, and it does so at first use.

    fit = call("stats::loess", formula("y ~ x"), data=frame, span=0.5)   # an RObject
    call("stats::predict", fit, newdata=grid)                            # a numpy array
    call(evaluate("function(x, by) x + by"), [1.0, 2.0], by=1)

Arguments cross as values, never as R source. `_r_values` says what becomes of each type. R's
warnings become `RWarning` and its errors `RError`. Calls from several threads take turns, and
each leaves R's global environment and search path as it found them.
"""

import functools
import os
import subprocess
import threading
import warnings
from pathlib import Path
from typing import Any

from pyb3.errors import Pyb3Error, Pyb3Warning
from r_compat._r_values import Converter, RObject

__all__ = [
    "RError",
    "RObject",
    "RUnavailableError",
    "RWarning",
    "call",
    "dataset",
    "evaluate",
    "formula",
    "package_version",
    "require",
]


class RError(Pyb3Error):
    """R stopped with an error. The message is R's own."""


class RUnavailableError(Pyb3Error):
    """R, rpy2 or an R package is absent or broken."""


class RWarning(Pyb3Warning):
    """A warning that R gave."""


_GUARD = """
function(what, arguments) {
  global <- globalenv()
  before <- mget(ls(global, all.names = TRUE), envir = global)
  attached <- search()
  on.exit({
    for (name in setdiff(search(), attached)) detach(name, character.only = TRUE, force = TRUE)
    rm(list = setdiff(ls(global, all.names = TRUE), names(before)), envir = global)
    for (name in names(before)) {
      if (!identical(get0(name, global, inherits = FALSE), before[[name]])) {
        assign(name, before[[name]], envir = global)
      }
    }
  })
  warned <- character()
  failure <- character()
  value <- tryCatch(
    withCallingHandlers(
      {
        if (is.character(what)) what <- getExportedValue(what[1], what[2])
        do.call(what, arguments, envir = new.env(parent = global))
      },
      warning = function(w) {
        warned <<- c(warned, conditionMessage(w))
        tryInvokeRestart("muffleWarning")
      },
      packageStartupMessage = function(m) tryInvokeRestart("muffleMessage")
    ),
    error = function(e) failure <<- conditionMessage(e)
  )
  list(value, warned, failure)
}
"""

_starting = threading.Lock()


def call(function: str | RObject, /, *arguments: Any, **named: Any) -> Any:
    """Call `"package::name"`, or a function that R returned, and convert the result.

    Pass an argument whose name has a dot as `**{"na.rm": True}`.
    """
    if isinstance(function, str):
        package, _, name = function.rpartition("::")
        what: Any = [package or "base", name]
        require(what[0])
    else:
        what = function
    return _guarded(what, [*(("", value) for value in arguments), *named.items()])


def evaluate(source: str) -> Any:
    """The value of R source that is part of this project. Never pass it a user's text."""
    return call("base::eval", call("base::str2expression", source))


def formula(text: str) -> RObject:
    """An R formula, whose variables are looked up in the `data` of the call that it goes to."""
    return call("stats::as.formula", text, env=call("base::baseenv"))


def dataset(package: str, name: str) -> Any:
    """One of a package's lazy-loaded data sets."""
    require(package)
    return call("base::getExportedValue", package, name)


def package_version(package: str) -> str:
    require(package)
    return str(call("base::getNamespaceVersion", package)[0])


def require(package: str, install: str | None = None) -> None:
    """Start R and load a package, or say why not. `install` is the R command that gets it."""
    if _guarded(["base", "isNamespaceLoaded"], [("", package)])[0]:
        return
    if not len(_guarded(["base", "find.package"], [("", package), ("quiet", True)])):
        advice = install or f'install.packages("{package}")'
        raise RUnavailableError(f"The R package {package} is not installed. In R, run {advice}.")
    try:
        _guarded(["base", "loadNamespace"], [("", package)])
    except RError as error:
        raise RUnavailableError(
            f"The R package {package} is installed but does not load. Install it again. {error}"
        ) from None


def _guarded(what: Any, arguments: list[tuple[str, Any]]) -> Any:
    with _starting:
        rinterface, lock, guard = _start()
    with lock:
        # Made for this call, so that no conversion rule of the user's own rpy2 code applies.
        converter = Converter(rinterface, lock)
        value, warned, failure = guard(converter.to_r(what), converter.to_list(arguments))
        result, messages, errors = (converter.from_r(part) for part in (value, warned, failure))
    for message in messages:
        warnings.warn(message.strip(), RWarning, stacklevel=3)
    if len(errors):
        raise RError(f"R stopped: {errors[0].strip()}")
    return result


@functools.cache
def _start() -> tuple[Any, Any, Any]:
    """rpy2's low-level interface, its lock on R, and the R function that runs each call."""
    try:
        from rpy2 import situation
    except ImportError:
        raise RUnavailableError(
            "This needs rpy2. `pyb3 doctor` names the one that suits your R."
        ) from None
    _check_r(situation.get_r_home())
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded, openrlib

        if not embedded.isinitialized():
            embedded.set_initoptions(("pyb3", "--quiet", "--no-save", "--no-restore"))
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about R's environment variables and threads
                rinterface.initr()
        with openrlib.rlock:
            base = rinterface.baseenv
            return rinterface, openrlib.rlock, base["eval"](rinterface.parse(_GUARD), base)
    except Exception as error:  # the loader, cffi and rpy2 each have their own types
        raise RUnavailableError(
            f"rpy2 cannot start R ({type(error).__name__}: {error}). `pyb3 doctor` names the"
            " rpy2 that suits this R, and `python -m rpy2.situation` shows what rpy2 finds."
        ) from None
    finally:
        # rpy2 sets R's library path, under which a worker can load another Python's library.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if library_path is None else {"LD_LIBRARY_PATH": library_path})


def _check_r(home: str | None) -> None:
    """Try R in a process of its own, because an embedded R that fails takes Python with it."""
    if not home:
        raise RUnavailableError("R was not found. Install R, and put it on the PATH or set R_HOME.")
    command = [str(Path(home, "bin", "R")), "--vanilla", "--no-echo", "-e", "invisible()"]
    try:
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
        fault = done.returncode and (done.stderr.decode(errors="replace").strip() or "it failed")
    except (OSError, subprocess.TimeoutExpired) as error:
        fault = str(error)
    if fault:
        raise RUnavailableError(f"The R in {home} does not run ({fault}). Check R_HOME.")
