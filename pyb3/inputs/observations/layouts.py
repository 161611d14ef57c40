"""Which column holds what, in UN IGME's three layouts and in our own."""

from dataclasses import dataclass

from pyb3.formats.tables import Table
from pyb3.inputs import sdmx, units
from pyb3.inputs.spellings import AREA_CODES, AREA_NAMES, AREA_NUMBERS

# Each field with its headers: the most readable spelling first, where a layout has two.
_HEADERS = {
    "area": AREA_CODES,
    "name": ("name", "Geographic area", "Country.Name"),
    "indicator": ("Indicator",),
    "sex": ("Sex",),
    "wealth": sdmx.WEALTH_HEADERS,
    "series": ("series", "Series Name"),
    "source": ("source", "Series Category"),
    "method": ("method", "Series Type"),
    "survey_year": ("survey_year", "Series Year"),
    "year": ("Reference Date", "REF_DATE", "year"),
    "value": ("value", "Observation Value", "OBS_VALUE", "Estimates"),
    "se": ("se", "Standard Error", "STD_ERR", "Standard.Error.of.Estimates"),
    "include": sdmx.STATUS_HEADERS,
    "interval": ("Interval",),
    "birth_share": ("birth_share",),
    "first_birth": ("Time Since First Birth", "Indirect.method.based.on.TSFB"),
    "visible": ("Visible",),
    "unit": units.UNIT_HEADERS,
}
KNOWN_HEADERS = [header for headers in _HEADERS.values() for header in headers]
KNOWN_HEADERS += [*AREA_NAMES, *AREA_NUMBERS]
_REQUIRED = ("area", "year", "value", "source")
_TELLING_HEADER = {
    "OBS_VALUE": "UN IGME SDMX",
    "Observation Value": "UN IGME export",
    "Estimates": "UN IGME database",
}
OWN_LAYOUT = "pyb3"


@dataclass(frozen=True)
class Layout:
    name: str
    columns: dict[str, str | None]  # field to header, None where the file lacks it
    ignored: list[str]


def header_of(table: Table, field: str) -> str | None:
    others = (*AREA_NAMES, *AREA_NUMBERS) if field == "area" else ()
    return table.find(*_HEADERS[field], *others)


def recognise(table: Table) -> Layout:
    columns = {field: header_of(table, field) for field in _HEADERS}
    if columns["value"] is None and table.find("median", "Quantile"):
        raise table.error("holds estimates, not observations. Estimates go in through --u5mr.")
    for field in _REQUIRED:
        columns[field] = columns[field] or table.require(field)
    name = next((name for h, name in _TELLING_HEADER.items() if table.find(h)), OWN_LAYOUT)
    if name != OWN_LAYOUT and columns["include"] is None:
        raise table.error(
            "there is no column 'Observation Status' or 'Inclusion', so observations cannot be"
            " told from excluded rows and official estimates."
        )
    ignored = [h for h in table.cells.columns if h and h not in columns.values()]
    for field in ("indicator", "include") if name == OWN_LAYOUT else ():
        if (table.text(columns[field]) == "").all():  # as a template leaves it
            columns[field] = None
    return Layout(name, columns, ignored)
