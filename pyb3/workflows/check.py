"""`check`: what was read, dropped and assumed, with no fitting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from pyb3.config import ConfigSource, read_config
from pyb3.errors import Pyb3Error
from pyb3.files import PathLike
from pyb3.fitting.model_files import check_global_file, read_model_files, warn_of_unused
from pyb3.formats.tables import Source
from pyb3.indicators.registry import RATES, checked_names
from pyb3.inputs.estimates.cells import no_estimates
from pyb3.inputs.input_folder import find_input_folder
from pyb3.inputs.observations import flags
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
from pyb3.inputs.observations.table import Observations, as_list, included, read_observations
from pyb3.messages import collected_warnings
from pyb3.results.assembly import assemble_run
from pyb3.results.run import Run
from pyb3.results.unused import with_never_read
from pyb3.workflows.preparation import prepare
from pyb3.workflows.rehearsal import rehearse

_MOST_LINES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The result of `check`. Printing it gives the whole account.

    Attributes:
        observations: Every observation, with its `source_type`, `file` and `row`. `include` says
            whether it would be fitted, and `reason` why not.
        faults: `area, indicator, sex, message` for each included row that cannot be right, and
            for whatever else `estimate` would fail on. `area` is '' if it would refuse the run.
        warnings: Those that the run would give, as far as they are known before a fit.
    """

    observations: pd.DataFrame
    faults: pd.DataFrame
    _text: str
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return self._text


def check(
    observations: Source | Sequence[Source],
    *,
    indicators: Sequence[str] | None = None,
    areas: Sequence[str] | None = None,
    end_year: int | None = None,
    hyperparameters: PathLike | Sequence[PathLike] | None = None,
    u5mr: Source | Run | None = None,
    nation: str | None = None,
    births: Source | None = None,
    population: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    life_tables: Source | None = None,
    country_table: Source | None = None,
    config: ConfigSource = None,
    model_file: PathLike | Sequence[PathLike] = (),
) -> Check:
    """Go through `estimate`, whose arguments these are, without its fits.

    Says what would be read, dropped, assumed, warned of and refused. Only observations that
    cannot be read at all raise an error; any other refusal is among the `faults`.
    """
    asked = None if indicators is None else checked_names(as_list(indicators))
    found, tables, failures, counted = None, [], [], []
    try:
        with collected_warnings() as warnings:
            models = read_model_files(as_list(model_file))
            check_global_file(models, refit=False)
            prepared = prepare(
                observations, asked, read_config(config), hyperparameters, u5mr, areas=areas,
                end_year=end_year, births=births, population=population, regions=regions,
                crises=crises, hiv=hiv, life_tables=life_tables, nation=nation,
                country_table=country_table,
            )  # fmt: skip
            inputs, steps = prepared.inputs, rehearse(prepared, models)
            warn_of_unused(models, steps)
        found = _of_areas(inputs.observations, inputs.areas)
        counted = (
            inputs.rows.loc[inputs.rows["area"].isin(inputs.areas), "exposure"].notna().tolist()
        )
        tables = [own for own in inputs.provenance if own["role"] != "observations"]
        # Rough curves are not to be compared with published ones.
        blind = replace(inputs.observations, published=no_estimates())
        run = assemble_run(replace(inputs, observations=blind), steps, warnings, {"seed": None})
        found = replace(found, table=run.observations.assign(file=found.table["file"]))
        warnings, failures = run.info["warnings"][len(found.notes) :], run.info["failures"]
    except Pyb3Error as error:
        if found is None:
            files = find_input_folder(observations).observations
            found, warnings = read_observations(files, list(RATES)), []
            found = replace(found, table=with_never_read(found.table))
        if not any(message in str(error) for message in found.faults["message"]):
            failures = [{"area": "", "indicator": "", "message": str(error)}]
    faults = _with_failures(found.faults, failures)
    causes = faults[["area", "message"]].to_numpy()
    sections = {
        "Read": [*_read(found), *map(_table_read, tables)],
        "Dropped": _dropped(found),
        "Assumed": _assumed(found, counted),
        "Warnings": _shortened(warnings),
        "Faults: these areas would not be estimated": _shortened(
            [f"{area}: {message}" for area, message in causes if area]
        ),
        "The run would be refused": [message for area, message in causes if not area],
    }
    bodies = {title: "\n".join(f"  {line}" for line in lines) for title, lines in sections.items()}
    text = "\n\n".join(f"{title}\n{body}" for title, body in bodies.items() if body)
    return Check(found.table, faults, text, tuple(map(str, warnings)))


def _of_areas(found: Observations, areas: list[str]) -> Observations:
    table, faults = (
        own[own["area"].isin(areas)].reset_index(drop=True) for own in (found.table, found.faults)
    )
    return replace(found, table=table, faults=faults)


def _with_failures(faults: pd.DataFrame, failures: list[dict[str, str]]) -> pd.DataFrame:
    known = set(faults["message"])
    others = [failure | {"sex": ""} for failure in failures if failure["message"] not in known]
    return pd.concat([faults, pd.DataFrame(others)], ignore_index=True) if others else faults


def _table_read(entry: Mapping[str, str]) -> str:
    return f"{entry['name']}: {entry.get('read', entry['role'].replace('_', ' '))}"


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


def _assumed(found: Observations, counted: list[bool]) -> Iterator[str]:
    """`counted` says of each row whether its deaths are known; it is empty after a refusal."""
    table = found.table.assign(is_counted=counted or False)
    yield from _shortened(found.notes)
    for indicator in ("u5mr", "imr", "10q5"):
        rows = included(table, indicator)
        missing, is_census = rows["se"].isna(), rows["source_type"] == CENSUS_INDIRECT
        from_counts, missing = missing & rows["is_counted"], missing & ~rows["is_counted"]
        too_small = (rows["source_type"] == VR) & (rows["se"] < MINIMUM_VR_ERROR * rows["value"])
        cases = {
            "missing standard errors are those of Poisson counts of deaths": from_counts,
            f"missing standard errors are set to {DEFAULT_ERROR:.0%}": missing & ~is_census,
            f"missing census standard errors are set to {DEFAULT_CENSUS_ERROR:.1%}": missing
            & is_census,
            f"VR standard errors are raised to {MINIMUM_VR_ERROR:.1%}": too_small,
        }
        yield from (f"{indicator}: {n.sum():,} {case}" for case, n in cases.items() if n.any())
        yield from (f"{indicator}: {n:,} {case}" for case, n in flags.counted(rows).items())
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
    if len(pairs):
        lacking = pairs[["se", "se_female"]].isna().any(axis=1).sum()
        yield (
            f"sex: {len(pairs):,} male and female pairs, of which {lacking:,} take an error from"
            " births or a default"
        )
