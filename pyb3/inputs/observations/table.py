"""Observations from one or more files, checked, with an account of what was dropped and assumed."""

from collections import Counter
from collections.abc import Collection, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from pyb3.draws import HALVES, RATES
from pyb3.errors import InputError, located
from pyb3.formats.tables import Source
from pyb3.inputs.areas.matching import one_spelling, renaming
from pyb3.inputs.estimates.cells import no_estimates
from pyb3.inputs.estimates.igme_results import KEYS
from pyb3.inputs.observations import flags
from pyb3.inputs.observations.halves import wholes_from_halves
from pyb3.inputs.observations.impossible import flag_impossible
from pyb3.inputs.observations.internal import B3_RATES
from pyb3.inputs.observations.layouts import INTERNAL_DATABASE, OWN_LAYOUT
from pyb3.inputs.observations.rows import FileRows, read_rows
from pyb3.inputs.observations.sexes import totals_from_sexes
from pyb3.inputs.observations.source_types import REPEATED_TYPES, VR
from pyb3.inputs.observations.summaries import beside_full_history
from pyb3.inputs.spellings import QUINTILE_ENDING, spelling_key
from pyb3.messages import about

EXCLUDED_IN_FILE = "excluded in the file"
ZERO_REASON = "a value of 0, which has no logarithm"
SERIES_KEY = ["area", "indicator", "sex", "series", "source_type", "survey_year"]
COLUMNS = [
    *("area", "name", "indicator", "sex", "series", "source", "method", "survey_year", "year"),
    *("value", "se", "interval", "include", "reason", "source_type", "file", "row"),
    *("survey_end", *flags.UNFLAGGED),
]

# No real series stays below these, per 1,000, and no real probability is above them.
_LOWEST_REAL_RATE = {"u5mr": 0.7, "imr": 0.5, "nmr": 0.2, "4q1": 0.02, "10q5": 0.1}
_LOWEST_REAL_RATE |= dict.fromkeys(HALVES, 0.05)


@dataclass(frozen=True)
class Observations:
    """What `read_observations` found.

    `table` has every observation; `include` says whether it is fitted and `reason` why not.
    `faults` (area, indicator, sex, message) lists the included rows that cannot be right.
    `published` has the official estimates of the same files, as `read_estimates` gives them, those
    of regions too. Where files disagree, the first counts.
    """

    table: pd.DataFrame
    faults: pd.DataFrame
    files: dict[str, str]  # name to layout
    skipped: dict[str, int]  # rows that are no observations, by kind
    notes: list[str]
    published: pd.DataFrame = field(default_factory=no_estimates)
    birth_shares: pd.DataFrame | None = None  # `area, year, births`, as shares of a nation's
    published_names: dict[str, str] = field(default_factory=dict)  # by code, of regions too


def read_observations(
    sources: Source | Sequence[Source], rates: Sequence[str] = RATES
) -> Observations:
    listed = as_list(sources)
    if not listed:
        raise InputError("No observations were given.")
    files = [read_rows(source, rates) for source in listed]
    notes = [note for file in files for note in file.notes]
    _unify_countries(files, notes)
    rows = pd.concat([file.rows for file in files], ignore_index=True)
    if rows.empty:
        raise InputError(f"{', '.join(file.name for file in files)}: holds no observations.")
    rows["reason"] = rows["reason"].mask(
        ~rows["include"] & (rows["reason"] == ""), EXCLUDED_IN_FILE
    )
    _unify_spelling(rows, notes)
    exclude(rows, rows["value"].isna() & (rows["fault"] == ""), "no value")
    exclude(rows, (rows["value"] == 0) & ~_may_have_no_deaths(rows, files), ZERO_REASON)
    _flag_probabilities(rows, {file.name: file for file in files})
    _handle_duplicates(rows, notes)
    flag_impossible(rows, {file.name: file.layout for file in files})
    faulty = rows["include"] & (rows["fault"] != "")
    faults = rows.loc[faulty, ["area", "indicator", "sex", "fault"]].rename(
        columns={"fault": "message"}
    )
    exclude(rows, faulty, "a fault in the row")
    ours = [file.name for file in files if file.layout.name == OWN_LAYOUT]
    summaries = beside_full_history(rows) & rows["file"].isin(ours)
    exclude(rows, summaries, "a summary birth history beside the survey's full one")
    message = "{} gave way to the survey's full birth history."
    if text := about(rows["area"][summaries], message, rows["series"][summaries]):
        notes.append(text)
    _complete(rows, files, notes)
    notes += flags.notes_on_idle_flags(rows)
    flags.spread_over_series(rows)
    table = totals_from_sexes(wholes_from_halves(rows[COLUMNS], notes), notes)
    order = ["area", "indicator", "sex", "series", "survey_year", "year", "value"]
    return Observations(
        table.sort_values(order, kind="stable", ignore_index=True),
        faults.reset_index(drop=True),
        {file.name: file.layout.name for file in files},
        dict(sum((file.skipped for file in files), Counter())),
        notes,
        _published(files, notes),
        _birth_shares(rows),
        {code: name for file in files[::-1] for code, name in file.published_names.items()},
    )


