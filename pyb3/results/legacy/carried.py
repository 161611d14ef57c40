"""A folder's observations and country settings, in the forms that `estimate` takes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyb3.fitting.splines import KNOT_SPACING
from pyb3.inputs.spellings import INDICATOR_NAMES
from pyb3.results.legacy.folder import META, Folder
from pyb3.results.legacy.objects import Record, as_the_original_writes, numbers, texts

DATE, VALUE, ERROR = "Reference.Date", "Estimates", "Standard.Error.of.Estimates"
SERIES_NUMBER = "number"  # of a fitted series that is not VR, within its country: s in the nodes
_OF_SURVEYS = {DATE: "year", VALUE: "u", ERROR: "se", "Inclusion": "included"}
_OF_REGISTRATION = {
    **{column: f"{stem}vr" for column, stem in _OF_SURVEYS.items()},
    "Set.As.Minimum": "isincompletevr",
    "Minimum.Level.of.Completeness": "mincompincompletevr",
    "Maximum.Level.of.Completeness": "maxcompincompletevr",
    "Has.Bias": "hasbiasvr",
}
_FLAGS = ["Set.As.Minimum", "Has.Bias", "Fix.Series.Level.Bias"]


def observations(folder: Folder, *, hiv_free: bool = False) -> pd.DataFrame:
    """The rows of mcmc.meta, laid out as the internal database, and so read by its rules.

    They are taken from there since the database itself may have changed since the run.
    """
    with as_the_original_writes(folder.path / META):
        rows = _rows(folder.data)
        if folder.is_validation:
            rows = _without_test_rows(rows, folder)
        if hiv_free and folder.flagged("hiv.c"):
            free = _rows(folder.meta.part("data.hivremoved"))[VALUE]
            rows = rows.assign(**{VALUE: free, ERROR: rows[ERROR] * free / rows[VALUE]})
        if "data" in folder.meta and "data.all" in folder.meta:
            every = _rows(folder.meta.part("data.all")).assign(**{SERIES_NUMBER: 0})
            rows = pd.concat([rows, every[(every["Inclusion"] == 0) & (every[VALUE] > 0)]])
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *_FLAGS])))
    rows[_FLAGS] = rows[_FLAGS].where(rows[_FLAGS] == 1)  # there, a 0 would mean a bias too
    rows = rows.assign(Indicator=INDICATOR_NAMES[folder.indicator or "u5mr"], Sex="Total")
    return rows.reset_index(drop=True)


def _rows(data: Record) -> pd.DataFrame:
    countries = zip(texts(data["iso.c"]), texts(data["name.c"]), strict=True)
    tables = [
        table.assign(**{"Country.Code": area, "Country.Name": name})
        for c, (area, name) in enumerate(countries)
        for table in (*_surveys(data, c), *_registration(data, c))
    ]
    return pd.concat(tables, ignore_index=True)


def _series(data: Record, stems: dict[str, str], c: int, s: int) -> pd.DataFrame:
    found = {column: numbers(data.at(f"{stem}.Lcs.j", c, s)) for column, stem in stems.items()}
    required = {column: found.pop(column) for column in _OF_SURVEYS}
    return pd.DataFrame(required | {name: cells for name, cells in found.items() if len(cells)})


def _surveys(data: Record, c: int) -> Iterator[pd.DataFrame]:
    names, sources, methods = (
        texts(data.at(f"{stem}.Lc.s", c)) for stem in ("source", "sourcetype", "method")
    )
    years, ends, is_fixed, has_bias = (
        numbers(data.at(f"{stem}.Lc.s", c))
        for stem in ("seriesyear", "surveyyear", "isserieslevelbiasatprior", "hasbias")
    )
    seen: list[tuple[str, float, str]] = []
    for s in range(data.at("u.Lcs.j", c).length):
        # The original shortens some names, after which two series may have the same.
        seen.append((names[s].strip(), years[s], methods[s]))
        number = seen.count(seen[-1])
        cells = {
            "Series.Name": names[s].strip() + f" ({number})" * (number > 1),
            SERIES_NUMBER: s + 1,
            "Series.Year": int(years[s]),
            "End.date.of.Survey": ends[s],
            "Series.Category": sources[s],
            "Series.Type": methods[s],
            "Indirect.method.based.on.TSFB": int((sources[s], methods[s]) == ("MICS", "Indirect")),
            "Fix.Series.Level.Bias": is_fixed[s] if len(is_fixed) else 0,
            "Has.Bias": has_bias[s] if len(has_bias) else 0,
        }
        yield _series(data, _OF_SURVEYS, c, s).assign(**cells)


def _registration(data: Record, c: int) -> Iterator[pd.DataFrame]:
    names = texts(data.at("sourcevr.Lc.s", c))
    for s in range(data.at("uvr.Lcs.j", c).length):
        rows = _series(data, _OF_REGISTRATION, c, s)
        number = names[: s + 1].count(names[s])
        cells: dict[str, Any] = {
            "Series.Name": names[s].removeprefix("SVR ") + f" ({number})" * (number > 1),
            SERIES_NUMBER: 0,
            "Series.Year": int(rows[DATE].max()),
            "End.date.of.Survey": 0,
            "Series.Category": "SVR" if names[s].startswith("SVR ") else "VR",
            "Series.Type": "VR",
        }
        yield rows.assign(**cells)


def in_jags_order(rows: pd.DataFrame) -> pd.DataFrame:
    """One area's fitted rows: the series as they come, and then all registration by date."""
    key = rows[DATE].where(rows["Series.Type"] == "VR", 0)
    return rows.iloc[np.argsort(key.to_numpy(), kind="stable")]


def _without_test_rows(rows: pd.DataFrame, folder: Folder) -> pd.DataFrame:
    tested = folder.meta.part("data.val").array("geti.test.cj")
    for area, positions in zip(folder.areas, tested, strict=False):
        own = in_jags_order(rows[rows["Country.Code"] == area]).index
        rows.loc[own[positions[~np.isnan(positions)].astype(int) - 1], "Inclusion"] = 0
    return rows


def configuration(folders: Sequence[Folder]) -> dict[str, Any]:
    """What makes pyb3 treat each country as these runs did. A later folder goes first."""
    areas: dict[str, dict[str, Any]] = {}
    for folder in folders:
        for area in folder.areas:
            areas[area] = _options(folder, area)
    # Incomplete registration is flagged row by row, and the folder has only the areas it fitted.
    lists = {"areas": areas, "incomplete_vr_areas": [], "outside_global_fit": []}
    return lists | {"flagged_vr_in_global_fit": True}


def _options(folder: Folder, area: str) -> dict[str, Any]:
    settings, reach = folder.settings, KNOT_SPACING / 2
    is_global = area in folder.flagged("useglobalsmoothing.c")
    if "useWorldsigmau.c" in folder.jags_data:
        with as_the_original_writes(folder.path / META):
            is_global = folder.jags_data.array("useWorldsigmau.c")[folder.areas.index(area)] == 1
    options: dict[str, Any] = {
        "less_smoothing": settings.periods("periods.unsmooth.list"),
        # The original takes the knot nearest to each end, and ours are those inside.
        "more_smoothing": [
            (round(first - reach + 1e-4, 4), last + reach)
            for first, last in settings.periods("periods.smooth.list")
        ],
    }
    options["global_smoothing"] = bool(is_global) and not any(options.values())
    options["constant"] = settings.periods("periods.constant.list")
    if held := settings.periods("special.constant.list"):
        options["constant_from"] = held[0][0]
    return options
