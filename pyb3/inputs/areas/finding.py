"""The areas that a user names, among those of a table."""

import re
from collections.abc import Collection, Mapping, Sequence

from pyb3.errors import InputError, suggestion
from pyb3.inputs.areas.countries import countries_among, country, plain
from pyb3.inputs.spellings import QUINTILE_ENDING


class AreaFinder:
    """Areas by code or by name. Case and accents count only where they tell two apart."""

    def __init__(self, known: Collection[str], names: Mapping[str, str]) -> None:
        self.exact = {name: area for area, name in names.items() if area in known}
        self.exact |= {area: area for area in known}
        self.plain = {plain(word): area for word, area in self.exact.items()}
        self.known = known

    def find(self, word: str) -> str | None:
        area = self.exact.get(word) or self.plain.get(plain(word))
        if area is None and (code := country(word)):
            own = countries_among(self.known)
            area = next((area for area in sorted(own) if own[area] == code), None)
        return area


def find_areas(
    asked: Sequence[str],
    known: Collection[str],
    names: Mapping[str, str],
    lacks: str,
    *,
    with_quintiles: bool = False,
) -> list[str]:
    """The areas that a user asks for. `names` has the full names of those that have one.

    `with_quintiles`, a country stands for its wealth quintiles too.
    """
    finder = AreaFinder(known, names)
    wholes = {
        area: area[:-3] for area in known if with_quintiles and re.search(QUINTILE_ENDING, area)
    }
    by_whole = AreaFinder({*wholes.values()}, {w: names.get(a, a)[:-3] for a, w in wholes.items()})
    words, found = [asked] if isinstance(asked, str) else [str(word) for word in asked], []
    while words:
        word = words.pop(0)
        # A list is split at its commas, and so is "Korea, Republic of".
        if words and not finder.find(words[0]) and finder.find(f"{word}, {words[0]}"):
            word = f"{word}, {words.pop(0)}"
        whole = by_whole.find(word)
        own = [area] if (area := finder.find(word)) else []
        own += sorted(area for area in wholes if wholes[area] == whole)
        if not own:
            raise InputError(f"{lacks} {word!r}.{suggestion(word, finder.exact)}")
        found += own
    if not found:
        raise InputError("The list of areas is empty.")
    return list(dict.fromkeys(found))
