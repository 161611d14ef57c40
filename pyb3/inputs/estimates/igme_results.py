"""IGME's wide Results.csv, with a column a year, from the long layout of estimates."""

from collections.abc import Mapping

import pandas as pd

from pyb3.files import PathLike, marks, write_csv
from pyb3.inputs.spellings import INDICATOR_NAMES

COLUMNS = ("Country.Name", "ISO.Code", "Quantile", "Indicator", "Subgroup")
KEYS = ["area", "indicator", "sex", "year"]
VALUES = ["median", "lower", "upper"]

is_written_results = marks.table(*COLUMNS)  # IGME's own file has these names in quotation marks


def to_igme_results(
    estimates: pd.DataFrame, *, names: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """The wide layout. `names` gives the country name of an area, which is else the area itself."""
    long = estimates.melt(KEYS, VALUES, var_name="quantile")
    wide = long.pivot(index=[*KEYS[:3], "quantile"], columns="year", values="value").sort_index()
    wide.columns = pd.Index([f"X{year:g}" for year in wide.columns])
    keys = wide.index.to_frame(index=False)
    labels = [
        keys["area"].map(lambda area: (names or {}).get(area, area)),
        keys["area"],
        keys["quantile"].str.capitalize(),
        keys["indicator"].map(lambda key: INDICATOR_NAMES.get(key, key)),
        keys["sex"].str.capitalize(),
    ]
    return pd.concat([pd.concat(labels, axis=1, keys=COLUMNS), wide.reset_index(drop=True)], axis=1)


def write_igme_results(
    estimates: pd.DataFrame, path: PathLike, *, names: Mapping[str, str] | None = None
) -> None:
    write_csv(to_igme_results(estimates, names=names), path)
