"""The country table of UN IGME's R code, infoUNinclHIV.csv, with each country's method for IMR."""

from collections.abc import Collection

import pandas as pd

from pyb3.config import Config, InfantOptions
from pyb3.formats.tables import Source, fold, read_table
from pyb3.inputs import stated
from pyb3.inputs.auxiliary.cells import one_row_each, say_read
from pyb3.messages import warn_of_areas

NONSTANDARD = "nonstandard"

_HEADERS = ("iso.c", "name.c", "uncode.c", "method.c", "imrmethod.c", "sahel.c")
_METHODS = {"b3": "b3", "sahel": "sahel", NONSTANDARD: NONSTANDARD, "": "", "na": ""}
_LARGEST_INTERCEPT = 3


def read_country_table(source: Source) -> pd.DataFrame:
    """`area`, its UN `number`, its `u5mr_method`, and IMR's `method`, `family` and `intercept`."""
    source, facts = stated.checked(source, ())
    table = read_table(source, _HEADERS, sheet=facts.get("sheet"), latin_1=["imrmethod.c"])
    area, label = table.require("iso.c"), table.require("imrmethod.c")
    table.refuse(table.text(area) == "", area, "is empty.")
    family = table.text(label).str.extract(r"(?i)^MLT\s+(.+)")[0].fillna("")
    method = table.text(label).map(fold).map(_METHODS).mask(family != "", "life_table")
    cause = "is not B3, Sahel, Nonstandard, or MLT and a family, as in 'MLT West'."
    table.refuse(method.isna(), label, cause)
    intercept = pd.Series(float("nan"), index=method.index)
    if len((sahel := table.rows(method == "sahel")).cells):
        column = table.require("sahel.c")
        intercept = sahel.numbers(column)
        cause = f"is not an intercept of the Sahel equation, within {_LARGEST_INTERCEPT} of 0."
        sahel.refuse(~(intercept.abs() <= _LARGEST_INTERCEPT), column, cause)
    columns = {"area": table.text(area), "number": table.text(table.find("uncode.c"))}
    columns |= {"u5mr_method": table.text(table.find("method.c")), "method": method}
    rows = pd.DataFrame(columns | {"family": family, "intercept": intercept})
    rows = one_row_each(table, rows, ["area"])
    say_read(table, rows, "the IMR methods", [])
    return rows


def with_codes(rows: pd.DataFrame | None, countries: pd.DataFrame | None) -> pd.DataFrame | None:
    """`rows` with the country table's code for each area that goes by its UN number."""
    if rows is None or countries is None:
        return rows
    theirs, ours = (pd.to_numeric(n, errors="coerce") for n in (countries["number"], rows["area"]))
    codes = {n: area for n, area in zip(theirs, countries["area"], strict=True) if pd.notna(n)}
    rows = rows.assign(area=[codes.get(*pair) for pair in zip(ours, rows["area"], strict=True)])
    return rows.sort_values(["area", "year"], ignore_index=True)


def with_infant_methods(
    config: Config,
    countries: pd.DataFrame,
    areas: Collection[str],
    with_infants: Collection[str],
    has_life_tables: bool,
) -> Config:
    """The configuration with the table's method for each of `areas` that it gives none itself.

    `with_infants` are the areas that have observations of IMR.
    """
    own = countries[countries["area"].isin(areas)]
    warn_of_areas(
        sorted(set(areas) - set(own["area"])),
        "The country table lacks {}, which UN IGME's code would leave out. pyb3 does not.",
    )
    warn_of_areas(
        own["area"][~own["u5mr_method"].map(fold).isin(("b3", ""))],
        "By the country table, UN IGME does not publish B3's U5MR for {}. pyb3 fits it all the"
        " same, unless the configuration supplies a series.",
    )
    own = own.loc[[config.area(area).infant == InfantOptions() for area in own["area"]]]
    unmet = {
        "by B3, but there are no observations of IMR": (
            (own["method"] == "b3") & ~own["area"].isin(with_infants)
        ),
        "from a model life table, but there is no data_lt.csv or --life-tables": (
            (own["method"] == "life_table") & (not has_life_tables)
        ),
        "by a nonstandard method, which it does not describe": own["method"] == NONSTANDARD,
    }
    for cause, which in unmet.items():
        message = f"The country table has the IMR of {{}} {cause}. pyb3 chose a method itself."
        warn_of_areas(own["area"][which[own.index]], message)
        own = own[~which[own.index]]
    chosen = dict(config.areas)
    for row in own[own["method"] != ""].to_dict("records"):
        infant = {key: row[key] for key in ("method", "family", "intercept")}
        infant = {key: value for key, value in infant.items() if pd.notna(value) and value != ""}
        update = {"infant": InfantOptions(**infant)}
        chosen[row["area"]] = config.area(row["area"]).model_copy(update=update)
    return config.model_copy(update={"areas": chosen})
