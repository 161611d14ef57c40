"""R's serialisation, as "Serialization Formats" in the manual R Internals describes it.

Nothing marks where an object ends, so code is read too, but only its kind is kept. Formulas and
bytecode nest deeper than Python's calls may: each step is a generator, which yields the step that
reads a part of it and is sent that part.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import Any, TypeAlias

from pyb3.errors import InputError
from pyb3.formats.r_files.stream import open_stream
from pyb3.formats.r_files.value import MAX_DEPTH, RValue
from pyb3.formats.r_files.vectors import Vectors

MAX_OBJECTS = 3_000_000
MAX_NESTING = 100_000

Step: TypeAlias = Generator[Any, Any, Any]

_SYMBOL, _PAIR, _FUNCTION, _ENVIRONMENT, _PROMISE, _CALL, _DOTS = 1, 2, 3, 4, 5, 6, 17
_TEXTS, _LIST, _EXPRESSIONS, _BYTECODE, _POINTER, _WEAK_POINTER, _S4 = 16, 19, 20, 21, 22, 23, 25
_ALTREP, _REPEATED_CALL, _FIRST_CALL, _NULL, _REFERENCE = 238, 243, 244, 254, 255
_PRIMITIVES, _NAMED_ENVIRONMENTS, _CALLS_WITH_ATTRIBUTES = (7, 8), (247, 248, 249), (239, 240)
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10

_NUMBERS = {
    10: ("i4", "logical"),
    13: ("i4", "integer"),
    14: ("f8", ""),
    15: ("c16", "complex numbers"),
    24: ("u1", "raw bytes"),
}
_A_FUNCTION, _CODE = RValue(None, kind="a function"), RValue(None, kind="R code")
_OF_THE_SESSION = RValue(None, kind="an environment whose content R does not save")
_TOO_DEEP = RValue(None, kind=f"a list nested more than {MAX_DEPTH} deep")
_CONSTANTS = dict.fromkeys((241, 242, 250, 253), _OF_THE_SESSION)
_CONSTANTS |= {251: _CODE, 252: _CODE, _NULL: RValue(None)}


def read_r_value(content: bytes, name: str) -> RValue:
    """The object of an rds file, or a named list of an RData file's, with all attributes."""
    return read_file(content, name)[0]


def read_file(content: bytes, name: str) -> tuple[RValue, bool]:
    """As `read_r_value`, and whether the file is a workspace."""
    try:
        reader = _Reader(content, name)
        value = reader.read()
    except InputError:
        raise
    except EOFError:
        raise InputError(f"{name}: this R file is damaged or cut short.") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}: this R file is damaged or too old: {error!s:.100}.") from None
    is_empty = reader.is_workspace and not value.is_list
    return RValue([]) if is_empty else value, reader.is_workspace


