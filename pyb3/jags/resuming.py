"""A fit from its file, together with what the checkpoints beside that file hold."""

import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyb3.errors import InputError, WriteError
from pyb3.files import PathLike, as_path
from pyb3.files.paths import explained_faults, made_folder
from pyb3.jags.fit import Fit, with_pieces
from pyb3.jags.fit_file import (
    REPLACES,
    START,
    FitFile,
    discard_checkpoints,
    fit_parts,
    is_being_replaced,
    partial_folder,
    read_groups,
    remove_run_folder,
    starts,
    write_fit,
)
from pyb3.jags.pieces import Piece, read_pieces
from pyb3.messages import warn


def _read_fit(path: Path) -> Fit:
    return Fit(*fit_parts(read_groups(path), path))


def new_pieces(fit: Fit, folder: Path, chains: Iterable[int]) -> dict[int, Piece]:
    found = {chain: read_pieces(folder, chain, fit._progress[chain].draws) for chain in chains}
    return {chain: piece for chain, piece in found.items() if piece}


def recover(path: PathLike) -> Fit:
    """The fit with all that its checkpoints hold. It has no draws if it was killed in warm-up."""
    for start in starts(path):
        fit = _read_fit(start)
        pieces = new_pieces(fit, start.parent, range(len(fit._progress)))
        if pieces or fit.posterior or not as_path(path).exists():
            return with_pieces(fit, pieces)
    return _read_fit(as_path(path))


def load(path: PathLike) -> Fit:
    """A saved fit. Of one that was killed or is still running, the draws so far."""
    fit = recover(path)
    if is_being_replaced(path) and not fit.is_finished:
        warn(f"{path}: this is the earlier fit. The run that is to replace it is unfinished.")
        return _read_fit(as_path(path))
    if not fit.posterior:
        raise InputError(f"{path}: the run has no draws yet. `pyb3 jags extend` starts it again.")
    return fit


@contextmanager
def checkpoint_folder(fit: Fit, out: FitFile | None) -> Iterator[Path]:
    """A folder for the chains. That of a file stays until `save` has put the draws in the file."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="pyb3-", ignore_cleanup_errors=True) as scratch:
            yield Path(scratch)
        return
    # A name of its own keeps out the chains of an earlier run that still go on in a cluster.
    folder = partial_folder(out.path).absolute() / uuid.uuid4().hex[:12]
    with explained_faults(folder.parent), made_folder(folder):
        try:
            if out.holds_another_fit:
                (folder / REPLACES).touch()
            write_fit(fit.posterior, fit._plan, fit._progress, folder / START)
        except BaseException:
            remove_run_folder(folder)
            raise
    discard_checkpoints(out.path, keep=folder.name)
    yield folder


def save(fit: Fit, out: FitFile, has_new_draws: bool, stop: BaseException | None) -> None:
    """Put the draws in the file, unless that would cost a whole fit for the sake of a part."""
    was_refused = isinstance(stop, InputError | WriteError) and not has_new_draws
    if not fit.posterior or (was_refused and not out.is_behind):
        discard_checkpoints(out.path)
    elif out.holds_another_fit and not fit.is_finished:
        warn(f"{out} keeps the earlier fit until the new one is finished: `pyb3 jags extend`.")
    elif not was_refused:
        try:
            out.write(fit.posterior, fit._plan, fit._progress)
        except BaseException as fault:
            fault.add_note(f"The draws are in {out}.partial: `pyb3 jags extend {out}` saves them.")
            raise
