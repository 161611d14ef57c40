"""The cells of vectors that a file holds in a short form, made within one allowance of memory."""

from collections.abc import Callable
from copy import copy
from functools import cache

import numpy as np

from pyb3.errors import InputError
from pyb3.formats.r_files.stream import INTEGER_NA, Stream
from pyb3.formats.r_files.value import NA, Deferred, RValue, is_na
from pyb3.messages import warn

MAX_EXPANSION = 10_000_000  # values, beyond one for each byte of the file

_STRING, _LATIN1, _UTF8 = 9, 1 << 14, 1 << 15
_FLOAT, _TEXT = np.dtype(float), np.dtype(object)
_TEXT_COST = 5  # a new string takes about the memory of this many numbers


class Vectors:
    def __init__(self, stream: Stream, name: str, native_encoding: str, size: int) -> None:
        self.stream, self.name, self.native_encoding = stream, name, native_encoding
        self.allowance = MAX_EXPANSION + size
        self.has_guessed = False

    def numbers(self, count: int, code: str) -> np.ndarray | Deferred:
        cells = self.stream.numbers(count, code)
        if code == "i4":
            return Deferred(count, _FLOAT, lambda: np.where(cells == INTEGER_NA, NA, cells))
        return Deferred(count, np.dtype(code), lambda: cells.astype(code))

    def text(self) -> str:
        return self._decoded(*_string(self.stream)) or ""

    def texts(self, count: int) -> Deferred:
        start = copy(self.stream)
        for _ in range(count):
            _string(self.stream)

        def make() -> np.ndarray:
            stream, decoded = copy(start), cache(self._decoded)
            return np.fromiter((decoded(*_string(stream)) for _ in range(count)), object, count)

        return Deferred(count, _TEXT, make)

    def compact(self, form: str, state: list[RValue]) -> RValue:
        """A vector in one of base R's alternative representations (ALTREP)."""
        first = state[0]
        if form.startswith("wrap_"):
            return first
        if form in ("compact_intseq", "compact_realseq") and first.is_numeric and first.length == 3:
            length, start, step = np.asarray(first.content).tolist()
            if not (0 <= length <= 2**53 and length % 1 == 0 and abs(step) == 1):
                raise ValueError("a range is not one that R writes")
            cells = self._limited(int(length), _FLOAT, 1, lambda: _range(start, step, length))
            return RValue(cells, kind="integer" if form == "compact_intseq" else "")
        if form == "deferred_string" and first.is_numeric and state[-1].is_numeric:
            (penalty,) = np.asarray(state[-1].content)[:2]
            return RValue(
                self._limited(first.length, _TEXT, _TEXT_COST, lambda: _as_texts(first, penalty))
            )
        return RValue(None, kind=f"a vector that only its R package can expand ({form[:50]})")

    def _limited(
        self, length: int, dtype: np.dtype, cost: int, make: Callable[[], np.ndarray]
    ) -> Deferred:
        def within_allowance() -> np.ndarray:
            if length * cost > self.allowance:
                raise InputError(
                    f"{self.name}: a vector of {length:,} values expands the file past the limit of"
                    f" {MAX_EXPANSION // cost:,} values that it does not itself hold."
                )
            self.allowance -= length * cost
            return make()

        return Deferred(length, dtype, within_allowance)

    def _decoded(self, flags: int, string: bytes | None) -> str | None:
        if string is None or string.isascii():
            return None if string is None else string.decode()
        # R reads its mark "latin1" as Windows's superset of it.
        stated = "cp1252" if flags & _LATIN1 else "utf-8" if flags & _UTF8 else self.native_encoding
        for encoding in (stated, "latin-1" if flags & _LATIN1 else "utf-8"):
            try:
                return string.decode(encoding)
            except (LookupError, ValueError):
                continue
        text = string.decode("cp1252", "replace")
        if not self.has_guessed:
            self.has_guessed = True
            warn(f"{self.name}: text of unknown encoding was read as cp1252: {text[:40]!r}.")
        return text


def _string(stream: Stream) -> tuple[int, bytes | None]:
    flags, length = stream.integer(), stream.integer()
    if flags & 0xFF != _STRING:
        raise ValueError("a text was expected")
    return flags, None if length == -1 else stream.string(length)


def _range(start: float, step: float, length: float) -> np.ndarray:
    cells = np.arange(0, step * length, step)
    cells += start
    return cells


def _as_texts(numbers: RValue, penalty: float) -> np.ndarray:
    """R's `as.character`: 15 digits, in the shorter notation, given the option `scipen`."""

    def text(number: float) -> str:
        if not np.isfinite(number):
            return "NaN" if np.isnan(number) else "Inf" if number > 0 else "-Inf"
        number += 0.0  # no sign on a zero
        digits, _, power = f"{number:.14e}".partition("e")
        digits = digits.rstrip("0")
        fixed = f"{number:.{max(0, len(digits.partition('.')[2]) - int(power))}f}"
        scientific = f"{digits.rstrip('.')}e{power}"
        is_fixed = numbers.kind == "integer" or len(fixed) <= len(scientific) + penalty
        return fixed if is_fixed else scientific

    cells = np.asarray(numbers.content)
    texts = np.fromiter(map(text, cells.tolist()), object, len(cells))
    texts[is_na(cells)] = None
    return texts
