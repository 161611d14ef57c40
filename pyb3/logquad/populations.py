"""A table of populations and their inputs, in either layout, read and checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.formats.tables import Source, Table, fold, read_table
from pyb3.formats.words import SEXES
from pyb3.logquad.ages import WIDTH_YEARS, position
from pyb3.logquad.measures import CUMULATIVE, NAME, RATES, between, parse
from pyb3.messages import warn

_LABELS = ("population", "area", "country", "name", "id", "table", "series", "period", "year")
_LONG = ("type", "lower_age", "upper_age", "rate", "fit", "weight")


@dataclass(frozen=True)
class Populations:
    """A row for each population; in `rates` and `weights`, a column for each input."""

    name: str
    labels: pd.DataFrame  # what names a population; the last column is its sex
    rows: pd.Series  # where it starts in the file
    rates: pd.DataFrame
    weights: pd.DataFrame
    matched: pd.Series  # the input to match, or ""

    def describe(self, population: int) -> str:
        return ", ".join(label for label in self.labels.iloc[population] if label)

    def cumulative(self) -> pd.DataFrame:
        """q(x) at the 22 ages: as given, else from 22 death rates, else NaN."""
        given = self.rates.reindex(columns=list(map(str, CUMULATIVE)))
        rates = self.rates.reindex(columns=list(map(str, RATES))).to_numpy()
        implied = -np.expm1(-np.cumsum(rates * WIDTH_YEARS, axis=1))
        return given.where(given.notna(), implied)

    def alike(self) -> Iterator[np.ndarray]:
        """The populations in groups that share a sex, inputs and weights, to be solved at once."""
        parts: list[Any] = [
            self.labels["sex"],
            self.matched,
            self.rates.notna(),
            self.weights.fillna(-1),
        ]
        keys = pd.concat(parts, axis=1, ignore_index=True)
        for members in keys.groupby(list(keys.columns), sort=False).indices.values():
            yield np.asarray(members)


def read_populations(source: Source) -> Populations:
    """A row for each input, in the columns of `format_data`; or a column for each, like `q(5y)`."""
    table = read_table(source, [*_LONG, *_LABELS, "sex", *map(str, CUMULATIVE), "q(28d,5y)"])
    for note in table.notes:
        warn(note)
    if table.cells.empty:
        raise table.error("has no rows under its header.")
    headers = [header for header in table.cells.columns if NAME.fullmatch(header)]
    if not headers and not table.find("rate"):
        raise table.error(
            "needs the columns type, lower_age, upper_age and rate, or a column for each input,"
            " named like q(5y) or q(28d,5y)."
        )
    return _read_wide(table, headers) if headers else _read_long(table)


@contextmanager
def _placed(table: Table, row: int | None, column: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise table.error(str(error), row, column) from None


def _labels(table: Table, headers: list[str]) -> pd.DataFrame:
    sex = table.text(table.find("sex")).map(fold).map(SEXES)
    table.refuse(sex.isna(), table.find("sex"), "is not total, male or female.")
    return pd.DataFrame({**{header: table.text(header) for header in headers}, "sex": sex})


def _rates(table: Table, column: str, is_share: pd.Series | bool) -> pd.Series:
    rates = table.numbers(column)
    table.refuse(rates < 0, column, "is negative.")
    table.refuse((rates > 1) & is_share, column, "is above 1. Give probabilities, not per 1,000.")
    return rates


def _read_wide(table: Table, headers: list[str]) -> Populations:
    columns = {}
    for header in headers:
        with _placed(table, None, header):
            measure = parse(header)
        if str(measure) in columns:
            raise table.error(f"{measure} has two columns.", column=header)
        columns[str(measure)] = _rates(table, header, measure.kind != "mx")
    others = [h for h in table.cells.columns if fold(h) not in ("", "sex") and h not in headers]
    rates = pd.DataFrame(columns).reset_index(drop=True)
    labels = _labels(table, others).reset_index(drop=True)
    rows = pd.Series(table.cells.index)
    return Populations(table.name, labels, rows, rates, rates * np.nan, pd.Series("", rates.index))


def _read_long(table: Table) -> Populations:
    names = {name: header for name in _LABELS if (header := table.find(name))}
    labels = _labels(table, list(names.values())).set_axis([*names, "sex"], axis=1)
    inputs = pd.DataFrame({"input": _input_names(table)})
    inputs["population"] = labels.groupby(list(labels.columns), sort=False).ngroup()
    rate, weight, fit = table.require("rate"), table.find("weight"), table.find("fit")
    inputs["rate"] = _rates(table, rate, ~inputs["input"].str.startswith("m"))
    inputs["weight"] = table.numbers(weight)
    table.refuse(inputs["weight"] < 0, weight, "is negative.")
    role = table.text(fit).str.lower()
    table.refuse(~role.isin(["", "na", "min", "match"]), fit, "is neither match nor min.")
    by_input = inputs.groupby(["population", "input"], sort=False)
    table.refuse(
        inputs["rate"].notna() & (inputs["rate"] != by_input["rate"].transform("first")),
        rate,
        "differs from an earlier rate of this population at these ages. Populations are told apart"
        f" by the columns {', '.join(_LABELS)} and sex.",
    )
    counts = inputs.groupby("population")["input"].transform("nunique")
    matched = inputs[(role == "match") & (counts > 2)].drop_duplicates(["population", "input"])
    table.refuse(matched["population"].duplicated(), fit, "is a second input to match.")
    firsts = inputs.drop_duplicates("population").index
    wide = by_input[["rate", "weight"]].max().unstack("input").sort_index()
    return Populations(
        table.name,
        labels.loc[firsts].reset_index(drop=True),
        pd.Series(firsts),
        pd.DataFrame(wide["rate"]),
        pd.DataFrame(wide["weight"]),
        matched.set_index("population")["input"].reindex(wide.index, fill_value=""),
    )


def _input_names(table: Table) -> pd.Series:
    headers = [table.require(name) for name in ("type", "lower_age", "upper_age")]
    cells = pd.DataFrame({header: table.text(header).str.lower() for header in headers})
    for header in headers[1:]:
        days, _ = table.numbers_or_flags(header)
        cells[header] = cells[header].mask(days.notna(), days.map("{:.10g}".format))
    distinct = cells.drop_duplicates()
    names = []
    for row, (kind, lower, upper) in zip(distinct.index, distinct.to_numpy(), strict=True):
        for header, age in zip(headers[1:], (lower, upper), strict=True):
            with _placed(table, row, header):
                position(age)
        with _placed(table, row, headers[0]):
            names.append(str(between(kind, lower, upper)))
    return pd.Series(np.array(names)[cells.groupby(headers, sort=False).ngroup()], cells.index)
