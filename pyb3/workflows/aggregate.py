"""`aggregate`: deaths and regions for finished estimates."""

from pathlib import Path

import pandas as pd

from pyb3.demography import regions as regional
from pyb3.demography.deaths import death_estimates
from pyb3.demography.point_estimates import KEYS, VALUES
from pyb3.errors import InputError
from pyb3.files import PathLike, marks, output_folder, write_csv
from pyb3.formats.tables import Source
from pyb3.inputs.areas.matching import matched
from pyb3.inputs.auxiliary.populations import read_births, read_population, read_regions
from pyb3.messages import each_warning_once, warn
from pyb3.results.folder import is_run
from pyb3.results.given_rates import read_given_rates
from pyb3.results.run import Run

_FILE = "estimates.csv"


def _is_aggregate(path: Path) -> bool:
    """A run's own table, and most that users write in its layout, have no rows for the world."""
    return marks.table(*KEYS, *VALUES, "projected")(path) and marks.holds(f"\n{regional.WORLD}")(
        path
    )


@each_warning_once()
def aggregate(
    estimates: Source | Run,
    *,
    births: Source,
    regions: Source | None = None,
    population: Source | None = None,
    fill_regions: Source | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Each area's rates and deaths, then those of each region and of WORLD.

    The result has the layout of estimates.csv. The bounds of deaths and of regions need a run's
    draws; from a table of published medians they are NaN.

    Args:
        estimates: A run or its folder, or a table of estimates, ours or published.
        births: Live births by area and year.
        regions: Which areas make up which regions.
        population: The population aged 5-14, for results at those ages.
        fill_regions: A grouping whose rates fill its members' missing years, before all else.
        out: A folder to write estimates.csv to.
        overwrite: Replace an estimates.csv in `out`, unless it is a run's.
    """
    if out is not None and is_run(out):
        raise InputError(f"{out} is the folder of a run. Choose another for the aggregates.")
    inputs = [estimates, births, regions, population, fill_regions]
    with output_folder(
        out, overwrite=overwrite, inputs=inputs, names=[_FILE], mark=_is_aggregate
    ) as output:
        born = read_births(births)
        groups, fillers = (None if s is None else read_regions(s) for s in (regions, fill_regions))
        people = None if population is None else read_population(population)
        given = read_given_rates(estimates, born, groups, people)
        assert given.births is not None
        born, people, groups = given.births, given.population, given.regions
        fillers = matched(fillers, given.table.area.unique().tolist(), "the filling regions", born)
        draws, point = given.draws.load(), given.point
        pooled = regional.aggregate(
            draws, born, groups, people, point=point, estimates=given.table, fill_regions=fillers
        )
        deaths = death_estimates(draws, born, people, point=point)
        if "u5mr" in draws and not (deaths.indicator == "u5_deaths").any():
            warn(
                "There are no under-five deaths: they need six years in a row of rates and births."
            )
        own = pd.concat([given.table[KEYS + VALUES], deaths], ignore_index=True)
        own["projected"] = regional.look_up_flags(own, given.table)
        table = pd.concat([part.sort_values(KEYS) for part in (own, pooled)], ignore_index=True)
        if output:
            write_csv(table, output.aside / _FILE)
    return table
