"""Effective samples per CPU second: each blocked model file against its published one.

python benchmarks/sampling.py MODEL [EXPORT BIRTHS]

Without files the data are simulated. One chain; compiling and burn-in are not timed. The published
file runs under basemod and bugs, as rjags loads them. The figure is the median bulk ESS over the
fitted curve's values at the observations. A short run overstates the ESS of a slow chain, which
favours the published form.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from pyb3.checkpoints import Checkpoints
from pyb3.fitting.context import Context
from pyb3.fitting.hyperparameters import shipped_hyperparameters
from pyb3.fitting.inputs import read_inputs
from pyb3.fitting.problem import ModelFile, Problem, shipped_model
from pyb3.fitting.sampling import effective_count
from pyb3.fitting.step import Step
from pyb3.indicators.infant.b3_ratio import infant_problem
from pyb3.indicators.infant.step import estimate_infant
from pyb3.indicators.neonatal.design import NeonatalDesign
from pyb3.indicators.neonatal.step import neonatal_areas
from pyb3.indicators.sex_ratios.design import SexDesign
from pyb3.indicators.sex_ratios.step import sex_areas
from pyb3.indicators.under_five import runs
from pyb3.indicators.under_five.area import with_data_model
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import b3_problem
from pyb3.indicators.under_five.step import estimate_under_five
from pyb3.inputs.observations.table import by_area, included
from pyb3.jags.diagnostics import bulk_ess
from pyb3.parallel import Workers
from pyb3.simulation.world import simulate_world

# Surveys, registration and both; much data and little; large and small.
COUNTRIES = ("SEN", "PNG", "NOR", "GHA", "KHM", "PAK", "MEX", "NLD", "VUT", "AGO")
CURVE = {
    "b3": "log_rate",
    "infant": "log_rate",
    "neonatal": "coefficient",
    "sex_ratio": "fluctuation",
}
Maker = Callable[[ModelFile], Problem]


def makers(name: str, context: Context, areas: list[str]) -> dict[str, Maker]:
    """How to make each country's problem, and the global one, from either model file."""
    fixed = {key: entry.values for key, entry in shipped_hyperparameters().items()}
    one_chain = {"chains": 1, "seed": 1}
    if name != "b3":
        context = context.after(estimate_under_five(context))
    if name in ("b3", "infant"):
        indicator, make = ("u5mr", b3_problem) if name == "b3" else ("imr", infant_problem)
        rows = by_area(with_data_model(included(context.inputs.rows, indicator)))
        for area, own in rows.items() if name == "infant" else ():
            own["under_five"] = context.curves("u5mr")[area].median_at(own["year"].to_numpy())
        chosen = {area: rows[area] for area in areas}
        designs = {
            a: d
            for a, (d, _) in runs.country_designs(
                Step(context, indicator), chosen, fixed["u5mr"], shipped_model(name, "blocked")
            ).items()
        }
        designs["global"] = Design(indicator, runs.global_designs(context, indicator, rows))
        return {area: partial(make, design, **one_chain) for area, design in designs.items()}
    if name == "neonatal":
        found = {
            key: area
            for key, area in neonatal_areas(Step(context, "nmr")).items()
            if len(area.rows)
        }
        design, values = partial(NeonatalDesign, one_smoothing=False), fixed["nmr"]
    else:
        context = context.after(estimate_infant(context))
        found = {
            key: area for key, area in sex_areas(Step(context, "sex")).items() if len(area.rows)
        }
        design, values = SexDesign, fixed["sex"]
    others = {area: design([found[area]], fixed=values) for area in areas}
    others["global"] = design(list(found.values()))
    return {area: partial(one.problem, **one_chain) for area, one in others.items()}


def effective_per_second(problem: Problem, seconds: float) -> float:
    name = problem.model.name
    monitors = [CURVE[name], *(["area_level"] if name == "sex_ratio" else [])]
    monitors += ["log_weight"] * ("log_weight" in problem.monitors)
    with problem.session() as session:
        started = time.process_time()
        session.adapt(50)
        session.update(50)
        iterations = int(np.clip(100 * seconds / (time.process_time() - started), 200, 20_000))
        session.update(iterations // 10)
        started = time.process_time()
        nodes = session.sample(monitors, iterations)
        spent = time.process_time() - started
    curve = nodes[CURVE[name]]
    if name == "sex_ratio":  # the multiplier P
        curve = (
            curve
            + nodes["area_level"].reshape(1, iterations, -1, 2)[:, :, problem.data["area"] - 1]
        )
    if "log_weight" in nodes:  # the draws count for less once they are resampled
        weights = np.exp(nodes["log_weight"][..., 0] - nodes["log_weight"].max())
        spent *= iterations / effective_count(weights)
    cells = curve.reshape(1, iterations, -1)
    return float(np.nanmedian(bulk_ess(cells[..., :: max(1, cells.shape[2] // 300)]))) / spent


def native_per_second(problem: Problem, sweeps: int = 400) -> float:
    """For B3 alone, whose curve at the observations follows from its coefficients."""
    chain = problem.native.chain({**problem.data, **problem.native.data}, problem.inits[0])
    chain.tune(100)
    started = time.process_time()
    coefficients = chain.sample(sweeps, {"coefficient": 1})["coefficient"][0]
    spent = time.process_time() - started
    rows = chain.of_curves[: problem.data["end_of_surveys"]]
    return (
        float(np.median(bulk_ess((rows[:: rows.shape[0] // 300] @ coefficients.T).T[None]))) / spent
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=CURVE)
    parser.add_argument("files", nargs="*", metavar="EXPORT BIRTHS")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.files:
        (observations, births), areas = arguments.files, list(COUNTRIES)
    else:
        world = simulate_world(20, seed=1)
        observations, births, areas = (
            world.observations,
            world.births,
            list(world.regions["area"][::2]),
        )
    quick = {"sampling": {"chains": 2, "draws": 50, "rhat": 2}}
    inputs = read_inputs(observations, births=births, config=quick)
    context = Context(inputs, Workers(1), Checkpoints(None), seed=1)
    ratios = {}
    for area, make in makers(arguments.model, context, areas).items():
        budgets = (15, 90) if area == "global" else (0.3, 5)
        blocked, published = (
            effective_per_second(make(shipped_model(arguments.model, form)), seconds)
            for form, seconds in zip(("blocked", "published"), budgets, strict=True)
        )
        ratios[area] = blocked / published
        print(
            f"{area:8} blocked {blocked:9.1f}  published {published:8.2f} x {ratios[area]:.0f}",
            flush=True,
        )
    if arguments.model == "b3":  # the last `make` and `published` are the global run's
        native = native_per_second(make(shipped_model("b3", "blocked")))
        print(
            f"global   native  {native:9.1f}  published {published:8.2f} x {native / published:.0f}"
        )
    print(f"Countries, geometric mean: {np.exp(np.mean(np.log([ratios[a] for a in areas]))):.0f}")


if __name__ == "__main__":
    main()
