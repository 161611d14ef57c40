"""Charts as files: a PNG for each area, or one PDF."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pyb3.errors import Pyb3Error
from pyb3.files import atomic_path
from pyb3.files.marks import SOFTWARE
from pyb3.files.paths import final_path
from pyb3.parallel import Workers
from pyb3.progress_bar import progress_bar
from pyb3.results.plots.charts import Chart
from pyb3.results.plots.figure import as_png, draw, missing_letters_allowed

_BATCH = 8  # fewer are drawn sooner than a process starts
_LONGEST_STEM = 50
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def file_names(areas: Iterable[str]) -> dict[str, str]:
    """A PNG's name for each area, distinct also on disks that ignore case and accents' encoding."""
    stems = {area: _stem(area) for area in areas}
    uses = Counter(map(_folded, stems.values()))
    names = {}
    for area, stem in stems.items():
        if not stem or uses[_folded(stem)] > 1 or _WINDOWS_DEVICE.fullmatch(_folded(stem)):
            digest = hashlib.sha256(area.encode(errors="surrogatepass")).hexdigest()
            stem = f"{stem or 'area'}~{digest[:12]}"
        names[area] = f"{stem}.png"
    return names


def _stem(area: str) -> str:
    letters = unicodedata.normalize("NFC", area)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" or c == "-" else " " for c in letters)
    return "_".join(kept.split()).lstrip("-_")[:_LONGEST_STEM]


def _folded(stem: str) -> str:
    return unicodedata.normalize("NFKD", stem).upper().casefold()


def write_pngs(charts: Mapping[Path, Chart], workers: Workers, progress: bool = False) -> None:
    """Workers send the pictures back, since those of a cluster may not see this disk."""
    paths = list(charts)
    batches = {
        start: [charts[path] for path in paths[start : start + _BATCH]]
        for start in range(0, len(paths), _BATCH)
    }
    with progress_bar("plots", len(paths), progress) as step:
        for start, pictures in workers.run(_pictures, batches):
            if isinstance(pictures, Pyb3Error):
                raise Pyb3Error(f"{final_path(paths[start])} could not be drawn: {pictures}")
            for position, picture in enumerate(pictures, start):
                with atomic_path(paths[position]) as scratch:
                    scratch.write_bytes(picture)
                step()


def _pictures(charts: Sequence[Chart]) -> list[bytes]:
    return [as_png(draw(chart)) for chart in charts]


def write_pdf(charts: Iterable[Chart], path: Path, progress: bool = False) -> None:
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages

    pages = list(charts)
    with (
        atomic_path(path) as scratch,
        rc_context({"pdf.fonttype": 42}),  # text that can be searched
        missing_letters_allowed(),
        PdfPages(scratch, metadata={"Creator": SOFTWARE, "CreationDate": None}) as document,
        progress_bar("pages", len(pages), progress) as step,
    ):
        for chart in pages:
            document.savefig(draw(chart))
            step()
