"""Everything that a run reads, checked against each other before any fitting."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyb3.config import Config, ConfigSource, read_config
from pyb3.demography.adjustments import prepare_observations
from pyb3.demography.crises import crisis_rates
from pyb3.errors import InputError, suggestion
from pyb3.formats.tables import Source, fold
from pyb3.inputs.auxiliary.populations import read_births, read_population, read_regions
from pyb3.inputs.auxiliary.rates import read_crises, read_hiv
from pyb3.inputs.observations.table import Observations, as_list, exclude, read_observations
from pyb3.inputs.spellings import find_areas

LATEST_END_YEAR = 2100


@dataclass(frozen=True)
class Inputs:
    """`rows` are the observations to fit: HIV is taken out, and crisis years are left out."""

    observations: Observations
    rows: pd.DataFrame
    config: Config
    areas: list[str]  # those to estimate
    all_areas: list[str]
    end_year: int
    births: pd.DataFrame | None
    population: pd.DataFrame | None
    regions: pd.DataFrame | None
    crises: pd.DataFrame | None
    hiv: pd.DataFrame | None
    provenance: list[dict[str, str]]

    def latest_births(self, area: str) -> float:
        """The area's births in the last year that is estimated and known, or NaN."""
        if self.births is None:
            return np.nan
        own = self.births[(self.births["area"] == area) & (self.births["year"] < self.end_year + 1)]
        return float(own["births"].iloc[-1]) if len(own) else np.nan

    def years_from(self, first: float, area: str | None = None) -> np.ndarray:
        """Mid-years to the end year, and on to the last observation that `area` has to fit."""
        last = max(self.end_year, self._last_observed.get(area, 0) // 1)
        return np.arange(min(first, last + 0.5), last + 1)

    @cached_property
    def _last_observed(self) -> dict[Any, float]:
        return self.rows[self.rows["include"]].groupby("area")["year"].max().to_dict()


def read_inputs(
    observations: Source | Sequence[Source],
    *,
    areas: Sequence[str] | None = None,
    end_year: int | None = None,
    births: Source | None = None,
    population: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    config: ConfigSource = None,
    other_areas: Sequence[str] = (),
) -> Inputs:
    """`other_areas` can be estimated although they have no observations."""
    settings = read_config(config)
    provenance = [describe("observations", source) for source in as_list(observations)]

    def optional(role: str, source: Source | None, read: Callable[[Source], Any]) -> Any:
        if source is None:
            return None
        provenance.append(describe(role, source))
        return read(source)

    tables = {
        "births": optional("births", births, read_births),
        "population": optional("population", population, read_population),
    }
    groups = optional("regions", regions, read_regions)
    crisis_table, hiv_table = (
        optional("crises", crises, read_crises),
        optional("hiv", hiv, read_hiv),
    )
    found = read_observations(observations)
    supplied = [area for area, options in settings.areas.items() if options.supplied]
    known = sorted({*found.table["area"], *supplied, *other_areas})
    settings.check_areas(known)
    table = _with_exclusions(found.table, settings)
    if not table["include"].any() and not supplied and not other_areas:
        faults = "\n".join(found.faults["message"].head(10))
        raise InputError(faults or f"{', '.join(found.files)}: no observation is included.")
    background = table[table["include"] & (table["sex"] == "total")]
    crisis_table = crisis_rates(crisis_table, background, **tables)
    rows = prepare_observations(table, crisis_table, hiv_table, **tables)
    return Inputs(
        replace(found, table=table.assign(include=rows["include"], reason=rows["reason"])),
        rows,
        settings,
        _chosen_areas(areas, known, found.table),
        known,
        _end_year(end_year, table),
        regions=groups,
        crises=crisis_table,
        hiv=hiv_table,
        provenance=provenance,
        **tables,
    )


def describe(role: str, source: Source) -> dict[str, str]:
    """An input's name and SHA-256. The folder that it came from is nobody else's business."""
    if isinstance(source, pd.DataFrame):
        digest = hashlib.sha256(source.to_csv(index=False).encode())
        return {"role": role, "name": "a data frame", "sha256": digest.hexdigest()}
    path = Path(source)
    try:
        with (path / "estimates.csv" if path.is_dir() else path).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256")
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror or error}.") from None
    return {"role": role, "name": path.name, "sha256": digest.hexdigest()}


def _with_exclusions(table: pd.DataFrame, config: Config) -> pd.DataFrame:
    table = table.copy()
    for area, options in config.areas.items():
        own = table["area"] == area
        names = set(table.loc[own, "series"])
        for series in options.leave_out:
            matching = [name for name in names if fold(name) == fold(series)]
            if not matching:
                raise InputError(
                    f"The configuration, at areas.{area}.leave_out: there is no series"
                    f" {series!r}.{suggestion(series, names)}"
                )
            exclude(table, own & table["series"].isin(matching), "left out in the configuration")
        is_older = table["indicator"] == "10q5"
        for ages, start in (
            (~is_older, options.constant_from),
            (is_older, options.ages_5_14.constant_from),
        ):
            if start is not None:
                later = table["year"] >= np.floor(start) + 1
                exclude(table, own & ages & later, "after the estimate is held constant")
    return table


def _chosen_areas(areas: Sequence[str] | None, known: list[str], table: pd.DataFrame) -> list[str]:
    if areas is None:
        return known
    names = dict(table[["area", "name"]].to_numpy())
    return sorted(find_areas(areas, known, names, "The input has no area"))


def _end_year(end_year: int | None, table: pd.DataFrame) -> int:
    latest = table.loc[table["include"], "year"].max()
    if end_year is None:
        return int(max(1990, table["year"].max() if pd.isna(latest) else latest))
    if not 1990 <= end_year <= LATEST_END_YEAR:
        raise InputError(f"The end year must be from 1990 to {LATEST_END_YEAR}, not {end_year}.")
    return int(end_year)
