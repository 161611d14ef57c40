"""Model life tables as pairs of U5MR and IMR, by family."""

import re

import numpy as np
import pandas as pd

from pyb3.errors import InputError, suggestion
from pyb3.formats.tables import Source, Table, fold, read_table
from pyb3.inputs import stated
from pyb3.inputs.auxiliary.cells import (
    YEAR,
    amounts,
    areas_and_years,
    both_sexes,
    labels,
    one_row_each,
    open_table,
)
from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS
from pyb3.messages import note, warn

_FAMILY, _IMR, _U5MR = ("family", "type"), ("imr", "1q0", "q1"), ("u5mr", "5q0", "q5")
_SYNONYMS = {"fareastasian": "fareastern", "fareast": "fareastern", "latin": "latinamerican"}
_SEX_WEIGHTS = dict.fromkeys(("1", "m", "male"), MALE_SHARE_OF_BIRTHS)
_SEX_WEIGHTS |= dict.fromkeys(("2", "f", "female"), 1 - MALE_SHARE_OF_BIRTHS)

_USUAL_FAMILIES = (
    *("North", "South", "East", "West"),
    *("General", "Latin American", "Chilean", "South Asian", "Far Eastern"),
)


def family_key(name: str) -> str:
    """`CD_West`, `Coale-Demeny West` and `west` are one family."""
    key = re.sub(r"^(cd|coaledemeny|un)(?=.)", "", fold(name))
    return _SYNONYMS.get(key, key)


def check_default_family(name: str, life_tables: pd.DataFrame | None) -> None:
    """For a `life_table_family` that the user has set, whether or not IMR is estimated."""
    families = _USUAL_FAMILIES if life_tables is None else life_tables["family"].unique()
    if family_key(name) not in map(family_key, families):
        raise InputError(
            f"The configuration, at life_table_family: there is no family {name!r}, only"
            f" {', '.join(families)}.{suggestion(name, families)}"
        )
    if life_tables is None:
        warn("The configuration sets life_table_family, which is not used without --life-tables.")


def read_life_tables(source: Source) -> pd.DataFrame:
    """`family, u5mr, imr` per 1,000 for both sexes, with U5MR increasing within a family.

    The source has those columns, or survivors by `type, sex, e0, age, lx` as MortCast has them.
    """
    source, facts = stated.checked(source, ())
    known = [*_FAMILY, *_IMR, *_U5MR, "sex", "e0", "age", "lx"]
    table = read_table(source, known, sheet=facts.get("sheet"))
    levels = _from_survivors(table) if table.find("lx") else _from_rates(both_sexes(table))
    levels = levels.drop_duplicates(["family", "u5mr"]).sort_values(["family", "u5mr"])
    sizes = levels.groupby("family").size()
    if sizes.empty or sizes.min() < 2:
        raise table.error("each family needs at least two levels of mortality.")
    return levels.reset_index(drop=True)


def _from_rates(table: Table) -> pd.DataFrame:
    imr_column, u5mr_column = table.require(*_IMR), table.require(*_U5MR)
    imr, u5mr = amounts(table, imr_column), amounts(table, u5mr_column)
    scale = 1000 if u5mr.max() < 1 else 1  # no family spans only rates below 1 per 1,000
    note(f"{table.name}: read life tables {'as probabilities' if scale > 1 else 'per 1,000'}.")
    table.refuse(
        ~(u5mr * scale).between(0, 1000, "neither"), u5mr_column, "is not a possible U5MR."
    )
    table.refuse(~((imr > 0) & (imr < u5mr)), imr_column, "is not between 0 and the row's U5MR.")
    return pd.DataFrame(
        {"family": labels(table, *_FAMILY), "u5mr": u5mr * scale, "imr": imr * scale}
    )


def _from_survivors(table: Table) -> pd.DataFrame:
    """Boys and girls are combined at equal life expectancy, the only key that they share."""
    table = table.rows(table.numbers(table.require("age")).isin((0, 1, 5)))
    sex = table.require("sex")
    weights = table.text(sex).map(fold).map(_SEX_WEIGHTS)
    table.refuse(weights.isna(), sex, "is not male (1) or female (2).")
    rows = pd.DataFrame({"family": labels(table, *_FAMILY), "weight": weights})
    for name in ("e0", "age", "lx"):
        rows[name] = amounts(table, table.require(name), counts=name == "lx")
    alive = rows.pivot_table(index=["family", "e0", "weight"], columns="age", values="lx")
    if alive.shape[1] < 3 or alive.isna().any(axis=None):
        raise table.error("each life table needs lx at the ages 0, 1 and 5.", column="lx")
    weight = alive.index.get_level_values("weight").to_numpy()[:, None]
    dying = pd.DataFrame(1000 * (1 - alive.to_numpy()[:, 1:] / alive.to_numpy()[:, :1]) * weight)
    dying = dying.set_axis(["imr", "u5mr"], axis=1).assign(weight=weight).set_axis(alive.index)
    both = dying.groupby(level=["family", "e0"]).sum()
    # At the lowest mortality, lx is rounded too coarsely to show any deaths at ages 1-4.
    usable = np.isclose(both["weight"], 1) & (both["imr"] > 0) & (both["imr"] < both["u5mr"])
    return both[usable].reset_index()[["family", "u5mr", "imr"]]


def read_infant_relations(source: Source) -> pd.DataFrame:
    """`area, year, u5mr, imr`: the IMR that goes with a U5MR in each year, per 1,000."""
    table = open_table(source, [*YEAR, *_IMR, *_U5MR])
    imr_column = table.require(*_IMR)
    imr, u5mr = amounts(table, imr_column), amounts(table, table.require(*_U5MR))
    table.refuse(~((imr > 0) & (imr < u5mr)), imr_column, "is not between 0 and the row's U5MR.")
    return one_row_each(table, areas_and_years(table).assign(u5mr=u5mr, imr=imr), ["area", "year"])
