"""Infant mortality from under-five and neonatal mortality, in closed form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyb3.errors import InputError
from pyb3.logquad.ages import AGES
from pyb3.logquad.coefficients import RULE_OF_THUMB_K, table_2

_NEONATAL, _INFANT = AGES.index("28d"), AGES.index("12m")
_BLOCK = 2**14  # small enough for the temporaries to stay in the processor's cache


@dataclass(frozen=True)
class InfantRows:
    """The coefficients a, b, c and v at the two ages that give IMR, and where they hold."""

    neonatal: tuple[float, ...]
    infant: tuple[float, ...]
    k_limits: tuple[float, float]
    highest_q5: float

    def matching_k(self, u5mr: np.ndarray, nmr: np.ndarray) -> np.ndarray:
        """Equation 3: the shape that reproduces `nmr`."""
        expected = _log_q_at_k_zero(self.neonatal, u5mr)
        return (np.log(np.maximum(nmr, 1e-300)) - expected) / self.neonatal[3]


# Model B, for both sexes: Verhulst and colleagues' R package logquad5q0, commit 22e09d2.
MODEL_B_ROWS = InfantRows(
    neonatal=(-3.0615, -0.2490, -0.1524, 0.3198),
    infant=(-1.4818, 0.3844, -0.0710, 0.1595),
    k_limits=(-1.31, 1.77),
    highest_q5=0.33,
)


def model_a_rows(sex: str = "total") -> InfantRows:
    p = table_2().pattern(sex)
    neonatal, infant = ((p.a[age], p.b[age], p.c[age], p.v[age]) for age in (_NEONATAL, _INFANT))
    return InfantRows(neonatal, infant, RULE_OF_THUMB_K, p.highest_q5)


def infant_mortality(
    u5mr: ArrayLike, nmr: ArrayLike | None = None, sex: str = "total"
) -> np.ndarray:
    """q(12m) from q(5y) and q(28d), all as probabilities, by Table 2 of Guillot et al. (2022).

    k matches `nmr` (equation 3) and is held between -1.1 and 1.5; without `nmr` it is 0. The two
    arrays broadcast, and NaN in either gives NaN. The result is kept between `nmr` and `u5mr`.
    """
    return by_rows(model_a_rows(sex), u5mr, nmr)


def by_rows(rows: InfantRows, u5mr: ArrayLike, nmr: ArrayLike | None) -> np.ndarray:
    """`infant_mortality` by any model's two rows."""
    given = [np.asarray(rate, dtype=float) for rate in (u5mr, nmr) if rate is not None]
    with (
        np.errstate(divide="ignore", invalid="ignore"),
        np.nditer(
            [*given, None],
            flags=["external_loop", "buffered", "zerosize_ok"],
            buffersize=_BLOCK,
        ) as blocks,
    ):
        for *rates, result in blocks:
            if any(((rate < 0) | (rate > 1)).any() for rate in rates):
                raise InputError("u5mr and nmr must be probabilities, from 0 to 1, not per 1,000.")
            result[...] = _predict(rows, *rates)
        return blocks.operands[-1]


def _log_q_at_k_zero(row: tuple[float, ...], u5mr: np.ndarray) -> np.ndarray:
    level = np.log(u5mr)
    return row[0] + level * (row[1] + row[2] * level)


def _predict(rows: InfantRows, u5mr: np.ndarray, nmr: np.ndarray | None = None) -> np.ndarray:
    at_k_zero = _log_q_at_k_zero(rows.infant, u5mr)
    if nmr is None:
        return np.minimum(np.exp(at_k_zero), u5mr)
    k = np.clip(rows.matching_k(u5mr, nmr), *rows.k_limits)
    return np.minimum(np.maximum(np.exp(at_k_zero + rows.infant[3] * k), nmr), u5mr)
