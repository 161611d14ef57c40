"""A full birth history, read and checked. Dates are century-month codes, and ages are months."""

import numpy as np
import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.records import codes
from pyb3.records.areas import Areas
from pyb3.records.codes import DAY
from pyb3.records.files import ValueLabels
from pyb3.records.surveys import design
from pyb3.records.surveys.fieldwork import read_interviews
from pyb3.records.surveys.recodes import Columns, Stated, Variables, check_roles, find_columns
from pyb3.records.surveys.screening import LEFT_OUT, screen

VARIABLES: Variables = {
    "birth": {"DHS": ["b3"], "MICS": ["BH4C"]},
    "interview": {"DHS": ["v008"], "MICS": ["WDOI"]},
    "alive": {"DHS": ["b5"], "MICS": ["BH5"]},
    "death_months": {"DHS": ["b7"], "MICS": ["BH9C"]},
    "death_code": {"DHS": ["b6"]},
    "death_days": {},
    "death_number": {"MICS": ["BH9N"]},
    "death_unit": {"MICS": ["BH9U"]},
    "death_date": {},
    "sex": {"DHS": ["b4"], "MICS": ["BH3"]},
}
_AGE_ROLES = [role for role in VARIABLES if role.startswith("death_") and role != "death_unit"]
_IMPUTED = "given the ages of other deaths"
_MOST_DEAD = 0.6  # of all births; no survey has come near it
_FEWEST_TO_JUDGE = 30  # births or deaths
_FULL_HISTORY = 11 * 12  # months; truncated ones stop at three to ten years


def read_histories(
    table: Table, labels: ValueLabels, areas: Areas, stated: Stated
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The usable births, and a count of each kind of faulty record.

    The births have sex, birth, interview, weight, cluster, stratum and dead. A death lies between
    the ages `earliest` and `latest`, NaN where not known. `months` is the survey's own age.
    """
    check_roles(stated.columns, [*VARIABLES, *design.VARIABLES])
    columns = find_columns(table, VARIABLES, stated.columns)
    births = design.read_design(table, stated)
    _require(table, columns, stated, has_clusters=bool((births["cluster"] != "").any()))
    births["sex"] = codes.coded(
        table, labels, columns["sex"], codes.SEX_WORDS, "male (1) or female (2)"
    )
    births["interview"], offset = read_interviews(
        table, columns["interview"], stated, areas.country
    )
    births["birth"] = codes.months(table, columns["birth"], offset)
    months = table.numbers(columns["death_months"]) // 1
    births["months"] = months.where(months < 997)
    said = codes.coded(table, labels, columns["alive"], codes.ALIVE_WORDS, "yes (1) or no (0, 2)")
    births["dead"] = said != 1  # until the ages at death are known
    births["earliest"], births["latest"] = _ages_at_death(table, labels, columns, births, offset)
    alive = births["earliest"].isna().astype(float)
    if columns["alive"]:
        alive = said.astype(float).fillna(alive.where(alive == 0))
    births["dead"] = alive == 0
    births, problems = _screen(table, births, areas, alive.isna(), has_sex=bool(columns["sex"]))
    _check_whole(table, columns, births)
    return births, problems


def _require(table: Table, columns: Columns, stated: Stated, has_clusters: bool) -> None:
    needed = {
        "birth": columns["birth"],
        "interview": columns["interview"] or stated.survey_year,
        "cluster": has_clusters,
        "death_months": any(columns[role] for role in _AGE_ROLES),
        "death_unit": columns["death_unit"] or not columns["death_number"],
    }
    if example := ",".join(f"{role}=NAME" for role, found in needed.items() if not found):
        raise table.error(
            f"some columns of a birth history were not found. Pass --columns {example}."
        )
    if not columns["sex"]:
        table.notes.append(located("has no sex column, so only totals are given.", table.name))


def _ages_at_death(
    table: Table, labels: ValueLabels, columns: Columns, births: pd.DataFrame, offset: int
) -> tuple[pd.Series, pd.Series]:
    """The narrowest span that the columns give. Ages are in completed days, months or years."""
    in_months = births["months"]
    # From two years on, surveys record whole years, which DHS's b7 multiplies by 12.
    older = in_months[(in_months >= 24) & births["dead"]]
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


def _screen(
    table: Table, births: pd.DataFrame, areas: Areas, no_status: pd.Series, has_sex: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    age, dead = births["interview"] - births["birth"], births["dead"]
    groupless = "counted in the nation only" if (areas.nation != "").any() else "counted in no area"
    checks = [
        ("no date of birth or interview", age.isna(), LEFT_OUT),
        ("birth after the interview", age < 0, LEFT_OUT),
        ("birth over 60 years before the interview", age > 720, LEFT_OUT),
        ("survival unknown", no_status, LEFT_OUT),
        ("no weight or cluster", births["weight"].isna() | (births["cluster"] == ""), LEFT_OUT),
        ("death before birth", dead & (births["earliest"] < 0), _IMPUTED),
        ("death after the interview", dead & (births["earliest"] >= age + 1), _IMPUTED),
        ("missing age at death", dead & births["earliest"].isna(), _IMPUTED),
        ("alive, with an age at death", ~dead & births["earliest"].notna(), "taken as alive"),
        ("sex unknown", births["sex"].isna() & has_sex, "counted in totals only"),
        ("no group", areas.area == "", groupless),
    ]
    kept, problems = screen(table, checks, births["weight"], "births")
    for _, found, handling in checks:
        if handling == _IMPUTED:
            births.loc[found, ["earliest", "latest"]] = np.nan
    return births[kept], problems


def _check_whole(table: Table, columns: Columns, births: pd.DataFrame) -> None:
    """Faults that no single record shows."""
    dead = births[births["dead"]]
    ages = next(columns[role] for role in _AGE_ROLES if columns[role])
    if len(births) >= _FEWEST_TO_JUDGE and len(dead) > _MOST_DEAD * len(births):
        advice = (
            "It must be 1 or yes for the living, and the file must hold them too."
            if columns["alive"]
            else "A code such as 0 for the living is read as an age at death: leave their cells"
            " empty, or name the column of survival with --columns alive=NAME."
        )
        cause = f"makes {len(dead) / len(births):.0%} of the children dead. {advice}"
        raise table.error(cause, column=columns["alive"] or ages)
    if len(dead) >= _FEWEST_TO_JUDGE and dead["earliest"].isna().mean() > 0.5:
        raise table.error("gives no possible age for most of the deaths.", column=ages)
    if len(dead) >= _FEWEST_TO_JUDGE and dead["earliest"].nunique() == 1:
        raise table.error("gives every death the same age.", column=ages)
    oldest = (births["interview"] - births["birth"]).quantile(0.999)
    if len(births) >= _FEWEST_TO_JUDGE and oldest < _FULL_HISTORY:
        cause = (
            f"holds only the births of the last {np.ceil(oldest / 12):g} years, as a children's"
            " recode (KR) does, and is not a full birth history. Its older ages are seen only just"
            " before the survey, so U5MR is misdated and unsure. Use the births recode (BR)."
        )
        table.notes.append(located(cause, table.name))
