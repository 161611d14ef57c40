"""The ways in which people write indicators and areas. Keys are folded: see `fold`."""

import unicodedata

import pandas as pd

from pyb3.formats.words import by_spelling

# As UN IGME's Results.csv has them.
INDICATOR_NAMES = {
    "u5mr": "Under-five Mortality Rate",
    "imr": "Infant Mortality Rate",
    "nmr": "Neonatal Mortality Rate",
    "4q1": "Child Mortality Rate age 1-4",
    "10q5": "Mortality Rate age 5-14",
    "5q5": "Mortality Rate age 5-9",
    "5q10": "Mortality Rate age 10-14",
    "u5_deaths": "Under-five Deaths",
    "infant_deaths": "Infant Deaths",
    "neonatal_deaths": "Neonatal Deaths",
    "10q5_deaths": "Deaths age 5 to 14",
    "5q5_deaths": "Deaths age 5 to 9",
    "5q10_deaths": "Deaths age 10 to 14",
}


INDICATORS = by_spelling({key: [name] for key, name in INDICATOR_NAMES.items()}) | by_spelling(
    {
        "u5mr": ("Under-5 mortality rate", "Mortality rate, under-5", "MRY0T4", "5q0"),
        "imr": ("Mortality rate, infant", "MRY0", "1q0"),
        "nmr": ("Mortality rate, neonatal", "MRM0"),
        "4q1": ("Child mortality rate", "Mortality rate age 1-4", "MRY1T4", "CMR"),
        "10q5": ("MRY5T14", "MR5to14"),
        "5q5": ("MRY5T9", "MR5to9", "Probability of dying among children ages 5-9 years"),
        "5q10": ("MRY10T14", "MR10to14", "Probability of dying among adolescents ages 10-14 years"),
        "u5_deaths": ("Under-5 deaths", "Number of under-five deaths", "TMY0T4"),
        "infant_deaths": ("Number of infant deaths", "TMY0"),
        "neonatal_deaths": ("Number of neonatal deaths", "TMM0"),
        "10q5_deaths": ("Deaths 5 to 14", "Deaths age 5-14", "TMY5T14"),
        "5q5_deaths": ("Deaths 5 to 9", "Deaths age 5-9", "TMY5T9"),
        "5q10_deaths": ("Deaths 10 to 14", "Deaths age 10-14", "TMY10T14"),
    }
)
# UNICEF's warehouse puts CME_ before UN IGME's codes.
INDICATORS |= {f"cme{code}": name for code, name in INDICATORS.items() if code[:2] in ("mr", "tm")}

# The headers of a column of areas: those that hold codes, and those that hold names.
AREA_CODES = (
    *("area", "REF_AREA", "ISO3_code", "ISO3 Alpha-code", "ISO.Code", "Country.ISO"),
    *("iso3", "iso3c", "iso", "Country.Code"),
)
AREA_NAMES = ("name", "Geographic area", "Country.Name", "OfficialName", "country", "Entity")
QUINTILE_ENDING = " Q[1-5]$"
AREA_NUMBERS = ("LocID", "Location code", "M49", "M49_Code", "UNCode")


def spelling_key(name: str) -> str:
    """The same for names that differ in case, width, spacing or apostrophes alone."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("\u2019", "'").split())


def usual_spellings(names: pd.Series) -> dict[str, str]:
    """For each name that has a commoner spelling, that one."""
    usual: dict[str, str] = {}
    chosen = {n: usual.setdefault(spelling_key(n), n) for n in names.value_counts().index}
    return {name: own for name, own in chosen.items() if name != own}
