"""rds and RData files, read without R and without evaluating anything in them."""

import warnings
from typing import Any

from pyb3.errors import InputError

_WORKSPACE_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_OBJECT_MARKS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")


def is_r_file(content: bytes) -> bool:
    """Whether unpacked bytes are R's serialisation."""
    return content.startswith(_WORKSPACE_MARKS + _OBJECT_MARKS)


def read_r_objects(content: bytes, name: str) -> dict[str, Any]:
    """The objects of an RData file by name. The one object of an rds file has the name ''."""
    import rdata

    is_workspace = content.startswith(_WORKSPACE_MARKS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # classes without a converter stay plain lists
            parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
            objects = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception as error:  # the parser has no error type of its own
        raise InputError(
            f"{name}: this R file is damaged, cut short or nested too deeply"
            f" ({type(error).__name__}: {str(error)[:100]})."
        ) from None
    return {str(key): value for key, value in objects.items()} if is_workspace else {"": objects}
