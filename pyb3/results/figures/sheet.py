"""What the figures share: the page around their panels, axes, and series of observations."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import Locator, LogLocator, MaxNLocator, NullFormatter

from pyb3.indicators.loess.smoother import design_for, python_engine
from pyb3.messages import warn
from pyb3.results.plots.charts import Series
from pyb3.results.plots.figure import GRID, INK, MUTED, AreaFigure, missing_letters_allowed, stamp

BLUE, RED, GREEN, PURPLE, GREY = "#0072B2", "#B2182B", "#009E73", "#6A3D9A", "#7C8694"
_HEAD, _LINE = 0.55, 0.17  # inches
_LETTERS_AN_INCH = 15.5


@dataclass
class Sheet:
    """A figure in the making. Its notes stand under the panels."""

    is_simulated: bool = False
    notes: list[str] = field(default_factory=list)

    def lacks(self, message: str) -> None:
        """What the run does not hold is said both on the figure and as a warning."""
        if message not in self.notes:
            self.notes.append(message)
            warn(message)

    def panels(
        self, rows: int, columns: int, size: tuple[float, float], **sharing: bool | str
    ) -> tuple[Figure, list[Axes]]:
        figure = AreaFigure(figsize=size, dpi=110, facecolor="white", layout="constrained")
        panels = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)  # type: ignore[call-overload]
        for axes in panels:
            axes.spines[["top", "right"]].set_visible(False)
            axes.spines[["left", "bottom"]].set_color(MUTED)
            axes.tick_params(which="both", colors=MUTED, labelcolor=INK, labelsize=9)
            axes.grid(color=GRID, linewidth=0.6)
            axes.set_axisbelow(True)
        return figure, panels

    def finish(self, figure: Figure, title: str) -> Figure:
        """The page grows by the heading and the notes, so the panels keep their size."""
        width, height = figure.get_size_inches()
        lines = [
            line
            for note in self.notes
            for line in textwrap.wrap(note, int(_LETTERS_AN_INCH * (width - 0.3)))
        ]
        foot = _LINE * len(lines) + 0.1
        # The layout would put a legend at the page's edge, on top of the notes.
        with missing_letters_allowed():
            legends = sum(
                own.get_window_extent().height / figure.dpi + 0.1 for own in figure.legends
            )
        height += _HEAD + foot + legends
        figure.set_size_inches(width, height)
        for legend in figure.legends:
            legend.set_bbox_to_anchor((0.5, foot / height))
        bottom = (foot + legends) / height
        figure.set_layout_engine(
            "constrained", rect=(0.005, bottom, 0.985, 1 - bottom - _HEAD / height)
        )
        left, top = 0.15 / width, 1 - 0.28 / height
        heading = textwrap.shorten(title, int(8.5 * (width - 2.6)), placeholder="…")
        figure.text(left, top, heading, size=13, weight="bold", color=INK, va="center")
        stamp(figure, 1 - left, top, self.is_simulated)
        figure.text(left, 0.1 / height, "\n".join(lines), size=8.5, color=MUTED, linespacing=1.4)
        return as_plain_text(figure)


def as_plain_text(figure: Figure) -> Figure:
    """A dollar sign in a name starts no formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    return figure


def legend_below(figure: Figure, entries: Mapping[str, Artist], columns: int) -> None:
    """`entries` maps each label to what is drawn beside it."""
    figure.legend(
        entries.values(), entries, loc="lower center", ncols=columns, frameon=False, fontsize=8.5
    )
    as_plain_text(figure)


class _RoundNumbers(Locator):
    """1, 2, 5, 10 on a long logarithmic axis, and even steps on a short one."""

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        if high / low > 8:
            return list(LogLocator(subs=(1, 2, 5), numticks=99).tick_values(low, high))
        return [tick for tick in MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high) if tick]


def logarithmic(axis: Axis) -> None:
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
    axis.set_major_locator(_RoundNumbers())
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(which="minor", length=0)


def whole_years(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")


def dots(axes: Axes, x: Iterable[float], y: Iterable[float], colour: str = GREY) -> None:
    """Fainter and smaller as there are more."""
    x, y = np.asarray(x), np.asarray(y)
    alpha = float(np.clip(14 / np.sqrt(len(x) + 1), 0.15, 0.7))
    size = 3 if len(x) > 1000 else 4.5
    axes.plot(x, y, "o", color=colour, alpha=alpha, ms=size, mew=0, rasterized=len(x) > 3000)


def loess(x: np.ndarray, y: np.ndarray, span: float) -> tuple[np.ndarray, np.ndarray]:
    """Local lines, without the outer hundredths of `x`. Empty where points are too few."""
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    if len(np.unique(x.round(2))) < 10:
        return x[:0], y[:0]
    grid = np.linspace(np.quantile(x, 0.01), np.quantile(x, 0.99), 60)
    return grid, python_engine(design_for(x, np.zeros(len(x), dtype=bool), grid, span), y)


def series_of(rows: pd.DataFrame, values: pd.Series, errors: pd.Series) -> list[Series]:
    """The newest first."""
    rows = rows.assign(value=values, se=errors, include=True, reason="").sort_values("year")
    columns = ["year", "value", "se", "include", "reason"]
    found = [
        Series(str(name), *(own[column].to_numpy() for column in columns))
        for name, own in rows.groupby("series")
    ]
    return sorted(found, key=lambda series: -series.years[-1])
