"""The indicator and the sex that a header, a title or a file's name speaks of."""

import re

from pyb3.formats.tables import fold
from pyb3.inputs.spellings import INDICATORS

DEATHS_OF = {
    "u5mr": "u5_deaths",
    "imr": "infant_deaths",
    "nmr": "neonatal_deaths",
    "10q5": "10q5_deaths",
    "5q5": "5q5_deaths",
    "5q10": "5q10_deaths",
}
_PATTERNS = {
    "u5mr": r"u5mr|u5|5q0|under ?(?:five|5)|mry0t4",
    "imr": r"imr|1q0|infant|mry0",
    "nmr": r"nmr|(?<!post )(?<!early )(?<!late )neo ?natal|mrm0",
    "4q1": r"4q1|cmr|ages? 1 (?:to )?4",
    "10q5": r"10q5|5 (?:to )?14|5to14",
    "5q5": r"5q5|age[sd]? 5 9|5 ?to ?9",
    "5q10": r"5q10|age[sd]? 10 14|10 ?to ?14",  # but not the date 10-14
}


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower())


def indicator_in(text: str) -> str | None:
    """The one indicator that running text names, as in `Country-specific infant deaths`."""
    spaced = _spaced(text)
    named = [name for name, words in _PATTERNS.items() if re.search(rf"\b(?:{words})\b", spaced)]
    if len(named) != 1:
        return None
    is_count = re.search(r"\bdeaths\b", spaced) and not re.search(r"\b(?:rates?|per)\b", spaced)
    return DEATHS_OF.get(named[0]) if is_count else named[0]


def sex_in(text: str) -> str | None:
    spaced = _spaced(text)
    patterns = {"male": r"\b(?:males?|boys)\b", "female": r"\b(?:females?|girls)\b"}
    named = [sex for sex, pattern in patterns.items() if re.search(pattern, spaced)]
    return named[0] if len(named) == 1 else None


def indicator_named(label: str) -> str | None:
    """The indicator whose name `label` is, apart from a sex and anything in brackets.

    Stricter than `indicator_in`: `Under-five deaths due to malaria` is none of ours.
    """
    label = label.split(": ")[-1]
    extras = r"\(.*?\)|\b(?:(?:fe)?males?|total|both sexes)\b"
    bare = re.sub(extras, "", label.lower().replace("_", " "))
    return INDICATORS.get(fold(label)) or INDICATORS.get(fold(bare))
