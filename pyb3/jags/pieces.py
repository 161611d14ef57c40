"""Stretches of one chain's draws, each with the state that continues it, as files of a folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.checkpoints import Checkpoints


@dataclass(frozen=True)
class Piece:
    """A chain's draws from number `first` (counted from 0), by node as arrays of draw by cell."""

    first: int
    values: dict[str, np.ndarray]
    axes: dict[str, list[list[int]]]
    state: dict[str, Any]
    seconds: float
    warm_up: int
    is_tuned: bool
    jags: str = ""  # its version and back end

    @property
    def end(self) -> int:
        return self.first + len(next(iter(self.values.values())))


def joined(pieces: Sequence[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    return replace(
        pieces[-1],
        first=pieces[0].first,
        values={n: np.concatenate([p.values[n] for p in pieces]) for n in pieces[0].values},
        seconds=sum(piece.seconds for piece in pieces),
    )


def as_lists(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def as_arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    return {n: v if isinstance(v, str) else np.array(v, dtype=float) for n, v in values.items()}


def write_piece(piece: Piece, folder: Path, chain: int) -> None:
    """A folder that was removed is not made again."""
    name = f"chain{chain + 1}-{piece.first}-{piece.end}"
    Checkpoints(folder, makes_folder=False).save(name, replace(piece, state=as_arrays(piece.state)))


def read_pieces(folder: Path, chain: int, first: int) -> Piece | None:
    """The chain's unbroken draws from `first` on.

    A chain that was run again after its worker died cut the same draws at other places.
    """
    saved = Checkpoints(folder)
    pieces = [p for name in saved.names(f"chain{chain + 1}-") if (p := saved.load(name, Piece))]
    unbroken = []
    for piece in sorted(pieces, key=lambda piece: piece.first):
        if piece.first <= first < piece.end:
            values = {name: v[first - piece.first :] for name, v in piece.values.items()}
            unbroken.append(replace(piece, first=first, values=values))
            first = piece.end
    return joined(unbroken) if unbroken else None
