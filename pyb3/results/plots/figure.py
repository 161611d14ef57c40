"""One chart as a matplotlib figure, after Figures 1 and 2 of Alkema and New (2014).

Every part has a fixed place, since matplotlib's layout and legend would treble the time.
"""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from PIL import Image, PngImagePlugin

from pyb3.demography.reductions import SDG_TARGETS, SDG_YEAR
from pyb3.demography.regions import WORLD
from pyb3.draws import stretches
from pyb3.files.marks import SOFTWARE
from pyb3.results.plots.charts import (
    ESTIMATE_COLOUR,
    NOT_OFFICIAL,
    OVERLAY_COLOUR,
    SERIES_COLOURS,
    SERIES_SHAPES,
    TARGET_COLOUR,
    Chart,
    Series,
    describe,
)
from pyb3.results.words import in_words

_SIZE, _DPI = (11.0, 6.2), 100
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.06, 0.665, 0.095, 0.855
_LEGEND_LEFT, _LEGEND_TOP, _LEGEND_BOTTOM = 0.685, 0.955, 0.02
_MOST_LEGEND_ROWS = 52
INK, MUTED, GRID = "#1B2430", "#566070", "#E3E6EA"
_CAUTION = "#9A4A00"
_ESTIMATE: dict[str, Any] = {"color": ESTIMATE_COLOUR, "linewidth": 2.4, "zorder": 6}
_PROJECTION: dict[str, Any] = _ESTIMATE | {"linestyle": (0, (2.2, 1.2))}
_OVERLAY: dict[str, Any] = {"color": OVERLAY_COLOUR, "linewidth": 1.3, "zorder": 7}
_OVERLAY_BOUND: dict[str, Any] = _OVERLAY | {"linewidth": 0.7, "linestyle": (0, (5, 3))}
_TARGET: dict[str, Any] = {"color": TARGET_COLOUR, "linewidth": 1.2, "linestyle": "-.", "zorder": 3}
_BAND: dict[str, Any] = {"facecolor": ESTIMATE_COLOUR, "alpha": 0.2, "linewidth": 0}
_ABBREVIATIONS = {
    "Demographic and Health Survey": "DHS",
    "Multiple Indicator Cluster Survey": "MICS",
    "World Fertility Survey": "WFS",
    "Vital Registration": "VR",
    "Household Deaths": "HH deaths",
}


class AreaFigure(Figure):
    """Shows itself in a notebook, which a figure made without pyplot does not."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def draw(chart: Chart) -> Figure:
    figure = AreaFigure(figsize=_SIZE, dpi=_DPI, facecolor="white")
    figure.set_layout_engine("none")
    axes = figure.add_axes((_LEFT, _BOTTOM, _RIGHT - _LEFT, _TOP - _BOTTOM), facecolor="white")
    top = _frame(axes, chart)
    draw_series(axes, chart.series)
    _draw_estimate(axes, chart)
    target = SDG_TARGETS.get(chart.variable, np.inf)
    if target < top:
        axes.add_artist(Line2D(axes.get_xlim(), [target] * 2, **_TARGET))
    _draw_legend(figure, chart, target < top)
    title, unit = describe(chart.variable)
    name = chart.name if chart.area in (chart.name, WORLD) else f"{chart.name} ({chart.area})"
    _text(figure, _LEFT, 0.95, shortened(name, 48), 15, weight="bold")
    _text(figure, _LEFT, 0.9, f"{title} · {unit}", 10, MUTED)
    stamp(figure, _RIGHT, 0.9, chart.is_simulated)
    if chart.cautions:
        text = shortened(f"Caution: {'; '.join(map(in_words, chart.cautions))}.", 120)
        _text(figure, _LEFT, 0.868, text, 8.5, _CAUTION, weight="bold")
    notes = []
    if any(np.isfinite(series.errors[series.included]).any() for series in chart.series):
        notes.append("Shading around a series: ±2 sampling errors.")
    if above := sum(int((series.values > top).sum()) for series in chart.series):
        notes.append(f"{above} excluded observation(s) lie above the chart.")
    _text(figure, _LEFT, 0.022, " ".join(notes), 8, MUTED)
    return figure


def stamp(figure: Figure, right: float, y: float, is_simulated: bool) -> None:
    """So that a picture which travels alone is not taken for UN IGME's."""
    text = NOT_OFFICIAL + " · Simulated data" * is_simulated
    box = {"facecolor": "#FFE9B3", "linewidth": 0, "pad": 3}
    _text(figure, right, y, text, 9, "#4D3500", weight="bold", ha="right", bbox=box)