def _birth_shares(rows: pd.DataFrame) -> pd.DataFrame | None:
    shares = rows[rows["birth_share"] > 0].rename(columns={"birth_share": "births"})
    by_year = shares.groupby(["area", shares["year"] // 1 + 0.5])["births"].mean()
    return by_year.reset_index() if len(shares) else None


def _published(files: list[FileRows], notes: list[str]) -> pd.DataFrame:
    rows = pd.concat([file.published for file in files]).drop_duplicates()
    if (differing := rows.duplicated(KEYS)).any():
        message = "{count} official estimates differ between files; the first were kept."
        notes.append(about(rows["area"][differing], message))
    return rows.drop_duplicates(KEYS).sort_values(KEYS, ignore_index=True)


def spelt_as(found: Observations, areas: Collection[str]) -> Observations:
    """The observations with their areas spelt as in `areas`, where it has them."""
    renamed = renaming(found.table["area"].unique(), areas, "the observations") if areas else {}
    if not renamed:
        return found
    table, faults, published = (
        own.replace({"area": renamed}) for own in (found.table, found.faults, found.published)
    )
    return replace(found, table=table, faults=faults, published=published)


def as_list(one_or_many: Any) -> list[Any]:
    is_many = isinstance(one_or_many, Sequence | Set) and not isinstance(one_or_many, str)
    return list(one_or_many) if is_many else [one_or_many]


def exclude(rows: pd.DataFrame, which: pd.Series, reason: str) -> None:
    """Stop fitting these rows, in place. A row keeps the first reason that it was given."""
    rows.loc[which & rows["include"], "reason"] = reason
    rows["include"] &= ~which


def included(table: pd.DataFrame, indicator: str, sex: str = "total") -> pd.DataFrame:
    return table[table["include"] & (table["indicator"] == indicator) & (table["sex"] == sex)]


def by_area(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(area): own for area, own in rows.groupby("area")}


def places(rows: pd.DataFrame) -> list[str]:
    """Where each observation came from, for messages."""
    return [
        f"area {area}, series {series!r}, {file} row {row}"
        for area, series, file, row in rows[["area", "series", "file", "row"]].to_numpy()
    ]


def _unify_countries(files: list[FileRows], notes: list[str]) -> None:
    """`GHA` in one place and `Ghana` in another are one area."""
    areas = [{*file.rows["area"].unique(), *file.published["area"].unique()} for file in files]
    for file, renamed in zip(files, one_spelling(areas), strict=True):
        renamed = {old: new for old, new in renamed.items() if old.casefold() != new.casefold()}
        pairs = (f"{old!r} = {new!r}" for old, new in renamed.items())
        if text := about(renamed.values(), f"In {file.name}, these are one area: {{}}.", pairs):
            notes.append(text)
            for rows in (file.rows, file.published):
                rows["area"] = rows["area"].replace(renamed)


def _unify_spelling(rows: pd.DataFrame, notes: list[str]) -> None:
    """Names that differ in case, spacing or apostrophes alone are one area, or one series."""
    for column, within in (("area", []), ("series", ["area"])):
        key = rows[column].map({name: spelling_key(name) for name in set(rows[column])})
        groups = [*(rows[name] for name in within), key]
        uses = rows.groupby([*groups, rows[column]])[column].transform("size")
        usual = rows[column].loc[uses.groupby(groups).transform("idxmax")].set_axis(rows.index)
        changed = rows[column] != usual
        spelt = rows[column][changed]
        rows[column] = usual
        notes += [
            about(own, f"The {column} {old!r} was taken to be {new!r}.")
            for (old, new), own in rows["area"][changed].groupby([spelt, usual[changed]])
        ]


def _may_have_no_deaths(rows: pd.DataFrame, files: list[FileRows]) -> pd.Series:
    """Registration outside UN IGME's layouts, unless its errors are those of hundreds of deaths."""
    ours = [file.name for file in files if file.layout.name == OWN_LAYOUT]
    errors = (rows["se"] / rows["value"]).where(rows["se"] > 0)
    usual = errors.groupby([rows[key] for key in SERIES_KEY], dropna=False).transform("median")
    return rows["file"].isin(ours) & (rows["source_type"] == VR) & ~(usual < 0.04)


def _flag_probabilities(rows: pd.DataFrame, files: dict[str, FileRows]) -> None:
    """Whole series below any real rate, and single values a thousandth of their neighbours."""
    usable = rows[rows["include"] & (rows["fault"] == "") & (rows["value"] != 0)]
    values = usable.groupby(SERIES_KEY, dropna=False)["value"]
    highest = values.transform("max")
    whole_series = highest < usable["indicator"].map(_LOWEST_REAL_RATE)
    # A wealth quintile's sample is so small that it may show next to no deaths.
    is_quintile = usable["area"].str.contains(QUINTILE_ENDING)
    whole_series &= ~is_quintile | (whole_series.groupby(usable["file"]).transform("mean") > 0.5)
    share_of_usual = usable["value"] / values.transform("median")
    stray = (usable["value"] < 1) & share_of_usual.between(1 / 5000, 1 / 300)
    # Years without deaths come out of some life-table programs as 0.0006 rather than 0.
    exclude(
        rows, (share_of_usual < 1 / 5000).reindex(rows.index, fill_value=False), "a value next to 0"
    )
    for index, row in usable[whole_series | stray].iterrows():
        cause = f"{row['value']:g} looks like a probability. Rates are per 1,000 here."
        column = files[row["file"]].layout.columns["value"]
        rows.at[index, "fault"] = located(cause, row["file"], row["row"], column)


def _handle_duplicates(rows: pd.DataFrame, notes: list[str]) -> None:
    """A repeated row counts once. Two values for one date of one series are a fault."""
    usable = rows[rows["include"] & (rows["fault"] == "")]
    key = [*SERIES_KEY, "year", "interval"]
    usable = usable[usable.duplicated(key, keep=False)]
    repeats = []
    for _, group in usable.groupby(key, dropna=False):
        first = group.iloc[0]
        earlier = f"{first['file']} row {first['row']}"
        for index, row in group.iloc[1:].iterrows():
            if row[["value", "se"]].equals(first[["value", "se"]]):
                repeats.append(index)
                said = located(f"duplicates {earlier}; it counts once.", row["file"], row["row"])
                notes.append(about([row["area"]], said))
            elif not row["method"].startswith("indirect"):  # two age groups can share a date
                cause = f"duplicates the series and date of {earlier}, with another value or error."
                rows.at[index, "fault"] = located(cause, row["file"], row["row"])
    exclude(rows, rows.index.to_series().isin(repeats), "a duplicate")


def _complete(rows: pd.DataFrame, files: list[FileRows], notes: list[str]) -> None:
    internal = [file.name for file in files if file.layout.name == INTERNAL_DATABASE]
    is_exact = rows["file"].isin(internal) & rows["indicator"].isin(B3_RATES)
    zero_error = (rows["se"] == 0) & ~(is_exact & (rows["sex"] == "total"))
    if len(areas := rows["area"][zero_error & rows["include"] & (rows["value"] != 0)]):
        notes.append(about(areas, "{count} standard errors of 0 were taken as missing."))
    rows["se"] = rows["se"].mask(zero_error)
    rows["survey_year"] = rows["survey_year"].mask(rows["source_type"] == VR)

    latest = (
        rows["year"]
        .where(rows["include"])
        .groupby([rows[key] for key in SERIES_KEY], dropna=False)
        .transform("max")
    )
    needs_date = rows["source_type"].isin(REPEATED_TYPES) & ~(rows["survey_year"] >= latest)
    needs_date &= latest.notna()
    if len(areas := rows["area"][needs_date & rows["include"]]):
        message = (
            "For {count} observations the survey date is missing or comes before the series'"
            " latest reference date, and was set to that date."
        )
        notes.append(about(areas, message))
    rows["survey_year"] = rows["survey_year"].mask(needs_date, latest)
    # Read again, a whole `survey_year` would move to mid-year.
    is_whole = (rows["survey_year"] % 1 == 0) & rows["file"].isin(internal)
    rows["survey_end"] = rows["survey_year"].where(rows["survey_end"].notna() | is_whole)
