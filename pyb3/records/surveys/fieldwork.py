"""When a survey was in the field, in the Gregorian calendar."""

from calendar import month_name
from datetime import date

import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.messages import note
from pyb3.records.codes import as_year, months
from pyb3.records.surveys.recodes import Stated, dhs_survey, programme

# By DHS's and ISO's codes: a calendar, and the months from its century-month codes to ours.
_CALENDARS = {"ET": ("Ethiopian", 92), "NP": ("Nepali", -681), "AF": ("Afghan", 255)}
_DHS_CODES = {"ETH": "ET", "NPL": "NP", "AFG": "AF"}
# The years, generously, in which each phase of DHS was in the field.
_PHASES = {"2": (1988, 1995), "3": (1991, 2001), "4": (1996, 2007), "5": (2002, 2013)}
_PHASES |= {"6": (2007, 2018), "7": (2012, 2023), "8": (2017, 2032)}
_FAR_OFF = 12  # years

DATE_HEADERS = ["survey_year", "survey_date", "census_date", "year"]


def read_interviews(
    table: Table, column: str | None, stated: Stated, country: str | None
) -> tuple[pd.Series, int]:
    """Each row's month of interview, and the months that were added to the file's dates."""
    if column is None and stated.survey_year is not None:
        month = (mid_year(table, stated.survey_year) - 1900) * 12 // 1 + 1
        return pd.Series(month, table.cells.index), 0
    written = months(table, column)
    if written.isna().all():
        raise table.error("holds no date of interview.", column=column)
    if stated.month_offset is not None:
        offset, calendar = stated.month_offset, "as --month-offset says"
    elif stated.survey_year is not None:
        offset, calendar = _offset_to(written, stated.survey_year), "as --survey-year says"
    else:
        offset, calendar = _own_calendar(table, written, country)
    interviews = written + offset
    years = as_year(interviews)
    table.refuse(
        (years < 1950) | (years > date.today().year + 2),
        column,
        "is not a month from 1950 to now. Give century-month codes or dates like 2015-03, and"
        " --month-offset for another calendar.",
    )
    table.refuse(
        (years - years.median()).abs() > 5,
        column,
        "is over five years from the other interviews. Give one survey at a time.",
    )
    moved = f"dates moved by {offset:+} months" if offset else "dates as written"
    note(
        f"{table.name}: fieldwork {_span(interviews)}; {moved}, {calendar}."
        " See --month-offset and --survey-year."
    )
    return interviews, offset


def mid_year(table: Table, year: float) -> float:
    """A decimal date as it is, and the middle of a whole year."""
    if year % 1:
        return year
    cause = f"was dated {year + 0.5:g}. For another part of the year, give --survey-year {year:g}.2"
    table.notes.append(located(f"{cause} or the like.", table.name))
    return year + 0.5


def one_date(table: Table, given: float | None) -> float:
    """The date of a census or a survey's table: as given, else from a column."""
    column = table.find(*DATE_HEADERS)
    years = table.numbers_or_flags(column)[0].dropna()
    table.refuse(
        years != next(iter(years), 0), column, "is a second date. Give one census at a time."
    )
    if given is None and years.empty:
        raise table.error("does not say when it was taken. Give --survey-year, such as 2008.46.")
    if given is None:
        table.refuse(~years.between(1800, 2100), column, "is not a date such as 2008.46.")
    return mid_year(table, float(years.iloc[0] if given is None else given))


def years_and_end(interviews: pd.Series) -> tuple[str, float]:
    """The years of fieldwork, such as 2015-2016, and the middle of its last month."""
    first, last = as_year(interviews.agg(["min", "max"]) + 0.5)
    return "-".join(dict.fromkeys(str(int(year)) for year in (first, last))), round(last, 4)


def _span(interviews: pd.Series) -> str:
    ends = (divmod(int(code) - 1, 12) for code in (interviews.min(), interviews.max()))
    return " to ".join(dict.fromkeys(f"{month_name[m + 1]} {1900 + year}" for year, m in ends))


def _offset_to(written: pd.Series, year: float) -> int:
    """A whole year is reached by a known calendar where one leads there, else at its middle."""
    for offset in (0, *(offset for _, offset in _CALENDARS.values())) if year % 1 == 0 else ():
        if as_year(written.min() + offset) // 1 <= year <= as_year(written.max() + offset):
            return offset
    return round(12 * (year + 0.5 * (year % 1 == 0) - as_year(written.mean() + 0.5)))


def _own_calendar(table: Table, written: pd.Series, country: str | None) -> tuple[int, str]:
    survey = dhs_survey(table)
    if survey[:2] in _CALENDARS:
        name, offset = _CALENDARS[survey[:2]]
        if name == "Nepali" and written.max() < 800:
            offset += 1200  # the 1996 survey counts from the Nepali year 2000
        _question_conversion(table, survey, written, offset, name)
        return offset, f"from the {name} calendar"
    if survey:
        return 0, f"in the Gregorian calendar of DHS {survey}"
    likely = _CALENDARS.get(_DHS_CODES.get(country or "", ""))
    if likely or programme(table) == "DHS":
        offers = (
            f"in the {name} one, give --month-offset {offset} ({_span(written + offset)})"
            for name, offset in ([likely] if likely else _CALENDARS.values())
            if likely or 1984 < as_year(written.max() + offset) < date.today().year + 1
        )
        cause = (
            "the calendar is unknown, since no v000 names the country. It was taken as Gregorian,"
            f" with fieldwork in {_span(written)}: --month-offset 0 confirms that"
        )
        table.notes.append(located("; ".join([cause, *offers]) + ".", table.name))
    return 0, "taken as Gregorian"


def _question_conversion(
    table: Table, survey: str, written: pd.Series, offset: int, name: str
) -> None:
    """Dates that someone has converted already would be moved twice."""
    first, last = _PHASES.get(survey[2:3], (1984, 2100))
    before, after = as_year(written.median()), as_year(written.median() + offset)
    cause = (
        f"dates were moved by {offset:+} months from the {name} calendar, which takes fieldwork"
        f" from {_span(written)} to {_span(written + offset)}."
    )
    is_future = after > date.today().year + 1
    if first <= before <= last and (is_future or not first <= after <= last):
        cause += f" That does not fit DHS {survey}: they seem converted already, so moved twice."
    cause += " If they are Gregorian already, give --month-offset 0."
    if is_future or not first - _FAR_OFF < after < last + _FAR_OFF:
        raise table.error(cause)
    table.notes.append(located(cause, table.name))
