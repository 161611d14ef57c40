"""From a caller's arguments to what is shown: the run, an overlay, areas and an indicator."""

from collections.abc import Collection, Sequence

import pandas as pd

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path
from pyb3.formats.tables import Source
from pyb3.inputs.areas import finding
from pyb3.inputs.areas.countries import plain
from pyb3.inputs.areas.matching import matched
from pyb3.inputs.estimates.table import open_estimates, read_estimates, warn_of_other_scale
from pyb3.messages import warn_about
from pyb3.results.folder import is_run, open_run
from pyb3.results.legacy.reading import as_source
from pyb3.results.plots.charts import Overlay, area_names, method_name, region_names
from pyb3.results.run import Run


def as_run(run: Run | PathLike) -> Run:
    return run if isinstance(run, Run) else open_run(run)


def with_regions(run: Run) -> pd.DataFrame:
    """The estimates of the areas, then those of the regions."""
    regions = [run.tables["regions"]] if "regions" in run.tables else []
    return pd.concat([run.estimates, *regions], ignore_index=True)


def read_overlay(source: Run | Source | None, run: Run) -> Overlay | None:
    """A second run or a table of estimates, which must have something in common with `run`."""
    if source is None:
        return None
    if isinstance(source, pd.DataFrame):
        overlay = Overlay("Other estimates", read_estimates(source))
    elif isinstance(source, Run):
        overlay = Overlay(f"Other run, {method_name(source)}", with_regions(source))
    elif is_run(source):
        other = open_run(source)
        overlay = Overlay(
            f"{as_path(source).resolve().name}, {method_name(other)}", with_regions(other)
        )
    else:
        saved = as_source(source)
        found = open_estimates(saved.estimates if isinstance(saved, Run) else saved)
        overlay = Overlay(as_path(source).resolve().name, found.table, found.names)
    areas = with_regions(run)["area"].unique().tolist()
    overlay = overlay._replace(estimates=matched(overlay.estimates, areas, "the overlay"))
    _check_common(overlay, run)
    return overlay


def _check_common(overlay: Overlay, run: Run) -> None:
    keys = ["area", "indicator", "sex"]
    ours, theirs = with_regions(run)[keys].drop_duplicates(), overlay.estimates[keys]
    common = ours.merge(theirs.drop_duplicates())
    if common.empty:
        raise InputError(
            f"{overlay.label}: no area and indicator in common with the run. It starts with"
            f" {', '.join(theirs.iloc[0])}, and the run with {', '.join(ours.iloc[0])}."
        )
    warn_of_other_scale(run.estimates, overlay.estimates, "The run and the overlay")
    lacking = sorted(set(run.estimates["area"].unique()) - set(common["area"]))
    warn_about(lacking, "The overlay has nothing for {}.")


def find_areas(asked: Sequence[str], known: Collection[str], run: Run) -> list[str]:
    regions = {code: name for code, name in region_names(run).items() if code in known}
    for word in [asked] if isinstance(asked, str) else asked:
        codes = [code for code, name in regions.items() if plain(name) == plain(str(word))]
        if len(codes) > 1 and word not in known:
            raise InputError(
                f"Several regions are called {word!r}: give one of {', '.join(codes)}."
            )
    return finding.find_areas(asked, known, regions | area_names(run), "The run has no result for")


def find_indicator(asked: str, known: Sequence[str]) -> str:
    if (word := asked.strip().lower()) not in known:
        raise InputError(f"There is no {asked!r} here, only {', '.join(known)}.")
    return word
