"""Whether births and populations are in persons or in thousands, and can be right."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.formats.tables import Table
from pyb3.inputs import units
from pyb3.inputs.areas.countries import countries_among
from pyb3.inputs.auxiliary import wpp
from pyb3.inputs.stated import how_to_state
from pyb3.messages import naming, warn, warn_of_areas

# Births a year, from 1950 to 2100, in three classes that each span under about a thousandfold:
# countries of over some 40 million people, those of under one million, and the rest.
_POPULOUS = """AFG AGO BGD BRA CHN COD DEU EGY ETH IDN IND IRN IRQ JPN KEN MEX MOZ NER NGA PAK PHL
    RUS SDN THA TUR TZA UGA USA VNM YEM ZAF"""
_SMALL = """ABW AIA ALA AND ASM ATG BES BHS BLM BLZ BMU BRB BRN COK CPV CUW CYM DMA ESH FLK FRO FSM
    GGY GIB GLP GRD GRL GUF GUM IMN ISL JEY KIR KNA LCA LIE LUX MAC MAF MCO MDV MHL MLT MNP MSR
    MTQ MYT NCL NIU NRU PLW PYF QAT SHN SMR SPM STP SXM SYC TCA TKL TON TUV VAT VCT VGB VIR VUT
    WLF WSM"""
_BIRTHS_OF = dict.fromkeys(_POPULOUS.split(), (1e5, 4e7)) | dict.fromkeys(_SMALL.split(), (1, 4e4))
_OF_OTHER_COUNTRIES, _OF_ANY_AREA = (2e3, 2e6), (0, 4e7)
_NAMES = {1: "persons", 1000: "thousands", 1_000_000: "millions"}

# The population aged 5-14 over the births of its ten cohorts: about 0.6 to 1.5, by deaths and
# migration. That of all ages is over 2, and that of one sex under 0.55.
_LIKELY, _ALL_AGES, _POSSIBLE = (0.55, 1.8), 2.5, (0.02, 50)


@dataclass(frozen=True)
class Unit:
    """How many persons a count of 1 stands for, and who says so: the user, the file or nobody."""

    persons: int
    said_by: str | None


def unit_of(table: Table, header: str, stated: str | None) -> Unit:
    column = table.find(*units.UNIT_HEADERS)
    words = {stated} if stated else set(table.text(column)) - {""}
    sizes = {units.persons_in(word) for word in words}
    if stated and None in sizes:
        raise table.error(f"unit={stated} is not persons, thousands or millions.")
    if len(sizes) > 1:
        raise table.error(f"has several units: {', '.join(sorted(words))}.", column=column)
    if sizes and (persons := sizes.pop()):
        return Unit(persons, "user")
    # A bare "number of births" may still be in thousands.
    least = 1 if "(" in header else 1000
    for text, smallest in ((header, least), (table.title, 1000)):
        if (persons := units.persons_in(text) or 0) >= smallest:
            return Unit(persons, "file")
    return Unit(1000 if wpp.is_wpp(table) else 1, None)


def checked_unit(table: Table, unit: Unit, areas: pd.Series, counts: pd.Series, years: int) -> int:
    """The unit to take, after a look at the `counts`, each that of about `years` of births."""
    usual = counts.groupby(areas.to_numpy()).median() / years
    usual, codes = usual[usual > 0], countries_among(areas.unique())
    if len(codes) < 5:  # too few to tell that NA or 4 is a country
        codes = {area: code for area, code in codes.items() if len(area) > 2}
    limits = [
        _BIRTHS_OF.get(codes[area], _OF_OTHER_COUNTRIES) if area in codes else _OF_ANY_AREA
        for area in usual.index
    ]
    lowest, highest = np.array(limits).reshape(-1, 2).T
    odd = {size: usual.index[~(usual * size).between(lowest, highest)] for size in _NAMES}
    persons, other = unit.persons, 1000 if unit.persons == 1 else 1
    way = how_to_state(table.name, f"unit={_NAMES[other]}")
    is_from_wpp = unit.said_by is None and bool(wpp.is_wpp(table) or table.find("Time"))
    has_fractions = (counts % 1 != 0).mean() > 0.5 and counts.max() < _OF_ANY_AREA[1] / 1000 * years
    may_be_thousands = unit == Unit(1, None) and has_fractions and len(odd[1000]) <= len(odd[1])
    is_wrong = len(odd[persons]) > len(usual) / 2 > len(odd[other])
    if is_from_wpp and (is_wrong or may_be_thousands):
        back = how_to_state(table.name, f"unit={_NAMES[persons]}")
        warn(
            f"{table.name} names no unit; by the size of its counts it was read in"
            f" {_NAMES[other]}. If that is wrong, {back}."
        )
        return other
    if is_wrong and unit.said_by != "user":
        area = odd[persons][0]
        raise table.error(
            f"in {_NAMES[persons]}, {usual[area] * years:,.10g} is impossible for {area}. If the"
            f" counts are in {_NAMES[other]}, {way}; if they are right, as for a sample, state"
            f" unit={_NAMES[persons]}."
        )
    if may_be_thousands:
        warn(f"{table.name} was read in persons, but has fractions. If it is in thousands, {way}.")
    elif len(codes) > len(usual) / 2:
        warn_of_areas(
            (area for area in odd[persons] if area in codes),
            f"{table.name}: in {_NAMES[persons]}, the counts are unlikely for {{}}.",
        )
    return persons


def unit_name(persons: int) -> str:
    return _NAMES[persons]


def check_against_births(
    population: pd.DataFrame, births: pd.DataFrame, ages_are_named: bool
) -> None:
    """Children aged 5-14 are the survivors of ten years' births, give or take migration."""
    born = dict(iter(births[births["births"] > 0].groupby("area")))
    ratios = pd.Series(
        {
            area: np.median(
                own["population"]
                / (10 * np.interp(own["year"] - 10, born[area]["year"], born[area]["births"]))
            )
            for area, own in population.groupby("area")
            if area in born
        },
        dtype=float,
    )
    if ratios.empty:
        return
    usual = ratios.median()
    found = (
        f"The population aged 5-14 is {usual * 10:,.3g} times a year's births"
        f" ({naming(ratios.index[:3], '{}')}), where about 10 is expected."
    )
    if not _POSSIBLE[0] < usual < _POSSIBLE[1]:
        raise InputError(
            f"{found} Is one table in thousands? State it after its name: FILE:unit=thousands."
        )
    if usual > _ALL_AGES and not ages_are_named:
        raise InputError(
            f"{found} Is it that of all ages? If it is right, head its column 'population_5_14'."
        )
    for odd, cause in (
        (ratios < _LIKELY[0], "under 5.5 times a year's births for {}. Is it of one sex"),
        (ratios > _LIKELY[1], "over 18 times a year's births for {}. Is it of other ages too"),
    ):
        message = f"The population aged 5-14 is {cause}, or in another unit?"
        warn_of_areas(ratios.index[odd], message)
