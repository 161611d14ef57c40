"""From each area's and sex's counts to dated rates and their errors, a row for each group."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.messages import naming
from pyb3.records.summary.conversion import CONVERSIONS
from pyb3.records.summary.equations import Equations
from pyb3.records.summary.tally import Tally

RATES = {"u5mr": 5, "imr": 1}
_STEP = 1e-4


def group_rates(
    table: Table,
    tallies: Sequence[Tally],
    equations: Equations,
    conversion: str,
    date: float,
    assumed_error: float,
) -> pd.DataFrame:
    """Rates are per 1,000, and q(x) is a probability.

    Without a jackknife, an error is given only where the count of deaths alone implies more than
    the `assumed_error`, a share of the rate, which the model takes for one that is missing.
    """
    grouping = equations.grouping
    doubts: dict[str, list[str]] = defaultdict(list)
    parts = []
    for tally in _sound(table, tallies, equations):
        name = tally.area if tally.sex == "total" else f"{tally.area} ({tally.sex})"
        rows = _rates(tally, equations, conversion, date, assumed_error)
        is_possible = rows["u5mr"].notna() & rows["imr"].notna() & (rows["year"] < date)
        is_off = ~is_possible & rows["include"] & rows["qx"].between(0, 1, "neither")
        if conversion == "levels" and is_off.any() and (rows["year"][is_off] < date).all():
            raise table.error(
                f"in {name}, q(x) of group {rows['group'][is_off].iloc[0]} is off Coale and"
                " Demeny's table of levels. Use --conversion logit."
            )
        for group in rows["group"][~is_possible & rows["include"]]:
            doubts[f"group {group} gives no rate in {{}}: it lacks counts or children."].append(
                name
            )
        if tally.sex == "total" or all(own.sex != "total" for own in tallies):
            for doubt in tally.doubts(grouping):
                doubts[doubt].append(name)
        parts.append(rows[is_possible])
    table.notes.extend(located(naming(names, text), table.name) for text, names in doubts.items())
    return pd.concat(parts, ignore_index=True)


def _sound(table: Table, tallies: Sequence[Tally], equations: Equations) -> list[Tally]:
    """A fault of one small area costs that area. A fault of the largest is one of the file."""
    faults = [(tally, tally.fault(equations.grouping)) for tally in tallies]
    _, of_largest = max(faults, key=lambda pair: (pair[0].sex == "total", _size(pair[0])))
    if of_largest:
        raise table.error(of_largest)
    failed = {tally.area for tally, fault in faults if fault and tally.sex == "total"}
    for tally, fault in faults:
        if fault and (tally.sex == "total" or tally.area not in failed):
            which = "" if tally.sex == "total" else f" ({tally.sex})"
            table.notes.append(located(f"{tally.area}{which} was left out: {fault}", table.name))
    return [tally for tally, fault in faults if not fault and tally.area not in failed]


def _size(tally: Tally) -> float:
    """Records are weighted within each area to a mean of 1, so this is the size of its sample."""
    return float(np.nansum(tally.counts[1, 0]))


def _rates(
    tally: Tally, equations: Equations, conversion: str, date: float, assumed_error: float
) -> pd.DataFrame:
    grouping, (women, born, dead) = equations.grouping, tally.counts[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        q, years_ago = equations.solve(tally.share_dead, tally.parity)
        q = np.where((q >= 0) & (q < 1), q, np.nan)
        chance = np.sqrt((1 - dead / born) / dead)  # the binomial error, as a share
        rows = {"area": tally.area, "sex": tally.sex, "group": grouping.labels, "women": women}
        rows |= {"born": born, "dead": dead, "age": grouping.ages, "qx": q[0]}
        rows["year"] = date - years_ago[0]
        for name, age in RATES.items():
            model = (grouping.ages, equations.family, tally.sex, age)
            rates = 1000 * np.where(q == 0, 0, CONVERSIONS[conversion](q, *model))
            if tally.jackknife:
                error = tally.jackknife.error(rates)
            else:
                nudged = 1000 * CONVERSIONS[conversion](q[0] * (1 + _STEP), *model)
                error = (nudged - rates[0]) / _STEP * chance
                error[~(tally.is_counted & (error > assumed_error * rates[0]))] = np.nan
            rows |= {name: rates[0], f"{name}_se": error}
    return pd.DataFrame(rows | {"include": np.arange(len(women)) >= grouping.excluded})
