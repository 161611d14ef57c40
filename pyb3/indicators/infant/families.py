"""IMR from U5MR in a family of model life tables."""

import numpy as np
import pandas as pd

from pyb3.errors import InputError, suggestion
from pyb3.inputs.auxiliary.life_tables import family_key


def find_family(life_tables: pd.DataFrame, name: str) -> pd.DataFrame:
    families = list(life_tables["family"].unique())
    matching = [family for family in families if family_key(family) == family_key(name)]
    if not matching:
        raise InputError(
            f"The life tables have no family {name!r}, only {', '.join(families)}."
            + suggestion(name, families)
        )
    return life_tables[life_tables["family"] == matching[0]]


def family_infant_mortality(under_five: np.ndarray, family: pd.DataFrame) -> np.ndarray:
    """Linear between the table's levels. Off the table, IMR keeps the share of its end."""
    levels = family["u5mr"].to_numpy()
    on_table = np.clip(under_five, levels[0], levels[-1])
    return np.interp(on_table, levels, family["imr"]) * (under_five / on_table)


def closest_family(life_tables: pd.DataFrame, paired: pd.DataFrame) -> pd.DataFrame:
    """The family that best gives the observed IMRs from the U5MRs that they are paired with."""

    def distance(family: pd.DataFrame) -> float:
        predicted = family_infant_mortality(paired["under_five"].to_numpy(), family)
        return float(np.abs(np.log(predicted / paired["value"])).mean())

    return min((family for _, family in life_tables.groupby("family")), key=distance)
