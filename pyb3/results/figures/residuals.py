"""Residuals against date, recall, level and source type."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from pyb3.draws import QUANTILES
from pyb3.fitting.residuals import INCOMPLETE_VR, NEONATAL_RATIO
from pyb3.results.figures.sheet import BLUE, GREY, RED, Sheet, dots, loess, logarithmic, whole_years

_WIDEST = 6  # standard deviations


def in_sample(sheet: Sheet, table: pd.DataFrame, subject: str) -> Figure:
    """Standardised, unless that would leave out over a tenth of them."""
    complete = table[table["source_type"] != INCOMPLETE_VR]
    is_standardised = complete["standardised"].notna().mean() >= 0.9
    score = table["standardised" if is_standardised else "residual"]
    if is_standardised:
        sheet.notes.append(
            "Log of observed over fitted, less the bias, over the sampling and non-sampling error."
            " The fit has seen these data, so over 90% may lie between the dashes; heavy-tailed"
            " sources may have fewer."
        )
    if left_out := score.isna().sum():
        sheet.notes.append(f"Not shown: {left_out:,} without a known error, such as incomplete VR.")
    shown = table.assign(score=score).dropna(subset="score")
    level = "U5MR" if (table["quantity"] == NEONATAL_RATIO).all() else "rate of both sexes"
    figure = residual_panels(sheet, shown, f"Fitted {level}, per 1,000", is_standardised)
    return sheet.finish(figure, f"In-sample residuals: {subject}")


def residual_panels(
    sheet: Sheet, table: pd.DataFrame, level: str, is_standardised: bool = True
) -> Figure:
    """`table` has `score, year, survey_year, level, source_type`; `level` names that axis."""
    figure, panels = sheet.panels(2, 2, (11, 7.2), sharey=True)
    score = table["score"].to_numpy(float)
    years, recall = table["year"].to_numpy(float), table["survey_year"] - table["year"]
    against = {"Reference year": years, "Years before the survey": recall, level: table["level"]}
    for axes, (label, values) in zip(panels, against.items(), strict=False):
        x = np.asarray(values, dtype=float)
        dots(axes, x, score, BLUE)
        grid, smooth = loess(np.log(x) if label == level else x, score, 0.5)
        axes.plot(np.exp(grid) if label == level else grid, smooth, color=RED, linewidth=1.8)
        axes.set_xlabel(label)
    if recall.isna().all():
        panels[1].set_xticks([])
        panels[1].text(0.5, 0.9, "No surveys", ha="center", transform=panels[1].transAxes)
    whole_years(panels[0])
    logarithmic(panels[2].xaxis)
    by_type = dict(list(table["score"].groupby(table["source_type"])))
    labels = [f"{name}\n({len(own):,})".replace(" ", "\n") for name, own in by_type.items()]
    panels[3].boxplot(
        list(by_type.values()), tick_labels=labels, whis=(5, 95), showfliers=False,
        medianprops={"color": RED},
    )  # fmt: skip
    panels[3].tick_params(axis="x", labelsize=7.5)
    panels[3].grid(False, axis="x")
    for axes in panels:
        axes.axhline(0, color="black", linewidth=0.8)
        for bound in ("lower", "upper") if is_standardised else ():
            axes.axhline(ndtri(QUANTILES[bound]), color=GREY, linestyle="--", linewidth=1)
    for axes in panels[::2]:
        axes.set_ylabel("Standardised residual" if is_standardised else "Log residual")
    limit = 1.1 * np.abs(score).max(initial=0.01)
    limit = np.clip(limit, 2, _WIDEST) if is_standardised else min(limit, 1.5)
    panels[0].set_ylim(-limit, limit)
    outside = int((np.abs(score) > limit).sum())
    sheet.notes.append(
        f"{len(score):,} observations{f', {outside:,} beyond the axis' * bool(outside)}."
        " Red: loess. Boxes: quartiles, with whiskers at 5% and 95%."
    )
    return figure
