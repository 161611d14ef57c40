"""The inputs of an imported run: its folders' observations, settings, births and regions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.fitting.given_u5mr import GivenU5MR
from pyb3.fitting.inputs import Inputs, read_inputs
from pyb3.fitting.provenance import describe
from pyb3.fitting.step_result import (
    Curve,
)
from pyb3.formats.tables import Source
from pyb3.inputs.auxiliary.populations import read_births, read_regions
from pyb3.messages import collected_warnings, note, warn, warn_about
from pyb3.results.legacy import carried
from pyb3.results.legacy.folder import META, Folder


def inputs_of(
    parts: Sequence[tuple[Folder, Path]],
    curves: Mapping[str, Mapping[str, Curve]],
    tables: Mapping[str, Source | None],
) -> tuple[Inputs, dict[str, np.ndarray]]:
    """`parts` have each results file. With the inputs comes a column of the series' numbers."""
    folders = [folder for folder, _ in parts if folder.areas]
    areas = sorted({area for own in curves.values() for area in own})
    names = {area: name for folder, _ in parts for area, name in folder.names().items()}
    rows = [carried.observations(folder) for folder in folders]
    unobserved = set(areas) - {area for folder in folders for area in folder.areas}
    stand_in = None
    if unobserved:
        warn_about(sorted(unobserved), f"Without an {META}, the run has no observations for {{}}.")
        keys = {"area": sorted(unobserved), "indicator": "u5mr", "sex": "total"}
        stand_in = GivenU5MR(pd.DataFrame(keys | {"year": 2000.5, "median": 50.0}))
    # The readers need a row, which is dropped again.
    placeholder = {
        "Country.Code": areas[0], "Series.Category": "VR", "Series.Type": "VR", "Inclusion": 0,
        carried.DATE: 2000.5, carried.VALUE: 50.0, "Has.Bias": np.nan, carried.SERIES_NUMBER: 0,
    }  # fmt: skip
    observed = pd.concat(rows, ignore_index=True) if rows else pd.DataFrame([placeholder])
    countries = [own for folder in folders for own in folder.country_folders()]
    under_five = [f for f in (*folders, *countries) if f.indicator == "u5mr"]
    last = max(curve.years[-1] for own in curves.values() for curve in own.values())
    tables = _with_defaults(tables, folders, len(areas))
    inputs = read_inputs(
        observed, areas=areas, end_year=max(1990, int(last)), given_u5mr=stand_in,
        config=carried.configuration(under_five or folders), **tables,
    )  # fmt: skip
    provenance = [describe("legacy results", file) for _, file in parts]
    provenance += [describe("observations", folder.path / META) for folder in folders]
    provenance += [entry for entry in inputs.provenance if entry["role"] != "observations"]
    table = inputs.observations.table[: None if rows else 0]
    table = table.assign(file=META, name=table["area"].map(names).fillna(table["name"]))
    found = replace(inputs.observations, table=table)
    inputs = replace(inputs, observations=found, provenance=provenance, given_u5mr=None, doubts=[])
    numbers = observed[carried.SERIES_NUMBER].to_numpy(int)[table["row"].to_numpy(int) - 1]
    return inputs, {carried.SERIES_NUMBER: numbers}


def _with_defaults(
    tables: Mapping[str, Source | None], folders: Sequence[Folder], area_count: int
) -> dict[str, Any]:
    """The births and regions that the run itself read, where no others are given."""
    chosen = dict(tables)
    own = {
        "births": ("livebirths.file", read_births),
        "regions": ("country.info.file", read_regions),
    }
    for role, (key, read) in own.items():
        path = next(filter(None, (folder.input_file(key) for folder in folders)), None)
        if chosen.get(role) is not None or path is None:
            continue
        if role == "regions" and (chosen.get("births") is None or area_count == 1):
            continue
        try:
            with collected_warnings():
                read(path)
        except InputError as error:
            warn(f"The run's own {role} were not used; give others as --{role}. {error}")
        else:
            note(f"Took the {role} from {path}.")
            chosen[role] = path
    return chosen
