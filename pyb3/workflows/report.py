"""`report`: a run's page, made again or beside other estimates."""

from pathlib import Path

from pyb3.errors import InputError
from pyb3.files import PathLike, refuse_existing, write_text
from pyb3.formats.tables import Source
from pyb3.results.lookup import as_run, read_overlay
from pyb3.results.report.page import REPORT, report_page
from pyb3.results.run import Run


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
