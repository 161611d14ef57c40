"""Age groups as statistics offices write them."""

import re
from collections.abc import Mapping

from pyb3.inputs.areas.countries import plain

AGE_GROUPS = {"0": (0, 0), "1-4": (1, 4), "5-9": (5, 9), "10-14": (10, 14)}
TOO_WIDE = ("0-4", "5-14", "0-14", "1-14")
OLDEST = 150

_WORDS = {
    **dict.fromkeys(["neonatal", "neonatale", "neonates"], "neonatal"),
    **dict.fromkeys(["postneonatal", "post-neonatal"], "postneonatal"),
    **{"earlyneonatal": "early", "lateneonatal": "late"},
    **dict.fromkeys(["infant", "infants"], "0-0"),
    **dict.fromkeys(["total", "tot", "all", "allages", "ensemble"], "other"),
    **dict.fromkeys(["unknown", "notstated", "unk", "unspecified", "ns"], "unknown"),
}
# Parts of the first year, by their first and last day or month.
_IN_DAYS = {(0, 6): "early", **{(0, n): "neonatal" for n in (27, 28, 29, 30)}, (0, 364): "0-0"}
_IN_DAYS |= {(7, 27): "late", (7, 28): "late", (28, 364): "postneonatal", (29, 364): "postneonatal"}
_IN_MONTHS = {(0, 0): "neonatal", (1, 11): "postneonatal", (0, 11): "0-0", (12, 59): "1-4"}
_IN_MONTHS |= {(0, 59): "0-4"}
_SPELLINGS = (
    (r"^(?:aged?|ages|de|y)[ _]*(?=\d|lt|ge|under)", ""),
    (r"^(?:under|below|less than|lt|u(?=\d)|moins d[e']|menor(?:es)? de|menos de)[ _]*", "<"),
    (r"(?<=<)(?:one|un)\b", "1"),
    (r"(?<=<)five\b", "5"),
    (r"^(?:ge|>=)\s*(\d+)", r"\1+"),
    (r"\s+|old$", ""),
    (r"(?:years?|yrs?|y|anos?|ans?)(?=$|\+|and|or|et|y|&)", ""),
    (r"(?:and|or|et|y|&)(?:over|above|older|more|plus|mas|\+)$|plus$", "+"),
    (r"(?<=\d)(?:[_\u2010-\u2015\u2212]|to|t|a)(?=\d)", "-"),
)
_SPAN = re.compile(
    r"(<)?(\d{1,3})(?:\.0)?(?:[-.](\d{1,3}))?(\+)?(?:(d|days?|jours?|dias?)|(m|months?|mois|mes|meses))?"
)


def span(text: str) -> tuple[int, int | None] | str | None:
    """The first and last completed year, the last being None for a lone number; or a word."""
    text = plain(text)
    if word := _WORDS.get(re.sub(r"[\s_]", "", text)):
        return word
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    if not (found := _SPAN.fullmatch(text)):
        return None
    under, first, last, onwards, days, months = found.groups()
    if under:
        first, last = 0, int(first) - 1
    if days or months:
        return (_IN_DAYS if days else _IN_MONTHS).get((int(first), int(last or first)))
    return int(first), OLDEST if onwards else None if last is None else int(last)


def child_ages(populations: Mapping[str, float]) -> tuple[dict[str, str | None], list[str]]:
    """Each label as `first-last` or a word, or None if of no use; and how lone numbers were read.

    `populations` has every label of a table, with its mean population or NaN. In a life table's
    0, 1, 5, 10, a number stands for all ages up to the next.
    """
    spans = {label: span(label) for label in populations}
    in_years = {label: own for label, own in spans.items() if isinstance(own, tuple)}
    starts = {first for first, _ in in_years.values()}
    is_abridged = not any(first % 5 for first in starts if 5 < first < 15)
    ages = {label: own if isinstance(own, str) else None for label, own in spans.items()}
    widened: list[str] = []
    per_year = float("nan")
    for label, (first, last) in sorted(in_years.items(), key=lambda item: item[1][0]):
        if last is None:
            end, last = first // 5 * 5 + 4, first
            is_bound = first in (0, 1, 5, 10) and not starts & {*range(first + 1, end + 1)}
            is_bound &= not any(low == first and high for low, high in in_years.values())
            width = populations[label] / per_year if per_year else float("nan")
            if is_bound and is_abridged and first < 15:
                last = _last_age(first, end, width, end + 1 in starts, bool(widened))
            widened += [f"{label} as {first}-{last}".replace(f"-{OLDEST}", "+")] * (last > first)
        if last < OLDEST and populations[label] > 0:
            per_year = populations[label] / max(last - first + 1, 1)
        ages[label] = _name(first, last) if last < OLDEST or label.isdigit() or first > 14 else None
    return ages, widened


def _last_age(first: int, end: int, width: float, has_next: bool, follows_group: bool) -> int:
    """`width` is the years of age that the population amounts to, going by the age before."""
    if width < 2:
        return first
    if has_next:
        return end
    if width > 9:
        return OLDEST
    return end if width >= 2 or follows_group else first


def _name(first: int, last: int) -> str | None:
    if first >= 15 or last == OLDEST:
        return "other"
    fits = any(low <= first <= last <= high for low, high in AGE_GROUPS.values())
    return f"{first}-{last}" if fits or f"{first}-{last}" in TOO_WIDE else None
