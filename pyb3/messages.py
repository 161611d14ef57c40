"""Warnings that say what was assumed, and for which areas."""

import logging
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pyb3.errors import Pyb3Warning

_NAMED_IN_FULL = 10
_kept_notes: ContextVar[list[str] | None] = ContextVar("kept_notes", default=None)


def warn(message: str) -> None:
    warnings.warn(message, Pyb3Warning, stacklevel=3)


def note(message: str) -> None:
    """Say what was read, where nothing is in doubt. The command line prints these."""
    logging.getLogger("pyb3").info(message)
    if (kept := _kept_notes.get()) is not None:
        kept.append(message)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """The notes from inside the block, which are still logged."""
    notes: list[str] = []
    token = _kept_notes.set(notes)
    try:
        yield notes
    finally:
        _kept_notes.reset(token)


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


class AboutAreas(str):
    """A message that can be said again of only some of its areas."""

    template: str
    parts: list[tuple[str, str]]


def about(areas: Iterable[str], message: str, labels: Iterable[str] | None = None) -> AboutAreas:
    """`message` with the areas, or their `labels`, for `{}`, and their number for `{count}`.

    An area is listed once for each thing that is counted. With no areas the message is ''.
    """
    areas = list(areas)
    parts = list(zip(areas, areas if labels is None else labels, strict=True))
    counted = message.replace("{count}", f"{len(parts):,}")
    text = AboutAreas(naming((label for _, label in parts), counted))
    text.template, text.parts = message, parts
    return text


def warn_of_areas(areas: Iterable[str], message: str, labels: Iterable[str] | None = None) -> None:
    """As `warn_about`, for a warning that a run keeps only for its own areas."""
    if text := about(areas, message, labels):
        warn(text)


def only_about(messages: Iterable[str], areas: Collection[str]) -> list[str]:
    """The messages, without what they say of any other area."""
    kept = []
    for text in messages:
        if isinstance(text, AboutAreas):
            own = [part for part in text.parts if part[0] in areas]
            text = about((area for area, _ in own), text.template, (label for _, label in own))
        kept += [str(text)] * bool(text)
    return kept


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
                text = message.args[0] if isinstance(message, Warning) else message
                messages.append(text if isinstance(text, AboutAreas) else str(message))

        warnings.simplefilter("always", Pyb3Warning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield messages
