"""Prediction intervals by source type (Figure 5 of the paper), and residual plots."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter
from scipy.special import ndtri

from pyb3.draws import QUANTILES
from pyb3.fitting.hyperparameters import Values
from pyb3.indicators.under_five.area import RECALL_CENTRE
from pyb3.inputs.observations.source_types import VR
from pyb3.seeds import generator
from pyb3.workflows.validate.forecasters import survey_errors

_COLOURS = {5: "#0072B2", 15: "#D55E00"}  # by years of recall


def prediction_intervals(values: Values, types: list[str], seed: int) -> Figure:
    figure = Figure(figsize=(8, 1.8 + 0.55 * len(types)), layout="constrained")
    axes = figure.subplots()
    for shift, (recall, colour) in zip((-0.17, 0.17), _COLOURS.items(), strict=True):
        rows = pd.DataFrame({"source_type": types, "error_group": types}, dtype=object)
        rows = rows.assign(recall=recall - RECALL_CENTRE, sampling_variance=0.0)
        bias, noise = survey_errors(rows, values, 20_000, generator(seed, "intervals"))
        places, bounds = np.arange(len(types)) + shift, [QUANTILES["lower"], QUANTILES["upper"]]
        whole, bias_only = (
            100 * np.exp(np.quantile(e, bounds, axis=0)) for e in (bias + noise, bias)
        )
        axes.hlines(places, *whole, color=colour, alpha=0.3, linewidth=9)
        axes.hlines(places, *bias_only, color=colour, label=f"{recall} years before the survey")
        axes.plot(100 * np.exp(bias.mean(axis=0)), places, "|", color=colour, markersize=12)
    axes.axvline(100, color="black", linewidth=1)
    axes.set_yticks(range(len(types)), types)
    axes.invert_yaxis()
    axes.set_xlabel(
        "Observed U5MR when the truth is 100\nLine: bias alone. Band: with non-sampling error."
    )
    axes.set_title("90% prediction intervals for a new series")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def residuals(predicted: pd.DataFrame, title: str) -> Figure:
    """Log errors over the width of their prediction interval: 90% should lie between the dashes."""
    spread = np.log(predicted["upper"] / predicted["lower"]) / (2 * ndtri(QUANTILES["upper"]))
    score = np.log(predicted["value"] / predicted["median"]) / spread
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    panels = figure.subplots(2, 2, sharey=True).ravel()
    recall = (predicted["survey_year"] - predicted["year"]).where(predicted["source_type"] != VR)
    against = {"Reference year": predicted["year"], "Years before the survey": recall}
    for axes, (label, x) in zip(
        panels, (against | {"Predicted rate": predicted["median"]}).items(), strict=False
    ):
        axes.plot(x, score, ".", color=_COLOURS[5], alpha=0.3, markersize=4)
        axes.set_xlabel(label)
    panels[2].set_xscale("log")
    panels[2].xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    by_type = dict(list(score.groupby(predicted["source_type"])))
    labels = [str(name).replace(" ", "\n") for name in by_type]
    panels[3].boxplot(list(by_type.values()), tick_labels=labels, whis=(5, 95), showfliers=False)
    panels[3].tick_params(axis="x", labelsize=7)
    for axes in panels:
        axes.axhline(0, color="black", linewidth=1)
        for bound in ("lower", "upper"):
            axes.axhline(ndtri(QUANTILES[bound]), color="grey", linestyle="--", linewidth=1)
    figure.supylabel("Standardised residual", fontsize="medium")
    figure.suptitle(title)
    return figure
