"""A folder's own data and settings, fitted with pyb3's model."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pyb3.errors import InputError
from pyb3.fitting.hyperparameters import Hyperparameters, Values, write_hyperparameters
from pyb3.formats.tables import Source
from pyb3.messages import collected_warnings, warn
from pyb3.results.legacy import carried
from pyb3.results.legacy.additions import additions_of
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.rebuilt import under_five_of
from pyb3.results.run import Run
from pyb3.workflows.estimate import estimate


def refit(
    owners: Mapping[str, Folder], tables: Mapping[str, Source | None], **options: Any
) -> list[Run]:
    """`owners` has each area's folder. Areas with the same hyperparameters are fitted together."""
    values = {folder: _hyperparameters(folder) for folder in dict.fromkeys(owners.values())}
    groups: dict[str, dict[str, Folder]] = {}
    for area, folder in owners.items():
        groups.setdefault(json.dumps(values[folder], sort_keys=True), {})[area] = folder
    return [_fitted(own, json.loads(key), tables, **options) for key, own in groups.items()]


def _hyperparameters(folder: Folder) -> Values:
    if folder.kind == "global":
        return {}
    if "data.global" not in folder.meta:
        raise InputError(
            f"{folder.path}: its mcmc.meta has no data.global, so its hyperparameters are unknown."
            + " Put the countries' own folders beside it." * (folder.kind == "combined")
        )
    return folder.hyperparameters()


def _fitted(
    owners: Mapping[str, Folder],
    values: Values,
    tables: Mapping[str, Source | None],
    *,
    sampling: Mapping[str, Any],
    **options: Any,
) -> Run:
    folders = list(dict.fromkeys(owners.values()))
    first, is_infant = folders[0], folders[0].indicator == "imr"

    def own(folder: Folder, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        """A global fit needs every country, whichever are to be compared."""
        areas = [area for area in folder.areas if owners.get(area) is folder or not values]
        return rows[rows[column].isin(areas)]

    rows = [own(f, carried.observations(f, hiv_free=is_infant), "Country.Code") for f in folders]
    observed = pd.concat(rows, ignore_index=True)
    # A combined folder goes first, so that the countries' own options replace its lack of them.
    config = carried.configuration(sorted(folders, key=lambda f: f.kind != "combined"))
    config["areas"] = {area: config["areas"][area] for area in observed["Country.Code"].unique()}
    if is_infant:
        options["u5mr"] = _under_five(folders, list(config["areas"]))
        config["infant_ratio_uncertainty"] = True
        for settings in config["areas"].values():
            settings["infant"] = {"method": "b3"}
    else:
        found = [(f, additions_of(f, tables, tables_first=True, needed=True)) for f in folders]
        for cause in ("crises", "hiv"):
            parts = [own(f, added[cause], "area") for f, added in found if cause in added]
            table = pd.concat(parts) if parts else pd.DataFrame()
            options[cause] = table if len(table) else None
    with tempfile.TemporaryDirectory() as scratch, collected_warnings() as said:
        file = Path(scratch) / "hyperparameters.json"
        write_hyperparameters({first.indicator: Hyperparameters(values=values)}, file)
        run = estimate(
            observed,
            indicators=[first.indicator],
            areas=list(owners),
            end_year=int(max(folder.last_year for folder in folders)),
            refit=not values,
            hyperparameters=file if values else None,
            config=config | {"sampling": sampling},
            **options,
        )
    # Doubts about the data are for `estimate` to raise: both sides have the same data.
    for message in said:
        if "before converging" in message:
            warn(f"In the refit: {message}")
    return run


def _under_five(folders: Sequence[Folder], areas: Sequence[str]) -> pd.DataFrame:
    """The medians alone, as in the original."""
    by_run = {folder.settings.text("runname.U5MR"): folder for folder in folders}
    table = pd.concat(map(under_five_of, by_run.values())).drop_duplicates(["area", "year"])
    return table[table["area"].isin(areas)]
