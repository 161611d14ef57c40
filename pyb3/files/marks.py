"""How pyb3 knows its own files: by a manifest that lists them, or by a mark in their content."""

import hashlib
import json
import mmap
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pyb3.files.swap import is_inside
from pyb3.files.whole import atomic_path, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Says whether the file at this path is an earlier result of the command that asks.
Mark: TypeAlias = Callable[[Path], bool]

SOFTWARE = "pyb3"

_HEAD = 2**16
_LARGEST_MANIFEST = 2**26


def nothing(_: Path) -> bool:
    return False


def begins(pattern: str) -> Mark:
    """Files whose first bytes match this regular expression."""

    def mark(path: Path) -> bool:
        with path.open("rb") as stream:
            return bool(re.match(pattern, stream.read(_HEAD).decode("latin-1")))

    return mark


# R's own gzip header does not say that it was made for speed.
rds = begins("\x1f\x8b\x08\0\0\0\0\0\x04")


def table(*columns: str) -> Mark:
    """CSV files that start with these columns, spelt as `write_csv` does: not as R or Excel do."""
    return begins(re.escape(",".join(columns)) + r"(,[^\r\n]*)?\n")


def holds(text: str) -> Mark:
    """Files that have this text anywhere."""

    def mark(path: Path) -> bool:
        with (
            path.open("rb") as stream,
            mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            return content.find(text.encode()) >= 0

    return mark


def picture(path: Path) -> bool:
    """A PNG, PDF or SVG file that names pyb3 as its maker."""
    if path.suffix.lower() == ".pdf":
        return holds(f"/Creator ({SOFTWARE})")(path)
    return begins(f"(?s).{{0,1000}}(tEXtSoftware\0|<dc:title>){SOFTWARE}")(path)


def save_figure(figure: "Figure", path: Path) -> None:
    """In the format that the name asks for, with the mark that `picture` knows."""
    key = "Software" if path.suffix.lower() == ".png" else "Creator"
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110, metadata={key: SOFTWARE})


def written_with(last: Path, mark: Mark) -> Mark:
    """For files that can bear no mark: those last changed just before `last`, which bears one."""
    return lambda path: mark(last) and 0 <= last.stat().st_mtime - path.stat().st_mtime < 600


def digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class Manifest:
    """The JSON file of a result's folder. Under `files` it has the SHA-256 of each other file.

    `unlisted` names the files of a manifest from before that list, given its content and folder.
    """

    name: str
    format: str
    version: int
    unlisted: Callable[[dict[str, Any], Path], Iterable[str]] = lambda content, folder: ()

    def write(self, content: Mapping[str, Any], folder: Path) -> None:
        """Call it last, on the folder in which the result was written aside."""
        files = {name: digest(folder / name) for name in files_in(folder)}
        head = {"format": self.format, "format_version": self.version}
        write_json({**head, **content, "files": files}, folder / self.name)

    def files(self, folder: Path) -> dict[str, str | None]:
        """The result that is in `folder`: each name, with its hash where that is known."""
        path = folder / self.name
        try:
            if not path.is_file() or path.stat().st_size > _LARGEST_MANIFEST:
                return {}
            content = json.loads(path.read_text(encoding="utf-8-sig"))
            if content["format"] != self.format:
                return {}
            files = content.get("files") or dict.fromkeys(self.unlisted(content, folder))
            return {self.name: None} | {n: sha for n, sha in files.items() if is_inside(n)}
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {}


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
