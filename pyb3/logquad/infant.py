"""Infant mortality from under-five and neonatal mortality, in closed form."""

import numpy as np
from numpy.typing import ArrayLike

from pyb3.errors import InputError
from pyb3.logquad.ages import AGES
from pyb3.logquad.coefficients import RULE_OF_THUMB_K, Pattern, table_2

_NEONATAL, _INFANT = AGES.index("28d"), AGES.index("12m")
_BLOCK = 2**14  # small enough for the temporaries to stay in the processor's cache


def infant_mortality(
    u5mr: ArrayLike, nmr: ArrayLike | None = None, sex: str = "total"
) -> np.ndarray:
    """q(12m) from q(5y) and q(28d), all as probabilities, by Table 2 of Guillot et al. (2022).

    k matches `nmr` (equation 3) and is held between -1.1 and 1.5; without `nmr` it is 0. The two
    arrays broadcast, and NaN in either gives NaN. The result is kept between `nmr` and `u5mr`.
    """
    pattern = table_2().pattern(sex)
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
            result[...] = _predict(pattern, *rates)
        return blocks.operands[-1]


def _predict(pattern: Pattern, u5mr: np.ndarray, nmr: np.ndarray | None = None) -> np.ndarray:
    level = np.log(u5mr)

    def at_k_zero(age: int) -> np.ndarray:
        return pattern.a[age] + level * (pattern.b[age] + pattern.c[age] * level)

    if nmr is None:
        return np.minimum(np.exp(at_k_zero(_INFANT)), u5mr)
    k = (np.log(np.maximum(nmr, 1e-300)) - at_k_zero(_NEONATAL)) / pattern.v[_NEONATAL]
    infant = np.exp(at_k_zero(_INFANT) + pattern.v[_INFANT] * np.clip(k, *RULE_OF_THUMB_K))
    return np.minimum(np.maximum(infant, nmr), u5mr)
