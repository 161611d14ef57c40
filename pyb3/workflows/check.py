"""`check`: what was read, dropped and assumed, with no fitting."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from pyb3.formats.tables import Source
from pyb3.indicators.registry import RATES
from pyb3.inputs.observations.pairing import (
    INTERPOLATED,
    SAME_DATE,
    UNPAIRED,
    paired_with_under_five,
)
from pyb3.inputs.observations.sexes import paired_by_sex
from pyb3.inputs.observations.source_types import CENSUS_INDIRECT, VR
from pyb3.inputs.observations.standard_errors import (
    DEFAULT_CENSUS_ERROR,
    DEFAULT_ERROR,
    MINIMUM_VR_ERROR,
)
from pyb3.inputs.observations.table import Observations, included, read_observations

_MOST_LINES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The result of `check`. Printing it gives the whole account.

    Attributes:
        observations: Every observation, with its `source_type`, `file` and `row`. `include` says
            whether it would be fitted, and `reason` why not.
        faults: `area, indicator, sex, message` for each included row that cannot be right.
    """

    observations: pd.DataFrame
    faults: pd.DataFrame
    _text: str

    def __repr__(self) -> str:
        return self._text


def check(observations: Source | Sequence[Source]) -> Check:
    """Read observations as `estimate` would, and say what was read, dropped and assumed."""
    found = read_observations(observations, list(RATES))
    sections = {
        "Read": _read(found),
        "Dropped": _dropped(found),
        "Assumed": _assumed(found),
        "Faults: these areas would not be estimated": _shortened(
            [f"{area}: {message}" for area, message in found.faults[["area", "message"]].to_numpy()]
        ),
    }
    bodies = {title: "\n".join(f"  {line}" for line in lines) for title, lines in sections.items()}
    text = "\n\n".join(f"{title}\n{body}" for title, body in bodies.items() if body)
    return Check(found.table, found.faults, text)


def _shortened(lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
    return lines[:_MOST_LINES] + more


def _read(found: Observations) -> Iterator[str]:
    table = found.table
    yield from (f"{name}: the {layout} layout" for name, layout in found.files.items())
    areas = list(table["area"].unique())
    names = ", ".join(areas[:8]) + (", ..." if len(areas) > 8 else "")
    yield f"{len(table):,} observations of {len(areas):,} area(s): {names}"
    for (indicator, sex), rows in table[table["include"]].groupby(["indicator", "sex"]):
        series = rows.drop_duplicates(["area", "series", "source_type", "survey_year"])
        yield (
            f"{indicator}, {sex}: {len(rows):,} included, in {len(series):,} series of"
            f" {rows['area'].nunique():,} area(s),"
            f" {rows['year'].min():.1f} to {rows['year'].max():.1f},"
            f" values {rows['value'].min():.4g} to {rows['value'].max():.4g}"
        )
        for kind, own in (
            rows.groupby("source_type") if (indicator, sex) == ("u5mr", "total") else ()
        ):
            yield f"  {kind}: {len(own):,} in {(series['source_type'] == kind).sum():,} series"


def _dropped(found: Observations) -> Iterator[str]:
    yield from (f"{count:,} {kind}" for kind, count in found.skipped.items())
    for reason, rows in found.table[~found.table["include"]].groupby("reason"):
        first = ", ".join(map(str, sorted(rows["row"])[:5])) + (", ..." if len(rows) > 5 else "")
        yield f"{len(rows):,} observations: {reason} (row {first})"


def _assumed(found: Observations) -> Iterator[str]:
    table = found.table
    yield from _shortened(found.notes)
    for indicator in ("u5mr", "imr", "10q5"):
        rows = included(table, indicator)
        missing, is_census = rows["se"].isna(), rows["source_type"] == CENSUS_INDIRECT
        too_small = (rows["source_type"] == VR) & (rows["se"] < MINIMUM_VR_ERROR * rows["value"])
        cases = {
            f"missing standard errors are set to {DEFAULT_ERROR:.0%}": missing & ~is_census,
            f"missing census standard errors are set to {DEFAULT_CENSUS_ERROR:.1%}": missing
            & is_census,
            f"VR standard errors are raised to {MINIMUM_VR_ERROR:.1%}": too_small,
        }
        yield from (f"{indicator}: {n.sum():,} {case}" for case, n in cases.items() if n.any())
    neonatal = paired_with_under_five(table, "nmr")
    cases = {
        "pair with a U5MR of the same source and period": neonatal["pairing"] == SAME_DATE,
        "pair with their source's U5MR, averaged over their period": neonatal["pairing"]
        == INTERPOLATED,
        "have no usable U5MR from their source, and take the estimated one": neonatal["pairing"]
        == UNPAIRED,
        "lack a standard error, and take one from births or a default": neonatal["se"].isna(),
    }
    yield from (f"nmr: {n.sum():,} {case}" for case, n in cases.items() if n.any())
    pairs = paired_by_sex(table)
    if by_sex := int((table["include"] & (table["sex"] != "total")).sum()):
        lacking = pairs[["se", "se_female"]].isna().any(axis=1).sum()
        yield (
            f"sex: {len(pairs):,} male and female pairs, of which {lacking:,} take an error from"
            f" births or a default; {by_sex - 2 * len(pairs):,} rows without a twin are not used"
        )
