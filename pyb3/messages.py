"""Warnings that say what was assumed, and for which areas."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pyb3.errors import Pyb3Warning

_NAMED_IN_FULL = 10


def warn(message: str) -> None:
    warnings.warn(message, Pyb3Warning, stacklevel=3)


def note(message: str) -> None:
    """Say what was read, where nothing is in doubt. The command line prints these."""
    logging.getLogger("pyb3").info(message)


def naming(names: Iterable[object], message: str, most: int = _NAMED_IN_FULL) -> str:
    """`message` with the first few `names` in the place of `{}`; '' if there are none."""
    distinct = [str(name) for name in dict.fromkeys(names)]
    more = len(distinct) - most
    listed = ", ".join(distinct[:most]) + (f" and {more} more" if more > 0 else "")
    return message.replace("{}", listed) if distinct else ""


def year_spans(dates: Iterable[float]) -> str:
    """Such as `1990-1994, 2001`."""
    years = {int(date) for date in dates}
    firsts = sorted(year for year in years if year - 1 not in years)
    lasts = sorted(year for year in years if year + 1 not in years)
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def warn_about(names: Iterable[object], message: str) -> None:
    if text := naming(names, message):
        warn(text)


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


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Our warnings from inside the block, each once, in a list instead of on the screen."""
    messages: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, Pyb3Warning):
                show(message, category, *rest)
            elif str(message) not in messages:
                messages.append(str(message))

        warnings.simplefilter("always", Pyb3Warning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield messages
