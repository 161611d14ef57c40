"""`figure` and `residuals`: how well a run's models fit, and how well they were sampled."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import pandas as pd
import xarray as xr

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike, marks, output_file, write_csv
from pyb3.files.figures import drawn_to
from pyb3.messages import naming, warn
from pyb3.results.fitted import hyperparameters
from pyb3.results.lookup import as_run, find_areas, find_indicator
from pyb3.results.plots.charts import area_names, is_simulated
from pyb3.results.residuals import FITS, no_residuals, residuals_of
from pyb3.results.run import Run
from pyb3.results.words import FIT_NAMES, in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyb3.results.figures.sheet import Sheet

Name: TypeAlias = Literal[
    "residuals", "biases", "neonatal-relation", "neonatal-effects", "neonatal-fits",
    "neonatal-outliers", "sex-relation", "sex-ratios", "trace", "rank", "density",
]  # fmt: skip

_CHAINS = ("trace", "rank", "density")
# The options of each figure, where they are not `areas` alone.
_OPTIONS = {
    "residuals": ("areas", "indicator"),
    "biases": ("indicator",),
    "neonatal-outliers": ("areas", "years"),
    **dict.fromkeys(_CHAINS, ("areas", "indicator", "years", "nodes")),
}
_SUBJECTS = {"nmr": "the neonatal ratio", "sex": "the sex ratios"}


def figure(
    run: Run | PathLike,
    name: Name,
    *,
    areas: Sequence[str] | None = None,
    indicator: str | None = None,
    years: Sequence[int] | None = None,
    nodes: Sequence[str] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> "Figure":
    """A matplotlib figure for checking a run. What the run lacks is said on it, and as a warning.

    Args:
        run: A run or its folder.
        name: `residuals`; `biases`, by source type; `neonatal-relation`, `neonatal-effects`,
            `neonatal-fits` or `neonatal-outliers`; `sex-relation` or `sex-ratios`; or `trace`,
            `rank` or `density`, which need ArviZ.
        areas: Codes or names; by default all. With areas, `trace`, `rank` and `density` show
            their rates, and otherwise the hyperparameters of a run made with `refit`.
        indicator: The fit, such as `nmr` or `sex`, where there is a choice; by default the first.
        years: For `neonatal-outliers`, and for the chains of areas.
        nodes: The hyperparameters to show, such as `level_bias_sd`; by default all.
        out: A .png, .pdf or .svg file to write.
        overwrite: Replace `out`.
    """
    if name not in get_args(Name):
        hint = suggestion(str(name), get_args(Name))
        raise InputError(f"{name!r} is not one of {', '.join(get_args(Name))}.{hint}")
    given = {"areas": areas, "indicator": indicator, "years": years, "nodes": nodes}
    for option, value in given.items():
        if value is not None and option not in _OPTIONS.get(name, ("areas",)):
            raise InputError(f"The figure {name} takes no {option}.")
    given["years"] = _calendar_years(years)
    return drawn_to(out, lambda: _drawn(as_run(run), name, **given), overwrite, [])  # type: ignore[arg-type]


def residuals(
    run: Run | PathLike,
    *,
    areas: Sequence[str] | None = None,
    indicator: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """In-sample residuals: `run.tables["residuals"]`, and what can be worked out where it has none.

    Args:
        run: A run or its folder.
        areas: Codes or names; by default all.
        indicator: The fit: `u5mr`, `imr`, `nmr`, `10q5` or `sex`; by default all.
        out: A CSV file to write.
        overwrite: Replace `out`.
    """
    if out is not None:
        mark = marks.table("area", "indicator", "quantity", "series")
        with output_file(out, mark, overwrite=overwrite) as aside:
            write_csv(table := residuals(run, areas=areas, indicator=indicator), aside)
        return table
    opened = as_run(run)
    tables = []
    for fit, (table, notes) in _residuals(opened, _areas(opened, areas), indicator).items():
        tables.append(table)
        if notes:
            warn(f"{fit}: {' '.join(notes)}")
    return pd.concat(tables, ignore_index=True)


def _calendar_years(years: Any) -> list[int] | None:
    if years is None:
        return None
    listed = [years] if isinstance(years, str | int | float) else list(years)
    try:
        return [int(float(year)) for year in listed] or None
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The years must be numbers, not {', '.join(map(str, listed))}.") from None


def _areas(run: Run, areas: Sequence[str] | None) -> list[str] | None:
    return None if areas is None else find_areas(areas, set(run.estimates["area"].unique()), run)


def _residuals(
    run: Run, areas: list[str] | None, indicator: str | None, most: int = len(FITS)
) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    found = {}
    for fit in FITS if indicator is None else [find_indicator(indicator, FITS)]:
        table, notes = residuals_of(run, fit, areas)
        if len(table):
            found[fit] = table, notes
        if len(found) == most:
            break
    if not found:
        raise no_residuals(run, f" of {indicator}" * bool(indicator) + " there" * bool(areas))
    return found


def _drawn(
    run: Run,
    name: str,
    areas: Sequence[str] | None,
    indicator: str | None,
    years: list[int] | None,
    nodes: Sequence[str] | None,
) -> "Figure":
    from pyb3.results.figures import neonatal, sex_ratios
    from pyb3.results.figures.residuals import in_sample
    from pyb3.results.figures.sheet import Sheet

    sheet, areas = Sheet(is_simulated(run)), _areas(run, areas)
    if name in _CHAINS:
        return _chains(sheet, run, name, areas, indicator, years, nodes)
    if name == "biases":
        return _biases(sheet, run, indicator)
    if name != "residuals":
        _note_doubts(sheet, run, "nmr" if name.startswith("neonatal") else "sex", areas)
    if name == "neonatal-outliers":
        return neonatal.outliers(sheet, run, areas, years)
    if name == "residuals":
        ((fit, (table, notes)),) = _residuals(run, areas, indicator, 1).items()
        _note_doubts(sheet, run, fit, areas)
        for note in notes:
            sheet.lacks(note)
        shown = table["area"].unique()
        where = (
            area_names(run).get(shown[0], shown[0]) if len(shown) == 1 else f"{len(shown)} areas"
        )
        return in_sample(sheet, table, f"{_SUBJECTS.get(fit) or FIT_NAMES.get(fit, fit)}, {where}")
    draw = {
        "neonatal-relation": neonatal.relation,
        "neonatal-effects": neonatal.effects,
        "neonatal-fits": neonatal.fits,
        "sex-relation": sex_ratios.relation,
        "sex-ratios": sex_ratios.of_area,
    }
    return draw[name](sheet, run, areas)


def _note_doubts(sheet: "Sheet", run: Run, fit: str, areas: Sequence[str] | None) -> None:
    """The fits that did not converge, and the cautions about areas that are shown by name."""
    shown = run.estimates["area"].unique() if areas is None else areas
    fits = {*shown, run.info.get("global_label", "global")}
    short = (e["area"] for e in run.info.get("unconverged", []) if e["indicator"] == fit)
    if text := naming((area for area in short if area in fits), "Not converged: {}."):
        sheet.notes.append(text)
    doubts = (
        f"{entry['area']} ({in_words(entry['label'])})"
        for entry in run.info.get("cautions", [])
        if entry["area"] in shown and entry["indicator"] in (fit, "u5mr" * (fit != "10q5"))
    )
    if (areas is not None or len(shown) == 1) and (text := naming(doubts, "Caution: {}.")):
        sheet.notes.append(text)


def _biases(sheet: "Sheet", run: Run, indicator: str | None) -> "Figure":
    from pyb3.results.figures.biases import prediction_intervals

    known = [fit for fit in FITS if "level_bias_mean" in (hyperparameters(run, fit) or ())]
    if not known:
        raise InputError("The run does not hold B3's hyperparameters, which give the biases.")
    fit = find_indicator(indicator or known[0], known)
    chosen = run._hyperparameters[fit]
    if chosen.provenance.get("borrowed"):
        sheet.lacks(
            f"These are U5MR's variances, with mean biases of 0: none were fitted to {fit}."
        )
    _note_doubts(sheet, run, fit, [])
    posterior, rate = run.global_fits.get(fit), FIT_NAMES.get(fit, fit)
    return prediction_intervals(sheet, chosen.values, posterior, rate, run.info.get("seed") or 1)


def _chains(
    sheet: "Sheet",
    run: Run,
    kind: Any,
    areas: list[str] | None,
    indicator: str | None,
    years: list[int] | None,
    nodes: Sequence[str] | None,
) -> "Figure":
    from pyb3.jags.plots import plot

    if areas is not None:
        draws, subject = _draws_of_areas(run, areas, indicator, years), "the estimates"
        sheet.notes.append("The kept draws of each chain, in order, with any crises and HIV.")
    elif years is not None:
        raise InputError("Hyperparameters have no years. For the chains of a rate, give --areas.")
    elif not run.global_fits:
        raise InputError(
            "The run holds no draws of hyperparameters: only one made with --refit does. For the"
            " chains of a rate, give --areas."
        )
    else:
        fit = find_indicator(indicator or next(iter(run.global_fits)), list(run.global_fits))
        draws, subject = run.global_fits[fit], f"the global fit of {FIT_NAMES.get(fit, fit)}"
    sheet.notes.append("Each colour is a chain.")
    return sheet.finish(plot(draws, kind, nodes=nodes), f"{kind.capitalize()} plots: {subject}")


def _draws_of_areas(
    run: Run, areas: list[str], indicator: str | None, years: list[int] | None
) -> xr.Dataset:
    rates = list(map(str, run.draws))
    rate, known = find_indicator(indicator or rates[0], rates), run.draws["year"].to_numpy() // 1
    years = years or sorted({int(known[-1]), *({1990, 2005} & set(known.astype(int).tolist()))})
    if not set(years) <= set(known):
        raise InputError(f"Choose years from {known[0]:.0f} to {known[-1]:.0f}.")
    years = list(dict.fromkeys(years))
    draws = run.draws[[rate]].sel(area=areas, year=[year + 0.5 for year in years])
    return draws.assign_coords(year=years).transpose("chain", "draw", "year", "area")
