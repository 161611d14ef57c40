"""The page's template, filled in."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pyb3.files import marks
from pyb3.results.contents import RunContents
from pyb3.results.plots.charts import Overlay
from pyb3.results.report.account import account
from pyb3.results.report.content import content

if TYPE_CHECKING:
    from jinja2 import Environment

TITLE = "Child mortality estimates"

# The first release's pages are known by their title, which could not be changed.
is_report = marks.begins(
    r"(?s)\s*<!DOCTYPE html>.*?default-src 'none'.*?"
    r'(<meta name="generator" content="pyb3 report">|<title>Child mortality)'
)


def report_page(run: RunContents, overlay: Overlay | None = None, title: str = TITLE) -> str:
    return render("page.html", account(run) | {"content": content(run, overlay), "title": title})


def render(template: str, values: Mapping[str, Any]) -> str:
    return _environment().get_template(template).render(values)


@functools.cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    loader = PackageLoader("pyb3.results.report", "assets")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: Markup(loader.get_source(environment, name)[0])
    compact = {"separators": (",", ":"), "allow_nan": False}
    environment.policies["json.dumps_kwargs"] = compact
    return environment
