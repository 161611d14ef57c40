"""What a new series of each source type would report: Figure 5 of Alkema and New (2014)."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyb3.draws import QUANTILES
from pyb3.fitting.hyperparameters import Values
from pyb3.indicators.under_five.area import RECALL_CENTRE
from pyb3.indicators.under_five.survey_errors import survey_errors
from pyb3.results.figures.sheet import BLUE, RED, Sheet, legend_below
from pyb3.seeds import generator

_COLOURS = {5: BLUE, 15: RED}  # by years of recall
_COUNT, _WIDEST = 40_000, 300


def prediction_intervals(
    sheet: Sheet, values: Values, posterior: xr.Dataset | None, rate: str, seed: int
) -> Figure:
    """From the `posterior` of a global fit, or else from the medians in `values`."""
    types = list(values["level_bias_mean"])
    sheet.notes.append(
        "Tick: the mean bias. Line: 90% of series, by their bias alone. Band: with non-sampling"
        " error. Sampling error is left out. Household deaths and life tables have no recall."
    )
    if posterior is not None and "level_bias_mean" in posterior:
        types = posterior["level_bias_mean_label"].to_numpy().tolist()
        values = _with_draws(values, posterior)
    else:
        sheet.lacks(
            "The run has no global fit of these biases (--refit), so the intervals are from the"
            " hyperparameters' medians, and leave out the uncertainty of those."
        )
    figure, (axes,) = sheet.panels(1, 1, (9, 0.9 + 0.55 * len(types)))
    for shift, (recall, colour) in zip((-0.18, 0.18), _COLOURS.items(), strict=True):
        rows = pd.DataFrame({"source_type": types, "error_group": types}, dtype=object)
        rows = rows.assign(recall=recall - RECALL_CENTRE, sampling_variance=0.0)
        bias, noise = survey_errors(rows, values, _COUNT, generator(seed, "intervals"))
        places, bounds = np.arange(len(types)) + shift, [QUANTILES["lower"], QUANTILES["upper"]]
        whole, bias_only = (
            100 * np.exp(np.quantile(e, bounds, axis=0)) for e in (bias + noise, bias)
        )
        axes.hlines(places, *whole, color=colour, alpha=0.25, linewidth=10)
        axes.hlines(places, *bias_only, color=colour, linewidth=1.8)
        axes.plot(100 * np.exp(bias.mean(axis=0)), places, "|", color=colour, ms=12, mew=2)
    if axes.get_xlim()[1] > _WIDEST:
        axes.set_xlim(0, _WIDEST)
        sheet.notes.append("An interval that passes the axis is of a type with too few series.")
    axes.axvline(100, color="black", linewidth=1)
    axes.set_yticks(range(len(types)), types)
    axes.set_ylim(len(types) - 0.5, -0.5)
    axes.grid(False, axis="y")
    axes.set_xlabel(f"Observed {rate} when the truth is 100")
    entries = {f"{n} years before the survey": Line2D([], [], color=c) for n, c in _COLOURS.items()}
    legend_below(figure, entries, 2)
    return sheet.finish(figure, "90% prediction intervals for a new series")


def _with_draws(values: Values, posterior: xr.Dataset) -> Values:
    """Each value that the global fit sampled becomes `_COUNT` of its draws."""
    values = dict(values)
    for name in values.keys() & set(map(str, posterior)):
        draws = posterior[name].transpose("chain", "draw", ...).to_numpy()
        flat = draws.reshape(-1, *draws.shape[2:])
        flat = flat[np.arange(_COUNT) * len(flat) // _COUNT]
        if flat.ndim == 1:
            values[name] = flat
        else:
            labels = posterior[f"{name}_label"].to_numpy().tolist()
            values[name] = values[name] | dict(zip(labels, flat.T, strict=True))
    return values
