"""The original's saved R objects: one to a file, and mostly nested lists."""

import bz2
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from pyb3.errors import InputError
from pyb3.files import reading
from pyb3.formats.r_files import RValue, is_r_file, read_r_value
from pyb3.formats.r_files.value import Deferred

# The trajectories of 200 countries take over 1 GiB, which is more than any table may.
MAX_BYTES = 4 * 2**30
_PACKINGS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZ": bz2.open,
    b"\xfd7": lzma.open,
}


def load(path: Path) -> tuple[str, RValue]:
    """The name and value of the object in a file of R's `save`; of several, that of its name."""
    try:
        with reading(path).open("rb") as start:
            opener = _PACKINGS.get(start.read(2), lambda plain: plain.open("rb"))
        with opener(path) as stream:
            content = _within_limit(stream, path)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged or cut short"
        raise InputError(f"{path}: cannot be read: {cause}.") from None
    if not (content.startswith(b"RD") and is_r_file(content)):
        raise InputError(f"{path}: not a file that R's save() wrote.")
    objects = dict(read_r_value(content, str(path)).items())
    if len(objects) != 1 and path.stem not in objects:
        raise InputError(f"{path}: holds {len(objects)} objects, and none called {path.stem}.")
    name = path.stem if path.stem in objects else next(iter(objects))
    return name, objects[name]


def _within_limit(stream: IO[bytes], path: Path) -> bytes:
    blocks, size = [], 0
    while block := stream.read(2**26):
        blocks.append(block)
        if (size := size + len(block)) > MAX_BYTES:
            raise InputError(
                f"{path}: larger than the limit of {MAX_BYTES // 2**30} GiB, unpacked."
            )
    return b"".join(blocks)


def numbers(value: RValue, dtype: type = float) -> np.ndarray:
    """In their shape, with NaN for NA. NULL and an empty list have none."""
    if value.length == 0:
        return np.empty(0)
    if not value.is_numeric:
        raise ValueError("something that should hold numbers does not")
    cells = value.stored.make() if isinstance(value.stored, Deferred) else value.stored
    shape = [int(length) for length in value.attribute("dim")]
    with np.errstate(invalid="ignore", over="ignore"):  # R's NA is a signalling NaN
        return np.reshape(np.asarray(cells).astype(dtype) + dtype(0), shape or -1, order="F")


def texts(value: RValue) -> list[str]:
    if value.is_numeric:
        return [f"{number:g}" for number in numbers(value).ravel()]
    return [str(text or "") for text in np.asarray(value.content)] if value.is_text else []


def axis_names(value: RValue, axis: int) -> list[str]:
    names = value.attribute("dimnames")
    return texts(names[axis]) if axis < len(names) and isinstance(names[axis], RValue) else []


@contextmanager
def as_the_original_writes(path: Path) -> Iterator[None]:
    """Around code that relies on an object's layout."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path}: is not laid out as UN IGME's code saves it ({error!s:.200})."
        ) from None


@dataclass(frozen=True)
class Record:
    """A named list. `place` is its file and its path there, for messages."""

    value: RValue
    place: str

    @cached_property
    def items(self) -> dict[str, RValue]:
        """Without those that are NULL. Of two with one name, R takes the first."""
        pairs = reversed(self.value.items())
        return {name: item for name, item in pairs if item.stored is not None}

    def __contains__(self, name: str) -> bool:
        return name in self.items

    def __getitem__(self, name: str) -> RValue:
        if name not in self:
            raise InputError(f"{self.place}: has no {name}.")
        return self.items[name]

    def part(self, name: str) -> "Record":
        """Empty if there is none."""
        return Record(self.items.get(name, RValue([])), f"{self.place}${name}")

    def array(self, name: str) -> np.ndarray:
        try:
            return numbers(self[name])
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{self.place}${name}: does not hold numbers.") from None

    def number(self, name: str, default: float = np.nan) -> float:
        found = self.array(name).ravel() if name in self else np.empty(0)
        return float(found[0]) if len(found) and np.isfinite(found[0]) else default

    def texts(self, name: str) -> list[str]:
        return texts(self[name]) if name in self else []

    def text(self, name: str, default: str = "") -> str:
        return next(iter(self.texts(name)), default)

    def at(self, name: str, *positions: int) -> RValue:
        """`name[[i]][[j]]`, from 0. NULL past the end, where R left a list short."""
        value = self.items.get(name, RValue(None))
        for position in positions:
            inner = value.stored if isinstance(value.stored, list) else []
            value = inner[position] if position < len(inner) else RValue(None)
        return value

    def periods(self, name: str) -> list[tuple[float, float]]:
        pairs = [numbers(item) for _, item in self.part(name).value.items() if item.is_numeric]
        if name in self and (len(pairs) != self[name].length or any(p.size != 2 for p in pairs)):
            raise InputError(f"{self.place}${name}: is not a list of pairs of years.")
        return [(float(first), float(last)) for first, last in pairs]
