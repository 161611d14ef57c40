"""Monitors such as `theta` and `y.rep[2:5, ]`, and the names of cells such as `theta[2,1]`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from pyb3.errors import InputError
from pyb3.jags.model_text import NAME, closing, without_comments


@dataclass(frozen=True)
class Monitor:
    """A node, with the 1-based positions wanted on each axis. None stands for a whole axis."""

    name: str
    ranges: tuple[range | None, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Monitor":
        found = re.fullmatch(rf"\s*({NAME})\s*(?:\[(.*)\])?\s*", text)
        parts = found[2].split(",") if found and found[2] is not None else []
        ends = [re.fullmatch(r"\s*(?:(\d{1,9})\s*(?::\s*(\d{1,9})\s*)?)?", p) for p in parts]
        ranges = [range(int(e[1]), int(e[2] or e[1]) + 1) if e[1] else None for e in ends if e]
        is_sound = all(span is None or (span and span[0] > 0) for span in ranges)
        if not found or len(ranges) < len(parts) or not is_sound:
            raise InputError(f"{text!r} is not a monitor. Write mu, theta[3] or theta[1:4,2].")
        return cls(found[1], tuple(ranges))

    def __str__(self) -> str:
        spans = [f"{r[0]}:{r[-1]}" if r else "" for r in self.ranges]
        return f"{self.name}[{','.join(spans)}]" if spans else self.name

    def within(self, shape: Sequence[int]) -> list[range]:
        """The positions on each axis of a node of this shape."""
        whole = [range(1, length + 1) for length in shape]
        ranges = [span or axis for span, axis in zip(self.ranges, whole, strict=False)] or whole
        if len(self.ranges) not in (0, len(shape)) or any(
            span[-1] > length for span, length in zip(ranges, shape, strict=True)
        ):
            size = " x ".join(map(str, shape))
            raise InputError(f"The monitor {self} is outside {self.name}, whose shape is {size}.")
        return ranges


def with_aliases(code: str, monitors: Iterable[Monitor]) -> tuple[str, dict[Monitor, str]]:
    """The model with a node of its own for each slice, since pyjags monitors only whole nodes.

    JAGS then stores the slice alone, and draws just the predictions that rjags would.
    """
    slices = [m for m in monitors if m.ranges and all(m.ranges)]
    # JAGS calls a node by the first of its names in the alphabet, which must be the user's.
    aliases = {monitor: f"zzzz.slice.{n}" for n, monitor in enumerate(slices)}
    text = without_comments(code)
    block = re.search(r"(?<![\w.])model\s*\{", text)
    if not block or not aliases:
        return code, {}
    end = closing(text, block.end() - 1)
    added = "".join(f" {alias} <- {monitor} " for monitor, alias in aliases.items())
    return code[:end] + added + code[end:], aliases


def cell_names(name: str, axes: Sequence[Iterable[object]]) -> list[str]:
    """The cells of an array in R's order, the first axis fastest."""
    if not axes:
        return [name]
    return [f"{name}[{','.join(map(str, cell[::-1]))}]" for cell in product(*axes[::-1])]


def split_cell(cell: str) -> tuple[str, tuple[int, ...]]:
    """`x[1, 2]` as its name and positions. Any other name stands for a scalar."""
    found = re.fullmatch(r"(.+?)\s*\[(\s*\d{1,9}\s*(?:,\s*\d{1,9}\s*)*)\]", cell.strip())
    return (found[1], tuple(map(int, found[2].split(",")))) if found else (cell.strip(), ())
