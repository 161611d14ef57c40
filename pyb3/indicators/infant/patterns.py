"""IMR as an age pattern gives it from U5MR, before the area's own observations have a say."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, Curve
from pyb3.indicators.infant.families import family_infant_mortality
from pyb3.indicators.infant.sahel import sahel_infant_mortality
from pyb3.indicators.under_five.area import LATEST_FIRST_YEAR
from pyb3.logquad.infant import MODEL_B_ROWS, by_rows, model_a_rows

# The UN's M49 region.
SUB_SAHARAN_AFRICA = frozenset(
    "AGO BDI BEN BFA BWA CAF CIV CMR COD COG COM CPV DJI ERI ETH GAB GHA GIN GMB GNB GNQ KEN LBR"  # noqa: SIM905
    " LSO MDG MLI MOZ MRT MUS MWI MYT NAM NER NGA REU RWA SEN SHN SLE SOM SSD STP SWZ SYC TCD TGO"
    " TZA UGA ZAF ZMB ZWE".split()
)


class Pattern(NamedTuple):
    curve: Curve
    detail: str
    outside: np.ndarray = np.array([])  # the years from 1990 that lie outside the pattern's range


def by_logquad(under_five: Curve, neonatal: Curve | None, model: str) -> Pattern:
    rows = MODEL_B_ROWS if model == "B" else model_a_rows()
    draws = by_rows(rows, under_five.draws / 1000, neonatal.draws / 1000 if neonatal else None)
    level = under_five.median() / 1000
    k = rows.matching_k(level, neonatal.median() / 1000) if neonatal else 0
    outside = (level > rows.highest_q5) | (k < rows.k_limits[0]) | (k > rows.k_limits[1])
    detail = f"model {model}, from U5MR " + ("and NMR" if neonatal else "alone")
    return Pattern(Curve(under_five.years, 1000 * draws), detail, _reported(under_five, outside))


def by_family(under_five: Curve, family: pd.DataFrame) -> Pattern:
    """As UN IGME does, years before 1985 with a draw off the table are dropped."""
    years, draws = under_five

    def is_off(rates: np.ndarray) -> np.ndarray:
        return (rates < family["u5mr"].min()) | (rates > family["u5mr"].max())

    kept = years > years[is_off(draws).any(axis=(0, 1)) & (years < LATEST_FIRST_YEAR)].max(
        initial=0
    )
    curve = Curve(years[kept], family_infant_mortality(draws[..., kept], family))
    outside = _reported(under_five, is_off(under_five.median()))
    return Pattern(curve, family["family"].iloc[0], outside)


def by_sahel_equation(under_five: Curve, intercept: float) -> Pattern:
    draws = sahel_infant_mortality(under_five.draws, intercept)
    return Pattern(Curve(under_five.years, draws), f"intercept {intercept:.3f}")


def _reported(curve: Curve, marked: np.ndarray) -> np.ndarray:
    return curve.years[marked & (curve.years > FIRST_REPORTED_YEAR)]
