"""Births, populations and regions beside the areas that they are for."""

from collections.abc import Collection

import pandas as pd

from pyb3.inputs.areas.matching import matched
from pyb3.inputs.auxiliary.sizes import check_against_births


def for_areas(
    areas: Collection[str],
    births: pd.DataFrame | None,
    population: pd.DataFrame | None,
    regions: pd.DataFrame | None,
) -> tuple[pd.DataFrame | None, pd.DataFrame | None, pd.DataFrame | None]:
    """The three tables in the spelling of `areas`, with the population checked against the births.

    A region may have members without estimates: those take the spelling of the births.
    """
    births = matched(births, areas, "the births")
    ages_are_named = population is not None and bool(population.attrs.get("ages_are_named"))
    population = matched(population, areas, "the population", births)
    regions = matched(regions, areas, "the regions", births)
    if births is not None and population is not None:
        used = {*areas, *(() if regions is None else regions["area"])}
        check_against_births(population[population["area"].isin(used)], births, ages_are_named)
    return births, population, regions
