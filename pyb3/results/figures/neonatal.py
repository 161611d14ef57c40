"""Figures 2 to 6 of Alexander and Alkema's neonatal paper, in its draft of 2015."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import expit

from pyb3.errors import InputError
from pyb3.fitting.hyperparameters import Values
from pyb3.indicators.neonatal.design import expected_log_ratio
from pyb3.results.contents import RunContents
from pyb3.results.figures import sheet as parts
from pyb3.results.figures.sheet import BLUE, GREY, RED, Sheet, legend_below
from pyb3.results.fitted import hyperparameters, unadjusted
from pyb3.results.plots.charts import area_names
from pyb3.results.plots.figure import draw_series, series_style, shortened
from pyb3.results.residuals import residuals_of

MOST_PANELS, MOST_OUTLIERS = 12, 250
_PAPERS_YEARS = (2000, 2010)
_EXPECTED: dict[str, Any] = {"color": BLUE, "linestyle": (0, (4, 2)), "linewidth": 2.2, "zorder": 7}
# Each source's style. Both kinds of registration are green, and none has the expected line's blue.
_SOURCES = {"DHS": 1, "VR": 2, "Other DHS": 3, "MICS": 4, "Others": 5, "SVR": 8}


def relation(sheet: Sheet, run: RunContents, areas: Sequence[str] | None) -> Figure:
    """Figure 2."""
    figure, axes, observed, entries = _ratios(sheet, run, areas, logarithmic=True)
    if len(observed):
        logs = np.log(observed[["level", "observed"]].to_numpy(float).T)
        grid, smooth = parts.loess(logs[0], logs[1], 0.4)
        if len(grid):
            (entries["Loess of the observations"],) = axes.plot(
                np.exp(grid), np.exp(smooth), color=RED
            )
    legend_below(figure, entries, 3)
    return sheet.finish(figure, "The neonatal ratio against under-five mortality")


def effects(sheet: Sheet, run: RunContents, areas: Sequence[str] | None) -> Figure:
    """Figure 3."""
    figure, axes, observed, entries = _ratios(sheet, run, areas, logarithmic=False)
    fixed, lines = _relation(run), []
    if "expected_nmr" in run.tables:
        effect = run.tables["expected_nmr"].groupby("area")["area_effect"].first()
    elif len(observed):
        sheet.lacks("The run saved no intercepts: each is the mean multiplier at the area's data.")
        logs = np.log(observed["fitted"]) - expected_log_ratio(observed["level"].to_numpy(), fixed)
        effect = np.exp(logs.groupby(observed["area"]).mean())
    else:
        raise InputError("The run holds neither the areas' intercepts nor observations of NMR.")
    for area, own in _rates(run, "u5mr", areas).groupby("area")["median"]:
        if np.isfinite(effect.get(area, np.nan)):
            levels = np.geomspace(own.min(), own.max(), 60)
            lines.append(np.c_[levels, effect[area] * np.exp(expected_log_ratio(levels, fixed))])
    alpha = float(np.clip(4 / np.sqrt(len(lines) + 1), 0.3, 0.9))
    axes.add_collection(LineCollection(lines, colors=RED, linewidths=0.9, alpha=alpha, zorder=3))
    entries["With each area's intercept"] = Line2D([], [], color=RED, linewidth=0.9)
    sheet.notes.append("An area's line spans its own estimates of U5MR.")
    legend_below(figure, entries, 3)
    return sheet.finish(figure, "The neonatal ratio, with the areas' own levels")


def _ratios(
    sheet: Sheet, run: RunContents, areas: Sequence[str] | None, logarithmic: bool
) -> tuple[Figure, Axes, pd.DataFrame, dict[str, Artist]]:
    fixed, (observed, notes) = _relation(run), residuals_of(run, "nmr", areas)
    figure, (axes,) = sheet.panels(1, 1, (9, 5.6))
    entries: dict[str, Artist] = {}
    if notes:
        sheet.lacks(
            "The run saved no fitted ratios, so they were made again from its observations."
        )
    under_five = _rates(run, "u5mr", areas)["median"]
    if len(observed):
        parts.dots(axes, observed["level"], observed["observed"])
        entries["Observations"] = Line2D([], [], color=GREY, marker="o", ms=4, linestyle="")
    else:
        sheet.lacks("The run holds no observations of NMR here.")
    levels = np.geomspace(under_five.min(), under_five.max(), 400)
    expected = np.exp(expected_log_ratio(levels, fixed))
    (entries["Expected from U5MR"],) = axes.plot(levels, expected, **_EXPECTED)
    parts.logarithmic(axes.xaxis)
    if logarithmic:
        parts.logarithmic(axes.yaxis)
    elif len(observed):
        top = 1.3 * max(observed["observed"].quantile(0.99), expected.max())
        axes.set_ylim(0, top)
        if above := (observed["observed"] > top).sum():
            sheet.notes.append(f"{above:,} observation(s) lie above the chart.")
    axes.set_xlabel("Estimated U5MR, per 1,000 live births")
    axes.set_ylabel("Neonatal deaths for each later death under five")
    sheet.notes.append(
        f"The expected ratio is {np.exp(fixed['intercept']):.2f} up to a U5MR of"
        f" {fixed['cut_point']:.1f}. Above that, 1% more U5MR changes it by {fixed['slope']:.2f}%."
    )
    return figure, axes, observed, entries


def fits(sheet: Sheet, run: RunContents, areas: Sequence[str] | None) -> Figure:
    """Figures 4 and 6."""
    estimates, names = _rates(run, "nmr", areas), area_names(run)
    areas = list(areas or estimates["area"].unique())
    if len(areas) > MOST_PANELS:
        raise InputError(f"This figure shows up to {MOST_PANELS} areas: choose them with --areas.")
    expected = _expected(sheet, run)
    observed = run.observations.query("indicator == 'nmr' and sex == 'total' and include == True")
    observed = observed.assign(
        source=observed["source"].where(lambda s: s.isin(_SOURCES), "Others")
    )
    if run.observations.empty:
        sheet.lacks("The run holds no observations.")
    columns = min(len(areas), 2 if len(areas) <= 4 else 3)
    rows = -(-len(areas) // columns)
    figure, panels = sheet.panels(rows, columns, (11, 4.6 if rows == 1 else 3.2 * rows))
    entries: dict[str, Artist] = {
        "Estimate": Line2D([], [], color=RED, linewidth=2.2),
        "90% interval": Patch(color=RED, alpha=0.2, linewidth=0),
    }
    for axes, area in zip(panels, areas, strict=False):
        own = estimates[estimates["area"] == area]
        axes.fill_between(own["year"], own["lower"], own["upper"], color=RED, alpha=0.2, lw=0)
        axes.plot(own["year"], own["median"], color=RED, linewidth=2.2, zorder=6)
        if len(line := expected[expected["area"] == area]):
            (entries["Expected from U5MR"],) = axes.plot(
                line["year"], line["expected"], **_EXPECTED
            )
        data = observed[observed["area"] == area]
        for source, part in data.groupby("source"):
            series, style = parts.series_of(part, part["value"], part["se"]), _SOURCES[str(source)]
            draw_series(axes, series, [style] * len(series))
            entries[str(source)] = Line2D([], [], **series_style(style, True))
        upper = own["upper"].clip(upper=2 * own["median"].max())
        top = pd.concat([own["median"], upper, line["expected"], data["value"]]).max()
        axes.set_ylim(0, 1.06 * top)
        axes.set_title(shortened(names.get(area, area), 40), loc="left", size=11, weight="bold")
        parts.whole_years(axes)
    for axes in panels[len(areas) :]:
        axes.remove()
    for axes in panels[::columns]:
        axes.set_ylabel("Deaths per 1,000 live births")
    sheet.notes.append("Included observations, with shading of ±2 sampling errors where known.")
    if "unadjusted" in run.tables:
        sheet.notes[-1] += " Both lines are without crises and HIV."
    legend_below(figure, entries, 9)
    return sheet.finish(figure, "Observed, estimated and expected neonatal mortality")


def outliers(
    sheet: Sheet, run: RunContents, areas: Sequence[str] | None, years: Sequence[int] | None
) -> Figure:
    """Figure 5: the areas that are outlying in the last of `years`, or those that are named."""
    if "neonatal_outliers" not in run.tables:
        raise InputError("The run does not hold the ratio of estimated to expected NMR.")
    table = run.tables["neonatal_outliers"]
    table = table.assign(year=table["year"].astype(int))
    known = set(table["year"])
    years = sorted(set(years or (_PAPERS_YEARS if known >= {*_PAPERS_YEARS} else [max(known)])))
    if not known >= set(years) or len(years) > 3:
        raise InputError(f"Choose up to 3 years from {min(known)} to {max(known)}.")
    last = table[table["year"] == years[-1]].sort_values("median")
    chosen = last[last["outlying"].fillna("") != ""]
    if areas is not None:
        chosen = last[last["area"].isin(areas)]
    elif chosen.empty:
        chosen = last[np.log(last["median"]).abs().rank(ascending=False, method="first") <= 10]
        sheet.notes.append(f"No area is outlying in {years[-1]}. These come closest.")
    else:
        sheet.notes.append(
            f"The {len(chosen)} of {len(last)} areas that are outlying in {years[-1]}: at least 10%"
            " from the expected NMR, with a 95% interval that excludes it."
        )
    if not 0 < len(chosen) <= MOST_OUTLIERS:
        raise InputError(
            f"This figure shows 1 to {MOST_OUTLIERS} areas with an NMR in {years[-1]}, not"
            f" {len(chosen)}: choose them with --areas."
        )
    figure, (axes,) = sheet.panels(1, 1, (9, 1.2 + (0.1 + 0.06 * len(years)) * len(chosen)))
    entries: dict[str, Artist] = {}
    for back, (year, colour) in enumerate(zip(years[::-1], (RED, BLUE, GREY), strict=False)):
        own = table[table["year"] == year].set_index("area").reindex(chosen["area"])
        places = np.arange(len(own)) + 0.28 * (back - (len(years) - 1) / 2)
        axes.hlines(places, own["lower"], own["upper"], color=colour, linewidth=1.1)
        (entries[str(year)],) = axes.plot(own["median"], places, "os^"[back], color=colour, ms=4)
    names = area_names(run)
    axes.set_yticks(range(len(chosen)), [shortened(names.get(a, a), 36) for a in chosen["area"]])
    axes.set_ylim(-0.7, len(chosen) - 0.3)
    axes.axvline(1, color="black", linewidth=1)
    axes.axvspan(0.9, 1.1, color=GREY, alpha=0.12, linewidth=0)
    parts.logarithmic(axes.xaxis)
    axes.set_xlabel("Estimated over expected NMR, with 90% interval")
    legend_below(figure, dict(sorted(entries.items())), 3)
    return sheet.finish(figure, "NMR above or below what U5MR suggests")


def _relation(run: RunContents) -> Values:
    _rates(run, "nmr", None)  # it says so if there is none
    if (fixed := hyperparameters(run, "nmr")) is None:
        raise InputError("The run does not hold the hyperparameters of the neonatal model.")
    return fixed


def _rates(run: RunContents, indicator: str, areas: Sequence[str] | None) -> pd.DataFrame:
    table = unadjusted(run)
    table = table[(table["indicator"] == indicator) & (table["sex"] == "total")]
    lacking = set(areas or ()) - set(table["area"])
    if table.empty or lacking:
        where = f" for {min(lacking)}" if lacking else ""
        raise InputError(f"The run has no {indicator.upper()}{where}.")
    return table if areas is None else table[table["area"].isin(areas)]


def _expected(sheet: Sheet, run: RunContents) -> pd.DataFrame:
    if "expected_nmr" in run.tables:
        return run.tables["expected_nmr"]
    if (fixed := hyperparameters(run, "nmr")) is None:
        sheet.lacks("The run lacks the neonatal model's hyperparameters, and so the expected NMR.")
        return pd.DataFrame(columns=["area", "year", "expected"], dtype=float)
    table = _rates(run, "u5mr", None)
    share = expit(expected_log_ratio(table["median"].to_numpy(), fixed))
    return table.assign(expected=table["median"] * share)
