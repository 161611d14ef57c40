"""The area of each record, and the nation that the groups of `--by` make up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import pandas as pd

from pyb3.errors import InputError, located
from pyb3.formats.tables import Table, fold
from pyb3.inputs.areas.countries import countries_among, country
from pyb3.inputs.spellings import usual_spellings
from pyb3.messages import naming
from pyb3.records.files import ValueLabels, labelled
from pyb3.records.surveys.recodes import dhs_country

HEADERS = ["area", "country"]
NATION = "National"
_TOTALS = {"total", "all", "national", "nation", "country", "wholecountry", "ensemble"}
_LEAST_OF_SUM = 0.9
_UNKNOWN = {"unknown", "notstated", "unspecified"}


@dataclass(frozen=True)
class Areas:
    """For each row: its `area`, and the `nation` to which it also counts. Either may be ''."""

    area: pd.Series
    nation: pd.Series
    merged: bool = False  # only the nation is wanted
    country: str | None = None  # its three-letter code, if all rows are known to be of one

    @property
    def only_nation(self) -> str | None:
        nations = set(self.nation) - {""}
        return nations.pop() if len(nations) == 1 and not self.merged else None

    def members(self, rows: pd.Index) -> Iterator[tuple[str, pd.Series]]:
        """Each nation and each area, with which of these rows are in it."""
        for names in (self.nation, *([] if self.merged else [self.area])):
            codes, found = pd.factorize(names.loc[rows], sort=True)
            for code, name in enumerate(found):
                if name:
                    yield name, pd.Series(codes == code, rows)

    def with_nations(self, counts: pd.DataFrame, table: Table) -> pd.DataFrame:
        """Counts whose index starts with the area, and their sums where a nation has no rows."""
        nations = dict(zip(self.area, self.nation, strict=True))
        names = counts.index.get_level_values(0)
        parts = counts[names.map(nations) != ""].copy()
        if parts.empty:
            return counts
        own, *keys = (parts.index.get_level_values(n) for n in range(parts.index.nlevels))
        is_placeless = own.map(lambda name: fold(name.split(" / ")[-1]) in _UNKNOWN).to_numpy(bool)
        parts[is_placeless] = parts[is_placeless].fillna(0)
        whole = [own.map(nations), *keys]
        # A count that one part lacks is unknown for the whole.
        sums = parts.groupby(whole).sum().mask(parts.isna().groupby(whole).any())
        present = pd.Series(~is_placeless).groupby(whole).sum()
        is_short = (present > 0) & (present < present.groupby(level=0).transform("max"))
        short = present.index[is_short].difference(counts.index)
        cause = "some groups have no rows for {}, so those sums are of the other groups alone."
        if len(short):
            places = (" ".join(map(str, key)).removesuffix(".0") for key in short)
            table.notes.append(located(naming(places, cause, 3), table.name))
        sums = sums.rename_axis(counts.index.names)
        stated = counts.reindex(sums.index)
        for nation, *_ in sums.index[(stated < _LEAST_OF_SUM * sums - 1).any(axis=1)]:
            raise table.error(
                f"the rows that were taken as all of {nation} are less than the sum of the other"
                " groups. If they are of one group, give that another name."
            )
        kept = counts[names.map(nations) == ""] if self.merged else counts
        return kept.combine_first(sums)[counts.columns]


def read_areas(
    table: Table, labels: ValueLabels, area: str | None, by: Sequence[str], *, has_totals: bool
) -> Areas:
    """Groups are named like `North / rural`, after `area` or the file's own column of areas.

    A table that `has_totals` may hold rows for the whole nation, which must not count twice.
    """
    if area is not None and not (area := area.strip()):
        raise InputError("--area is empty.")
    groups = list(dict.fromkeys(map(table.require, by)))
    own = None if (own := table.find(*HEADERS)) in groups else own
    if own and not any(table.text(own)):
        own = None
    merged = bool(area and own and table.text(own).nunique() > 1)
    if merged:
        cause = f"--area {area} overrides this column, so {{}} were taken together."
        table.notes.append(
            located(naming(_names(table, labels, own), cause), table.name, None, own)
        )
    if merged and has_totals and groups:
        groups, merged = [str(own), *groups], False
    elif merged and has_totals:
        groups = [str(own)]
    parts = [_names(table, labels, column) for column in groups]
    if own and not area:
        whole = _names(table, labels, own)
        if not has_totals and whole.nunique() > 1:
            cause = f"gave the areas {{}}. For all together, give --area NAME or --by {own}."
            table.notes.append(located(naming(whole, cause), table.name, None, own))
    else:
        whole = pd.Series(area or _name(table, parts, has_totals), table.cells.index, object)
    known = countries_among(set(whole)) if whole.nunique() == 1 else {}
    code = country(dhs_country(table)) or next(iter(known.values()), None)
    if not parts:
        return Areas(whole, table.text(None), country=code)
    names = reduce(lambda left, right: left + " / " + right, [whole] * bool(area or own) + parts)
    cells = pd.concat(parts, axis=1)
    names = names.mask(cells.isin(["", "."]).any(axis=1) | (whole == ""), "")
    is_total = pd.concat([_is_total(part, whole) for part in parts], axis=1) & has_totals
    is_subtotal, is_nation = is_total.any(axis=1), is_total.all(axis=1)
    for rows, cause in (
        (is_nation, "the rows of {} were taken as the whole nation's."),
        (is_subtotal & ~is_nation, "{} are subtotals: leave them out of a fit of provinces."),
    ):
        if text := naming(names[rows], cause):
            table.notes.append(located(text, table.name))
    return Areas(
        names.mask(is_nation, whole),
        whole.mask(is_subtotal, ""),
        merged and has_totals,
        code,
    )


def _names(table: Table, labels: ValueLabels, column: str | None) -> pd.Series:
    names = labelled(table, labels, column)
    spellings = usual_spellings(names)
    for name, usual in spellings.items():
        table.notes.append(
            located(f"{name!r} was taken to be {usual!r}.", table.name, None, column)
        )
    return names.replace(spellings)


def _is_total(names: pd.Series, whole: pd.Series) -> pd.Series:
    """Beside a row called Total, a region that has the nation's name is just a region."""
    by_word = names.isin([name for name in set(names) if fold(name) in _TOTALS])
    return by_word if by_word.any() else names.str.casefold() == whole.str.casefold()


def _name(table: Table, parts: list[pd.Series], has_totals: bool) -> str:
    name = dhs_country(table) or (NATION if parts else Path(table.name).name.split(".")[0])
    while not has_totals and any((part.str.casefold() == name.casefold()).any() for part in parts):
        name += " (all)"
    what = "nation" if parts else "area"
    table.notes.append(f"The {what} was named {name!r}. To join other data, name it with --area.")
    return name
