"""The series' biases among a run's chains, for the table that pyb3's own fits give."""

import numpy as np
import pandas as pd

from pyb3.draws import QUANTILES, quantiles
from pyb3.inputs.observations.source_types import REPEATED_TYPES
from pyb3.jags.cells import Cells
from pyb3.results.legacy.carried import SERIES_NUMBER
from pyb3.results.legacy.folder import Folder

NODE = "beta.csr"
_KEYS = ["area", "indicator", SERIES_NUMBER]


def survey_counts(folder: Folder) -> list[int]:
    return [folder.data.at("u.Lcs.j", c).length for c in range(len(folder.areas))]


def monitored_biases(folder: Folder) -> list[str]:
    counts = enumerate(survey_counts(folder), start=1)
    return [f"{NODE}[{c},1:{count},1:2]" for c, count in counts if count]


def numbered_biases(folder: Folder, chains: Cells) -> pd.DataFrame:
    """The quantiles of those that were monitored, by each series' number in its country."""
    columns, found = {name: column for column, name in enumerate(chains.names)}, []
    for c, (area, count) in enumerate(zip(folder.areas, survey_counts(folder), strict=True), 1):
        for r, part in enumerate(("level", "slope"), start=1):
            for s in range(1, count + 1):
                if (column := columns.get(f"{NODE}[{c},{s},{r}]")) is not None:
                    summary = quantiles(chains.values[..., column])
                    found.append((area, folder.indicator, s, part, *summary))
    return pd.DataFrame(found, columns=[*_KEYS, "bias", *QUANTILES])


def series_biases(numbered: pd.DataFrame, observations: pd.DataFrame) -> pd.DataFrame:
    """`observations` have their series' numbers. Other types' draws are only their prior's."""
    rows = observations[observations["source_type"].isin(REPEATED_TYPES)].drop_duplicates(_KEYS)
    table = rows[[*_KEYS, "series", "source_type", "survey_year"]].merge(numbered, on=_KEYS)
    return table[np.isfinite(table["median"])].drop(columns=SERIES_NUMBER)
