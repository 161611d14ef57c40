"""`template`: an empty, explained file for each table that pyb3 reads."""

import csv
import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike, as_path, output_files, write_text
from pyb3.files.marks import Mark
from pyb3.inputs.observations.table import as_list

_AREA = "Any text, spelt as in your other tables. A country may go by code or by name."
_YEAR = "A calendar year, such as 2020."
_BY_AGE = "The same for {}. Optional."

# Each table's purpose, then its columns. Readers take a unit or a sex from the text above a header.
_TABLES: dict[str, tuple[str, dict[str, str]]] = {
    "observations": (
        "Observations of mortality, a row each, for pyb3 check and pyb3 estimate.",
        {
            "area": "Any text: a country or a province or a wealth group.",
            "indicator": "u5mr / imr / nmr / 4q1 / 10q5 / 5q5 / 5q10.",
            "sex": "total / male / female. Empty means total.",
            "series": "The name of the survey or census or register: one for all its indicators.",
            "source": "VR / SVR / DHS / Other DHS / MICS / Census / Others.",
            "method": "direct / indirect / indirect tsfb / household deaths / life table."
            " Empty for VR and SVR.",
            "survey_year": "When fieldwork ended, such as 2012.3. Empty for VR and SVR.",
            "year": "The middle of the period that the rate is of: 2010.5 for the year 2010.",
            "value": "The probability of dying, per 1000.",
            "se": "Its standard error, per 1000. Empty if unknown.",
            "interval": "The length of the period in years. Optional.",
            "include": "true or false in every row; or leave the whole column empty to fit all.",
            "survey_end": "In place of survey_year, an exact date: 2012 is 1 January. Optional.",
            "lower_bound": "true for registration that gives only a lower bound. Optional.",
            "minimum_completeness": "Of a lower bound: the least share of deaths that it has, such"
            " as 0.7. Optional.",
            "maximum_completeness": "Of a lower bound: the greatest such share. Empty means 1.",
            "has_bias": "true for rows that miss an unknown but steady share of deaths, and so give"
            " only a trend. Optional.",
            "fixed_level_bias": "true for a survey that has just the usual bias in level of its"
            " kind. Optional.",
        },
    ),
    "births": (
        "Live births, for --births.",
        {"area": _AREA, "year": _YEAR, "births": "Of both sexes, in persons."},
    ),
    "population": (
        "The mid-year population of both sexes, in persons, for --population.",
        {
            "area": _AREA,
            "year": f"{_YEAR} Years in between are interpolated.",
            "population_5_9": "Those aged 5 to 9.",
            "population_10_14": "Those aged 10 to 14.",
        },
    ),
    "regions": (
        "Which areas make up which regions, a row for each membership, for --regions.",
        {
            "area": _AREA,
            "region": "The name of a region that the area is in.",
            "grouping": "Optional. It keeps apart two regions of one name.",
        },
    ),
    "crises": (
        "Mortality from crises, over and above the usual, for --crises.",
        {
            "area": _AREA,
            "year": _YEAR,
            "u5mr": "What the crisis added to U5MR, per 1000.",
            "imr": _BY_AGE.format("IMR"),
            "nmr": _BY_AGE.format("NMR"),
            "10q5": _BY_AGE.format("ages 5 to 14"),
            "u5_deaths": "In place of u5mr: the deaths under five. This needs --births.",
        },
    ),
    "hiv": (
        "Mortality from HIV, for --hiv.",
        {
            "area": _AREA,
            "year": _YEAR,
            "u5mr": "The part of U5MR that is due to HIV, per 1000.",
            "imr": _BY_AGE.format("IMR"),
        },
    ),
    "life_tables": (
        "Model life tables of both sexes, a row for each level of mortality, for --life-tables.",
        {
            "family": "Such as West. Each family needs two levels or more.",
            "u5mr": "Per 1000.",
            "imr": "The IMR that goes with it, per 1000.",
        },
    ),
    "estimates": (
        "Finished estimates, for --u5mr and --overlay, and for compare, aggregate and progress.",
        {
            "area": _AREA,
            "indicator": "u5mr / imr / nmr / 4q1 / 10q5 / 5q5 / 5q10.",
            "sex": "total / male / female. Empty means total.",
            "year": _YEAR,
            "median": "The estimate, per 1000.",
            "lower": "The lower end of its 90% interval. Optional.",
            "upper": "The upper end. Optional.",
        },
    ),
    "counts": (
        "Registered deaths, a row for each year and age, for pyb3 direct.",
        {
            "area": _AREA,
            "year": _YEAR,
            "age": "neonatal / 0 / 1-4 / 5-9 / 10-14, or single years. Age 0 includes neonatal.",
            "deaths": "At that age. An empty cell is unknown: write 0 for none.",
            "population": "At that age, at mid-year, in persons.",
            "births": "The year's live births, in the row of age 0.",
        },
    ),
    "summary_history": (
        "Women and their children, a row for each group of women, for pyb3 indirect.",
        {
            "area": _AREA,
            "survey_year": "The date of the census or survey, such as 2008.46.",
            "group": "The women's age: 15-19 to 45-49.",
            "women": "All of that age whose number of children is known: the childless too.",
            "born": "The children that they have ever borne, as a total.",
            "dead": "Those of the children who have died.",
        },
    ),
}


def template(
    out: PathLike, *, tables: Sequence[str] | None = None, overwrite: bool = False
) -> list[Path]:
    """Write an empty CSV file for each table, with its columns explained, and return the paths.

    Args:
        out: The folder.
        tables: Of observations, births, population, regions, crises, hiv, life_tables, estimates,
            counts and summary_history. By default, all.
        overwrite: Replace templates that are still empty. One that was filled in is never replaced.
    """
    names = [name.lower().replace("-", "_") for name in as_list(tables or list(_TABLES))]
    for name in names:
        if name not in _TABLES:
            hint = suggestion(name, _TABLES)
            raise InputError(f"{name!r} is not one of the tables {', '.join(_TABLES)}.{hint}")
    texts = {as_path(out) / f"{name}.csv": _text(*_TABLES[name]) for name in names}
    marks: dict[Path, Mark] = {path: partial(_is_just, text) for path, text in texts.items()}
    with output_files(marks, overwrite=overwrite) as files:
        for path, text in texts.items():
            write_text(text, files.aside(path))
    return list(texts)


def _is_just(text: str, path: Path) -> bool:
    return path.stat().st_size == len(text.encode()) and path.read_bytes() == text.encode()


def _text(purpose: str, columns: dict[str, str]) -> str:
    notes = [
        purpose,
        *(f"{name}: {meaning}" for name, meaning in columns.items()),
        "Fill in the rows below the header. These lines may stay.",
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([*([f"# {note}"] for note in notes), columns])
    return text.getvalue()
