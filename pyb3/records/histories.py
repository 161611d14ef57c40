"""A full birth history, read and checked. Dates are century-month codes, and ages are months."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pyb3.errors import InputError, located, suggestion
from pyb3.formats.numbers import MISSING
from pyb3.formats.tables import Table
from pyb3.records import codes
from pyb3.records.codes import DAY
from pyb3.records.files import ValueLabels

# Each role, with the variables that have it in a DHS births recode.
ROLES = {
    "birth": ["b3"],
    "interview": ["v008"],
    "alive": ["b5"],
    "death_months": ["b7"],
    "death_code": ["b6"],
    "death_days": [],
    "death_number": [],
    "death_unit": [],
    "death_date": [],
    "sex": ["b4"],
    "weight": ["v005"],
    "cluster": ["v021", "v001"],
    "stratum": ["v022", "v023"],
}
HEADERS = [*ROLES, *(name for names in ROLES.values() for name in names), "v000"]
_AGE_ROLES = [role for role in ROLES if role.startswith("death_") and role != "death_unit"]
_LEFT_OUT, _IMPUTED = "left out", "given the ages of other deaths"

Columns = dict[str, str | None]


@dataclass(frozen=True)
class Histories:
    """`births` has area, sex, birth, interview, weight, cluster, stratum and dead.

    A death lies between the ages `earliest` and `latest`, which are NaN where it is not known.
    """

    births: pd.DataFrame
    problems: pd.DataFrame


def is_dhs_recode(table: Table) -> bool:
    return all(table.find(name) for name in ("b3", "v008"))


def dhs_country(table: Table) -> str:
    surveys = sorted(set(table.text(table.find("v000"))) - {""})
    if len(surveys) > 1:
        raise table.error(f"holds several surveys ({', '.join(surveys[:5])}). Give one at a time.")
    return surveys[0][:2].upper() if surveys else ""


def read_histories(
    table: Table,
    labels: ValueLabels,
    areas: pd.Series,
    mapping: Mapping[str, str],
    month_offset: int | None,
) -> Histories:
    columns = _find_columns(table, mapping)
    offset = _calendar_offset(table, columns) if month_offset is None else month_offset
    sex = codes.coded(table, labels, columns["sex"], codes.SEX_WORDS, "male (1) or female (2)")
    births = pd.DataFrame({"area": areas, "sex": sex, **_design(table, columns)})
    for role in ("birth", "interview"):
        births[role] = codes.months(table, columns[role], offset)
    _check_dates(table, columns, births)
    births["earliest"], births["latest"] = _ages_at_death(table, labels, columns, births, offset)
    alive = births["earliest"].isna().astype(float)
    if columns["alive"]:
        said = codes.coded(
            table, labels, columns["alive"], codes.ALIVE_WORDS, "yes (1) or no (0, 2)"
        )
        alive = said.astype(float).fillna(alive.where(alive == 0))
    births["dead"] = alive == 0
    return _screen(table, births, alive.isna(), has_sex=bool(columns["sex"]))


def _find_columns(table: Table, mapping: Mapping[str, str]) -> Columns:
    for role in mapping:
        if role not in ROLES:
            raise InputError(f"{role!r} is not one of {', '.join(ROLES)}.{suggestion(role, ROLES)}")
    columns: Columns = {}
    for role, variables in ROLES.items():
        # Old recodes hold some variables, such as v021, with nothing in them.
        found = (table.find(name) for name in (*variables * is_dhs_recode(table), role))
        filled = next((c for c in found if c and not _is_missing(table, c).all()), None)
        columns[role] = table.require(mapping[role]) if role in mapping else filled
    lacking = [role for role in ("birth", "interview", "cluster") if not columns[role]]
    if not any(columns[role] for role in _AGE_ROLES):
        lacking.append("death_months")
    if columns["death_number"] and not columns["death_unit"]:
        lacking.append("death_unit")
    if lacking:
        example = ",".join(f"{role}=NAME" for role in lacking)
        raise table.error(
            f"some columns of a birth history were not found. Pass --columns {example}."
        )
    for role, effect in (("weight", "all births weigh the same"), ("sex", "only totals are given")):
        if not columns[role]:
            table.notes.append(located(f"has no {role} column, so {effect}.", table.name))
    return columns


def _is_missing(table: Table, column: str | None) -> pd.Series:
    return table.text(column).str.lower().isin(MISSING)


def _calendar_offset(table: Table, columns: Columns) -> int:
    country = dhs_country(table)
    offset = codes.CALENDAR_OFFSETS.get(country, 0)
    if country == "NP" and codes.months(table, columns["interview"]).max() < 800:
        offset += 1200  # the 1996 survey counts from the Nepali year 2000
    if offset:
        cause = (
            f"dates were moved by {offset:+} months, from the calendar of DHS country {country}."
        )
        table.notes.append(located(cause, table.name))
    return offset


def _design(table: Table, columns: Columns) -> dict[str, pd.Series | float]:
    weight = table.numbers(columns["weight"])
    table.refuse(weight < 0, columns["weight"], "is a negative weight.")
    cluster, stratum = (
        table.text(columns[role]).mask(_is_missing(table, columns[role]), "")
        for role in ("cluster", "stratum")
    )
    return {"weight": weight if columns["weight"] else 1.0, "cluster": cluster, "stratum": stratum}


def _check_dates(table: Table, columns: Columns, births: pd.DataFrame) -> None:
    years = codes.as_year(births["interview"])
    table.refuse(
        (years < 1950) | (years > date.today().year + 2),
        columns["interview"],
        "is not a month from 1950 to now. Give century-month codes or dates like 2015-03, and"
        " --month-offset for another calendar.",
    )
    table.refuse(
        (years - years.median()).abs() > 5,
        columns["interview"],
        "is over five years from the other interviews. Give one survey at a time.",
    )


def _ages_at_death(
    table: Table, labels: ValueLabels, columns: Columns, births: pd.DataFrame, offset: int
) -> tuple[pd.Series, pd.Series]:
    """The narrowest span that the columns give. Ages are in completed days, months or years."""
    in_months = table.numbers(columns["death_months"]) // 1
    in_months = in_months.where(in_months < 997)
    # From two years on, surveys record whole years, which DHS's b7 multiplies by 12.
    older = in_months[in_months >= 24]
    is_years = (in_months >= 24) & (in_months % 12 == 0) & ((older % 12 == 0).mean() > 0.5)
    by_date = codes.months(table, columns["death_date"], offset) - births["birth"]
    earliest = in_months.fillna((by_date - 0.5).where(by_date != 0, 0))
    width = (1 + 11.0 * is_years).mask(in_months.isna() & (by_date == 0), 0.5)
    number = table.numbers(columns["death_number"])
    unit = codes.coded(
        table, labels, columns["death_unit"], codes.UNIT_WORDS, "days, months or years"
    )
    for count, length in (
        codes.split_dhs_age(table.text(columns["death_code"])),
        (number.where(number < 97), unit.astype(float)),
        (table.numbers(columns["death_days"]), pd.Series(DAY, births.index)),
    ):
        start = count // 1 * length
        # Where they disagree, the months win: DHS has corrected those.
        usable = start.notna() & ~((start - in_months).abs() > 1)
        # Ages under two are asked in months, so "1 year" is a heaped 12 months, as in b7.
        length = length.mask((start == 12) & (length == 12), 1)
        earliest, width = earliest.mask(usable, start), width.mask(usable, length)
    # Day 30 is neonatal, as in DHS's tables.
    return earliest, (earliest + width).mask(
        (earliest < 1) & (width < 1), np.minimum(earliest + width, 1)
    )


def _screen(table: Table, births: pd.DataFrame, no_status: pd.Series, has_sex: bool) -> Histories:
    age, dead = births["interview"] - births["birth"], births["dead"]
    checks = [
        ("no date of birth or interview", age.isna(), _LEFT_OUT),
        ("birth after the interview", age < 0, _LEFT_OUT),
        ("birth over 60 years before the interview", age > 720, _LEFT_OUT),
        ("survival unknown", no_status, _LEFT_OUT),
        ("no weight or cluster", births["weight"].isna() | (births["cluster"] == ""), _LEFT_OUT),
        ("death before birth", dead & (births["earliest"] < 0), _IMPUTED),
        ("death after the interview", dead & (births["earliest"] >= age + 1), _IMPUTED),
        ("missing age at death", dead & births["earliest"].isna(), _IMPUTED),
        ("alive, with an age at death", ~dead & births["earliest"].notna(), "taken as alive"),
        ("sex unknown", births["sex"].isna() & has_sex, "counted in totals only"),
        ("no group", births["area"] == "", "counted in no area"),
    ]
    kept, problems = pd.Series(True, births.index), []
    for problem, found, handling in checks:
        rows = births.index[found & kept]
        problems.append((problem, len(rows), rows[0] if len(rows) else None, handling))
        if handling == _LEFT_OUT:
            kept &= ~found
        elif handling == _IMPUTED:
            births.loc[rows, ["earliest", "latest"]] = np.nan
    report = pd.DataFrame(problems, columns=["problem", "births", "first_row", "handling"])
    if not (kept & (births["weight"] > 0)).any():
        faults = "; ".join(f"{n:,}: {problem}" for problem, n, *_ in problems if n) or "no weights"
        raise table.error(f"no birth can be used ({faults}).")
    return Histories(births[kept], report.astype({"first_row": "Int64"}))
