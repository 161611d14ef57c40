"""`direct_estimates`: a file of records in, observations out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pyb3.draws import SEXES
from pyb3.errors import InputError, located, suggestion
from pyb3.files import marks
from pyb3.formats.tables import Source, Table
from pyb3.messages import warn
from pyb3.records import counts, histories
from pyb3.records.codes import as_year
from pyb3.records.files import ValueLabels, group_names, read_records
from pyb3.records.periods import INDICATORS, Pooling
from pyb3.records.registration import registration_rows
from pyb3.records.survey import Row, survey_rows

COLUMNS = ["area", "indicator", "sex", "series", "source", "method", "survey_year", "year"]
COLUMNS += ["value", "se", "include"]
SCHEDULE_COLUMNS = ["area", "series", "sex", "year", "type", "lower_age", "upper_age", "rate", "se"]
_REGISTERS, _SURVEYS = ("VR", "SVR"), ("DHS", "Other DHS", "MICS", "Census", "Others")


@dataclass(frozen=True)
class DirectEstimates:
    """`observations` go to `pyb3 estimate`. The other two are filled for a birth history.

    `schedules` holds q(x) at 22 ages, as probabilities, for `pyb3.logquad.solve_table`; it needs
    ages at death in days. `problems` counts each kind of faulty record.
    """

    observations: pd.DataFrame
    schedules: pd.DataFrame = field(default_factory=pd.DataFrame)
    problems: pd.DataFrame = field(default_factory=pd.DataFrame)


def is_direct_result(path: Path) -> bool:
    """Whether a file has our columns and one series an area, unlike those that users compile."""
    if not marks.table(*COLUMNS)(path):
        return False
    rows = pd.read_csv(path, usecols=["area", "series", "source"], dtype=str).drop_duplicates()
    return rows["area"].is_unique and rows["source"].nunique() == 1


def direct_estimates(
    records: Source,
    *,
    area: str | None = None,
    by: Sequence[str] = (),
    series: str | None = None,
    source: str | None = None,
    period_years: int | None = None,
    max_cv: float | None = None,
    separate_periods: bool = False,
    a0: float | None = None,
    columns: Mapping[str, str] | None = None,
    years_back: int | None = None,
    month_offset: int | None = None,
) -> DirectEstimates:
    """NMR, IMR, 4q1, U5MR and 10q5 by sex, from registration counts or a full birth history.

    The groups of the columns `by` become areas. Periods are calendar years, pooled while the
    coefficient of variation is above `max_cv` (0.1; 0.2 for 10q5), or else `period_years` long.
    `a0` is for counts. `columns` (role to header), `years_back` (25) and `month_offset` are for
    birth histories.
    """
    _check_ranges(period_years, years_back, max_cv, a0)
    by, mapping = [by] if isinstance(by, str) else list(by), dict(columns or {})
    headers = [*counts.HEADERS, *histories.HEADERS, *mapping.values(), *by]
    table, labels = read_records(records, headers)
    if table.cells.empty:
        raise table.error("has no rows under its header.")
    pooling = Pooling(period_years, max_cv, separate_periods)
    is_survey = _is_birth_history(table, mapping)
    areas = _areas(table, labels, area, by)
    if is_survey:
        _refuse_options("a birth history", a0=a0)
        default = "DHS" if histories.is_dhs_recode(table) else "Others"
        source = _source(source or default, _SURVEYS)
        read = histories.read_histories(table, labels, areas, mapping, month_offset)
        result = _from_histories(table, read, pooling, years_back or 25, series, source)
    else:
        _refuse_options("registration counts", years_back=years_back, month_offset=month_offset)
        source = _source(source or "VR", _REGISTERS)
        result = _from_counts(table, areas, pooling, a0, series or source, source)
    for note in table.notes:
        warn(note)
    return result


def _check_ranges(
    period_years: int | None, years_back: int | None, max_cv: float | None, a0: float | None
) -> None:
    for name, years in (("period_years", period_years), ("years_back", years_back)):
        if years is not None and years not in range(1, 41):
            raise InputError(f"{_flag(name)} must be a whole number from 1 to 40, not {years}.")
    for name, share in (("max_cv", max_cv), ("a0", a0)):
        if share is not None and not 0 < share <= 1:
            raise InputError(f"{_flag(name)} must be above 0 and at most 1, not {share}.")
    if period_years and max_cv:
        raise InputError("Give --period-years or --max-cv, not both.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _refuse_options(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{_flag(name)} does not apply to {kind}.")


def _source(source: str, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if choice.lower() == source.lower():
            return choice
    raise InputError(
        f"For this file the source is one of {', '.join(choices)}, not {source!r}."
        + suggestion(source, choices)
    )


def _is_birth_history(table: Table, mapping: Mapping[str, str]) -> bool:
    if mapping or histories.is_dhs_recode(table) or table.find("interview"):
        return True
    if counts.has_counts(table):
        return False
    raise table.error(
        "holds neither registration counts (year, age, deaths, population, births) nor a DHS births"
        " recode (b3, b5, b7, v005, v008, v021). For another survey, name its variables with"
        " --columns birth=NAME,interview=NAME,death_months=NAME,cluster=NAME."
    )


def _areas(table: Table, labels: ValueLabels, area: str | None, by: list[str]) -> pd.Series:
    own = table.find("area", "country")
    if area and own and own not in map(table.require, by) and table.text(own).nunique() > 1:
        raise table.error(f"holds several areas, which --area {area} would merge.", column=own)
    if groups := list(
        dict.fromkeys([*([own] if own and not area else []), *map(table.require, by)])
    ):
        names = group_names(table, labels, groups)
        return names.mask(names != "", f"{area} / " + names) if area else names
    if not area:
        area = histories.dhs_country(table) or Path(table.name).name.split(".")[0]
        table.notes.append(f"The area was named {area!r}. To join other data, name it with --area.")
    return pd.Series(area, table.cells.index)


def _from_counts(
    table: Table, areas: pd.Series, pooling: Pooling, a0: float | None, series: str, source: str
) -> DirectEstimates:
    if (areas == "").any():
        raise table.error("has no area or group.", areas.index[areas == ""][0])
    read = counts.read_counts(table, areas)
    table.notes.extend(located(note, table.name) for note in counts.gaps(read))
    rows = list(registration_rows(read, pooling, a0))
    if not rows:
        raise table.error("gives no rate: deaths need the population of their age, or births.")
    about = {"series": series, "source": source, "method": "vital registration"}
    return DirectEstimates(_observations(table, rows, **about, survey_year=float("nan")))


def _from_histories(
    table: Table,
    read: histories.Histories,
    pooling: Pooling,
    years_back: int,
    series: str | None,
    source: str,
) -> DirectEstimates:
    for problem, births, row, handling in read.problems.query("births > 0").to_numpy():
        cause = f"{problem}: {births:,} births, {handling}. The first is in row {row}."
        table.notes.append(located(cause, table.name))
    first, last = as_year(read.births["interview"].agg(["min", "max"]) + 0.5)
    years = "-".join(dict.fromkeys(str(int(year)) for year in (first, last)))
    series = series or f"{'Survey' if source == 'Others' else source} {years}"
    rows, by_age = survey_rows(read.births, pooling, years_back, table.notes)
    if not rows:
        raise table.error("gives no rate: no child of any area was alive in the periods asked for.")
    about = {"series": series, "source": source, "method": "direct", "survey_year": round(last, 4)}
    schedules = pd.DataFrame(by_age, columns=["area", "sex", "year", "upper_age", "rate", "se"])
    schedules = schedules.assign(series=series, type="qx", lower_age="0").round({"year": 4})
    return DirectEstimates(
        _observations(table, rows, **about), schedules[SCHEDULE_COLUMNS], read.problems
    )


def _observations(table: Table, rows: list[Row], **about: str | float) -> pd.DataFrame:
    found = pd.DataFrame(rows, columns=["area", "indicator", "sex", "year", "value", "se"])
    found[["value", "se"]] *= 1000
    found["se"] = found["se"].where(found["se"] > 1e-9)
    found["include"] = found["value"] > 0
    if empty := (~found["include"]).sum():
        table.notes.append(f"{empty:,} rates rest on no deaths. They are 0, with include false.")
    order = {name: place for place, name in enumerate((*INDICATORS, *SEXES))}
    return (
        found.assign(**about)
        .round({"year": 4})[COLUMNS]
        .sort_values(
            ["area", "indicator", "sex", "year"],
            key=lambda column: column.map(order) if column.name in ("indicator", "sex") else column,
            ignore_index=True,
        )
    )
