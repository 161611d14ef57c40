"""Monitors such as `theta` and `y.rep[2:5, ]`, and the names of cells such as `theta[2,1]`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TypeAlias

from pyb3.errors import InputError, located
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode
from pyb3.jags.model_text import NAME, split_commas

Box: TypeAlias = tuple[range | None, ...]

_MONITOR = re.compile(rf"({NAME})\s*(?:\[(.*)\])?")


@lru_cache(maxsize=4096)
def _span(subscript: str) -> range | None:
    if not subscript.strip():
        return None
    ends = re.fullmatch(r"(\d{1,9})(?:\s*:\s*(\d{1,9}))?", subscript.strip())
    if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]):
        raise ValueError(subscript)
    return range(int(ends[1]), int(ends[2] or ends[1]) + 1)


@dataclass(frozen=True)
class Monitor:
    """A node, with the 1-based positions wanted on each axis. None stands for a whole axis."""

    name: str
    ranges: Box = ()

    @classmethod
    def parse(cls, text: str) -> "Monitor":
        try:
            if not (found := _MONITOR.fullmatch(str(text).strip())):
                raise ValueError(text)
            return cls(found[1], () if found[2] is None else (*map(_span, found[2].split(",")),))
        except ValueError:
            cause = "is not a monitor. Write mu, theta[3] or theta[1:4,2]."
            raise InputError(f"{str(text)[:80]!r} {cause}") from None

    def __str__(self) -> str:
        spans = [f"{r[0]}:{r[-1]}" if r and r[1:] else str(r[0]) if r else "" for r in self.ranges]
        return f"{self.name}[{','.join(spans)}]" if spans else self.name

    def within(self, shape: Sequence[int]) -> list[range]:
        """The positions on each axis of a node of this shape."""
        ranges, fits = [], len(self.ranges) in (0, len(shape))
        for span, length in zip(self.ranges or [None] * len(shape), shape, strict=False):
            ranges.append(span or range(1, length + 1))
            fits = fits and ranges[-1].stop <= length + 1
        if not fits:
            size = " x ".join(map(str, shape))
            raise InputError(f"The monitor {self} is outside {self.name}, whose shape is {size}.")
        return ranges


def read_monitors(path: Path) -> list[str]:
    """The monitors of a text file: one on each line or several with commas, quoted or not."""
    monitors = []
    for row, line in enumerate(decode(read_bytes(path), str(path))[0].splitlines(), start=1):
        try:
            texts = split_commas(re.sub(r"#.*|[\"']", "", line))
            monitors += [str(Monitor.parse(text)) for text in texts if text]
        except InputError as error:
            raise InputError(located(str(error), path, row)) from None
    return monitors


def merged(monitors: Iterable[Monitor]) -> list[Monitor]:
    """The same cells in few monitors: x[1,1], x[2,1], x[1,2] and x[2,2] become x[1:2,1:2]."""
    groups: dict[tuple[str, int], list[Box]] = {}
    for monitor in monitors:
        groups.setdefault((monitor.name, len(monitor.ranges)), []).append(monitor.ranges)
    few = []
    for (name, axes), boxes in groups.items():
        for axis in range(axes):
            boxes = _joined_along(axis, boxes)
        few += [Monitor(name, box) for box in dict.fromkeys(boxes)]
    return few


def _joined_along(axis: int, boxes: list[Box]) -> list[Box]:
    """Boxes that touch or overlap on this axis, and are equal on the others, become one."""
    lines: dict[tuple[Box, Box], list[range | None]] = {}
    for box in boxes:
        lines.setdefault((box[:axis], box[axis + 1 :]), []).append(box[axis])
    joined: list[Box] = []
    for (before, after), spans in lines.items():
        runs: list[range] = []
        for span in sorted(filter(None, spans), key=lambda span: span.start):
            if runs and span.start <= runs[-1].stop:
                runs[-1] = range(runs[-1].start, max(runs[-1].stop, span.stop))
            else:
                runs.append(span)
        joined += [(*before, run, *after) for run in [*runs, *[None] * (None in spans)]]
    return joined


def gathered(slices: Iterable[Monitor]) -> str:
    """An expression for the slices' cells as one vector, each slice in R's order.

    pyjags monitors only whole nodes, and JAGS walks its whole graph for each monitor. With a node
    for this vector it does so once, stores these cells alone, and draws just the predictions that
    it would for rjags. It does not compile if a cell is undefined.
    """
    return f"c({', '.join(map(str, slices))})"


def cell_names(name: str, axes: Sequence[Iterable[object]]) -> list[str]:
    """The cells of an array in R's order, the first axis fastest."""
    if not axes:
        return [name]
    return [f"{name}[{','.join(map(str, cell[::-1]))}]" for cell in product(*axes[::-1])]


def split_cell(cell: str) -> tuple[str, tuple[int, ...]]:
    """`x[1, 2]` as its name and positions. Any other name stands for a scalar."""
    cell = cell.strip()
    if ":" in cell:  # rjags keeps the spelling of a slice of one cell, such as x[2:2]
        cell = re.sub(r"(?<=[\[,])\s*(\d{1,9})\s*:\s*\1\s*(?=[,\]])", r"\1", cell)
    found = re.fullmatch(r"(.+?)\s*\[(\s*\d{1,9}\s*(?:,\s*\d{1,9}\s*)*)\]", cell)
    return (found[1], tuple(map(int, found[2].split(",")))) if found else (cell, ())
