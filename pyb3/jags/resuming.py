"""A fit from its file, together with what the checkpoints beside that file hold."""

import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.jags.fit import Fit, with_pieces
from pyb3.jags.fit_file import (
    discard_checkpoints,
    fit_parts,
    partial_folder,
    read_groups,
    write_fit,
)
from pyb3.jags.pieces import Piece, read_pieces

_START = "start.nc"


def _read_fit(path: Path) -> Fit:
    return Fit(*fit_parts(read_groups(path), path))


def new_pieces(fit: Fit, folder: Path, chains: Iterable[int]) -> dict[int, Piece]:
    found = {chain: read_pieces(folder, chain, fit._progress[chain].draws) for chain in chains}
    return {chain: piece for chain, piece in found.items() if piece}


def recover(path: PathLike) -> Fit:
    """The fit with all that its checkpoints hold. It has no draws if it was killed in warm-up."""
    for start in partial_folder(path).glob(f"*/{_START}"):
        fit = _read_fit(start)
        pieces = new_pieces(fit, start.parent, range(len(fit._progress)))
        if pieces or fit.posterior or not Path(path).exists():
            return with_pieces(fit, pieces)
    return _read_fit(Path(path))


def load(path: PathLike) -> Fit:
    """A saved fit. Of one that was killed or is still running, the draws so far."""
    fit = recover(path)
    if not fit.posterior:
        raise InputError(f"{path}: the run has no draws yet. `pyb3 jags extend` starts it again.")
    return fit


@contextmanager
def checkpoint_folder(fit: Fit, out: PathLike | None) -> Iterator[Path]:
    """A folder for the chains, which outlives the block only if the block fails to save them."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="pyb3-", ignore_cleanup_errors=True) as scratch:
            yield Path(scratch)
        return
    # A name of its own keeps out the chains of an earlier run that still go on in a cluster.
    folder = partial_folder(out).absolute() / uuid.uuid4().hex[:12]
    write_fit(fit.posterior, fit._plan, fit._progress, folder / _START)
    discard_checkpoints(out, keep=folder.name)
    yield folder
    discard_checkpoints(out)
