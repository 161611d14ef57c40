"""CODA files: an index of cells and their rows, and iterations and values for each chain."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from pyb3.errors import InputError, located
from pyb3.files import marks, write_text
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode
from pyb3.jags.cells import Cells
from pyb3.messages import warn

# A cell's name, its iterations, and its values by chain and draw.
Trace = tuple[str, Sequence[int], np.ndarray]

is_index = marks.begins(r"\S+ \d+ \d+\n")

_FILE = re.compile(r"(.*?)(?:index|chain\d+)\.txt", re.IGNORECASE)


def find_index(path: Path) -> Path | None:
    """The index that belongs to a folder, a stem, or any one of a set of CODA files."""
    if path.is_dir():
        found = sorted(p for p in path.iterdir() if p.name.lower().endswith(("index.txt", ".ind")))
        if len(found) > 1:
            raise InputError(f"{path}: name one of {', '.join(p.name for p in found)}.")
        return found[0] if found else None
    if path.suffix.lower() in (".ind", ".out"):
        return path.with_suffix(".ind")
    if path.name.lower().endswith("index.txt"):
        return path
    if re.search(r"\d\.txt$", path.name, re.IGNORECASE) or not path.exists():
        # R2WinBUGS writes codaIndex.txt and coda1.txt. The longest stem that fits is taken.
        for index in sorted(
            path.parent.glob("*[Ii][Nn][Dd][Ee][Xx].[Tt][Xx][Tt]"), key=lambda p: -len(p.name)
        ):
            if path in chain_files(index) or index.name[: -len("index.txt")] == path.name:
                return index
    named = _FILE.fullmatch(path.name)
    return path.with_name(f"{named[1]}index.txt") if named else None


def is_chain(path: Path) -> bool:
    """Whether it is a chain as we write them, with the rows that the index beside it counts."""
    index = path.with_name(re.sub(r"chain(0?)\d*\.txt$", r"index\1.txt", path.name))
    if not (marks.begins(r"\d+  \S+\n")(path) and is_index(index)):
        return False
    with path.open("rb") as rows:
        return sum(1 for _ in rows) == int(index.read_bytes().split()[-1])


def chain_files(index: Path) -> list[Path]:
    """JAGS's names, or OpenBUGS's and R2WinBUGS's. Chain 0 holds what is pooled over chains."""
    if index.suffix.lower() == ".ind":
        return [index.with_suffix(".out")]
    stem, beside = re.escape(index.name[: -len("index.txt")]), [*index.parent.glob("*")]
    # Two sets may lie side by side, such as JAGS's CODAchain1.txt and R2WinBUGS's coda1.txt.
    for pattern in (f"{stem}(?i:chain)", stem, f"(?i:{stem}(?:chain)?)"):
        matches = ((re.fullmatch(rf"{pattern}([1-9]\d*)(?i:\.txt)", p.name), p) for p in beside)
        if numbered := sorted((int(found[1]), path) for found, path in matches if found):
            return [path for _, path in numbered]
    return []


def read_coda(index: Path) -> Cells:
    rows = _read_index(index)
    files = chain_files(index)
    numbers = [int(n) for file in files for n in re.findall(r"(\d+)\.txt$", file.name.lower())]
    if not files or numbers != list(range(1, len(numbers) + 1)):
        raise InputError(f"{index}: expected chain files numbered from 1 beside it, not {numbers}.")
    chains = [_read_chain(file, max(span.stop for _, span in rows)) for file in files]
    for file, chain in zip(files, chains, strict=True):
        if not np.array_equal(chain[:, 0], chains[0][:, 0]):
            raise InputError(f"{file}: its iterations are not those of {files[0].name}.")
    iterations = [chains[0][span, 0] for _, span in rows]
    shared = iterations[0]
    for (name, _), own in zip(rows, iterations, strict=True):
        if not (np.diff(own) > 0).all():
            raise InputError(f"{index}: the rows of {name} are not one trace in {files[0].name}.")
        shared = shared if np.array_equal(own, shared) else np.intersect1d(own, shared)
    if not shared.size:
        raise InputError(f"{index}: its monitors share no iteration. Write them to separate files.")
    if any(len(own) > len(shared) for own in iterations):
        warn(f"{index}: only the {len(shared)} iterations that all monitors share were read.")
    picks = np.stack([s.start + np.searchsorted(chains[0][s, 0], shared) for _, s in rows])
    values = np.stack([chain[picks.T, 1] for chain in chains])
    thin = int(shared[1] - shared[0]) if len(shared) > 1 else 1
    return Cells([name for name, _ in rows], values, int(shared[0]), thin)


