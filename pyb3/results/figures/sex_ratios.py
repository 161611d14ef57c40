"""Figures 3 and 4 of UN IGME's explanatory notes of 2018."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyb3.draws import QUANTILES, quantiles
from pyb3.errors import InputError
from pyb3.fitting.hyperparameters import Values
from pyb3.indicators.sex_ratios.expected import expected_log_ratio, fitted_bases
from pyb3.results.contents import RunContents
from pyb3.results.figures import sheet as parts
from pyb3.results.figures.sheet import BLUE, GREEN, GREY, PURPLE, RED, Sheet, legend_below
from pyb3.results.fitted import hyperparameters, medians_at, unadjusted
from pyb3.results.plots.charts import area_names
from pyb3.results.plots.figure import abbreviated, draw_series, series_style, shortened
from pyb3.results.residuals import residuals_of

_AGES = {"imr": "Infants (IMR)", "4q1": "Ages 1-4 (4q1)", "u5mr": "Under five (U5MR)"}
_MOST_SERIES_NAMED = 30
_RATIO = "Male over female mortality"
_ONLY_UNDER_FIVE = (
    "Only under-five ratios were observed here, so how they divide between infants and ages 1-4"
    " is not measured by these data."
)


def relation(sheet: Sheet, run: RunContents, areas: Sequence[str] | None) -> Figure:
    """Figure 3."""
    table, fixed = _multipliers(sheet, run, areas), hyperparameters(run, "sex")
    if fixed is None:
        raise InputError("The run does not hold the hyperparameters of the sex-ratio model.")
    observed = _observed(sheet, run, table)
    figure, panels = sheet.panels(1, 3, (12, 4.4), sharey=True)
    entries: dict[str, Artist] = {
        "Observations": Line2D([], [], color=GREY, marker="o", ms=4, linestyle="")
    }
    solid: dict[str, Any] = {"color": PURPLE, "linewidth": 2.2}
    for age, (axes, (name, title)) in enumerate(zip(panels, _AGES.items(), strict=True)):
        own, data = (rows[rows["indicator"] == name] for rows in (table, observed))
        parts.dots(axes, data["level"], data["observed"])
        if name == "u5mr":
            logs = np.log(own[["level", "expected_ratio"]].to_numpy(float).T)
            curve = np.exp(parts.loess(logs[0], logs[1], 0.2))
            axes.plot(*(curve if curve.size else np.exp(logs[:, logs[0].argsort()])), **solid)
        else:
            levels = np.geomspace(own["level"].min(), own["level"].max(), 200)
            ratio = np.exp(expected_log_ratio(fixed, age, levels / 1000))
            (entries["Expected ratio"],) = axes.plot(levels, ratio, **solid)
            for bound in _bounds(sheet, run, fixed, age, levels / 1000):
                (entries["90% interval"],) = axes.plot(levels, bound, "--", color=PURPLE, lw=1)
        axes.axhline(1, color="black", linewidth=0.8)
        parts.logarithmic(axes.xaxis)
        axes.set_title(title, loc="left", size=11, weight="bold")
        axes.set_xlabel("Mortality of both sexes, per 1,000")
    panels[0].set(ylabel=_RATIO, ylim=_limits(sheet, observed, table["expected_ratio"]))
    sheet.notes.append("Under five, the line is a loess through the expected ratios of all years.")
    legend_below(figure, entries, 3)
    return sheet.finish(figure, "Sex ratios against the level of mortality")


def _bounds(
    sheet: Sheet, run: RunContents, fixed: Values, age: int, probabilities: np.ndarray
) -> np.ndarray:
    if "coefficient" not in run.global_fits.get("sex", ()):
        sheet.lacks("The run has no global fit by sex (--refit), and so no interval for the line.")
        return np.empty((0, len(probabilities)))
    bases, draws = fitted_bases(fixed), run.global_fits["sex"]["coefficient"].to_numpy()
    own = np.split(draws, [bases[0].size], axis=-1)[age]
    return np.exp(quantiles(own @ bases[age].matrix(probabilities).T)[1:])


def of_area(sheet: Sheet, run: RunContents, areas: Sequence[str] | None) -> Figure:
    """Figure 4."""
    table = _multipliers(sheet, run, areas)
    if table["area"].nunique() > 1:
        raise InputError("This figure shows one area: choose it with --areas.")
    area, observed = table["area"].iloc[0], _observed(sheet, run, table)
    figure, panels = sheet.panels(2, 3, (12, 6.4), sharex=True, sharey="row")
    entries: dict[str, Artist] = {}
    order = observed.groupby("series")["year"].max().sort_values(ascending=False).index.tolist()
    for top, bottom, (name, title) in zip(panels[:3], panels[3:], _AGES.items(), strict=True):
        own, data = (rows[rows["indicator"] == name] for rows in (table, observed))
        years, expected = own["year"].to_numpy(), own["expected_ratio"].to_numpy()
        multiplier = own[list(QUANTILES)].to_numpy().T
        for axes, (median, lower, upper), colour, label in (
            (top, multiplier * expected, RED, "Estimated ratio S, with 90% interval"),
            (bottom, multiplier, BLUE, "Multiplier P = S / W, with 90% interval"),
        ):
            axes.fill_between(years, lower, upper, color=colour, alpha=0.2, lw=0, zorder=5)
            (entries[label],) = axes.plot(years, median, color=colour, linewidth=2.2, zorder=6)
            axes.axhline(1, color="black", linewidth=0.8)
        (entries["Expected ratio W"],) = top.plot(years, expected, "--", c=GREEN, lw=2.2, zorder=7)
        series = parts.series_of(data, data["observed"], data["observed"] * data["sampling_error"])
        draw_series(top, series, [order.index(own.name) for own in series], shade=0.07)
        top.set_title(title, loc="left", size=11, weight="bold")
        parts.whole_years(bottom)
    bounds = [table[side] * table["expected_ratio"] for side in ("lower", "upper")]
    limits = _limits(sheet, observed, pd.concat([*bounds, table["expected_ratio"]]))
    panels[0].set(ylabel=_RATIO, ylim=limits)
    panels[3].set_ylabel("Multiplier")
    for position, name in enumerate(order[:_MOST_SERIES_NAMED]):
        label = shortened(abbreviated(name), 58)
        entries[label] = Line2D([], [], **series_style(position, True))
    if len(order) > _MOST_SERIES_NAMED:
        sheet.notes.append(f"{len(order) - _MOST_SERIES_NAMED} older series are not in the legend.")
    sheet.notes.append(
        "Shading around a series: ±2 sampling errors. A multiplier under 1 means that girls fare"
        " worse, beside boys, than is usual at this level of mortality."
    )
    legend_below(figure, entries, 3)
    return sheet.finish(figure, f"Sex ratios and multipliers: {area_names(run).get(area, area)}")


def _multipliers(sheet: Sheet, run: RunContents, areas: Sequence[str] | None) -> pd.DataFrame:
    if "sex_multipliers" in run.tables:
        table = run.tables["sex_multipliers"]
    elif "sex_ratios" in run.tables:
        sheet.lacks(
            "The run saved no multipliers. They follow from its sex ratios, from 1990 only."
        )
        by_measure, keys = (
            run.tables["sex_ratios"].groupby("measure"),
            ["area", "indicator", "year"],
        )
        expected = by_measure.get_group("expected_ratio").rename(
            columns={"median": "expected_ratio"}
        )
        table = by_measure.get_group("ratio").merge(expected[[*keys, "expected_ratio"]], on=keys)
        table[list(QUANTILES)] = table[list(QUANTILES)].div(table["expected_ratio"], axis=0)
        table["level"] = medians_at(unadjusted(run), table.assign(sex="total"))
    else:
        raise InputError("The run does not hold a fit of the sex ratios.")
    if lacking := set(areas or ()) - set(table["area"]):
        raise InputError(f"The run has no sex ratios for {min(lacking)}.")
    return table if areas is None else table[table["area"].isin(areas)]


def _observed(sheet: Sheet, run: RunContents, table: pd.DataFrame) -> pd.DataFrame:
    observed, notes = residuals_of(run, "sex", set(table["area"]))
    columns = ["area", "indicator", "series", "year", "level", "observed", "sampling_error"]
    observed = observed.reindex(columns=columns)
    if observed.empty:
        sheet.lacks("The run holds no observations by sex here.")
    elif (observed["indicator"] == "u5mr").all():
        sheet.notes.append(_ONLY_UNDER_FIVE)
    if notes:
        sheet.lacks(
            "The run saved no fitted ratios, so they were made again from its observations."
        )
    return observed


def _limits(sheet: Sheet, observed: pd.DataFrame, lines: pd.Series) -> tuple[float, float]:
    """The lines fit in. The wildest ratios, which are those of few deaths, may not flatten them."""
    ratios = observed["observed"].astype(float)
    low, high = np.nanmin([ratios.quantile(0.01), lines.min(), 1]), lines.max()
    high = np.fmax(ratios.quantile(0.99), high)
    low, high = low - 0.08 * (high - low), high + 0.08 * (high - low)
    if outside := (~ratios.between(low, high)).sum():
        sheet.notes.append(f"{outside:,} observation(s) lie beyond the axis.")
    return low, high
