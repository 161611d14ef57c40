"""The errors and warnings that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class Pyb3Error(Exception):
    """A run that failed. The command line prints the message and exits with 1."""


class InputError(Pyb3Error, ValueError):
    """Bad input. The command line prints the message and exits with 2."""


class ExecutorError(Pyb3Error):
    """A cluster that failed as a whole, so that no task can run."""


class WriteError(Pyb3Error):
    """A write that failed, as on a full disk."""


class PlaceError(WriteError, InputError):
    """A write that failed because the place that was asked for does not allow it."""


class Pyb3Warning(UserWarning):
    """Something was assumed, dropped or not reached, and the work went on."""


def located(
    cause: str, file: object = None, row: int | None = None, column: str | None = None
) -> str:
    """A cause with its place in front: `data.csv, row 7, column 'se': is negative`."""
    place = [
        *([str(file)] if file is not None else []),
        *([f"row {row}"] if row is not None else []),
        *([f"column {column!r}"] if column is not None else []),
    ]
    return f"{', '.join(place)}: {cause}" if place else cause


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or nothing when none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
