"""Which areas make up which regions, in one grouping or several."""

import re

import pandas as pd

from pyb3.formats.tables import Source, Table, fold
from pyb3.inputs import stated
from pyb3.inputs.auxiliary.cells import AREA, labels, one_row_each, open_table, say_read
from pyb3.inputs.spellings import usual_spellings
from pyb3.messages import naming, warn_about

_REGION = ("region", "Region Name", "Region Code")
_GROUPING = ("grouping", "Regional Grouping", "Regional group", "classification")
_NO_GROUPING = r"^pop|^$|^x\d*$|name$|code$"


def read_regions(source: Source) -> pd.DataFrame:
    """Memberships as `area, region`. An area has a row for each region that it is in.

    Regions of one name in several groupings become `Africa (WHO)` and `Africa (SDG)`.
    `attrs["names"]` has the names of a table with `Region Name` beside `region`.
    """
    source, facts = stated.checked(source, ("grouping", "column"))
    table = open_table(source, [*_REGION, *_GROUPING], facts.get("sheet"))
    if table.cells.empty:
        raise table.error("has no rows with a value.")
    rows = _memberships(table, facts.get("column"))
    rows["grouping"] = rows["grouping"].replace(usual_spellings(rows["grouping"]))
    if wanted := facts.get("grouping"):
        chosen = rows["grouping"].map(fold) == fold(wanted)
        if not chosen.any():
            only = ", ".join(rows["grouping"].unique()) or "one without a name"
            raise table.error(f"has no grouping {wanted!r}, only {only}.")
        rows = rows[chosen]
    if _is_igme_country_info(table):
        rows = _without_twins(rows)
    names = rows["region"]
    for detail in ("grouping", "code"):
        shared = rows[detail].where(rows[detail] != "").groupby(rows["region"]).transform("nunique")
        apart = (shared > 1) & (rows[detail] != "")
        rows["region"] = rows["region"].mask(apart, rows["region"] + " (" + rows[detail] + ")")
    warn_about(
        rows["region"][rows["region"] != names].sort_values(),
        f"{table.name}: regions that share a name were kept apart, as {{}}.",
    )
    nested = rows.area.isin(rows.region) & (rows.area != rows.region)
    cause = "is itself a region. List the areas of each region in full."
    table.refuse(nested, table.require(*AREA), cause)
    members = one_row_each(table, rows[["area", "region"]], ["region", "area"])
    groupings = naming(rows["grouping"][rows["grouping"] != ""], "the groupings {}")
    say_read(table, members, f"{rows['region'].nunique():,} region(s)", [groupings])
    given = table.text(table.find("Region Name"))[rows.index].to_numpy()
    pairs = zip(rows["region"], names, given, strict=True)
    members.attrs["names"] = {key: name for key, first, name in pairs if name not in ("", first)}
    return members


def _is_igme_country_info(table: Table) -> bool:
    return all(table.find(name) for name in ("CountryName", "OfficialName", "ISO3Code", "UNCode"))


def _without_twins(rows: pd.DataFrame) -> pd.DataFrame:
    """A region that several groupings have, with the same name and members, is kept once."""
    keys = ["region", "grouping"]
    members = rows.groupby(keys, sort=False)["area"].agg(frozenset).reset_index()
    kept = pd.MultiIndex.from_frame(members.drop_duplicates(["region", "area"])[keys])
    return rows[pd.MultiIndex.from_frame(rows[keys]).isin(kept)].copy()


def _memberships(table: Table, header: str | None) -> pd.DataFrame:
    """From a row for each membership, or from a column for each grouping."""
    areas = labels(table, *AREA)
    columns = [str(name) for name in table.cells.columns if "region" in fold(name)]
    blank = [""]
    if _is_igme_country_info(table):  # whose groupings have any name, and NA for no region
        columns = [str(h) for h in table.cells.columns if not re.search(_NO_GROUPING, fold(h))]
        blank.append("NA")
        columns, header = [table.require(header)] if header else columns, None
    if header is None and columns and not table.find(*_REGION, *_GROUPING):
        parts = {name: table.rows(~table.text(name).isin(blank)) for name in columns}
        regions = [
            pd.DataFrame({"region": labels(own, name), "grouping": name, "code": ""})
            for name, own in parts.items()
        ]
        return pd.concat(regions).join(areas.rename("area"))
    return pd.DataFrame(
        {
            "area": areas,
            "region": labels(table, *([header] if header else _REGION)),
            "grouping": table.text(table.find(*_GROUPING)),
            "code": table.text(None if header else table.find("Region Code")),
        }
    )
