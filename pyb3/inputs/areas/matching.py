"""One area under different spellings: in two tables, or in a table and the configuration."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar, cast

import pandas as pd

from pyb3.config import Config
from pyb3.errors import InputError
from pyb3.inputs.areas.countries import countries_among, country, is_code, plain
from pyb3.inputs.areas.finding import AreaFinder
from pyb3.messages import warn_about, warn_of_areas

Rows = TypeVar("Rows", bound=pd.DataFrame | None)

_KEYS = ("area", "region", "indicator", "sex", "year")
_LISTS_OF_AREAS = ("outside_global_fit", "sahel", "incomplete_vr_areas")


def respellings(areas: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For those of one table's `areas` that are among `known` in another spelling, that one."""
    areas, known = set(areas), set(known)
    if areas <= known:
        return {}
    by_plain = {plain(area): area for area in sorted(known)}
    by_country = {code: area for area, code in sorted(countries_among(known).items())}
    theirs = countries_among(areas)
    found = {
        area: by_plain.get(plain(area)) or by_country.get(theirs.get(area, ""))
        for area in sorted(areas - known)
    }
    return {area: own for area, own in found.items() if own}


def renaming(
    areas: Iterable[str], known: Collection[str], what: str, others: Collection[str] = ()
) -> dict[str, str]:
    """As `respellings`, and tells the user. `others` are a second choice after `known`."""
    areas = set(areas)
    second = (
        {a: b for a, b in respellings(areas, others).items() if a not in known} if others else {}
    )
    renamed = second | respellings(areas, known)
    pairs = (f"{old!r} = {new!r}" for old, new in renamed.items())
    message = f"In {what} and the other tables, these are one area: {{}}."
    warn_of_areas(renamed.values(), message, pairs)
    _warn_of_namesakes(areas - {*known, *renamed}, set(known) - {*areas, *renamed.values()}, what)
    return renamed


def matched(
    table: Rows, known: Collection[str], what: str, others: pd.DataFrame | None = None
) -> Rows:
    """`table` with its areas spelt as in `known`, or else as in the table `others`.

    `what` names it in messages, such as `the births`.
    """
    if table is None:
        return table
    second = set() if others is None else set(others["area"])
    return cast(Rows, _renamed(table, set(known), what, second))


def _renamed(table: pd.DataFrame, known: set[str], what: str, others: set[str]) -> pd.DataFrame:
    areas = set(table["area"].unique())
    renamed = renaming(areas, known, what, others)
    if not renamed:
        return table
    rows = table.assign(area=table["area"].map({a: renamed.get(a, a) for a in areas}))
    keys = [key for key in _KEYS if key in rows]
    rows = rows.drop_duplicates()
    if (twice := rows.duplicated(keys)).any():
        area = rows["area"][twice].iloc[0]
        names = ", ".join(repr(a) for a in sorted(areas) if renamed.get(a, a) == area)
        raise InputError(f"In {what}, {names} are one area, and have different values.")
    return rows.sort_values(keys, ignore_index=True)


def _warn_of_namesakes(theirs: set[str], ours: set[str], what: str) -> None:
    by_country = {country(area): area for area in sorted(theirs)} if ours else {}
    namesakes = {
        area: f"{by_country[code]!r} for {area!r}"
        for area in sorted(ours)
        if (code := country(area)) and code in by_country
    }
    warn_of_areas(
        namesakes,
        f"In {what}, pyb3 did not take {{}}: among areas that are not countries, a country's name"
        " may be a province's. If they are one area, spell them alike.",
        namesakes.values(),
    )


def one_spelling(tables: Sequence[Collection[str]]) -> list[dict[str, str]]:
    """For the areas of tables that are read as one, the countries to respell; codes go first."""
    own = [countries_among(areas) for areas in tables]
    usual: dict[str, str] = {}
    spellings = [(area, code) for found in own for area, code in sorted(found.items())]
    for area, code in sorted(spellings, key=lambda pair: not is_code(pair[0])):
        usual.setdefault(code, area)
    return [{a: usual[code] for a, code in found.items() if a != usual[code]} for found in own]


def matched_config(config: Config, known: Collection[str], names: Mapping[str, str]) -> Config:
    """The configuration with its areas spelt as in `known`; an unknown one is refused."""
    finder = AreaFinder(known, names)
    spelt: dict[str, str] = {}
    for word in config.areas:
        if (area := finder.find(word) or word) in spelt:
            raise InputError(f"The configuration has {spelt[area]!r} and {word!r}: one area twice.")
        spelt[area] = word
    lists = {
        key: tuple(finder.find(word) or word for word in getattr(config, key))
        for key in _LISTS_OF_AREAS
    }
    given: dict[str, Any] = {key: lists[key] for key in config.model_fields_set & set(lists)}
    given["areas"] = {area: config.areas[word] for area, word in spelt.items()}
    config = config.model_copy(update=given)
    config.check_areas({*known, *(area for area, own in config.areas.items() if own.supplied)})
    changed = {key: areas for key, areas in lists.items() if areas != getattr(config, key)}
    for key, areas in changed.items():
        warn_about(
            (repr(area) for area in areas if area not in getattr(config, key)),
            f"The default setting {key!r} names countries, and was taken to mean {{}} too.",
        )
    return config.model_copy(update=changed)
