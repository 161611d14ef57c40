"""Warnings that say what was assumed, and for which areas."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pyb3.errors import Pyb3Warning

_NAMED_IN_FULL = 8


def warn(message: str) -> None:
    warnings.warn(message, Pyb3Warning, stacklevel=3)


def warn_about(names: Iterable[object], message: str) -> None:
    """Warn if there are any `names`, which take the place of `{}` in `message`."""
    if distinct := [str(name) for name in dict.fromkeys(names)]:
        more = len(distinct) - _NAMED_IN_FULL
        listed = ", ".join(distinct[:_NAMED_IN_FULL]) + (f" and {more} more" if more > 0 else "")
        warn(message.replace("{}", listed))


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Around steps that make the same assumptions."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Pyb3Warning)
            yield
    finally:
        for text, category in dict.fromkeys((str(w.message), w.category) for w in caught):
            warnings.warn(text, category, stacklevel=4)
