"""The text that R's `dump` and `dput` write, parsed as constants and never evaluated."""

import re
from collections import Counter

import numpy as np

from pyb3.errors import InputError
from pyb3.formats.r_files.value import MAX_CELLS, NA, RValue
from pyb3.jags import winbugs
from pyb3.messages import warn

MAX_DEPTH = 50

_SPACE = re.compile(r"(?:[\s;]+|#[^\n]*)*+")
_WORD = re.compile(r"[^\W\d][\w.]*|\.(?!\d)[\w.]*")
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*`""", re.DOTALL)
_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_NUMBER = re.compile(
    rf"([+-]?)\s*(?:(0[xX][\da-fA-F.]+(?:[pP][+-]?\d+)?)L?|({_DECIMAL})L?|(Inf))(?![\w.])"
)
_PLAIN_CELL = rf"\s*+(?:-?{_DECIMAL}L?|NA)\s*+"
_PLAIN_VECTOR = re.compile(rf"c\(((?:{_PLAIN_CELL},)*+{_PLAIN_CELL})\)")
# R has long marked dimensions as integers, as in c(2L, 3L) and 2:3. WinBUGS cannot.
_UNMARKED_DIMENSIONS = re.compile(r"\.Dim\s*+=\s*+c\s*+\([\d\s,]*+\)")
_SYMBOLS = {symbol: re.compile(re.escape(symbol)) for symbol in ("(", ")", ",", ":", "=", "<-")}

_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0, "NaN": np.nan}
_CONSTANTS |= dict.fromkeys(["NA", "NA_real_", "NA_integer_", "NA_character_"], NA)
_OLD_SPELLINGS = {".Dim": "dim", ".Dimnames": "dimnames", ".Names": "names", ".Label": "levels"}
_EMPTY_VECTORS = ("numeric", "double", "integer", "logical", "character")
_CONVERSIONS = ("as.integer", "as.numeric", "as.double")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}

Arguments = list[tuple[str, RValue]]


def parse_dump(text: str, name: str, order: str = "") -> RValue:
    """A named list of a dump's assignments, or the one value that `dput` wrote.

    WinBUGS's lists and tables are read too. `order` is one of `winbugs.ORDERS`, or '' if unstated.
    """
    return _Parser(text, name, order).file()


class _Parser:
    def __init__(self, text: str, name: str, order: str) -> None:
        self.text, self.name, self.order = text, name, order
        self.position = 0
        self.cells_in_ranges = 0
        self.has_array = self.has_winbugs_array = False

    def file(self) -> RValue:
        values: list[tuple[str, RValue]] = []
        is_bare = False
        while not self._at_end():
            if header := self._take(winbugs.HEADER):
                table, self.position = winbugs.read_rectangle(self.text, header, self.name)
                values += table.items()
            elif is_bare:
                raise self._error("expected the end of the file")
            elif (name := self._label("<-", "=")) is not None:
                values.append((name, self._value(0)))
            elif values:
                raise self._error("expected a name and `<-`")
            else:
                is_bare, value = True, self._value(0)
                self._check_order(is_bare)
                if self._at_end():
                    return value
                if not value.is_list:
                    raise self._error("expected the end of the file")
                values += value.items()
        if not values:
            raise InputError(f"{self.name}: the file holds no values.")
        if not is_bare:
            self._check_order(is_bare)
        name, count = Counter(name for name, _ in values).most_common(1)[0]
        if count > 1:
            raise InputError(f"{self.name}: {name!r} is assigned twice.")
        return RValue.named(dict(values))

    def _check_order(self, is_bare: bool) -> None:
        """WinBUGS writes one list without a name, and labels each array's cells `.Data`."""
        if self.order or not self.has_array:
            return
        if self.has_winbugs_array and is_bare:
            raise InputError(winbugs.order_advice(self.name))
        if self.has_winbugs_array or (is_bare and _UNMARKED_DIMENSIONS.search(self.text)):
            warn(f"{winbugs.order_advice(self.name)} R's was taken.")

    def _at_end(self) -> bool:
        space = _SPACE.match(self.text, self.position)
        self.position = space.end() if space else self.position
        return self.position == len(self.text)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = None if self._at_end() else pattern.match(self.text, self.position)
        self.position = found.end() if found else self.position
        return found

    def _error(self, cause: str) -> InputError:
        ahead = self.text[self.position : self.position + 20].split("\n")[0]
        if cause.startswith("expected"):
            cause += ", but the file ends. Is it cut short" if self._at_end() else f" at {ahead!r}"
        line = self.text.count("\n", 0, self.position) + 1
        return InputError(f"{self.name}, line {line}: {cause}{'?' if 'Is it' in cause else '.'}")

    def _label(self, *operators: str) -> str | None:
        start = self.position
        word = self._take(_WORD) or self._take(_QUOTED)
        if word and any(self._take(_SYMBOLS[operator]) for operator in operators):
            return _unquoted(word[0]) if word.re is _QUOTED else word[0]
        self.position = start
        return None

    def _value(self, depth: int) -> RValue:
        if depth > MAX_DEPTH:
            raise self._error(f"values are nested more than {MAX_DEPTH} deep")
        if plain := self._take(_PLAIN_VECTOR):  # most of a large file: spare it the slow way
            cells = plain[1].replace("L", "").replace("NA", "nan").split(",")
            numbers = np.array([float(cell) for cell in cells])
            return RValue(np.where(np.isnan(numbers), NA, numbers))
        if (first := self._number()) is not None:
            return self._range(first) if self._take(_SYMBOLS[":"]) else RValue(np.array([first]))
        if quoted := self._take(_QUOTED):
            return RValue.texts(_unquoted(quoted[0]))
        word = self._take(_WORD)
        if word is None:
            raise self._error("expected a value")
        if word[0] in _CONSTANTS:
            return RValue(np.array([_CONSTANTS[word[0]]]))
        if word[0] == "NULL":
            return RValue(None)
        if word[0] not in ("c", "list", "structure", *_EMPTY_VECTORS, *_CONVERSIONS):
            raise self._error(
                f"{word[0]!r} is R code, which is never run. Save the values with dump() or"
                " saveRDS()"
            )
        return self._call(word[0], self._arguments(depth))

    def _number(self) -> float | None:
        found = self._take(_NUMBER)
        if found is None:
            return None
        try:
            size = float.fromhex(found[2]) if found[2] else float(found[3] or "inf")
        except (ValueError, OverflowError):
            raise self._error(f"{found[0]!r} is not a number") from None
        return -size if found[1] == "-" else size

    def _range(self, first: float) -> RValue:
        last = self._number()
        if last is None:
            raise self._error("expected the end of the range")
        if not abs(last - first) <= MAX_CELLS - self.cells_in_ranges:
            raise self._error(f"ranges hold more than the limit of {MAX_CELLS:,} values")
        steps = np.arange(int(abs(last - first)) + 1.0)
        self.cells_in_ranges += len(steps)
        return RValue(first + steps if last >= first else first - steps)

    def _arguments(self, depth: int) -> Arguments:
        if not self._take(_SYMBOLS["("]):
            raise self._error("expected `(`")
        arguments: Arguments = []
        while not self._take(_SYMBOLS[")"]):
            if arguments and not self._take(_SYMBOLS[","]):
                raise self._error("expected `,` or `)`")
            arguments.append((self._label("=") or "", self._value(depth + 1)))
        return arguments

    def _call(self, function: str, arguments: Arguments) -> RValue:
        labels, values = [label for label, _ in arguments], [value for _, value in arguments]
        names = {"names": RValue.texts(*labels)} if any(labels) else {}
        if function == "list":
            return RValue(values, names)
        if function == "c":
            if any(isinstance(value.content, list) for value in values):
                raise self._error("c() holds a list")
            parts = [np.asarray(value.content) for value in values if value.content is not None]
            if not parts:
                return RValue(None)
            cells = np.concatenate(parts)
            if cells.dtype == object:  # among texts, R writes a missing one as NA
                cells[:] = [self._text(cell) for cell in cells]
            return RValue(cells, names)
        if function == "structure" and values:
            return self._structure(arguments)
        if len(values) == 1 and values[0].is_numeric:
            numbers = np.asarray(values[0].content)
            if function in _CONVERSIONS:
                whole = np.where(np.isfinite(numbers), np.trunc(numbers), NA)
                return RValue(whole if function == "as.integer" else numbers)
            if numbers.size == 1 and numbers[0] == 0:
                return RValue(np.array([], dtype=object if function == "character" else float))
        raise self._error(f"this call of {function}() is not one that dump() writes")

    def _text(self, cell: str | float | None) -> str | None:
        if isinstance(cell, float) and not np.isnan(cell):
            raise self._error("c() mixes numbers and text")
        return cell if isinstance(cell, str) else None

    def _structure(self, arguments: Arguments) -> RValue:
        (label, base), *rest = sorted(arguments, key=lambda argument: argument[0] != ".Data")
        attributes = {_OLD_SPELLINGS.get(name, name): value for name, value in rest}
        value = RValue(base.stored, base.attributes | attributes)
        if flaw := value.flaw():
            raise self._error(flaw)
        shape = [int(length) for length in value.attribute("dim")] if "dim" in attributes else []
        if sum(length > 1 for length in shape) < 2 or not isinstance(base.stored, np.ndarray):
            return value  # the same in either order
        self.has_array = True
        self.has_winbugs_array |= label == ".Data"
        if self.order == winbugs.BY_ROW:
            return RValue(winbugs.from_row_order(base.stored, shape), value.attributes)
        return value


def _unquoted(quoted: str) -> str:
    def unescaped(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16)) if escape[1] else _ESCAPES.get(escape[2], escape[2])

    return re.sub(r"\\(?:u([\da-fA-F]{4})|(.))", unescaped, quoted[1:-1])
