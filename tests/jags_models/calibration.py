"""Simulation-based calibration of the native sampler (Talts et al. 2018, arXiv:1804.06788).

JAGS draws hyperparameters and observations from each published file's prior. If the native sampler
has that posterior, a true value is as likely to have any rank among its draws as any other.

    python -m tests.jags_models.calibration [WORLDS]
"""

import sys
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import stats

from pyb3.fitting.global_fit import Segment, sample_segment
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.neonatal.design import NeonatalDesign
from pyb3.indicators.sex_ratios.design import SexDesign
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import b3_problem
from tests.jags_models.problems import neonatal_area, several_areas, sex_area
from tests.support import area_design

BURN_IN, DRAWS, THIN = 50, 19, 6
# The vague priors also give worlds that no arithmetic can hold. Choosing worlds by their
# observations alone keeps the ranks uniform.
LARGEST_LOG = {"b3": 25, "neonatal": 100, "sex_ratio": 6}


@cache
def _b3_design():
    return Design("u5mr", [area_design(table) for table in several_areas(80, 0.08)[:3]])


def _b3(observed=None):
    design = _b3_design()
    if observed is not None:  # starting values and anchors follow the observations
        rows = design.rows.assign(value=np.exp(observed)).sort_index()
        parts = [own.drop(columns=["area_number"]) for _, own in rows.groupby("area_number")]
        areas = [replace(a, rows=own) for a, own in zip(design.areas, parts, strict=True)]
        design = replace(design, areas=areas)
    return design, partial(b3_problem, design)


def _neonatal(observed=None):
    design = NeonatalDesign([neonatal_area(number) for number in range(4)], False)
    return design, design.problem


def _sex_ratio(observed=None):
    design = SexDesign([sex_area(n, infant) for n, infant in enumerate((0.006, 0.01, 0.015))])
    return design, design.problem


MODELS = {"b3": _b3, "neonatal": _neonatal, "sex_ratio": _sex_ratio}


def prior_worlds(model, count, code=None):
    """Draws of every hyperparameter, of the coefficients and of the observations."""
    design, make = MODELS[model]()
    file = shipped_model(model, "published")
    problem = make(replace(file, code=code or file.code), 1, 1)
    data = {name: value for name, value in problem.data.items() if name != "log_observed"}
    names = [*design.hyperparameters, "coefficient", "log_observed"]
    with replace(problem, data=data).session() as session:
        nodes = session.sample(names, 8 * count)
    usable = np.abs(nodes["log_observed"][0]).max(axis=1) < LARGEST_LOG[model]
    return [{name: nodes[name][0, i] for name in names} for i in np.flatnonzero(usable)[:count]]


def ranks(model, worlds):
    """World by cell: how many of the sampler's draws lie below the true value."""
    rows = []
    for seed, world in enumerate(worlds):
        truth = {name: values for name, values in world.items() if name != "log_observed"}
        problem = MODELS[model](world["log_observed"])[1](shipped_model(model, "blocked"), 1, seed)
        problem = replace(
            problem,
            data={**problem.data, "log_observed": world["log_observed"]},
            monitors=list(truth),
            native=replace(problem.native, data={**problem.native.data, "is_within_prior": 1}),
        )
        nodes = sample_segment(Segment(problem, "native", truth, BURN_IN, DRAWS * THIN, 1)).nodes
        rows.append(
            {
                f"{name}[{position + 1}]": rank
                for name, values in truth.items()
                for position, rank in enumerate((nodes[name][0, ::THIN] < values).sum(axis=0))
            }
        )
    return pd.DataFrame(rows)


def p_values(table):
    """For each cell: whether its ranks lean to one side, and whether they crowd the ends."""
    scores = stats.norm.ppf((np.arange(DRAWS + 1) + 0.5) / (DRAWS + 1))
    tests = {}
    for name, values in (("shift", scores), ("width", np.abs(scores))):
        z = (values[table].mean(axis=0) - values.mean()) / values.std() * np.sqrt(len(table))
        tests[name] = 2 * stats.norm.sf(np.abs(z))
    return pd.DataFrame(tests, index=table.columns).stack()


def is_calibrated(table):
    """At 1% for all cells together."""
    found = p_values(table)
    return found.min() > 0.01 / len(found)


if __name__ == "__main__":
    for model in sys.argv[2:] or MODELS:
        table = ranks(model, prior_worlds(model, int(sys.argv[1]) if sys.argv[1:] else 300))
        found = p_values(table)
        print(
            f"{model}: {'passes' if is_calibrated(table) else 'FAILS'} on {len(table)} worlds."
            f" {(found < 0.05).sum()} of {len(found)} tests are below 5%; the least is"
            f" {found.min():.2g}, for {found.idxmin()}.",
            flush=True,
        )
