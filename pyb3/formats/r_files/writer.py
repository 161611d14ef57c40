"""Values as the bytes of an rds or RData file."""

import struct

import numpy as np

from pyb3.formats.r_files.value import RValue

# Type codes and flags, from "Serialization Formats" in the manual R Internals.
_SYMBOL, _INTEGERS, _REALS, _STRINGS, _LIST, _NULL = 1, 13, 14, 16, 19, 254
_TAGGED_PAIR, _UTF8_STRING, _IS_OBJECT, _HAS_ATTRIBUTES = 0x402, 0x8009, 0x100, 0x200
_NA_BITS = np.uint64(0x7FF00000000007A2)


def rds_bytes(value: RValue) -> bytes:
    """The value in version 2 of R's serialisation, which every R since 2.3 reads."""
    return b"X\n" + struct.pack(">3i", 2, 0x030500, 0x020300) + _serialised(value)


def workspace_bytes(name: str, value: RValue) -> bytes:
    """What R's `save` writes for one object."""
    start = b"RDX2\n" + rds_bytes(RValue(None))[:-4]
    tag = struct.pack(">2i", _TAGGED_PAIR, _SYMBOL) + _string(name)
    return b"".join([start, tag, _serialised(value), struct.pack(">i", _NULL)])


def _string(text: str) -> bytes:
    return struct.pack(">2i", _UTF8_STRING, len(text.encode())) + text.encode()


def _serialised(value: RValue) -> bytes:
    content = value.content
    if content is None:
        return struct.pack(">i", _NULL)
    if isinstance(content, list):
        kind, body = _LIST, b"".join(map(_serialised, content))
    elif content.dtype == object:
        kind, body = _STRINGS, b"".join(map(_string, content))
    elif content.dtype.kind == "i":
        kind, body = _INTEGERS, content.astype(">i4").tobytes()
    else:
        bits = np.where(np.isnan(content), _NA_BITS, content.astype(float).view(np.uint64))
        kind, body = _REALS, bits.astype(">u8").tobytes()
    kind |= _IS_OBJECT * ("class" in value.attributes) | _HAS_ATTRIBUTES * bool(value.attributes)
    attributes = b"".join(
        struct.pack(">2i", _TAGGED_PAIR, _SYMBOL) + _string(name) + _serialised(attribute)
        for name, attribute in value.attributes.items()
    )
    ending = struct.pack(">i", _NULL) if attributes else b""
    return struct.pack(">2i", kind, len(content)) + body + attributes + ending