def _text(path: Path) -> str:
    return re.sub(r"\r\n?", "\n", decode(read_bytes(path), str(path))[0])


def _read_index(path: Path) -> list[tuple[str, slice]]:
    """Monitors that overlap give a name twice."""
    rows = []
    for number, line in enumerate(_text(path).split("\n"), start=1):
        found = re.fullmatch(r'"?(\S.*?)"? (\d{1,12}) (\d{1,12})', " ".join(line.split()))
        if found and 1 <= int(found[2]) <= int(found[3]):
            rows.append((found[1], slice(int(found[2]) - 1, int(found[3]))))
        elif line.strip():
            cause = f"expected a name, a first row and a last row, not {line[:60]!r}."
            raise InputError(located(cause, path, number))
    if not rows:
        raise InputError(f"{path}: the index is empty.")
    if sum(span.stop - span.start for _, span in rows) > 10 * max(span.stop for _, span in rows):
        raise InputError(f"{path}: gives the same rows to many names.")
    return rows


def _read_chain(path: Path, length: int) -> np.ndarray:
    text = _text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    try:
        table = np.loadtxt(io.StringIO(text.replace("NA", "nan")), ndmin=2)
        if table.shape[1] != 2 or not np.isfinite(table[:, 0]).all():
            raise ValueError
    except ValueError:
        cause = "expected an iteration and a value. Is the file cut short, or no CODA chain?"
        raise InputError(located(cause, path, _first_bad_row(text))) from None
    if len(table) != length:
        short = path.name if len(table) < length else "the index"
        raise InputError(
            f"{path}: has {len(table):,} rows, and the index {length:,}. Is {short} cut short?"
        )
    if not text[-1].isspace():
        warn(f"{path}: the last line has no line end, so its number may be cut short.")
    return table


def _first_bad_row(text: str) -> int | None:
    good = re.compile(r"\s*+(?:\d\S*\s+(?:[+-]?(?:[\d.]+(?:e[+-]?\d+)?|inf|nan)|NA)\s*)?", re.I)
    return next((n for n, line in enumerate(text.split("\n"), 1) if not good.fullmatch(line)), None)


def write_traces(
    traces: Iterable[Trace], index: Path, chains: Sequence[Path], number_format: str = ""
) -> None:
    """The default format keeps every digit; JAGS itself writes `g`, which keeps six."""
    traces = list(traces)
    for chain, path in enumerate(chains):
        lines = (
            f"{iteration}  {value:{number_format}}\n"
            for _, iterations, values in traces
            for iteration, value in zip(iterations, values[chain].tolist(), strict=True)
        )
        write_text("".join(lines).replace("nan", "NA").replace("inf", "Inf"), path)
    ends = np.cumsum([len(iterations) for _, iterations, _ in traces])
    entries = zip(traces, ends, strict=True)
    write_text("".join(f"{n} {end - len(i) + 1} {end}\n" for (n, i, _), end in entries), index)


def write_coda(cells: Cells, index: Path) -> None:
    stem = index.name[: -len("index.txt")]
    chains = [index.with_name(f"{stem}chain{n + 1}.txt") for n in range(len(cells.values))]
    iterations = range(cells.start, cells.start + cells.values.shape[1] * cells.thin, cells.thin)
    names = [re.sub(r"\s", "_", name) for name in cells.names]
    write_traces(
        ((n, iterations, cells.values[:, :, c]) for c, n in enumerate(names)), index, chains
    )
