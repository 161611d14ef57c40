"""A run's draws as one labelled array for R."""

import gzip
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyb3.errors import InputError
from pyb3.files import atomic_path
from pyb3.formats.r_files import RValue, rds_bytes
from pyb3.results.lookup import find_areas, find_indicator, with_regions
from pyb3.results.run import Run

MOST_NUMBERS = 50_000_000  # 400 MB in R: one indicator of the whole world


def write_draws(run: Run, path: Path, areas: Sequence[str] | None, indicators: str | None) -> None:
    """By draw, chain, area, year and indicator. Only the chosen part is read from disk."""
    draws = run.draws
    if indicators is not None:
        known = [str(name) for name in draws.data_vars]
        draws = draws[list(dict.fromkeys(find_indicator(n, known) for n in indicators.split(",")))]
    if areas is not None:
        chosen = find_areas(areas, set(with_regions(run)["area"].unique()), run)
        if lacking := [area for area in chosen if area not in draws["area"].to_numpy()]:
            raise InputError(f"The run keeps no draws of {lacking[0]}, only its median and bounds.")
        draws = draws.sel(area=chosen)
    if (size := sum(variable.size for variable in draws.values())) > MOST_NUMBERS:
        raise InputError(
            f"These draws are {size:,} numbers, and the limit is {MOST_NUMBERS:,}. Choose fewer"
            f" areas, or some of the indicators {', '.join(map(str, draws.data_vars))}."
        )
    array = draws.to_dataarray("indicator").transpose("draw", "chain", "area", "year", "indicator")
    array = array.dropna("year", how="all")
    if not array.size:
        raise InputError("The run has no draws of these indicators for these areas.")
    labels = {
        "draw": [str(n + 1) for n in range(array.sizes["draw"])],
        "chain": [str(n + 1) for n in range(array.sizes["chain"])],
        **{str(dim): [str(label) for label in array[dim].to_numpy()] for dim in array.dims[2:]},
    }
    attributes = {
        "dim": RValue(np.array(array.shape)),
        "dimnames": RValue.named({dim: RValue.texts(*own) for dim, own in labels.items()}),
    }
    content = rds_bytes(RValue(array.to_numpy().ravel(order="F"), attributes))
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(content, compresslevel=1, mtime=0))
