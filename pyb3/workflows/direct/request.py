"""What `direct_estimates` is asked for, and what it gives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import pandas as pd

from pyb3.errors import InputError, suggestion
from pyb3.formats.tables import Source
from pyb3.records.periods import Pooling
from pyb3.records.survey import RULES
from pyb3.records.surveys.recodes import Stated

SCHEDULE_COLUMNS = ["area", "series", "sex", "year", "type", "lower_age", "upper_age", "rate", "se"]


@dataclass(frozen=True)
class DirectEstimates:
    """`observations` go to `pyb3 estimate`. The other two tables are filled for a birth history.

    `schedules` holds q(x) at 22 ages, as probabilities, for `pyb3.logquad.solve_table`; it needs
    ages at death in days. `problems` counts each kind of faulty record. With `by`, `nation` is the
    area that the groups make up.
    """

    observations: pd.DataFrame
    schedules: pd.DataFrame = field(default_factory=pd.DataFrame)
    problems: pd.DataFrame = field(default_factory=pd.DataFrame)
    nation: str | None = None


@dataclass(frozen=True)
class Request:
    """The arguments of `direct_estimates`, checked."""

    area: str | None
    by: Sequence[str]
    series: str | None
    source: str | None
    stated: Stated
    pooling: Pooling
    a0: float | None
    years_back: int | None
    rule: str | None
    completeness: float | None
    recall_months: float | None
    growth: float | None
    missing_mothers: list[Source]

    def __post_init__(self) -> None:
        given = self._options()
        for flag in ("--period-years", "--years-back"):
            if given.get(flag, 1) not in range(1, 41):
                raise InputError(f"{flag} must be a whole number from 1 to 40, not {given[flag]}.")
        limits = [("--max-cv", self.pooling.max_cv, 0, 1), ("--a0", self.a0, 0, 1)]
        limits += [
            ("--recall-months", self.recall_months, 2, 120),
            ("--growth", self.growth, -15, 15),
        ]
        for flag, value, low, high in limits:
            if value is not None and not low < value <= high:
                raise InputError(f"{flag} must be above {low} and at most {high}, not {value}.")
        if self.pooling.period_years and self.pooling.max_cv:
            raise InputError("Give --period-years or --max-cv, not both.")
        if self.rule is not None and self.rule not in RULES:
            hint = suggestion(self.rule, RULES)
            raise InputError(f"--rule is {' or '.join(RULES)}, not {self.rule!r}.{hint}")

    def allow_only(self, kind: str, flags: Collection[str]) -> None:
        """An option that has no effect on this `kind` of file shows a misunderstanding."""
        for flag in self._options():
            if flag not in flags:
                raise InputError(f"{flag} does not apply to {kind}.")

    def _options(self) -> dict[str, object]:
        """Those that were given, of the options that apply to some kinds of file only."""
        options = vars(self) | vars(self.stated) | vars(self.pooling)
        options["separate_periods"] = options.pop("separate") or None
        return {
            "--" + name.replace("_", "-"): value
            for name, value in options.items()
            if name not in ("area", "by", "series", "source", "stated", "pooling")
            and value not in (None, [], {}, ())
        }
