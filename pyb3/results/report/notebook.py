"""A run in a notebook: a summary without scripts, and the plot when there is one area."""

import base64

from pyb3.results.plots_data import area_charts
from pyb3.results.report import render
from pyb3.results.report.account import account
from pyb3.results.run import Run


def run_html(run: Run) -> str:
    values, picture = account(run), ""
    if len(values["areas"]) == 1:
        from pyb3.results.plots import as_png, draw

        (charts,) = area_charts(run).values()
        picture = base64.b64encode(as_png(draw(next(iter(charts.values()))))).decode()
    return render("notebook.html", values | {"picture": picture})
