"""Which back end runs the models: the one that PYB3_JAGS names, else pyjags, else the program."""

import functools
import os
from importlib.util import find_spec
from pathlib import Path

from pyb3.errors import InputError
from pyb3.files.paths import as_path
from pyb3.jags.backends.binding import Binding
from pyb3.jags.backends.finding import find_program, how_to_install, program_at
from pyb3.jags.backends.interface import Backend, NoJagsError
from pyb3.jags.backends.program import Program

VARIABLE = "PYB3_JAGS"


def backend() -> Backend:
    asked = os.environ.get(VARIABLE, "").strip().strip('"')  # cmd.exe keeps the quotation marks
    if asked.lower() == "pyjags" or (not asked and find_spec("pyjags")):
        return Binding()
    if asked.lower() in ("", "program", "jags"):
        if not (path := find_program()):
            raise NoJagsError(
                f"This needs JAGS, which was not found. {how_to_install()} If it is installed"
                f" already, set {VARIABLE} to its folder. `pyb3 doctor` checks it."
            )
    elif not (path := program_at(as_path(asked))):
        raise InputError(
            f"{VARIABLE} is {asked!r}, where there is no JAGS. Set it to `pyjags`, to `program`,"
            " or to the path of the jags program or of its folder."
        )
    return _program(path)


@functools.cache
def _program(path: Path) -> Program:
    return Program(path)
