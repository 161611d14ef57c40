"""Everything that a run reads, checked against each other before any fitting."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, ParamSpec

import numpy as np
import pandas as pd

from pyb3.config import AreaOptions, Config, ConfigSource, read_config
from pyb3.demography.adjustments import prepare_observations
from pyb3.demography.crises import crisis_rates
from pyb3.draws import RATES
from pyb3.errors import InputError
from pyb3.fitting.counts.exposure import with_counts
from pyb3.fitting.counts.periods import covered_years, pooled_counts
from pyb3.fitting.cross_checks import cross_check
from pyb3.fitting.given_u5mr import GivenU5MR
from pyb3.fitting.inclusion import with_configured_inclusion
from pyb3.fitting.incomplete_vr import is_incomplete, with_default_trend, with_vr_flags
from pyb3.fitting.nation import (
    find_nation,
    province_weights,
    shared_additions,
    with_national_totals,
)
from pyb3.fitting.sources import Sources
from pyb3.fitting.step_result import GLOBAL
from pyb3.formats.tables import Source
from pyb3.inputs.areas.finding import find_areas
from pyb3.inputs.areas.matching import matched, matched_config, respellings
from pyb3.inputs.auxiliary.country_table import read_country_table, with_codes, with_infant_methods
from pyb3.inputs.auxiliary.life_tables import (
    check_default_family,
    read_infant_relations,
    read_life_tables,
)
from pyb3.inputs.auxiliary.populations import read_births, read_population, read_regions
from pyb3.inputs.auxiliary.rates import read_crises, read_hiv
from pyb3.inputs.auxiliary.together import for_areas
from pyb3.inputs.consistency.doubts import Doubt
from pyb3.inputs.consistency.twins import without_copies
from pyb3.inputs.estimates.table import open_estimates
from pyb3.inputs.observations.layouts import INTERNAL_DATABASE, OWN_LAYOUT
from pyb3.inputs.observations.table import (
    Observations,
    by_area,
    included,
    spelt_as,
)
from pyb3.messages import AboutAreas, collected_warnings, only_about, warn

LATEST_END_YEAR = 2100

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Inputs:
    """`rows` are the observations to fit: HIV is taken out, and crisis years are left out.

    Their column `is_incomplete` marks the registration that no global fit may take as complete.
    Registration may have values of 0: see `with_counts`, and `pooled_rows`.
    """

    observations: Observations
    rows: pd.DataFrame
    as_read: pd.DataFrame  # the observations before the configuration had its say
    config: Config
    areas: list[str]  # those to estimate
    all_areas: list[str]
    end_year: int
    births: pd.DataFrame | None
    population: pd.DataFrame | None
    regions: pd.DataFrame | None
    crises: pd.DataFrame | None
    hiv: pd.DataFrame | None
    life_tables: pd.DataFrame | None
    infant_relations: pd.DataFrame | None
    provenance: list[dict[str, str]]
    given_u5mr: GivenU5MR | None = None
    doubts: list[Doubt] = field(default_factory=list)  # about `areas`
    nation: str | None = None
    province_weights: pd.DataFrame | None = None  # births, or shares of them
    region_names: dict[str, str] = field(default_factory=dict)  # where an input has them

    @property
    def provinces(self) -> list[str]:
        return [area for area in self.all_areas if self.nation and area != self.nation]

    @property
    def global_label(self) -> str:
        """What stands for the global fit among the areas, and is not the name of one."""
        label = GLOBAL
        while label in self.all_areas:
            label += " fit"
        return label

    def own(self, messages: Sequence[str]) -> list[str]:
        """The messages without what they say of areas that are not estimated, nor in a region."""
        areas = {*self.areas, *(() if self.regions is None else self.regions["area"])}
        parts = (text.parts for text in messages if isinstance(text, AboutAreas))
        spelt = respellings({area for own in parts for area, _ in own}, self.all_areas)
        return only_about(messages, areas | {old for old, new in spelt.items() if new in areas})

    def is_observed(self, indicator: str) -> bool:
        """Faulty rows count, so that their areas are reported as failed."""
        faulty = self.observations.faults["indicator"].replace("", "u5mr") == indicator
        return len(included(self.rows, indicator)) > 0 or bool(faulty.any())

    @cached_property
    def pooled_rows(self) -> pd.DataFrame:
        """`rows` with years of few deaths pooled, so that every included value has a logarithm."""
        return pooled_counts(self.rows)

    def options(self, area: str) -> AreaOptions:
        """The area's options in the configuration, with the default treatment of incomplete VR."""
        return self._default_trends.get(area) or self.config.area(area)

    @cached_property
    def _default_trends(self) -> dict[str, AreaOptions]:
        return with_default_trend(self.rows, self.config)

    def births_of(self, area: str) -> pd.DataFrame | None:
        return self._births_by_area.get(area)

    def latest_births(self, area: str) -> float:
        """The area's births in the last year that is estimated and known, or NaN."""
        own = self.births_of(area)
        if own is None:
            return np.nan
        known = own["births"].to_numpy()[own["year"] < self.end_year + 1]
        return float(known[-1]) if len(known) else np.nan

    @cached_property
    def _births_by_area(self) -> dict[str, pd.DataFrame]:
        return {} if self.births is None else by_area(self.births)

    def years_from(self, first: float, area: str | None = None) -> np.ndarray:
        """Mid-years to the end year, and on to the last observation that `area` has to fit."""
        last = max(self.end_year, self._last_observed.get(area, 0) // 1)
        return np.arange(min(first, last + 0.5), last + 1)

    @cached_property
    def _last_observed(self) -> dict[Any, float]:
        return self.rows[self.rows["include"]].groupby("area")["year"].max().to_dict()


def _with_own_warnings(read: Callable[Arguments, Inputs]) -> Callable[Arguments, Inputs]:
    """The tables are read whole, and the run's areas are known only afterwards."""

    @wraps(read)
    def reading(*arguments: Arguments.args, **options: Arguments.kwargs) -> Inputs:
        with collected_warnings() as said:
            inputs = read(*arguments, **options)
        for message in inputs.own(said):
            warn(message)
        notes = replace(inputs, regions=None).own(inputs.observations.notes)
        return replace(inputs, observations=replace(inputs.observations, notes=notes))

    return reading


@_with_own_warnings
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
    config: ConfigSource | Config = None,
    life_tables: Source | None = None,
    given_u5mr: GivenU5MR | None = None,
    rates: Sequence[str] = RATES,
    nation: str | None = None,
    country_table: Source | None = None,
) -> Inputs:
    """`rates` are the indicators that observations may be of."""
    settings = read_config(config)
    sources = Sources(observations, settings)
    optional, provenance = sources.table, sources.provenance
    tables = {
        "births": optional("births", births, read_births),
        "population": optional("population", population, read_population),
    }
    groups = optional("regions", regions, read_regions)
    crisis_table = optional("crises", crises, read_crises)
    hiv_table = optional("hiv", hiv, read_hiv)
    countries = optional("country_table", country_table, read_country_table)
    tables["births"] = with_codes(tables["births"], countries)
    found = sources.observations(rates)
    if nation is not None:
        nation, given_u5mr = find_nation(str(nation), found.table, given_u5mr)
    if given_u5mr is not None:
        crisis_table = given_u5mr.additions("crises", crisis_table)
        hiv_table = given_u5mr.additions("hiv", hiv_table)
    families = optional("life_tables", life_tables, read_life_tables)
    relations = optional("infant_relations", None, read_infant_relations)
    if "life_table_family" in settings.model_fields_set:
        check_default_family(settings.life_table_family, families)
    if (published := optional("published", None, open_estimates)) is not None:
        labels = found.published_names | published.names
        found = replace(found, published=published.table, published_names=labels)
    region_names = _region_names(groups, found.published_names)
    found = replace(found, notes=[*found.notes, *sources.tell_of_folder()])
    other_areas = set() if given_u5mr is None else set(given_u5mr.table["area"])
    found = spelt_as(found, other_areas)
    names = dict(found.table[["area", "name"]].to_numpy())
    settings = matched_config(settings, {*names, *other_areas}, names)
    supplied = [area for area, options in settings.areas.items() if options.supplied]
    known = sorted({*found.table["area"], *supplied, *other_areas})
    tables["births"], tables["population"], groups = for_areas(known, **tables, regions=groups)
    weights = None
    if nation is not None:
        shares = matched(found.birth_shares, known, "the birth shares")
        weights = province_weights(tables["births"], shares, nation, known)
        tables = with_national_totals(tables, nation, known)
    crisis_table = matched(crisis_table, known, "the crises")
    hiv_table = matched(hiv_table, known, "the HIV table")
    relations = matched(relations, known, "the IMR relations")
    found = replace(found, published=matched(found.published, known, "the published estimates"))
    table = with_configured_inclusion(found.table, settings)
    if countries is not None:
        countries = matched(countries, known, "the country table")
        infants = set(included(table, "imr")["area"])
        settings = with_infant_methods(settings, countries, known, infants, families is not None)
    is_igme = table["file"].map(found.files) != OWN_LAYOUT
    table, copies = without_copies(table, is_igme)
    found = replace(found, notes=[*found.notes, *copies])
    if not table["include"].any() and not supplied and not other_areas:
        faults = "\n".join(found.faults["message"].head(10))
        raise InputError(faults or f"{', '.join(found.files)}: no observation is included.")
    background = table[table["include"] & (table["sex"] == "total")]
    crisis_table = crisis_rates(crisis_table, background, **tables)
    if nation is not None:
        crisis_table = shared_additions(crisis_table, nation, known, weights, is_hiv=False)
        hiv_table = shared_additions(hiv_table, nation, known, weights, is_hiv=True)
    rows = rows_to_fit(table, found.files, settings, crisis_table, hiv_table, **tables)
    chosen = _chosen_areas(areas, known, found.table)
    doubts = cross_check(
        table.assign(is_igme=is_igme), chosen, settings, given_u5mr, tables["births"],
        crises=crisis_table, hiv=hiv_table,
    )  # fmt: skip
    return Inputs(
        replace(found, table=table.assign(include=rows["include"], reason=rows["reason"])),
        rows,
        found.table,
        settings,
        chosen,
        known,
        _end_year(end_year, table.assign(year=covered_years(rows)["last"])),
        regions=groups,
        crises=crisis_table,
        hiv=hiv_table,
        life_tables=families,
        infant_relations=relations,
        provenance=provenance,
        given_u5mr=given_u5mr,
        doubts=doubts,
        nation=nation,
        province_weights=weights,
        region_names=region_names,
        **tables,
    )


