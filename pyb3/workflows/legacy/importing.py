"""`legacy import`: saved results as an ordinary run."""

from collections.abc import Sequence

import numpy as np

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path
from pyb3.fitting.account import warn_of
from pyb3.formats.tables import Source
from pyb3.inputs.observations.table import as_list
from pyb3.messages import collected_warnings, note, warn, warn_about
from pyb3.parallel import Workers
from pyb3.results.legacy.additions import FLAGS, is_told
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.reading import added_to, opened
from pyb3.results.legacy.rebuilt import has_chains, saved_chains
from pyb3.results.legacy.saved import Results, quantiles, read_object
from pyb3.results.run import Run
from pyb3.results.saving import run_folder, save_run
from pyb3.seeds import DEFAULT_SEED
from pyb3.workflows.legacy.assembly import Part, assemble

# Saved trajectories give the saved medians exactly. Rebuilt ones do so until their projections.
_SAME_MEDIAN = 1e-3
_CAUSES = {"crises": "crises", "hiv": "HIV"}


def import_results(
    folders: PathLike | Sequence[PathLike],
    *,
    out: PathLike | None = None,
    births: Source | None = None,
    population: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Turn output folders of UN IGME's R code into one run, without fitting anything.

    A folder's published trajectories are used if it has them; else its curves are rebuilt from its
    chains; else its quantiles are read.

    Args:
        folders: One or more, such as those of U5MR and IMR, or of several countries. A single
            result object may stand for a folder.
        out: The run's folder. Without one, nothing is written.
        births: For deaths and regions. By default the table that the original read, if it is still
            in the `input` folder beside `output`.
        population: The population aged 5-14.
        regions: By default the original's, likewise.
        crises: The crisis table, for a folder whose curves must be rebuilt and which has lost it.
        hiv: The HIV table, likewise.
        workers: Processes that draw the plots.
        overwrite: Replace a finished run in `out`.
        progress: Show progress on standard error.
    """
    places = [as_path(place) for place in as_list(folders)]
    if not places:
        raise InputError("Name at least one folder to import.")
    tables = {"births": births, "population": population, "regions": regions}
    added = {"crises": crises, "hiv": hiv}
    refuse_writing_into(places, out)
    with run_folder(out, overwrite, [*tables.values(), *added.values()]) as (output, _):
        parts = []
        with collected_warnings() as warnings:
            for place in places:
                folder, results = opened(place, added)
                note(f"{place}: {results.source}.")
                _check_against_quantiles(folder, results, is_chosen=place.is_file())
                parts.append(Part(folder, results, added_to(results, folder, added)))
                _warn_of_unknown_additions(parts[-1])
                _read_chains(parts[-1])
            for place, part in zip(places, parts, strict=True):
                if place.is_dir():
                    _add_other_final(part, parts)
        names = [part.folder.name for part in parts]
        run = assemble(parts, tables, warnings, {"seed": DEFAULT_SEED, "imported_from": names})
        if output:
            with Workers(workers) as pool:
                save_run(run, output, pool, progress)
    warn_of(run.info)
    return run


def refuse_writing_into(places: Sequence[PathLike], out: PathLike | None) -> None:
    """A folder with both would be read as pyb3's run from then on."""
    if out is not None and as_path(out).resolve() in {as_path(p).resolve() for p in places}:
        raise InputError(f"{out}: is the folder to be read. Give the run a folder of its own.")


def _read_chains(part: Part) -> None:
    """For the biases and hyperparameters. The results stand without them."""
    whole = part.folder
    if not whole.areas or whole.is_validation:
        return
    for folder in whole.country_folders() or [whole]:
        # A country that was run again since the combining may number its series otherwise.
        is_same = all(
            area in whole.areas and np.array_equal(folder.dates(area), whole.dates(area))
            for area in folder.areas
        )
        try:
            if is_same and has_chains(folder):
                with collected_warnings():  # of an unfinished run, which the rebuilding has given
                    part.take_from(folder, saved_chains(folder))
        except InputError as error:
            warn(f"The chains could not be read for the series' biases. {error}")


def _add_other_final(part: Part, parts: Sequence[Part]) -> None:
    """The final arrays of U5MR and IMR may share a folder."""
    results, folder = part.results, part.folder
    for indicator in ("u5mr", "imr"):
        path = folder.path / f"{indicator}final.ctj.rda"
        is_had = any(indicator in (p.folder.indicator, *p.results.curves) for p in parts)
        if results.table is None and path.is_file() and not is_had:
            results.curves |= read_object(path, folder).curves
            results.source += f" and {path.name}"
            note(f"{folder.path}: {path.name} too.")


def _warn_of_unknown_additions(part: Part) -> None:
    """Else the run would pass off its rates as free of crises and HIV too."""
    folder, results = part.folder, part.results
    if not results.is_whole or not {"u5mr", "imr"} & {folder.indicator, *results.curves}:
        return
    for cause, flag in FLAGS.items():
        if cause in part.additions or is_told(folder, cause):
            continue
        if folder.flagged(flag) or not folder.areas:
            warn(
                f"{folder.name}: it does not tell what was added for {_CAUSES[cause]}. Its rates"
                " include that, and so will any that are exported or used as free of it."
                + f" Give the table as --{cause}."
                * bool(folder.areas)
            )


def _check_against_quantiles(folder: Folder, results: Results, is_chosen: bool) -> None:
    curves = results.curves.get(folder.indicator)
    if is_chosen or not curves or not folder.has("res.cqt.Lw.rda"):
        return
    path = folder.path / "res.cqt.Lw.rda"
    try:
        table = quantiles(folder.object("res.cqt.Lw"), path, folder, folder.indicator)
    except InputError:
        return  # it has no published weight
    gaps = {}
    for area, rows in table[table["area"].isin(curves)].groupby("area"):
        curve = curves[str(area)]
        if "rebuilt" in results.source:
            rows = rows[rows["year"] < folder.dates(str(area)).max() - 1.25]
        own = np.interp(rows["year"], curve.years, curve.median())
        gaps[area] = np.abs(own / rows["median"].to_numpy() - 1).max(initial=0)
    warn_about(
        (f"{area} (by up to {gap:.1%})" for area, gap in gaps.items() if gap > _SAME_MEDIAN),
        f"{folder.name}: the medians of its draws, which were imported, are not those in"
        " res.cqt.Lw for {}. The original leaves them so for a special.constant.list; otherwise,"
        " the two were saved by different runs.",
    )
