"""What a user states about a table after its name, as in `births.csv:unit=thousands`."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from pyb3.errors import InputError, suggestion
from pyb3.files.paths import split_statement
from pyb3.formats.tables import Source


def split(source: Source) -> tuple[Source, dict[str, str]]:
    """The table itself, and what is stated of it. A file that has such a name is just that file."""
    if isinstance(source, pd.DataFrame):
        return source, {}
    path, statement = split_statement(source)
    facts: dict[str, str] = {}
    for pair in re.split(r"[,:]\s*(?=[A-Za-z_]+\s*=)", statement) if statement else ():
        key, value = (part.strip() for part in pair.split("=", 1))
        if not value or key.lower() in facts:
            raise InputError(f"{source}: give {key!r} one value.")
        facts[key.lower()] = value
    return path, facts


def checked(source: Source, keys: Collection[str]) -> tuple[Source, Mapping[str, str]]:
    """As `split`, for a reader that knows only these `keys`, and `sheet`."""
    table, facts = split(source)
    known = [*keys, "sheet"]
    for key in facts:
        if key not in known:
            raise InputError(
                f"{table}: {key!r} cannot be stated of this table, only {', '.join(known)}."
                + suggestion(key, known)
            )
    return table, facts


def how_to_state(name: str, fact: str) -> str:
    """The words with which a message tells the user to state `fact`, such as `unit=per100`."""
    if name == "the data frame":
        key, value = fact.split("=", 1)
        return f"add a column {key!r} that holds {value!r}"
    return f"write {Path(name).name}:{fact}"
