"""A run as one HTML page that needs no network."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyb3.errors import InputError
from pyb3.files import PathLike, refuse_existing, write_text
from pyb3.inputs.tables import Source
from pyb3.results.plots_data import Overlay
from pyb3.results.plots_sources import as_run, read_overlay
from pyb3.results.report.account import account
from pyb3.results.report.content import content
from pyb3.results.run import Run

if TYPE_CHECKING:
    from jinja2 import Environment

REPORT = "report.html"


def report(
    run: Run | PathLike,
    *,
    overlay: Run | Source | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run's report, and return its path.

    Args:
        run: A run or its folder.
        overlay: A second run, or estimates in our layout or IGME's, to show beside this run's.
        out: The file to write. By default the folder's own report.html is made again.
        overwrite: Replace `out`.
    """
    if out is not None:
        path = Path(out)
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path / REPORT}.")
        refuse_existing(path, overwrite)
    elif isinstance(run, Run):
        raise InputError("A run in memory has no folder: say where to write, with `out`.")
    else:
        path = Path(run, REPORT)
    opened = as_run(run)
    write_text(report_page(opened, read_overlay(overlay, opened)), path)
    return path


def report_page(run: Run, overlay: Overlay | None = None) -> str:
    return render("page.html", account(run) | {"content": content(run, overlay)})


def render(template: str, values: Mapping[str, Any]) -> str:
    return _environment().get_template(template).render(values)


@functools.cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    loader = PackageLoader(__name__, "assets")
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
