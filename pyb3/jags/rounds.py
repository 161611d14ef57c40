"""The rounds of going on until convergence: how far a fit has come, and whether it is stuck."""

import math
from dataclasses import dataclass

import numpy as np

from pyb3.jags import diagnostics
from pyb3.jags.cells import to_cells, variable_name
from pyb3.jags.fit import Fit

# Chains that each have this ESS alone would, in one distribution, give an R-hat far below APART.
OWN_ESS = 200
APART = 1.05
# How many times longer the chains must have grown, in vain, before they are called stuck.
GROWTH_APART = 4
GROWTH_ADRIFT = 64
LEAST_ITERATIONS_AT_REST = 1000
LEAST_ITERATIONS_ADRIFT = 100_000


@dataclass(frozen=True)
class Standing:
    """A fit at the end of a round. `cell` has the largest R-hat, or else the least ESS."""

    draws: int
    iterations: int
    cell: str
    rhat: float
    ess: float
    is_apart: bool  # each chain mixes well or rests, and yet they disagree

    def __str__(self) -> str:
        if not self.cell:
            return f"{self.draws:,} draws of each chain"
        return (
            f"{self.draws:,} draws of each chain: largest R-hat {self.rhat:.3f} ({self.cell}),"
            f" least ESS {self.ess:,.0f}"
        )


def standing_of(fit: Fit) -> Standing:
    table, plan = fit.summary().dropna(subset="ess"), fit._plan
    iterations = plan.draws * plan.thin
    if table.empty:
        return Standing(plan.draws, iterations, "", math.nan, math.nan, False)
    rhat = table["rhat"].fillna(1)
    cell, is_apart = str(rhat.idxmax()), False
    if rhat.max() > APART:
        own = diagnostics.bulk_ess(_draws_of(fit, cell).T[np.newaxis])
        is_at_rest = np.isnan(own) & (iterations >= LEAST_ITERATIONS_AT_REST)
        is_apart = bool(((own >= OWN_ESS) | is_at_rest).all())
    return Standing(plan.draws, iterations, cell, rhat.max(), table["ess"].min(), is_apart)


def _draws_of(fit: Fit, cell: str) -> np.ndarray:
    cells = to_cells(fit.posterior[[variable_name(cell.partition("[")[0])]], labelled=True)
    return cells.values[:, :, cells.names.index(cell)]


def why_stuck(fit: Fit, rounds: list[Standing]) -> str:
    """Why more draws would not help, or '' if they may. `rounds` ends with the fit's own."""
    now = rounds[-1]
    if fit._twins or (fit._defects and now.iterations >= LEAST_ITERATIONS_AT_REST):
        return fit._defects[0]
    recent = _since(rounds, now.draws / GROWTH_APART)
    if recent and all(standing.is_apart for standing in recent):
        means = ", ".join(f"{mean:.4g}" for mean in _draws_of(fit, now.cell).mean(axis=1)[:10])
        return (
            f"each keeps to its own values of {now.cell} (means {means}). The posterior may have"
            " several modes or labels that switch, or a sampler cannot leave its initial values."
        )
    recent = _since(rounds, now.draws / GROWTH_ADRIFT)
    is_adrift = recent and now.rhat > APART and now.ess < 2 * recent[0].ess
    if is_adrift and now.iterations >= LEAST_ITERATIONS_ADRIFT:
        return (
            f"{now.draws // recent[0].draws} times the draws left the least ESS at {now.ess:.0f}"
            f" and the R-hat of {now.cell} at {now.rhat:.2f}. It may not be identified: narrow"
            " its prior, centre the predictors, or load the glm module."
        )
    return ""


def _since(rounds: list[Standing], draws: float) -> list[Standing]:
    """The rounds from the last that had at most so many draws; none if there was no such round."""
    earlier = sum(standing.draws <= draws for standing in rounds)
    return rounds[earlier - 1 :] if earlier else []
