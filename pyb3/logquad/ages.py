"""The model's 22 ages, and the ways to write them."""

import re

import numpy as np

from pyb3.errors import InputError

DAYS_IN_YEAR = 365.25
_DAYS_IN_UNIT = {"": 1.0, "d": 1.0, "w": 7.0, "m": DAYS_IN_YEAR / 12, "y": DAYS_IN_YEAR}
_AGE = re.compile(r"(\d+(?:[.,]\d*)?)\s*(d|w|m|y|days?|weeks?|months?|years?|)")

AGES = (
    *(f"{days}d" for days in (7, 14, 21, 28)),
    *(f"{months}m" for months in (*range(2, 13), 15, 18, 21)),
    *(f"{years}y" for years in (2, 3, 4, 5)),
)
# A position counts along the 23 boundaries: 0 is birth, and position p is AGES[p - 1].
LABELS = ("0", *AGES)
BOUNDARY_DAYS = np.array([0.0, *(int(age[:-1]) * _DAYS_IN_UNIT[age[-1]] for age in AGES)])
WIDTH_YEARS = np.diff(BOUNDARY_DAYS) / DAYS_IN_YEAR
ONE_YEAR, FIVE_YEARS = LABELS.index("12m"), LABELS.index("5y")

_POSITIONS: dict[str | float, int] = {
    key: place
    for place, keys in enumerate(zip(LABELS, BOUNDARY_DAYS.tolist(), strict=True))
    for key in keys
}


def position(age: str | float) -> int:
    """The position of an age given in days, or as text such as `28d`, `12m` and `5y`."""
    if age in _POSITIONS:
        return _POSITIONS[age]
    if written := _AGE.fullmatch(str(age).strip().lower()):
        days = float(written[1].replace(",", ".")) * _DAYS_IN_UNIT[written[2][:1]]
        nearest = int(np.abs(BOUNDARY_DAYS - days).argmin())
        if abs(BOUNDARY_DAYS[nearest] - days) <= 0.051:  # days rounded to one decimal
            return nearest
    raise InputError(
        f"{str(age)[:40]!r} is not an age of the log-quadratic model. Its ages are"
        f" {', '.join(LABELS)}, or the same in days, with 30.4375 to a month."
    )
