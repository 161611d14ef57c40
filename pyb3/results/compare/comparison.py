"""Whether two results agree: draws within Monte Carlo error, tables within a tolerance."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.inputs.areas.matching import matched
from pyb3.inputs.estimates.igme_results import KEYS, VALUES
from pyb3.inputs.estimates.table import warn_of_other_scale
from pyb3.jags.cells import Cells
from pyb3.jags.chain_checks import distinct_chains, twin_chains
from pyb3.messages import naming
from pyb3.results.compare import draws as compare_draws
from pyb3.results.compare.sides import Side, side_of

Verdict = Literal["agree", "differ", "too few draws to tell", "nothing was compared"]

DEFAULT_RTOL = 0.01
ROWS_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. It is true only if the verdict is "agree"; printing it says why.

    `differences` has a row for each figure compared, the worst first, with the values `a` and `b`
    and whether it `differs`. `only_in_a` and `only_in_b` name what could not be compared.
    """

    verdict: Verdict
    criterion: str
    differences: pd.DataFrame
    only_in_a: tuple[str, ...]
    only_in_b: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.verdict == "agree"

    def __repr__(self) -> str:
        lines = [f"Verdict: {self.verdict}.", self.criterion]
        if len(self.differences):
            worst = self.differences.head(ROWS_SHOWN).astype(
                {"year": str} if "year" in self.differences else {}
            )
            lines += [
                f"{self.differences['differs'].sum():,} of {len(self.differences):,}"
                " figures differ. The largest differences:",
                worst.to_string(index=False, float_format="{:.5g}".format, na_rep=""),
            ]
        for side, names in (("A", self.only_in_a), ("B", self.only_in_b)):
            if names:
                lines.append(f"Only in {side} ({len(names):,}): {_some(list(names))}")
        return "\n".join(lines)


def _some(names: list[str]) -> str:
    return "; ".join(names[:ROWS_SHOWN]) + ("; ..." if names[ROWS_SHOWN:] else "")


def compare(
    a: Any, b: Any, *, rtol: float | None = None, atol: float | None = None, strict: bool = False
) -> Comparison:
    """Compare two results, each a JAGS fit, saved draws, a run's folder or a table of estimates.

    Two sets of draws are judged against Monte Carlo error. If either side is a table, or a
    tolerance is given, medians and bounds must lie within `atol + rtol * |a|`, by default 1%.
    What only one side has is listed, and under `strict` it also counts as a difference.
    """
    if not all(tolerance is None or 0 <= tolerance < np.inf for tolerance in (rtol, atol)):
        raise InputError("rtol and atol must be numbers of at least 0.")
    first, second = side_of(a), side_of(b)
    by_tolerance = rtol is not None or atol is not None
    are_alike = first.is_run == second.is_run
    if first.draws is not None and second.draws is not None and are_alike and not by_tolerance:
        return _of_draws(first, second, strict)
    tables = [side.table() for side in (first, second) if side.table]
    if len(tables) == 1:
        raise InputError(
            "One side has estimates by area and year, and the other the draws of a JAGS model."
            " Compare draws with draws, and estimates with estimates."
        )
    if not tables:
        raise InputError(
            "Draws are judged against Monte Carlo error: rtol and atol are for tables."
        )
    rtol = rtol if rtol is not None else 0 if by_tolerance else DEFAULT_RTOL
    tables[1] = matched(tables[1], tables[0]["area"].unique().tolist(), "B")
    warn_of_other_scale(tables[0], tables[1], "A and B")
    return _of_tables(tables[0], tables[1], rtol, atol or 0, strict)


def _verdict(differences: pd.DataFrame, is_one_sided: bool, is_too_short: bool = False) -> Verdict:
    if differences.empty:
        return "nothing was compared"
    if differences["differs"].any() or is_one_sided:
        return "differ"
    return "too few draws to tell" if is_too_short else "agree"


def _columns(names: list[str]) -> dict[str, int]:
    """JAGS calls the one cell of an array `x`, and other tools call it `x[1]`."""
    keys = [re.sub(r"\[1(,1)*\]$", "", name) for name in names]
    return {key: column for column, key in enumerate(keys)}


def _without_twins(cells: Cells, side: str, notes: list[str]) -> Cells:
    """Copies of a chain add no evidence, and would make the Monte Carlo error look too small."""
    if not (twins := twin_chains([cells.values])):
        return cells
    for group in twins:
        chains = naming([chain + 1 for chain in group], "{}")
        notes.append(
            f"\nChains {chains} of {side} are identical or move in step, and count as one."
        )
    return replace(cells, values=cells.values[distinct_chains(len(cells.values), twins)])


