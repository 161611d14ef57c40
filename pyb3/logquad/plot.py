"""Observed against predicted mortality."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyb3.logquad.ages import AGES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_POPULATIONS = 8
_TICKS = ("7d", "28d", "3m", "12m", "5y")
_TITLES = {"q": "q(x) per 1,000", "m": "nMx per 1,000 a year"}


def plot_table(result: pd.DataFrame) -> "Figure":
    """A result of `solve_table`: all populations on the first row, then up to eight by age."""
    from matplotlib.figure import Figure

    starts = range(0, len(result), len(AGES))[:MOST_POPULATIONS]
    figure = Figure(figsize=(9, 3 * (1 + len(starts))), layout="constrained")
    overview, *rows = figure.subplots(1 + len(starts), 2, squeeze=False)
    for axes, name in zip(overview, _TITLES, strict=True):
        _against_observed(axes, result, name)
    for row, start in zip(rows, starts, strict=True):
        population = result.iloc[start : start + len(AGES)]
        for axes, name in zip(row, _TITLES, strict=True):
            _by_age(axes, population, name)
        first = population.iloc[0]
        labels = ", ".join(filter(None, map(str, first.iloc[: list(result).index("age")])))
        outcome = f"k = {first['k']:.2f}" if first["status"] == "solved" else "not solved"
        row[0].set_title(labels[:60], loc="left", fontsize=10, parse_math=False)
        row[1].set_title(outcome, loc="right", fontsize=10)
    rows[0][0].legend(frameon=False)
    figure.suptitle(
        f"Model {result['model'].iloc[0]}: {result['coefficients'].iloc[0]}", fontsize=9
    )
    return figure


def _against_observed(axes: Any, result: pd.DataFrame, name: str) -> None:
    pairs = 1000 * result[[name, f"observed_{name}"]]
    pairs = pairs[(pairs > 0).all(axis=1)]
    axes.set(xlabel="Predicted", ylabel="Observed")
    axes.set_title(f"{_TITLES[name]}, all populations", loc="left", fontsize=10)
    if pairs.empty:
        axes.text(0.5, 0.5, "None observed on the model's ages", ha="center")
        return
    ends = [pairs.to_numpy().min() / 1.5, pairs.to_numpy().max() * 1.5]
    axes.loglog(ends, ends, color="0.6", linewidth=1)
    axes.plot(*pairs.to_numpy().T, ".", markersize=4, rasterized=len(pairs) > 5000)


def _by_age(axes: Any, population: pd.DataFrame, name: str) -> None:
    ends = population["days"].to_numpy()
    days = ends if name == "q" else ends - np.diff(ends, prepend=0) / 2
    lower, upper = (1000 * population[f"{name}_{side}"] for side in ("lower", "upper"))
    if lower.notna().any():
        axes.fill_between(days, lower, upper, alpha=0.25, linewidth=0, label="95% interval")
    axes.plot(days, 1000 * population[name], label="Predicted")
    axes.plot(days, 1000 * population[f"observed_{name}"], "ko", markersize=3, label="Observed")
    axes.set(xlim=(3, 2200), xscale="log", xlabel="Age", ylabel=_TITLES[name])
    if name == "m" and population[name].notna().any():
        axes.set_yscale("log", nonpositive="mask")
    axes.set_xticks([ends[AGES.index(age)] for age in _TICKS], _TICKS)
    axes.tick_params(axis="x", which="minor", bottom=False)
