"""rds and RData files, read without R and without evaluating anything in them."""

import struct
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyb3.errors import InputError

_WORKSPACE_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_OBJECT_MARKS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")

# Type codes and flags, from "Serialization Formats" in the manual R Internals.
_SYMBOL, _INTEGERS, _REALS, _STRINGS, _LIST, _NULL = 1, 13, 14, 16, 19, 254
_TAGGED_PAIR, _UTF8_STRING, _IS_OBJECT, _HAS_ATTRIBUTES = 0x402, 0x8009, 0x100, 0x200
_NA_BITS = np.uint64(0x7FF00000000007A2)


@dataclass(frozen=True)
class RValue:
    """An R object: a flat array of numbers (NaN for NA) or of text, a list, or None."""

    content: "np.ndarray | list[RValue] | None"
    attributes: "dict[str, RValue]" = field(default_factory=dict)

    @classmethod
    def texts(cls, *texts: str) -> "RValue":
        return cls(np.array(texts, dtype=object))

    @classmethod
    def named(cls, items: "Mapping[str, RValue]") -> "RValue":
        return cls(list(items.values()), {"names": cls.texts(*items)})

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.content, np.ndarray) and self.content.dtype != object

    def attribute(self, name: str) -> list[Any]:
        content = self.attributes[name].content if name in self.attributes else None
        return [] if content is None else list(content)

    def items(self) -> "list[tuple[str, RValue]]":
        """The items of a list with their names, which are '' where there are none."""
        if not isinstance(self.content, list):
            return []
        names = [str(name) for name in self.attribute("names")] + [""] * len(self.content)
        return list(zip(names, self.content, strict=False))

    def array(self) -> np.ndarray:
        """The cells in their shape: R stores them column by column."""
        shape = [int(length) for length in self.attribute("dim")]
        return np.reshape(np.asarray(self.content), shape or -1, order="F")

    def walk(self, path: str = "") -> "Iterator[tuple[str, RValue]]":
        """This value and all that it holds, each with its path, such as `meta$jags.data`."""
        yield path, self
        for position, (name, item) in enumerate(self.items(), start=1):
            yield from item.walk(f"{path}${name or position}".removeprefix("$"))


def is_r_file(content: bytes) -> bool:
    """Whether unpacked bytes are R's serialisation."""
    return content.startswith(_WORKSPACE_MARKS + _OBJECT_MARKS)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # classes without a converter stay plain lists
            yield
    except Exception as error:  # the parser has no error type of its own
        raise InputError(
            f"{name}: this R file is damaged, cut short or nested too deeply"
            f" ({type(error).__name__}: {str(error)[:100]})."
        ) from None


def _parse(content: bytes) -> Any:
    import rdata

    is_workspace = content.startswith(_WORKSPACE_MARKS)
    return rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")


def read_r_objects(content: bytes, name: str) -> dict[str, Any]:
    """The objects of an RData file by name. The one object of an rds file has the name ''."""
    import rdata

    with _reading(name):
        objects = rdata.conversion.convert(_parse(content), default_encoding="utf-8")
    is_workspace = content.startswith(_WORKSPACE_MARKS)
    return {str(key): value for key, value in objects.items()} if is_workspace else {"": objects}


def read_r_value(content: bytes, name: str) -> RValue:
    """The object of an rds file, or a named list of an RData file's, with all attributes.

    Functions and environments, which saved fits are full of, are passed over.
    """
    with _reading(name):
        return _to_value(_parse(content).object)


def _to_value(node: Any) -> RValue:
    kind = node.info.type.name
    content: np.ndarray | list[RValue] | None = None
    if kind == "LIST":
        return RValue.named(_pairs(node))
    if kind in ("LGL", "INT", "REAL"):
        content = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        content = np.where(np.isnan(content), np.nan, content)  # R's NA is a signalling NaN
    elif kind == "STR":
        content = np.array([_text(item) for item in node.value], dtype=object)
    elif kind == "VEC":
        content = [_to_value(item) for item in node.value]
    else:
        return RValue(None)
    return RValue(content, _pairs(node.attributes))


def _pairs(node: Any) -> dict[str, RValue]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            pairs[_text((node.tag.referenced_object or node.tag).value)] = _to_value(node.value[0])
        node = node.value[1]
    return pairs


def _text(node: Any) -> str:
    try:
        return "NA" if node.value is None else node.value.decode()
    except UnicodeDecodeError:
        return node.value.decode("latin-1")


def rds_bytes(value: RValue) -> bytes:
    """The value in version 2 of R's serialisation, which every R since 2.3 reads."""
    return b"X\n" + struct.pack(">3i", 2, 0x030500, 0x020300) + _serialised(value)


def _serialised(value: RValue) -> bytes:
    def string(text: str) -> bytes:
        return struct.pack(">2i", _UTF8_STRING, len(text.encode())) + text.encode()

    content = value.content
    if content is None:
        return struct.pack(">i", _NULL)
    if isinstance(content, list):
        kind, body = _LIST, b"".join(map(_serialised, content))
    elif content.dtype == object:
        kind, body = _STRINGS, b"".join(map(string, content))
    elif content.dtype.kind == "i":
        kind, body = _INTEGERS, content.astype(">i4").tobytes()
    else:
        bits = np.where(np.isnan(content), _NA_BITS, content.astype(float).view(np.uint64))
        kind, body = _REALS, bits.astype(">u8").tobytes()
    kind |= _IS_OBJECT * ("class" in value.attributes) | _HAS_ATTRIBUTES * bool(value.attributes)
    attributes = b"".join(
        struct.pack(">2i", _TAGGED_PAIR, _SYMBOL) + string(name) + _serialised(attribute)
        for name, attribute in value.attributes.items()
    )
    ending = struct.pack(">i", _NULL) if attributes else b""
    return struct.pack(">2i", kind, len(content)) + body + attributes + ending