class _Reader:
    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self.stream, self.is_workspace = open_stream(content)
        self.integer = self.stream.integer
        version, _, _ = self.integer(), self.integer(), self.integer()
        if version not in (2, 3):
            raise InputError(f"{name}: is in version {version} of R's format; 2 and 3 are read.")
        native = self.stream.string(self.integer()).decode() if version == 3 else "utf-8"
        self.vectors = Vectors(self.stream, name, native, len(content))
        self.references: list[RValue] = []
        self.symbols: dict[RValue, str] = {}
        self.steps: list[Step] = []
        self.objects = 0

    def read(self) -> RValue:
        steps, part = self.steps, None
        steps.append(self._item())
        while True:
            try:
                steps.append(steps[-1].send(part))
                part = None
            except StopIteration as finished:
                steps.pop()
                if not steps:
                    return finished.value
                part = finished.value
            else:
                self.objects += 1
                self._check_size(0)

    def _check_size(self, more: int) -> None:
        if self.objects + more > MAX_OBJECTS or len(self.steps) > MAX_NESTING:
            raise InputError(
                f"{self.name}: is over the limit of {MAX_OBJECTS:,} objects or {MAX_NESTING:,}"
                " levels of nesting, or is damaged. Save what is needed on its own."
            )

    def _remembered(self, value: RValue) -> RValue:
        self.references.append(value)
        return value

    def _length(self) -> int:
        length = self.integer()
        if length == -1:
            length = (self.integer() << 32) + self.integer() % 2**32
        if length < 0:
            raise ValueError("a length is negative")
        return length

    def _item(self, flags: int | None = None) -> Step:
        flags = self.integer() if flags is None else flags
        code = flags & 0xFF
        if code in _CONSTANTS:
            return _CONSTANTS[code]
        if code == _REFERENCE:
            number = flags >> 8 or self.integer()
            if not 1 <= number <= len(self.references):
                raise ValueError("it refers to an object that it does not hold")
            return self.references[number - 1]
        if code == _SYMBOL:
            symbol = RValue(None, kind="R code")
            self.symbols[symbol] = self.vectors.text()
            return self._remembered(symbol)
        if code in _NAMED_ENVIRONMENTS:
            self.integer()
            self.vectors.texts(self._length())
            return self._remembered(_OF_THE_SESSION)
        if code == _ENVIRONMENT:
            return (yield from self._environment())
        if code in (_PAIR, _FUNCTION, _PROMISE, _CALL, _DOTS):
            return (yield from self._linked(flags))
        value = yield from self._compact() if code == _ALTREP else self._body(code)
        if flags & _HAS_ATTRIBUTES or code == _ALTREP:
            if (pairs := (yield self._item())) is _TOO_DEEP:
                return pairs
            attributes = dict(pairs.items())
            value = replace(value, attributes=attributes)
            if code == _S4:
                slots = {name: slot for name, slot in attributes.items() if name != "class"}
                value = replace(value, members=slots)
        return self._checked(value)

    def _checked(self, value: RValue) -> RValue:
        if value.is_list and len(self.steps) > MAX_DEPTH:
            return _TOO_DEEP
        flaw = value.attributes and value.flaw()
        return RValue(None, kind=f"an object in which {flaw}") if flaw else value

    def _body(self, code: int) -> Step:
        """What comes before an object's attributes."""
        if code in _NUMBERS:
            dtype, kind = _NUMBERS[code]
            return RValue(self.vectors.numbers(self._length(), dtype), kind=kind)
        if code == _TEXTS:
            return RValue(self.vectors.texts(self._length()))
        if code in (_LIST, _EXPRESSIONS):
            self._check_size(length := self._length())
            items = []
            for _ in range(length):
                items.append((yield self._item()))
            return RValue(items) if code == _LIST else _CODE
        if code in _PRIMITIVES:
            self.stream.string(self.integer())
            return _A_FUNCTION
        if code == _BYTECODE:
            self.integer()
            yield self._bytecode()
            return _CODE
        if code in (_POINTER, _WEAK_POINTER):
            pointer = self._remembered(RValue(None, kind="a pointer into R's memory"))
            for _ in range(2 if code == _POINTER else 0):
                yield self._item()
            return pointer
        if code == _S4:
            return RValue(None, kind="an S4 object")
        raise ValueError(f"it holds an object of the unknown type {code}")

    def _linked(self, flags: int) -> Step:
        """A chain of pairs: attributes, a workspace, a call, or the parts of a function."""
        code, names, items = flags & 0xFF, [], []
        attributes: dict[str, RValue] = {}
        while True:
            if flags & _HAS_ATTRIBUTES:
                attributes |= dict((yield self._item()).items())
            names.append(self.symbols.get((yield self._item()), "") if flags & _HAS_TAG else "")
            items.append((yield self._item()))
            flags = self.integer()
            if flags & 0xFF != _PAIR:
                break
        if flags & 0xFF != _NULL:
            items.append((yield self._item(flags)))
        if code == _PAIR:
            return self._checked(RValue(items, attributes | {"names": RValue.texts(*names)}))
        # A promise that R has evaluated holds its value first.
        return items[0] if code == _PROMISE else _A_FUNCTION if code == _FUNCTION else _CODE

    def _environment(self) -> Step:
        members: dict[str, RValue] = {}
        environment = self._remembered(RValue(None, kind="an environment", members=members))
        self.integer()  # whether it is locked
        yield self._item()  # its parent
        frame = yield self._item()
        hash_table = yield self._item()
        yield self._item()  # its attributes
        for pairs in (frame, *(bucket for _, bucket in hash_table.items())):
            members.update(pairs.items())
        return environment

    def _compact(self) -> Step:
        about = (yield self._item()).items()
        state = yield self._item()
        if not about:
            raise ValueError("a compact vector has no class")
        parts = [part for _, part in state.items()] or [state]
        return self.vectors.compact(self.symbols.get(about[0][1], ""), parts)

    def _bytecode(self) -> Step:
        yield self._item()  # the instructions
        for _ in range(self.integer()):
            code = self.integer()
            yield self._bytecode() if code == _BYTECODE else self._constant(code)

    def _constant(self, code: int) -> Step:
        """Bytecode writes the calls among its constants in a form of its own."""
        if code == _REPEATED_CALL:
            self.integer()
            return
        if code == _FIRST_CALL:
            _, code = self.integer(), self.integer()
        if code in _CALLS_WITH_ATTRIBUTES:
            yield self._item()
        yield self._item()  # a call's tag, or any other constant
        if code in (_PAIR, _CALL, *_CALLS_WITH_ATTRIBUTES):
            yield self._constant(self.integer())
            yield self._constant(self.integer())
