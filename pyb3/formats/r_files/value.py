"""An R object, from whichever file it came."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

MAX_AXES = 32
MAX_CELLS = 50_000_000
MAX_DEPTH = 100

# R's missing number is a NaN whose low 32 bits are 1954. Any other NaN is a failed calculation.
NA: float = np.uint64(0x7FF80000000007A2).view(float).item()


def is_na(numbers: np.ndarray) -> np.ndarray:
    """Which floats are R's NA, as against numbers and NaN."""
    return np.isnan(numbers) & (numbers.view(np.uint64) & np.uint64(0xFFFFFFFF) == 1954)


@dataclass(frozen=True)
class Unusable:
    """Stands in the place of what is no data, such as a function, so that it is not lost."""

    what: str

    def __str__(self) -> str:
        return f"<{self.what}>"


@dataclass(frozen=True, slots=True)
class Deferred:
    """Cells that are made when first asked for: a file may hold far more than is needed of it."""

    length: int
    dtype: np.dtype
    make: Callable[[], np.ndarray]

    def __len__(self) -> int:
        return self.length


@dataclass(frozen=True, eq=False)
class RValue:
    """A flat array of numbers or of text (None for NA), a list, or nothing, with its attributes.

    `kind` is "logical" or "integer" for numbers that R held as such. For an object without cells
    it says what that is, such as "a function"; NULL has none. `members` are an environment's
    variables or an S4 object's slots. They can refer back to it, so only `opened` leads to them.
    """

    stored: "np.ndarray | Deferred | list[RValue] | None"
    attributes: "dict[str, RValue]" = field(default_factory=dict)
    kind: str = ""
    members: "dict[str, RValue] | None" = field(default=None, repr=False)

    @classmethod
    def texts(cls, *texts: str) -> "RValue":
        return cls(np.array(texts, dtype=object))

    @classmethod
    def named(cls, items: "Mapping[str, RValue]") -> "RValue":
        return cls(list(items.values()), {"names": cls.texts(*items)})

    @cached_property
    def content(self) -> "np.ndarray | list[RValue] | None":
        cells = self.stored.make() if isinstance(self.stored, Deferred) else self.stored
        if not isinstance(cells, np.ndarray) or cells.dtype != float:
            return cells
        if self.inherits("integer64"):  # the package bit64 keeps integers in the bits of doubles
            whole = cells.view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, NA, whole)
        if np.isnan(cells).any():  # R writes NA as a signalling NaN, at which numpy warns
            return np.where(is_na(cells), NA, np.where(np.isnan(cells), np.nan, cells))
        return cells

    @property
    def length(self) -> int:
        return 0 if self.stored is None else len(self.stored)

    @property
    def is_list(self) -> bool:
        return isinstance(self.stored, list)

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.stored, np.ndarray | Deferred) and self.stored.dtype.kind in "fi"

    @property
    def is_text(self) -> bool:
        return isinstance(self.stored, np.ndarray | Deferred) and self.stored.dtype == object

    @property
    def is_frame(self) -> bool:
        return self.is_list and self.inherits("data.frame")

    def inherits(self, name: str) -> bool:
        return name in self.attribute("class")

    def attribute(self, name: str) -> list[Any]:
        content = self.attributes[name].content if name in self.attributes else None
        return [] if content is None else list(content)

    def items(self) -> "list[tuple[str, RValue]]":
        """The items of a list with their names, which are '' where there are none."""
        if not isinstance(self.stored, list):
            return []
        names = [name or "" for name in self.attribute("names")] + [""] * len(self.stored)
        return list(zip(names, self.stored, strict=False))

    def opened(self) -> "RValue":
        """An environment or S4 object as a list of what it holds; anything else as it is."""
        return self if self.members is None else RValue.named(self.members)

    def array(self) -> np.ndarray:
        """The cells in their shape: R stores them column by column."""
        shape = [int(length) for length in self.attribute("dim")]
        return np.reshape(np.asarray(self.content), shape or -1, order="F")

    def parts(self, path: str = "") -> "list[tuple[str, RValue]]":
        """The items of the list at `path`, each with its own path, such as `meta$jags.data`."""
        numbered = enumerate(self.items(), start=1)
        start = f"{path[-1000:]}$" if path else ""  # else a long name is copied for every item
        return [(f"{start}{name[:1000] or n}", item) for n, (name, item) in numbered]

    def walk(self, path: str = "") -> "Iterator[tuple[str, RValue]]":
        """This value and all that it holds, each with its path."""
        pending = [(path, self)]
        while pending:
            path, value = pending.pop()
            yield path, value
            pending += reversed(value.parts(path))

    def flaw(self) -> str:
        """Why the attributes that give the value its form do not fit it; '' if they do."""
        for name, most in (("class", 1000), ("names", self.length)):
            texts = self.attributes.get(name) if name == "class" or self.is_list else None
            if texts and not (texts.is_text and texts.length <= most):
                return f"the attribute {name} does not fit its value"
        if "dim" not in self.attributes:
            return ""
        if self.attributes["dim"].length > MAX_AXES:
            return f"an array has more than the limit of {MAX_AXES} dimensions"
        shape = self.attribute("dim")
        if not self.attributes["dim"].is_numeric or not all(
            0 <= length < 2**31 and length % 1 == 0 for length in shape
        ):
            return "dimensions must be whole numbers"
        is_vast = math.prod(int(length) or 1 for length in shape) > 2**52  # numpy's, even if empty
        if is_vast or math.prod(map(int, shape)) != self.length:
            size = " x ".join(f"{length:g}" for length in shape)
            return f"{self.length} values do not fill the dimensions {size}"
        return ""
