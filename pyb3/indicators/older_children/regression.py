"""The regression of log 10q5 on log U5MR with regional terms, for areas with too little data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FEWEST_OBSERVATIONS, SHORTEST_SPAN = 4, 10
FEWEST_AREAS = 3  # for the regression, and for a region to have a term in it


def has_enough_data(years: pd.Series) -> bool:
    return len(years) >= FEWEST_OBSERVATIONS and years.max() - years.min() >= SHORTEST_SPAN


@dataclass(frozen=True)
class Regression:
    intercept: float
    slope: float
    regional_terms: dict[str, float]
    residual_sd: float

    def log_rate(self, under_five: np.ndarray, regions: set[str]) -> np.ndarray:
        terms = sum(term for region, term in self.regional_terms.items() if region in regions)
        return self.intercept + terms + self.slope * np.log(under_five)


def regress(medians: pd.DataFrame, regions: dict[str, set[str]]) -> Regression:
    """Least squares on `area, u5mr, 10q5`, a row a year. `regions` are those of each area.

    Groupings may overlap. Of the equally good solutions, the one with the smallest regional terms
    is taken, so that an area in none of the regions gets an average level.
    """
    areas = medians["area"].unique()
    counts = pd.Series(
        [r for area in areas for r in regions.get(area, ())], dtype=object
    ).value_counts()
    names = sorted(counts.index[(counts >= FEWEST_AREAS) & (counts < len(areas))])
    terms = [[name in regions.get(area, ()) for name in names] for area in medians["area"]]
    design = np.column_stack([np.log(medians["u5mr"]), np.array(terms).reshape(len(medians), -1)])
    response = np.log(medians["10q5"].to_numpy())
    centred = design - design.mean(axis=0)
    solution = np.linalg.lstsq(centred, response - response.mean(), rcond=1e-10)[0]
    residuals = response - response.mean() - centred @ solution
    # An area's years share one error, so the areas are what count as degrees of freedom.
    freedom = max(len(areas) - 1 - np.linalg.matrix_rank(centred), 1)
    return Regression(
        float(response.mean() - design.mean(axis=0) @ solution),
        float(solution[0]),
        dict(zip(names, map(float, solution[1:]), strict=True)),
        float(np.sqrt((residuals**2).mean() * len(areas) / freedom)),
    )
