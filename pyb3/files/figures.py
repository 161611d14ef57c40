"""The place of one figure."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from pyb3.errors import InputError
from pyb3.files import marks
from pyb3.files.output import output_file
from pyb3.files.paths import PathLike, as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def drawn_to(
    out: PathLike | None, draw: Callable[[], "Figure"], overwrite: bool, inputs: Iterable[object]
) -> "Figure":
    """The figure, also saved if there is an `out`, which is held before anything is read."""
    if out is None:
        return draw()
    if as_path(out).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{out}: a figure's name ends in .png, .pdf or .svg.")
    with output_file(out, marks.picture, overwrite=overwrite, inputs=inputs) as aside:
        marks.save_figure(figure := draw(), aside)
    return figure
