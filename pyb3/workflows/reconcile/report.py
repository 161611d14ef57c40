"""The page of a reconciliation: each changed or unexplained area, before and after."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from pyb3.fitting.step_result import FIRST_REPORTED_YEAR
from pyb3.inputs.observations.table import by_area
from pyb3.results.report.page import render
from pyb3.workflows.reconcile.recovery import AGREES, CLOSE, Recovery

_WIDTH, _HEIGHT, _LEFT, _MARGIN = 560, 260, 44, 24
_YEARS_BEFORE_REPORTED = 5


def report_page(
    table: pd.DataFrame,
    found: Mapping[str, Recovery],
    observed: pd.DataFrame,
    info: Mapping[str, Any],
) -> str:
    """`observed` are the included observations of U5MR."""
    under_five = table[table["indicator"] == "u5mr"]
    shown = under_five[under_five["status"] != AGREES].sort_values("gap_before", ascending=False)
    points, names = by_area(observed), dict(observed[["area", "name"]].to_numpy())
    areas = [
        row | {"name": names.get(area, area), "chart": _chart(found[area], points.get(area))}
        for area, row in zip(shown["area"], shown.to_dict("records"), strict=True)
    ]
    values = {
        "info": info,
        "close": CLOSE,
        "counts": under_five["status"].value_counts().to_dict(),
        "areas": areas,
        "others": table[table["indicator"] != "u5mr"].to_dict("records"),
        "is_simulated": len(observed) > 0 and observed["series"].str.startswith("Simulated").all(),
    }
    return render("reconciliation.html", values)


def _chart(recovery: Recovery, observed: pd.DataFrame | None) -> dict[str, Any] | None:
    """Places on a picture of `_WIDTH` by `_HEIGHT`."""
    if recovery.curves is None:
        return None
    curves = recovery.curves.set_index("year")
    starts = [FIRST_REPORTED_YEAR, *recovery.crises.get("u5mr", pd.Series()).index[:1]]
    curves = curves[curves.index > min(*starts, curves.index[-1]) - _YEARS_BEFORE_REPORTED]
    first, last = curves.index[0] - 0.5, curves.index[-1] + 0.5
    top = 1.08 * np.nanmax(curves.to_numpy())

    def x(years: Any) -> np.ndarray:
        return (_LEFT + (np.asarray(years) - first) / (last - first) * (_WIDTH - _LEFT - 8)).round(
            1
        )

    def y(rates: Any) -> np.ndarray:
        return (_HEIGHT - _MARGIN - np.asarray(rates) / top * (_HEIGHT - _MARGIN - 4)).round(1)

    def places(rates: pd.Series) -> list[tuple[float, float]]:
        seen = rates[(rates <= top) & (rates.index >= first) & (rates.index <= last)]
        return list(zip(x(seen.index).tolist(), y(seen).tolist(), strict=True))

    ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
    years = [year for year in ticks.tick_values(first, last) if first <= year <= last - 1]
    rates = [rate for rate in ticks.tick_values(0, top) if rate <= 0.97 * top]
    return {
        "size": (_WIDTH, _HEIGHT),
        "left": _LEFT,
        "lines": {name: places(curves[name]) for name in curves},
        "points": [] if observed is None else places(observed.set_index("year")["value"]),
        "years": [(x(year), f"{year:g}") for year in years],
        "rates": [(y(rate), f"{rate:g}") for rate in rates],
    }
