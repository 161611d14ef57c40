"""Summaries of long runs of the published files, and the comparison of new draws with them.

Remake those in fixtures/posteriors, all or by name:

    python -m tests.jags_models.references [NAME...]
"""

import hashlib
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.fitting.global_fit import Segment, sample_segment
from pyb3.fitting.problem import shipped_model
from pyb3.fitting.sampling import effective_count, evenly_from
from pyb3.jags.diagnostics import mean_ess
from tests.jags_models.problems import PROBLEMS, SMOOTHING_PROBLEMS

FOLDER = Path(__file__).parents[2] / "fixtures" / "posteriors"
# The least differences that are seen, in posterior sds: of the mean, and of the distance from it.
SEEN = {"mean": 0.25, "distance": 0.2}
_MOST_DRAWS = 20_000
_ON_LOG_SCALE = ("level_sd", "level_bias_sd", "slope_bias_sd")  # their tails are too long


def draws_of(comparison, form, iterations):
    """Each cell that varies, by name, as chain by draw. Blocked draws are resampled as in a run."""
    is_blocked, thin = form == "blocked", max(1, iterations // _MOST_DRAWS)
    monitors = [*comparison.nodes, *(comparison.weight_nodes if is_blocked else ())]
    with comparison.problem(form).session() as session:
        session.adapt(200 if is_blocked else 1000)
        session.update(iterations // 50)
        nodes = session.sample(monitors, iterations // thin, thin)
    if is_blocked and comparison.weigh:
        weights = comparison.weigh(nodes)
        nodes = evenly_from(nodes, weights, effective_count(weights))
    return _cells(comparison, nodes)


def native_draws(comparison, sweeps):
    problem = replace(comparison.problem("blocked"), monitors=comparison.nodes)
    chains = [
        sample_segment(
            Segment(replace(problem, inits=[s]), "native", comparison.nodes, 100, sweeps, 1)
        ).nodes
        for s in problem.inits
    ]
    return _cells(comparison, {n: np.concatenate([c[n] for c in chains]) for n in comparison.nodes})


def _cells(comparison, nodes):
    return {
        f"{name}[{position + 1}]": np.log(cell) if name in _ON_LOG_SCALE else cell
        for name in comparison.nodes
        for position, cell in enumerate(np.moveaxis(_flat(nodes[name]), -1, 0))
        if np.ptp(cell) > 1e-12
    }


def _flat(node):
    return node.reshape(*node.shape[:2], -1)


def summarise(cells, centres=None):
    """Each cell's sd, mean and mean distance from its centre, with their Monte Carlo errors."""
    draws = np.stack(list(cells.values()), axis=-1)
    centres = draws.mean(axis=(0, 1)) if centres is None else centres[list(cells)].to_numpy()
    columns = {"sd": draws.std(axis=(0, 1))}
    for name, values in (("mean", draws), ("distance", np.abs(draws - centres))):
        columns[name] = values.mean(axis=(0, 1))
        columns[f"{name}_error"] = values.std(axis=(0, 1)) / np.sqrt(mean_ess(values))
    return pd.DataFrame(columns, index=pd.Index(cells, name="cell"))


def differences(cells, reference):
    """The cells that are not shown to be closer to the reference than `SEEN`.

    A gap counts with 2.5 Monte Carlo errors added. So a true difference of that size is found over
    99% of the time, and a run too short to tell fails instead of passing.
    """
    assert set(cells) == set(reference.index)
    found, faults = summarise(cells, reference["mean"]), []
    for name, limit in SEEN.items():
        gap = (found[name] - reference[name]) / reference["sd"]
        error = np.hypot(found[f"{name}_error"], reference[f"{name}_error"]) / reference["sd"]
        faults += [
            f"{name} of {cell}: {gap[cell]:+.3f} sd, with an error of {error[cell]:.3f}"
            for cell in gap.index[~(gap.abs() + 2.5 * error < limit)]
        ]
    return faults


def heading(model):
    """Names the published file by a hash of its code, without comments or spaces."""
    code = re.sub(r"#.*|\s", "", shipped_model(model, "published").code)
    digest = hashlib.sha256(code.encode()).hexdigest()[:16]
    return f"# Simulated data, sampled by {model}_published.jags ({digest})\n"


def read_reference(name, model):
    with (FOLDER / f"{name}.csv").open() as file:
        assert file.readline() == heading(model), f"The published file changed. {__doc__}"
        return pd.read_csv(file, index_col="cell")


if __name__ == "__main__":
    every_problem = PROBLEMS | SMOOTHING_PROBLEMS
    for name in sys.argv[1:] or every_problem:
        make, _, iterations = every_problem[name]
        comparison = make()
        table = summarise(draws_of(comparison, "published", iterations))
        text = heading(comparison.model) + table.to_csv(float_format="%.5g")
        (FOLDER / f"{name}.csv").write_text(text)
        print(
            f"{name}: errors of up to {(table['mean_error'] / table['sd']).max():.3f} sd",
            flush=True,
        )