def _region_names(regions: pd.DataFrame | None, published: dict[str, str]) -> dict[str, str]:
    if regions is None:
        return {}
    names = published | regions.attrs.get("names", {})
    return {region: names[region] for region in regions["region"].unique() if region in names}


def rows_to_fit(
    table: pd.DataFrame,
    layouts: Mapping[str, str],
    config: Config,
    crises: pd.DataFrame | None,
    hiv: pd.DataFrame | None,
    births: pd.DataFrame | None = None,
    population: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`Inputs.rows`, from the observations and the layout of each of their files."""
    layout = table["file"].map(layouts)
    table = table.assign(is_igme=layout != OWN_LAYOUT, is_internal=layout == INTERNAL_DATABASE)
    table = with_vr_flags(table, config)
    always = config.crises_out_of_periods
    rows = prepare_observations(table, crises, hiv, ~table["is_igme"] if always is None else always)
    rows = with_counts(rows, births, population)
    return rows.assign(is_incomplete=is_incomplete(rows, config))


def _chosen_areas(areas: Sequence[str] | None, known: list[str], table: pd.DataFrame) -> list[str]:
    if areas is None:
        return known
    names = dict(table[["area", "name"]].to_numpy())
    return sorted(find_areas(areas, known, names, "The input has no area", with_quintiles=True))


def _end_year(end_year: int | None, table: pd.DataFrame) -> int:
    latest = table.loc[table["include"], "year"].max()
    if end_year is None:
        return int(max(1990, table["year"].max() if pd.isna(latest) else latest))
    if not 1990 <= end_year <= LATEST_END_YEAR:
        raise InputError(f"The end year must be from 1990 to {LATEST_END_YEAR}, not {end_year}.")
    return int(end_year)
