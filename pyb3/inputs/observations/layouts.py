"""Which column holds what, in UN IGME's four layouts and in our own."""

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
    "survey_end": ("survey_end", "End.date.of.Survey"),
    "lower_bound": ("lower_bound", "Set.As.Minimum"),
    "minimum_completeness": ("minimum_completeness", "Minimum.Level.of.Completeness"),
    "maximum_completeness": ("maximum_completeness", "Maximum.Level.of.Completeness"),
    "has_bias": ("has_bias",),
    "fixed_level_bias": ("fixed_level_bias", "Fix.Series.Level.Bias"),
    "old_data": ("Exclusion.Old.Data",),
    "collection": ("Data.Collection.Method",),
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
DATABASE, INTERNAL_DATABASE = _TELLING_HEADER["Estimates"], "UN IGME internal database"


@dataclass(frozen=True)
class Layout:
    name: str
    columns: dict[str, str | None]  # field to header, None where the file lacks it
    ignored: list[str]


def header_of(table: Table, field: str) -> str | None:
    others = (*AREA_NAMES, *AREA_NUMBERS) if field == "area" else ()
    header = table.find(*_HEADERS[field], *others)
    # The internal database has its codes in Country.Code, and their numbers in Country.ISO.
    if field == "area" and header == table.find("Country.ISO"):
        codes = table.find("Country.Code")
        if codes and table.numbers_or_flags(codes)[1].any():
            return header if table.numbers_or_flags(header)[1].all() else codes
    return header


def recognise(table: Table) -> Layout:
    columns = {field: header_of(table, field) for field in _HEADERS}
    if columns["value"] is None and table.find("median", "Quantile"):
        raise table.error("holds estimates, not observations. Estimates go in through --u5mr.")
    if all(table.find(header) for header in ("Estimates", "Neonatal", "Ratio")):
        raise table.error(
            "is UN IGME's neonatal database, whose Estimates are logits of a ratio, not rates. Give"
            " its column Neonatal as `value` and SE_Neonatal as `se`, in pyb3's own layout."
        )
    for field in _REQUIRED:
        columns[field] = columns[field] or table.require(field)
    name = next((name for h, name in _TELLING_HEADER.items() if table.find(h)), OWN_LAYOUT)
    if name == DATABASE and (columns["lower_bound"] or columns["has_bias"]):
        name = INTERNAL_DATABASE
    else:
        columns["collection"] = None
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
