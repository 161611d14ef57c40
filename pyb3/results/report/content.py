"""The data that the page's script draws, as values that JSON can hold."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pyb3.demography.reductions import SDG_TARGETS, SDG_YEAR
from pyb3.draws import DEATHS, indicator_and_sex, variable_name
from pyb3.results.contents import RunContents
from pyb3.results.plots.charts import (
    NOT_OFFICIAL,
    SERIES_COLOURS,
    VARIABLES,
    Chart,
    Curve,
    Overlay,
    Series,
    area_charts,
    describe,
    is_simulated,
    published_overlay,
    region_charts,
)
from pyb3.results.report.account import area_notes
from pyb3.results.words import methods_in_words

_BOUNDED = ["median", "lower", "upper"]


def content(run: RunContents, overlay: Overlay | None) -> dict[str, Any]:
    overlay = overlay or published_overlay(run)
    areas, regions = area_charts(run, overlay), region_charts(run, overlay)
    present = {name for charts in (*areas.values(), *regions.values()) for name in charts}
    details: dict[str, dict[str, list[Any]]] = {
        "notes": area_notes(run),
        "fits": _fits(run),
        "reductions": _reductions(run),
        "biases": _rows(
            run.tables.get("series_biases"), ["indicator", "series", "bias", *_BOUNDED]
        ),
    }
    return {
        "variables": {name: _variable(name) for name in VARIABLES if name in present},
        "overlay": overlay.label if overlay else None,
        "colours": SERIES_COLOURS,
        "stamp": NOT_OFFICIAL + ", simulated data" * is_simulated(run),
        "targetYear": SDG_YEAR,
        "areas": [
            _place(charts) | {name: rows.get(area, []) for name, rows in details.items()}
            for area, charts in areas.items()
            if charts
        ],
        "regions": [_place(charts) for charts in regions.values() if charts],
    }


def _variable(name: str) -> dict[str, Any]:
    indicator, sex = indicator_and_sex(name)
    title, unit = describe(name)
    return {
        "indicator": indicator,
        "sex": sex,
        "title": title,
        "indicatorTitle": describe(indicator)[0],
        "unit": unit,
        "isCount": indicator in DEATHS,
        **({"target": SDG_TARGETS[name]} if name in SDG_TARGETS else {}),
    }


def _place(charts: dict[str, Chart]) -> dict[str, Any]:
    first = next(iter(charts.values()))
    return {
        "area": first.area,
        "name": first.name,
        "charts": {
            name: {
                "estimate": _curve(chart.estimate),
                "overlay": chart.overlay and _curve(chart.overlay),
                "series": [_series(series) for series in chart.series],
            }
            for name, chart in charts.items()
        },
    }


def _curve(curve: Curve) -> dict[str, Any]:
    """Years in a row are given by the first alone."""
    in_a_row = (np.diff(curve.years) == 1).all()
    return {
        "years": float(curve.years[0]) if in_a_row else curve.years.tolist(),
        **dict(zip(_BOUNDED, _numbers(np.array(curve[1:4], dtype=float)), strict=True)),
        "projected": np.flatnonzero(curve.projected).tolist(),
    }


def _series(series: Series) -> dict[str, Any]:
    """`excluded` gives, for each reason, the positions that it applies to."""
    excluded = defaultdict(list)
    for position in np.flatnonzero(~series.included).tolist():
        excluded[series.reasons[position]].append(position)
    values, errors = _numbers(np.array([series.values, series.errors], dtype=float))
    return {
        "name": series.name,
        "years": series.years.round(2).tolist(),
        "values": values,
        "errors": errors if np.isfinite(series.errors).any() else [],
        "excluded": list(excluded.items()),
    }


def _numbers(values: np.ndarray) -> list[Any]:
    """Five digits or more, cut off: to round here and again on the page could miss by one."""
    size = np.abs(values)
    scale = np.select([size < 10, size < 100, size < 1000], [10_000, 1000, 100], 10)
    cut = np.trunc((values * scale).round(7)) / scale
    return np.where(np.isfinite(cut), cut, np.array(None)).tolist()


def _rows(table: pd.DataFrame | None, columns: list[str]) -> dict[str, list[list[Any]]]:
    found = defaultdict(list)
    if table is not None and len(table):
        cells = table[columns].round(6).replace([np.inf, -np.inf], np.nan).astype(object)
        rows = cells.where(cells.notna(), None).to_numpy().tolist()
        for area, row in zip(table["area"].tolist(), rows, strict=True):
            found[area].append(row)
    return found


def _fits(run: RunContents) -> dict[str, list[list[Any]]]:
    table = run.diagnostics
    if len(table) and "methods" in run.tables:
        table = run.tables["methods"].merge(table, how="outer", on=["area", "indicator"])
    elif "methods" in run.tables:
        table = run.tables["methods"]
    table = table.assign(method=methods_in_words(table))
    columns = ["indicator", "method", "last_observed", "rhat", "ess"]
    return _rows(table.reindex(columns=["area", *columns]), columns)


def _reductions(run: RunContents) -> dict[str, list[list[Any]]]:
    table = run.tables.get("rates_of_reduction")
    if table is not None:
        table = table.assign(variable=list(map(variable_name, table["indicator"], table["sex"])))
        table["projected"] = table.get("projected", False)  # the first release did not save it
    return _rows(table, ["variable", "start", "end", *_BOUNDED, "projected"])
