"""The mortality that crises and HIV add, by area, indicator and date."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.inputs.spellings import spelling_key
from pyb3.messages import warn_about

# Shares of the under-five rate, for tables that give no other. For crises, 0.39 is the median in UN
# IGME's round of 2022, and 1/60 is from Alexander and Alkema (2018). HIV kills no neonates, and
# about half of its under-five victims as infants.
CRISIS_SHARES = {"imr": 0.39, "nmr": 1 / 60}
HIV_SHARES = {"imr": 0.5, "nmr": 0.0}


class Additions:
    """One table of rates per 1,000. A crisis is over with its year; HIV runs between its years."""

    def __init__(self, table: pd.DataFrame | None, *, is_hiv: bool) -> None:
        self._is_hiv = is_hiv
        self.by_area: dict[str, pd.DataFrame] = {}
        self._without_imr: list[str] = []
        self._by_igme_rules: set[str] = set()
        if table is not None and "by_igme_rules" in table:
            self._by_igme_rules = set(table["area"][table["by_igme_rules"].eq(True)])
        for area, rows in [] if table is None else table.groupby("area"):
            wide = rows.pivot(index="year", columns="indicator", values="rate")
            wide = wide.reindex(columns=["u5mr", "imr", "nmr", "10q5"]).sort_index()
            if (wide.u5mr.gt(0) & wide.imr.isna()).any():
                self._without_imr.append(str(area))
            for part, share in (HIV_SHARES if is_hiv else CRISIS_SHARES).items():
                wide[part] = wide[part].fillna(share * wide.u5mr)
            wide["4q1"] = (wide.u5mr - wide.imr).clip(lower=0)
            wide["5q5"] = wide["5q10"] = wide["10q5"] / 2
            self.by_area[str(area)] = wide

    def _rates(self, area: str, indicator: str) -> pd.Series:
        if area not in self.by_area or indicator not in self.by_area[area]:
            return pd.Series(index=pd.Index([], dtype=float), dtype=float)
        return self.by_area[area][indicator].dropna()

    def at(self, area: str, indicator: str, dates: np.ndarray) -> np.ndarray:
        rates = self._rates(area, indicator)
        if rates.empty:
            return np.zeros(len(dates))
        if area in self._by_igme_rules:  # dates to a tenth, and nothing in the first year itself
            rounded = np.floor(10 * np.asarray(dates) + 0.5) / 10
            return np.where(dates > rates.index[0], np.interp(rounded, rates.index, rates), 0)
        if self._is_hiv:
            return np.where(dates >= rates.index[0] - 0.5, np.interp(dates, rates.index, rates), 0)
        return rates.reindex(np.floor(dates) + 0.5, fill_value=0).to_numpy()

    def mean_over(
        self, area: str, indicator: str, dates: np.ndarray, lengths: np.ndarray
    ) -> np.ndarray:
        """The mean rate in periods of these lengths around the dates; 0 for a year or less."""
        rates = self._rates(area, indicator)
        first, last = (dates - lengths / 2)[:, None], (dates + lengths / 2)[:, None]
        years = rates.index.to_numpy()
        overlap = (np.minimum(last, years + 0.5) - np.maximum(first, years - 0.5)).clip(min=0)
        return np.where(lengths > 1, overlap @ rates.to_numpy() / np.maximum(lengths, 1), 0)

    def check_names(self, areas: Iterable[str]) -> None:
        """A table may cover other areas too, but a misspelt one must not pass for another area."""
        known = set(areas)
        spellings = {spelling_key(area): area for area in known}
        table = f"The {'HIV' if self._is_hiv else 'crisis'} table"
        for area in self.by_area:
            if area not in known and (other := spellings.get(spelling_key(area))):
                raise InputError(f"{table} has {area!r} where the observations have {other!r}.")
        if not known & self.by_area.keys():
            warn_about(self.by_area, f"{table} has none of the observed areas, only {{}}.")

    def warn_of_assumptions(self, areas: Iterable[str], last_year: float, has_imr: bool) -> None:
        used = {area: self.by_area[area] for area in areas if area in self.by_area}
        cause, shares = ("HIV", HIV_SHARES) if self._is_hiv else ("crisis", CRISIS_SHARES)
        warn_about(
            [area for area in self._without_imr if area in used and has_imr],
            f"No infant {cause} rate is given for {{}}: it was taken as {shares['imr']:.0%} of the"
            " under-five one.",
        )
        warn_about(
            [area for area, rates in used.items() if self._is_hiv and rates.index[-1] < last_year],
            f"The HIV rates of {{}} end before {int(last_year)}: the last was held.",
        )
