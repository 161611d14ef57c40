"""Words in cells, under each of their spellings. Keys are folded: see `fold`."""

from collections.abc import Mapping, Sequence

from pyb3.formats.tables import fold


def by_spelling(spellings: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each name under itself and under its other spellings."""
    return {fold(word): name for name, others in spellings.items() for word in (name, *others)}


SEXES = by_spelling(
    {
        "total": ("", "t", "b", "totals", "both", "both sexes", "all"),
        "male": ("m", "males", "boys"),
        "female": ("f", "females", "girls"),
    }
)