def _of_draws(first: Side, second: Side, strict: bool) -> Comparison:
    only_a = [group for group in first.groups() if group not in second.groups()]
    only_b = [group for group in second.groups() if group not in first.groups()]
    measured, derived = [], first.derived() & second.derived()
    notes: list[str] = []
    for group in [group for group in first.groups() if group not in {*only_a, *derived}]:
        a, b = first.cells(group), second.cells(group)
        if not first.is_run:
            a, b = _without_twins(a, "A", notes), _without_twins(b, "B", notes)
        in_a, in_b = _columns(a.names), _columns(b.names)
        only_a += [a.names[column] for key, column in in_a.items() if key not in in_b]
        only_b += [b.names[column] for key, column in in_b.items() if key not in in_a]
        if shared := [key for key in in_a if key in in_b]:
            of_a, of_b = [in_a[key] for key in shared], [in_b[key] for key in shared]
            names = [a.names[column] for column in of_a]
            measured.append(compare_draws.measure(names, a.values[..., of_a], b.values[..., of_b]))
    criterion = "Means and the 5%, 50% and 95% quantiles are judged against Monte Carlo error."
    differences, short = pd.DataFrame(columns=compare_draws.COLUMNS), []
    if measured:
        differences = compare_draws.judge(pd.concat(measured))
        short = [*differences["parameter"][differences["ess"] < compare_draws.MIN_ESS].unique()]
        if np.isinf(differences["ess"]).all() and not differences["differs"].any():
            criterion = "Both sides hold the same draws, to five digits or more."
    criterion += "".join(notes)
    if short:
        criterion += (
            f"\nToo few draws to tell, with an ESS below {compare_draws.MIN_ESS}"
            f" ({len(short):,}): {_some(short)}"
        )
    if skipped := sorted(first.without_draws() | second.without_draws() | derived):
        criterion += (
            f"\nDerived from other figures, and compared only under a tolerance: {_some(skipped)}"
        )
    verdict = _verdict(differences, strict and bool(only_a or only_b), bool(short))
    return Comparison(verdict, criterion, differences, tuple(only_a), tuple(only_b))


def _of_tables(
    first: pd.DataFrame, second: pd.DataFrame, rtol: float, atol: float, strict: bool
) -> Comparison:
    a, b = (
        table.melt(KEYS, VALUES, var_name="statistic", value_name=side).dropna(subset=side)
        for side, table in (("a", first), ("b", second))
    )
    both = a.merge(b, how="outer", on=[*KEYS, "statistic"])
    only_a, only_b = _spans(both[both["b"].isna()]), _spans(both[both["a"].isna()])
    rows = both.dropna(subset=["a", "b"])
    gap, allowed = (rows["b"] - rows["a"]).abs(), atol + rtol * rows["a"].abs()
    rows = rows.assign(
        relative=((rows["b"] - rows["a"]) / rows["a"].abs()).mask(gap == 0, 0),
        differs=gap > allowed + 1e-12 * rows["a"].abs(),
        excess=gap / allowed if rtol or atol else gap,
    )
    rows = rows.sort_values("excess", ascending=False, kind="stable", ignore_index=True)
    criterion = f"Medians and bounds must lie within {atol:g} + {100 * rtol:g}% of A's."
    verdict = _verdict(rows, strict and bool(only_a or only_b))
    return Comparison(verdict, criterion, rows.drop(columns="excess"), only_a, only_b)


def _spans(rows: pd.DataFrame) -> tuple[str, ...]:
    """One entry for each run of years, such as `GHA u5mr total 2024.5-2030.5`."""
    years = rows.assign(is_median=rows["statistic"] == "median")
    years = years.groupby(KEYS, as_index=False).agg(has_median=("is_median", "any"))
    labels = [*KEYS[:3], "has_median"]
    is_new = (years[labels] != years[labels].shift()).any(axis=1) | (years["year"].diff() != 1)
    spans = []
    for start, end in zip(
        years[is_new].itertuples(), years.groupby(is_new.cumsum())["year"].last(), strict=True
    ):
        period = f"{start.year}" + (f"-{end}" if end != start.year else "")
        spans.append(
            f"{start.area} {start.indicator} {start.sex} {period}"
            + ("" if start.has_median else " bounds")
        )
    return tuple(spans)