def as_png(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)
    with missing_letters_allowed():
        canvas.draw()
    mark, content = PngImagePlugin.PngInfo(), io.BytesIO()
    mark.add_text("Software", SOFTWARE)
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.save(content, "png", compress_level=2, pnginfo=mark)
    return content.getvalue()


@contextmanager
def missing_letters_allowed() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, without a warning for each."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def _frame(axes: Axes, chart: Chart) -> float:
    """Set the limits and the grid, and return the upper limit."""
    years = np.concatenate([chart.estimate.years, *(series.years for series in chart.series)])
    first, last = np.floor(years.min()) - 0.5, np.ceil(years.max()) + 0.5
    top = _upper_limit(chart, first, last)
    axes.set(xlim=(first, last), ylim=(0, top))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=9, left=False)
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.yaxis.set_major_formatter(_tick_label)
    # Given places, so that matplotlib does not measure every tick to find them.
    axes.xaxis.set_label_coords(0.5, -0.06)
    axes.yaxis.set_label_coords(-0.06, 0.5)
    axes.set_title("", y=1)
    axes.grid(axis="y", color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)
    return top


def _tick_label(value: float, _position: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:g}M"
    return f"{value / 1e3:g}k" if value >= 1e5 else f"{value:,g}"


def _upper_limit(chart: Chart, first: float, last: float) -> float:
    """All that was fitted fits in. A stray excluded value may not flatten the rest."""
    estimate, other = chart.estimate, chart.overlay
    fitted = [estimate.median, np.minimum(estimate.upper, 2 * estimate.median.max())]
    fitted += [series.values[series.included] for series in chart.series]
    if other:
        fitted.append(other.median[(other.years >= first) & (other.years <= last)])
    needed = np.nanmax(np.concatenate(fitted))
    observed = np.concatenate([[needed], *(series.values for series in chart.series)])
    return 1.06 * float(observed[observed <= 1.5 * needed].max()) or 1.0


def series_style(position: int, included: bool) -> dict[str, Any]:
    colour = SERIES_COLOURS[position % len(SERIES_COLOURS)]
    return {
        "color": colour,
        "marker": SERIES_SHAPES[position % len(SERIES_SHAPES)],
        "markersize": 4.2,
        "markeredgewidth": 0.8,
        "markerfacecolor": colour if included else "white",
        "linestyle": "-" if included else ":",
        "linewidth": 1.0,
        "alpha": 1.0 if included else 0.6,
        "zorder": 4 if included else 2.5,
    }


def draw_series(
    axes: Axes, all_series: list[Series], styles: Sequence[int] | None = None, shade: float = 0.14
) -> None:
    """`styles` numbers the colour and shape of each series; by default they go in turn."""
    bands: list[np.ndarray] = []
    bars: list[np.ndarray] = []
    band_colours: list[str] = []
    bar_colours: list[str] = []
    for position, series in zip(styles or range(len(all_series)), all_series, strict=True):
        years, values, kept = series.years, series.values, series.included
        if not kept.all():
            axes.add_artist(Line2D(years, values, **series_style(position, False)))
        if kept.any():
            style = series_style(position, True)
            axes.add_artist(Line2D(years, np.where(kept, values, np.nan), **style))
        for stretch in stretches(kept & np.isfinite(series.errors)):
            middle, spread = values[stretch], 2 * series.errors[stretch]
            outline = _outline(years[stretch], middle - spread, middle + spread)
            (bands if len(middle) > 1 else bars).append(outline)
            (band_colours if len(middle) > 1 else bar_colours).append(style["color"])
    shading = PolyCollection(bands, facecolors=band_colours, alpha=shade, linewidths=0, zorder=2)
    axes.add_collection(shading, autolim=False)
    lone = LineCollection(bars, colors=bar_colours, alpha=0.25, linewidths=5, zorder=2)
    axes.add_collection(lone, autolim=False)


