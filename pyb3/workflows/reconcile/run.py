"""`reconcile`: the settings behind published estimates, as a configuration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from pyb3._version import __version__
from pyb3.config import ConfigSource, read_config
from pyb3.errors import InputError
from pyb3.files import PathLike, as_path, marks, write_csv, write_text
from pyb3.fitting.account import warn_of
from pyb3.fitting.context import Context
from pyb3.fitting.hyperparameters import write_hyperparameters
from pyb3.fitting.inputs import Inputs, read_inputs
from pyb3.fitting.provenance import describe
from pyb3.fitting.sources import Sources
from pyb3.formats.tables import Source
from pyb3.inputs.areas.matching import matched
from pyb3.inputs.estimates.igme_results import KEYS
from pyb3.inputs.estimates.table import read_estimates
from pyb3.inputs.observations.table import as_list, included
from pyb3.messages import collected_warnings, naming, warn, warn_about
from pyb3.parallel import Workers
from pyb3.results.lookup import with_regions
from pyb3.results.run import Run
from pyb3.results.saving import run_folder
from pyb3.seeds import DEFAULT_SEED, chosen_seed
from pyb3.workflows.reconcile.recovery import (
    HIV_MISSING,
    NOT_FITTED,
    PARTLY,
    UNEXPLAINED,
    Recoverer,
    Recovery,
)
from pyb3.workflows.reconcile.report import report_page
from pyb3.workflows.reconcile.settings import config_text, tables_of

MANIFEST = marks.Manifest("reconciliation.json", "pyb3-reconciliation", 1)
CONFIG, TABLE, REPORT = "config.toml", "reconciliation.csv", "report.html"
_GAPS = ["gap_before", "gap_after", "largest_gap_after", "noise"]
_WORDS = ["settings", "alternatives", "note"]


@dataclass(frozen=True, eq=False, repr=False)
class Reconciliation:
    """The result of `reconcile`.

    Attributes:
        config: The path of config.toml, which `estimate` takes.
        areas: `area, indicator, status`, the gaps of U5MR before and after, and the `settings`
            with their `alternatives`. Gaps are mean absolute log ratios from 1990.
        info: The seed, input hashes and `warnings`.
    """

    config: Path
    areas: pd.DataFrame
    info: Mapping[str, Any]

    def __repr__(self) -> str:
        statuses = self.areas.loc[self.areas["indicator"] == "u5mr", "status"].value_counts()
        counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
        return (
            f"pyb3 reconciliation with {self.info['published']}. U5MR: {counts or 'not published'}."
        )


def reconcile(
    observations: Source | Sequence[Source],
    *,
    out: PathLike,
    published: Source | Run | Sequence[Source | Run] | None = None,
    areas: Sequence[str] | None = None,
    births: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    life_tables: Source | None = None,
    hyperparameters: PathLike | None = None,
    config: ConfigSource = None,
    seed: int | None = DEFAULT_SEED,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Reconciliation:
    """Find the crises, options and IMR methods under which the observations give `published`.

    Arguments that are not listed are those of `estimate`.

    Args:
        out: A folder for config.toml, its tables, reconciliation.csv and the report.
        published: Estimates, or a run. Where several overlap, the first counts. By default, the
            official rows among the observations.
        crises: Crises that are known. They are kept as they are, and others are looked for.
        hiv: HIV mortality, which cannot be recovered from the published figures.
        life_tables: Model life tables, among whose families to look for each area's.
        config: Settings that are known. The result holds them too.
    """
    seed, configured = chosen_seed(seed), read_config(config)
    estimates = [] if published is None else as_list(published)
    tables = [births, crises, hiv, life_tables, *dict(configured.tables).values()]
    sources = [observations, estimates, *tables, hyperparameters, config]
    names = (CONFIG, TABLE, REPORT)
    with (
        run_folder(out, overwrite, sources, manifest=MANIFEST, names=names, mark=marks.nothing) as (
            folder,
            saved,
        ),
        Workers(workers) as pool,
    ):
        if folder is None:
            raise InputError("reconcile writes a configuration and its tables: give `out`.")
        with collected_warnings() as warnings:
            given = Sources(observations, configured).hyperparameters(hyperparameters)[0]
            inputs = read_inputs(
                observations, areas=areas, config=configured, births=births, crises=crises,
                hiv=hiv, life_tables=life_tables,
            )  # fmt: skip
            inputs, source = _with_published(inputs, estimates)
            is_apart = bool(estimates or configured.tables.published)
            folder.expect(*(f"{role}.csv" for role in tables_of(inputs, {}, is_apart)))
            context = Context(inputs, pool, saved, seed, given=given, progress=progress)
            with threadpool_limits(limits=1):  # many small matrices, on which threads lose time
                found = Recoverer(context).recover()
            table = _table(found)
            _warn_of_limits(inputs, table)
        info = {"published": source, "seed": seed, "inputs": inputs.provenance, "pyb3": __version__}
        info["warnings"] = [*inputs.observations.notes, *warnings]
        files = {}
        for role, rows in tables_of(inputs, found, is_apart).items():
            files[role] = f"{role}.csv"
            write_csv(rows, folder.aside / files[role])
        if given:
            files["hyperparameters"] = "hyperparameters.json"
            write_hyperparameters(given, folder.aside / files["hyperparameters"])
        write_text(config_text(inputs, found, source, files), folder.aside / CONFIG)
        write_csv(table, folder.aside / TABLE)
        observed = included(inputs.as_read, "u5mr")
        write_text(report_page(table, found, observed, info), folder.aside / REPORT)
        MANIFEST.write(info, folder.aside)
        folder.commit()
        saved.clear()
    warn_of(info | {"failures": []})
    return Reconciliation(as_path(out) / CONFIG, table, info)


def _with_published(inputs: Inputs, sources: list[Source | Run]) -> tuple[Inputs, str]:
    """The inputs with the estimates to explain, and the name of those."""
    if sources:
        tables = [with_regions(s) if isinstance(s, Run) else s for s in sources]
        inputs.provenance.extend(describe("published", table) for table in tables)
        read = (
            matched(read_estimates(t), inputs.all_areas, "the published estimates") for t in tables
        )
        rows = pd.concat(read).drop_duplicates(KEYS)
        inputs = replace(inputs, observations=replace(inputs.observations, published=rows))
    have = set(inputs.observations.published["area"])
    if not have & set(inputs.areas):
        raise InputError(
            f"There are no published estimates for {naming(inputs.areas, '{}')}. Give them with"
            " --published, or give UN IGME's download, which holds its estimates too."
        )
    warn_about(sorted(set(inputs.areas) - have), "There are no published estimates for {}.")
    by_role = {
        role: [entry["name"] for entry in inputs.provenance if entry["role"] == role]
        for role in ("published", "observations")
    }
    return inputs, ", ".join(by_role["published"] or by_role["observations"])


def _table(found: Mapping[str, Recovery]) -> pd.DataFrame:
    rows = [
        {"area": area, "indicator": indicator} | row
        for area, recovery in found.items()
        for indicator, row in recovery.rows.items()
    ]
    table = pd.DataFrame(rows, columns=["area", "indicator", "status", *_GAPS, *_WORDS])
    return table.fillna(dict.fromkeys(_WORDS, "")).astype(dict.fromkeys(_GAPS, float))


def _warn_of_limits(inputs: Inputs, table: pd.DataFrame) -> None:
    left = table[table["status"].isin((PARTLY, UNEXPLAINED))].sort_values(
        "gap_after", ascending=False
    )
    gaps = (f"{area} ({gap:.1%})" for area, gap in left[["area", "gap_after"]].to_numpy())
    if text := naming(
        gaps, "No setting explains what is left of the gap in U5MR in {}.", len(left)
    ):
        warn(text)
    for status, message in (
        (HIV_MISSING, "HIV mortality is missing for {}, and cannot be recovered: give --hiv."),
        (NOT_FITTED, "U5MR could not be fitted for {}: see reconciliation.csv."),
    ):
        warn_about(table.loc[table["status"] == status, "area"], message)
    if inputs.births is None:
        warn(
            "Without --births, the global smoothing of areas with under 10,000 births is not"
            " applied by rule, and is found only where it matters."
        )
    if not (inputs.observations.published["indicator"] == "imr").any():
        warn("No IMR is published here, so no IMR method was recovered. See --published.")
    elif inputs.life_tables is None and table["settings"].str.contains("relation").any():
        warn("Without --life-tables, no family of model life tables could be recognised.")
