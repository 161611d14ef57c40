"""The text in which values and names pass to and from the `jags` program."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyb3.errors import WriteError

# The words of JAGS's commands, which it cannot take for the name of a node to monitor.
_KEYWORDS = re.compile(
    r"(?<![\w.])(adapt|autoadapt|by|cd|chain|clear|coda|compile|dir|exit|factories|factory"
    r"|forceadapt|initialize|inits|list|load|modules|monitor|monitors|nchains|nodenames|parameters"
    r"|pwd|rng|run|sampler|samplers|seed|set|stem|system|thin|to|type|unload|update)"
    r"(?![\w.]|\s*\()"
)
_DISGUISE = ".pyb3name"
_LONG = 20_000  # characters, from which pandas reads numbers faster: up to three times

_ENTRY = re.compile(
    r"""[`"]([^`"\n]+)[`"]\ (?:<-|=)\s+
    (?:"([^"]*)" | (?:structure\()?(?:c\(([^()]*)\)|([-+\w.]+)\n))
    (?:,\ \.Dim\ =\ (?:structure\()?c\(([^()]*)\))?""",
    re.VERBOSE,
)


def disguised(text: str) -> str:
    """A model or a name, with a suffix on each name that is also a word of JAGS's commands."""
    return _KEYWORDS.sub(rf"\1{_DISGUISE}", text)


def undisguised(text: str) -> str:
    return text.replace(_DISGUISE, "")


def written(values: Mapping[str, np.ndarray]) -> str:
    """Every bit of each number. JAGS has no word for infinity, but reads an overflow as it."""
    lines = []
    for name, array in values.items():
        cells = ",".join(map(repr, array.ravel(order="F").tolist()))
        cells = cells.replace("nan", "NA").replace("inf", "1e+999")
        shape = ",".join(map(str, array.shape))
        lines.append(f'"{disguised(name)}" <- structure(c({cells}), .Dim = c({shape}))\n')
    return "".join(lines)


def parsed(text: str) -> dict[str, Any]:
    """The values of a dump or of a list of monitors, in the one layout that JAGS writes.

    These can be millions of draws, for which the reader of users' dumps is too slow.
    """
    is_list = re.match(r"`\w+` <-\nstructure\(list\(", text)
    # JAGS takes no notice of a failed write.
    if not (re.search(r"\n\.Names = c\([^()]*\)\)\Z", text) if is_list else text[-1:] == "\n"):
        raise WriteError("The folder for temporary files: JAGS's output is cut short. Is it full?")
    values: dict[str, Any] = {}
    for name, words, cells, cell, shape in _ENTRY.findall(text):
        if words:
            values[name] = words
            continue
        array = _numbers((cells or cell).replace("L", ""))
        lengths = [int(length) for length in re.findall(r"\d+", shape)] or [-1]
        values[undisguised(name)] = array.reshape(lengths, order="F")
    return values


def _numbers(cells: str) -> np.ndarray:
    if len(cells) < _LONG:
        return np.array(cells.replace("NA", "nan").split(","), dtype=float)
    import pandas as pd

    lines = io.BytesIO(cells.replace(",", "\n").encode())
    return pd.read_csv(lines, header=None, dtype=float)[0].to_numpy(copy=True)
