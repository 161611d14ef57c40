"""`report`: a run's page, made again or beside other estimates."""

from pathlib import Path

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path, output_file, output_folder, write_text
from pyb3.formats.tables import Source
from pyb3.results.folder import REPORT, is_run
from pyb3.results.lookup import as_run, read_overlay
from pyb3.results.report.page import TITLE, is_report, report_page
from pyb3.results.run import Run

_LONGEST_TITLE = 200


def report(
    run: Run | PathLike,
    *,
    overlay: Run | Source | None = None,
    title: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run's report, and return its path.

    Args:
        run: A run or its folder.
        overlay: A second run, or estimates in our layout or IGME's, to show beside this run's.
        title: The page's heading. "Not official" stands under it whatever it says.
        out: The file to write. By default the folder's own report.html is made again.
        overwrite: Replace `out`.
    """
    title = TITLE if title is None else " ".join(str(title).split())
    title = title.encode(errors="replace").decode()  # a console may pass bytes that are no text
    if not 0 < len(title) <= _LONGEST_TITLE:
        raise InputError(f"The title must be text of 1 to {_LONGEST_TITLE} characters.")
    if out is not None:
        path = as_path(out)
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path / REPORT}.")
        with output_file(path, is_report, overwrite=overwrite, inputs=[overlay]) as aside:
            _write(run, overlay, title, aside)
        return path
    if isinstance(run, Run):
        raise InputError("A run in memory has no folder: say where to write, with `out`.")
    if not is_run(run):
        as_run(run)  # it says what is missing
    with output_folder(run, overwrite=True, names=[REPORT], mark=is_report) as output:
        _write(run, overlay, title, output.aside / REPORT)
    return output.folder / REPORT


def _write(run: Run | PathLike, overlay: Run | Source | None, title: str, path: Path) -> None:
    opened = as_run(run)
    write_text(report_page(opened, read_overlay(overlay, opened), title), path)
