"""Every bit of some cells' values from the `jags` program, which writes only six digits.

The model gets a node that holds each value as its power of two and three whole numbers below a
million. No stochastic node depends on it, so the samplers and their random numbers stay the same.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyb3.jags.model_text import OWN_PREFIX, with_relations
from pyb3.jags.monitors import Monitor, gathered, merged

NODE = f"{OWN_PREFIX}digits"

_BITS = (17, 19, 19)  # of each whole number; the first also has up to two before the point


@dataclass(frozen=True)
class Digits:
    cells: list[Monitor]

    @classmethod
    def of(cls, names: Iterable[str]) -> "Digits":
        return cls(merged(map(Monitor.parse, names)))

    def added_to(self, code: str) -> str:
        value, power = f"{NODE}.value", f"{NODE}.power"
        nodes = {value: gathered(self.cells), power: f"trunc(log(abs({value}) + 1e-307) / log(2))"}
        rest, parts = f"{value} / pow(2, {power})", list[str]()
        for place, bits in enumerate(_BITS):
            scaled, whole = f"{NODE}.scaled{place}", f"{NODE}.whole{place}"
            nodes |= {scaled: f"({rest}) * {2**bits}", whole: f"trunc({scaled})"}
            rest, parts = f"{scaled} - {whole}", [*parts, whole]
        return with_relations(code, nodes | {NODE: f"c({power}, {', '.join(parts)})"})

    def restored(self, rounded: Mapping[str, Any], node: np.ndarray) -> dict[str, np.ndarray]:
        """Arrays shaped as `rounded`, with the cells' exact values and NaN elsewhere."""
        power, *parts = np.nan_to_num(node.reshape(len(_BITS) + 1, -1), posinf=0)
        is_finite = np.isfinite(node.reshape(len(_BITS) + 1, -1)).all(axis=0)
        fraction = sum(part / 2.0**bits for part, bits in zip(parts, np.cumsum(_BITS), strict=True))
        values = np.where(is_finite, np.ldexp(fraction, power.astype(int)), np.nan)
        arrays: dict[str, np.ndarray] = {}
        for cell in self.cells:
            written = rounded[cell.name]
            spans = cell.within(written.shape)
            box = tuple(slice(span.start - 1, span.stop - 1) for span in spans)
            own, values = np.split(values, [math.prod(map(len, spans))])
            exact = own.reshape(written[box].shape, order="F")
            array = arrays.setdefault(cell.name, np.full(written.shape, np.nan))
            array[box] = np.where(np.isnan(exact), written[box], exact)
        return arrays