def _outline(years: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.column_stack([np.r_[years, years[::-1]], np.r_[lower, upper[::-1]]])


def _draw_estimate(axes: Axes, chart: Chart) -> None:
    years, median, lower, upper, projected = chart.estimate
    known = stretches(np.isfinite(lower + upper))
    outlines = [_outline(years[part], lower[part], upper[part]) for part in known]
    axes.add_collection(PolyCollection(outlines, zorder=3, **_BAND), autolim=False)
    marker = "o" if len(years) == 1 else ""
    axes.add_artist(Line2D(years, np.where(projected, np.nan, median), marker=marker, **_ESTIMATE))
    for part in stretches(projected):
        joined = slice(max(part.start - 1, 0), part.stop + 1)
        axes.add_artist(Line2D(years[joined], median[joined], marker=marker, **_PROJECTION))
        axes.axvspan(*years[joined][[0, -1]], color="#F1F2F4", linewidth=0, zorder=0)
    if other := chart.overlay:
        marker = "o" if len(other.years) == 1 else ""
        axes.add_artist(Line2D(other.years, other.median, marker=marker, **_OVERLAY))
        for bound in (other.lower, other.upper):
            axes.add_artist(Line2D(other.years, bound, **_OVERLAY_BOUND))


def _legend_rows(chart: Chart, has_target: bool) -> list[tuple[str, dict[str, Any] | None]]:
    """Each label with its line's style. A heading has none."""
    has_bounds = np.isfinite(chart.estimate.lower).any()
    rows: list[tuple[str, dict[str, Any] | None]] = [
        ("Estimate, with 90% interval" if has_bounds else "Estimate", _ESTIMATE)
    ]
    if chart.estimate.projected.any():
        rows.append(("Projection", _PROJECTION))
    if chart.overlay:
        bounds = " (dashed: bounds)" if np.isfinite(chart.overlay.lower).any() else ""
        rows.append((chart.overlay_label + bounds, _OVERLAY))
    if has_target:
        rows.append((f"SDG target for {SDG_YEAR}: {SDG_TARGETS[chart.variable]:g}", _TARGET))
    for heading, included in (("Included series", True), ("Excluded series", False)):
        group = [
            (abbreviated(series.name), series_style(position, included))
            for position, series in enumerate(chart.series)
            if series.included.any() == included
        ]
        rows += [(heading, None), *group] if group else []
    if len(rows) > _MOST_LEGEND_ROWS:
        rest = sum(style is not None for _, style in rows[_MOST_LEGEND_ROWS - 1 :])
        rows[_MOST_LEGEND_ROWS - 1 :] = [(f"and {rest} more series", None)]
    return rows


def _draw_legend(figure: Figure, chart: Chart, has_target: bool) -> None:
    rows = _legend_rows(chart, has_target)
    height = len(rows) + 0.5 * sum(style is None for _, style in rows)
    step = min(0.034, (_LEGEND_TOP - _LEGEND_BOTTOM) / height)
    size = min(8.5, 0.85 * step * _SIZE[1] * 72)
    y = min(_LEGEND_TOP, max(_TOP - 0.01, _LEGEND_BOTTOM + step * height))
    if np.isfinite(chart.estimate.lower).any():
        figure.add_artist(Rectangle((_LEGEND_LEFT, y - 0.4 * step), 0.026, 0.8 * step, **_BAND))
    for label, style in rows:
        if style is None:
            y -= step / 2
            _text(figure, _LEGEND_LEFT, y, label, size, weight="bold")
        else:
            sample = _LEGEND_LEFT + np.array([0, 0.013, 0.026])
            figure.add_artist(Line2D(sample, [y] * 3, markevery=[1], **style))
            colour = MUTED if style.get("linestyle") == ":" else INK
            _text(figure, _LEGEND_LEFT + 0.033, y, shortened(label, int(380 / size)), size, colour)
        y -= step


def abbreviated(name: str) -> str:
    for words, letters in _ABBREVIATIONS.items():
        name = name.replace(words, letters)
    return name


def shortened(text: str, length: int) -> str:
    """One line, cut before the end, where a series' year and method stand."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    dated = re.search(r" \d{4}.{0,22}$", text[-length:])
    tail = dated[0] if dated else text[-length // 3 :]
    return f"{text[: length - len(tail) - 1]}…{tail}"


def _text(
    figure: Figure, x: float, y: float, text: str, size: float, colour: str = INK, **font: Any
) -> None:
    """Text as it is: a dollar sign starts no formula."""
    plain: dict[str, Any] = {"parse_math": False, "usetex": False, "va": "center_baseline"}
    figure.text(x, y, text, size=size, color=colour, **plain, **font)
