"""What a run of the original added for crises and HIV, as `area, year, indicator, rate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.fitting.step_result import Curve
from pyb3.formats.tables import Source
from pyb3.inputs.auxiliary.rates import read_crises, read_hiv
from pyb3.messages import warn
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.saved import quantiles

Additions: TypeAlias = dict[str, pd.DataFrame]  # by `crises` and `hiv`; only those that have rows

COLUMNS = ["area", "year", "indicator", "rate"]
FLAGS = {"crises": "crisisadj.c", "hiv": "hiv.c"}
FILES = {"crises": "adj.file", "hiv": "hiv.file"}
_WITHOUT = {"crises": "res.crisisremoved.cqt.Lw", "hiv": "res.hivremoved.cqt.Lw"}
_READERS = {"crises": read_crises, "hiv": read_hiv}


def is_told(folder: Folder, cause: str) -> bool:
    """Whether the folder has its results both with and without this cause."""
    return folder.has("res.cqt.Lw.rda") and folder.has(f"{_WITHOUT[cause]}.rda")


def from_results(folder: Folder, cause: str) -> pd.DataFrame | None:
    """The saved medians less those without this cause: what was added, whatever the tables say."""
    if not is_told(folder, cause):
        return None
    whole, free = (
        quantiles(folder.object(n), folder.path / f"{n}.rda", folder, folder.indicator or "u5mr")
        for n in ("res.cqt.Lw", _WITHOUT[cause])
    )
    rows = whole.merge(free, on=COLUMNS[:3], suffixes=("", "_free"))
    rows["rate"] = (rows["median"] - rows["median_free"]).round(8)
    # HIV is interpolated between its years, so those without any must stay.
    reach = rows.groupby("area")["rate"].transform("max") if cause == "hiv" else rows["rate"]
    return rows.loc[(reach > 0) & (rows["rate"] >= 0), COLUMNS].reset_index(drop=True)


def from_table(folder: Folder, cause: str, given: Source | None = None) -> pd.DataFrame | None:
    source = folder.input_file(FILES[cause]) if given is None else given
    if source is None:
        return None
    try:
        rows = _READERS[cause](source).dropna(subset="rate")
    except InputError as error:
        if given is not None:
            raise
        warn(f"A table that the run read was not used. {error}")
        return None
    indicator = folder.indicator or "u5mr"
    # A file comes with its partner of the other indicator. Alone, it is of the run's own.
    if (
        given is None
        and set(rows["indicator"]) == {"u5mr"}
        and "U5MR" not in Path(str(source)).name
    ):
        rows = rows.assign(indicator=indicator)
    is_own = (rows["indicator"] == indicator) & rows["area"].isin(folder.flagged(FLAGS[cause]))
    return rows.loc[is_own, COLUMNS].reset_index(drop=True)


def additions_of(
    folder: Folder,
    given: Mapping[str, Source | None] | None = None,
    *,
    tables_first: bool = False,
    needed: bool = False,
) -> Additions:
    """With `needed`, a country whose additions cannot be found is an error."""
    found = {}
    for cause, flag in FLAGS.items():
        struck, table = folder.flagged(flag), (given or {}).get(cause)
        if folder.areas and not struck:
            continue
        rows = from_table(folder, cause, table) if tables_first or table is not None else None
        rows = from_results(folder, cause) if rows is None else rows
        rows = from_table(folder, cause) if rows is None else rows
        if needed and struck and (rows is None or (table is not None and rows.empty)):
            file = folder.meta.part("files").text(FILES[cause], "its table")
            raise InputError(
                f"{folder.path}: the run adds mortality to {', '.join(struck[:10])} from {file},"
                f" which was not found, nor any saved result of it. Give that table as --{cause}."
            )
        if rows is not None and len(rows):
            found[cause] = rows
    return found


def amounts(additions: Additions, area: str, years: np.ndarray) -> np.ndarray:
    total = np.zeros(len(years))
    for cause, table in additions.items():
        own = table[table["area"] == area].sort_values("year")
        if cause == "crises":
            total += own.set_index("year")["rate"].reindex(years, fill_value=0).to_numpy()
        elif len(own):
            total += np.interp(years, own["year"], own["rate"], left=0)
    return total


def shifted(curves: Mapping[str, Curve], additions: Additions, sign: int) -> dict[str, Curve]:
    """The curves with the additions put in or taken out: each draw is scaled as the median is."""
    result = dict(curves)
    for area in {area for table in additions.values() for area in table["area"]} & set(curves):
        years, draws = curves[area]
        scale = 1 + sign * amounts(additions, area, years) / curves[area].median()
        if (scale <= 0).any():
            raise InputError(f"{area}: its crisis and HIV mortality exceed its saved estimates.")
        result[area] = Curve(years, (draws * scale).astype(np.float32))
    return result
