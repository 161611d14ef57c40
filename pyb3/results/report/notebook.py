"""A run in a notebook: a summary without scripts, and the plot when there is one area."""

import base64

from pyb3.results.contents import RunContents
from pyb3.results.plots.charts import area_charts
from pyb3.results.report.account import account
from pyb3.results.report.page import render


def run_html(run: RunContents) -> str:
    values, picture = account(run), ""
    if len(values["areas"]) == 1:
        from pyb3.results.plots.figure import as_png, draw

        (charts,) = area_charts(run).values()
        picture = base64.b64encode(as_png(draw(next(iter(charts.values()))))).decode()
    return render("notebook.html", values | {"picture": picture})
