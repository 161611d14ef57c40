"""Countries by any of their codes and names, from ISO 3166 as pycountry keeps it."""

import gettext
import re
import unicodedata
from collections.abc import Iterable
from functools import cache

import pycountry

AGENCY_REGION = r"(?:UNICEF|UNSDG|WB|WHO|AU|UNPD)_\w+|OWID_WRL"

# Kosovo has no ISO code: UN IGME's stands for it. The rest are former and customary names.
_BEYOND_ISO = {
    "RKS": ("XKX", "XKK", "KSV", "XK", "412", "OWID_KOS", "Kosovo", "Kosovo (UNSCR 1244)",
            "Kosovo (under UNSC res. 1244)", "Republic of Kosovo"),
    "BRN": ("Brunei",),
    "CIV": ("Ivory Coast", "Cote d Ivoire"),
    "COD": ("DR Congo", "DRC", "Congo-Kinshasa", "Zaire"),
    "COG": ("Congo-Brazzaville",),
    "CPV": ("Cape Verde",),
    "FSM": ("Micronesia (country)", "Micronesia (Fed. States of)", "Micronesia, Fed. Sts."),
    "GBR": ("UK", "Great Britain"),
    "HKG": ("China, Hong Kong SAR",),
    "IRN": ("Iran",),
    "KOR": ("South Korea",),
    "LAO": ("Laos", "Lao PDR"),
    "MAC": ("Macau", "China, Macao SAR"),
    "MKD": ("Macedonia", "The former Yugoslav Republic of Macedonia", "TFYR Macedonia",
            "Macedonia, FYR"),
    "MMR": ("Burma",),
    "PRK": ("North Korea", "DPR Korea"),
    "PSE": ("Palestine", "West Bank and Gaza", "Occupied Palestinian Territory"),
    "RUS": ("Russia",),
    "SWZ": ("Swaziland",),
    "SYR": ("Syria",),
    "TLS": ("East Timor",),
    "TUR": ("Turkey", "Republic of Turkey"),
    "TWN": ("China, Taiwan Province of China",),
    "VAT": ("Holy See", "Vatican"),
    "VEN": ("Venezuela, RB",),
    "VIR": ("United States Virgin Islands",),
}  # fmt: skip
_LANGUAGES = ("fr", "es", "pt")
_SHORT_FORMS = {"st": "saint", "rep": "republic", "dem": "democratic"}
_SMALL_WORDS = ("the", "of", "and")


def plain(name: str) -> str:
    """A name without letter case, accents, curly apostrophes or doubled spaces."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("\u2019", "'"))
    return " ".join(re.sub("[\u0300-\u036f]", "", letters).split())


def _key(name: str) -> str:
    """`Korea, Rep.` and `the Republic of Korea` have one key, and so do `4` and `004`."""
    name = re.sub(r"^(\d+)\.0$", r"\1", name)  # as a column with gaps is saved
    words = re.findall(r"[^\W_]+", re.sub(r"['.]", "", plain(name).replace(". ", " ")))
    words = [_SHORT_FORMS.get(word, word.lstrip("0")) for word in words]
    return " ".join(sorted([word for word in words if word not in _SMALL_WORDS] or words))


@cache
def _by_key() -> dict[str, str]:
    names: list[tuple[str, str]] = []
    for language in _LANGUAGES:
        words = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True)
        names += [(words.gettext(own.name), own.alpha_3) for own in pycountry.countries]
    for field in ("official_name", "common_name", "name", "numeric", "alpha_2", "alpha_3"):
        names += [(getattr(own, field, ""), own.alpha_3) for own in pycountry.countries]
    names += [(name, code) for code, others in _BEYOND_ISO.items() for name in (code, *others)]
    return {_key(name): code for name, code in names if name}


def country(word: str) -> str | None:
    """The three-letter code of the country that `word` names, if it is taken for a country."""
    return _by_key().get(_key(word))


def is_code(area: str) -> bool:
    return re.fullmatch("[A-Z]{3}", area) is not None


def countries_among(areas: Iterable[str]) -> dict[str, str]:
    """The codes of those areas of one table that are countries.

    Georgia is also a state, Niger a province, 12 a district and MA Maranhão. So anything but a
    three-letter code counts only in a table whose areas are mostly countries.
    """
    judged = [
        area
        for area in set(areas)
        if not re.fullmatch(f"{AGENCY_REGION}|(?i:world|total)", area)
        and (country(area) or not is_code(area))
    ]
    found = {area: code for area in judged if (code := country(area))}
    # Over half of the codes of the states of Brazil and of the USA are those of countries.
    needed = 0.9 if any(len(area) == 2 and area.isalpha() for area in found) else 2 / 3
    if len(found) > needed * len(judged):
        return found
    return {area: code for area, code in found.items() if is_code(area)}
