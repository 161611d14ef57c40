"""The cells of one node that its monitors ask for, and where they go in the kept array."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from pyb3.jags.monitors import Monitor


class Selection:
    """`positions` are those kept on each axis, from 1. Cells among them not asked for are NaN."""

    def __init__(self, monitors: Sequence[Monitor], shape: Sequence[int]) -> None:
        boxes = [monitor.within(shape) for monitor in monitors]
        self.positions = [sorted(set().union(*on)) for on in zip(*boxes, strict=True)]
        self.is_whole = not all(monitor.ranges for monitor in monitors)
        # Axis by cell, in the order of `monitors.gathered`.
        backwards = [cell for box in boxes if not self.is_whole for cell in product(*box[::-1])]
        self._cells = np.array(backwards, dtype=int).reshape(-1, len(shape)).T[::-1]
        self._places = [*map(np.searchsorted, self.positions, self._cells)]

    @property
    def size(self) -> int:
        """The number of cells in the kept array."""
        return math.prod(map(len, self.positions))

    @property
    def length(self) -> int:
        """The number of cells in all the slices, counting any overlap."""
        return int(self._cells.shape[1])

    def from_node(self, trace: np.ndarray) -> np.ndarray:
        """The kept array, from the draws of the whole node."""
        return trace if self.is_whole else self.from_slices(trace[:, *(self._cells - 1)])

    def from_slices(self, columns: np.ndarray) -> np.ndarray:
        """The kept array, from a table of draws by the cells of each slice in turn."""
        kept = np.full((len(columns), *map(len, self.positions)), np.nan)
        np.moveaxis(kept, 0, -1)[*self._places] = columns.T
        return kept
