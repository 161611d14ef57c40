"""Which survey a file comes from, and which of its variables has which role."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pyb3.errors import InputError, located, suggestion
from pyb3.formats.numbers import MISSING
from pyb3.formats.tables import Table, fold
from pyb3.inputs.observations.source_types import SOURCES

Columns = dict[str, str | None]  # a role to its header
Variables = Mapping[str, Mapping[str, Sequence[str]]]  # by role and programme, the best first

REGISTERS = ("VR", "SVR")
SURVEYS = ("DHS", "Other DHS", "MICS", "Census", "Others")
_CONTRACEPTION = ("v312", "v313")
HEADERS = ["v000", *_CONTRACEPTION]

# DHS's codes that ISO 3166 lacks, or gives to another country: its LB is Liberia, not Lebanon.
_NOT_ISO = {"BT": "BWA", "BU": "BDI", "DR": "DOM", "EK": "GNQ", "ES": "SLV", "GU": "GTM"}
_NOT_ISO |= {"IA": "IND", "KK": "KAZ", "KY": "KGZ", "LB": "LBR", "MB": "MDA", "MD": "MDG"}
_NOT_ISO |= {"NC": "NIC", "NI": "NER", "NM": "NAM"}


@dataclass(frozen=True)
class Stated:
    """What the user says of a survey. It overrules what the file seems to say."""

    columns: Mapping[str, str] = field(default_factory=dict)
    strata: Sequence[str] = ()
    weights: str | None = None
    month_offset: int | None = None
    survey_year: float | None = None

    def __post_init__(self) -> None:
        if self.survey_year is not None and not 1800 <= self.survey_year < 2100:
            raise InputError(f"--survey-year is a date such as 2008.46, not {self.survey_year:g}.")
        if self.survey_year is not None and self.month_offset is not None:
            raise InputError("Give --survey-year or --month-offset, not both.")

    def headers(self) -> list[str]:
        names = [*self.columns.values(), *self.strata, self.weights or ""]
        return [part for name in names for part in (name, *name.split("+")) if part]


def headers_of(variables: Variables) -> list[str]:
    names = [name for own in variables.values() for names in own.values() for name in names]
    return [*variables, *(part for name in names for part in name.split("+"))]


def programme(table: Table) -> str:
    """DHS or MICS, by the names of two of their variables; else ''."""
    if table.find("v008", "v005") and table.find("b3", "v201"):
        return "DHS"
    return "MICS" if table.find("WDOI") and table.find("BH4C", "WDOB", "WAGE") else ""


def dhs_survey(table: Table) -> str:
    """DHS's code of the country and the phase, such as GH7; '' if the file has none."""
    surveys = sorted(set(table.text(table.find("v000"))) - {""})
    if len(surveys) > 1:
        raise table.error(f"holds several surveys ({', '.join(surveys[:5])}). Give one at a time.")
    return surveys[0].upper() if surveys and surveys[0].lower() not in MISSING else ""


def dhs_country(table: Table) -> str:
    letters = dhs_survey(table)[:2]
    return _NOT_ISO.get(letters, letters)


def is_missing(table: Table, column: str | None) -> pd.Series:
    cells = table.text(column)
    return cells.isin([cell for cell in set(cells) if cell.lower() in MISSING])


def named_columns(table: Table, names: Sequence[str]) -> list[str]:
    """The headers of these names, each of which may join several, as in `v024+v025`."""
    parts = (part for name in names for part in ([name] if table.find(name) else name.split("+")))
    return [table.require(part) for part in parts]


def check_roles(mapping: Mapping[str, str], roles: Sequence[str]) -> None:
    for role in mapping:
        if role not in roles:
            raise InputError(f"{role!r} is not one of {', '.join(roles)}.{suggestion(role, roles)}")


def find_columns(table: Table, variables: Variables, mapping: Mapping[str, str]) -> Columns:
    """Each role's column: the user's, the programme's, or the one that has the role's name."""
    kind, columns = programme(table), Columns()
    for role, by_programme in variables.items():
        # Old recodes hold some variables with nothing in them.
        found = (table.find(name) for name in (*by_programme.get(kind, ()), role))
        filled = next((c for c in found if c and not is_missing(table, c).all()), None)
        columns[role] = table.require(mapping[role]) if role in mapping else filled
    return columns


def stated_source(source: str, choices: Sequence[str]) -> tuple[str, str]:
    """The type of a source, and the word for it in a series' name: MIS is of type Other DHS."""
    if (kind := SOURCES.get(fold(source), "")) not in choices:
        raise InputError(
            f"For this file the source is one of {', '.join(choices)}, not {source!r}."
            + suggestion(source, choices)
        )
    if fold(source) in ("mis", "ais", "wfs", "rhs", "lsms"):
        return kind, source.upper()
    return kind, "Survey" if kind == "Others" else kind


def survey_source(table: Table, source: str | None, otherwise: str = "Others") -> tuple[str, str]:
    """As `stated_source`, from the file itself where the user names none."""
    if source or programme(table) != "DHS":
        return stated_source(source or programme(table) or otherwise, SURVEYS)
    named = re.search(r"(?<![A-Z])[MA]IS(?![A-Z])", Path(table.name).name.upper())
    asked = [column for name in _CONTRACEPTION if (column := table.find(name))]
    if named:
        sign = f"its name says {named[0]}"
    elif asked and all(is_missing(table, column).all() for column in asked):
        sign = "no woman was asked about contraception, as in a MIS or an AIS"
    else:
        return "DHS", "DHS"
    cause = f"was taken as Other DHS, since {sign}. For a standard DHS, give --source DHS."
    table.notes.append(located(cause, table.name))
    return stated_source(named[0] if named else "Other DHS", SURVEYS)
