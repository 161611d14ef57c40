"""The log-quadratic solver beside the R package logquad5q0, in CPU time, on simulated inputs.

    python benchmarks/logquad.py

Needs Rscript with logquad5q0 installed. R times itself, so neither its start nor rpy2 counts.
Both sides format the input, solve, and give the confidence interval where there is one.
"""

import subprocess
import time
import warnings
from collections.abc import Callable

import numpy as np

from pyb3 import logquad
from pyb3.logquad.ages import BOUNDARY_DAYS, WIDTH_YEARS
from r_compat.logquad5q0 import format_data, lagrange5q0

BATCH, SINGLE_CALLS = 100_000, 20
R_TIMER = """
suppressMessages(library(logquad5q0))
input <- read.csv(file("stdin"))
cases <- lapply(split(input[-1], input$case), as.list)
run <- function(case) suppressWarnings(lagrange5q0(do.call(format_data, case)))
for (case in cases[1:3]) run(case)
cat(sum(system.time(for (case in cases) run(case))[1:2]) / length(cases))
"""


def simulated_q() -> np.ndarray:
    rng = np.random.default_rng(1)
    q5, k = np.exp(rng.uniform(np.log(0.005), np.log(0.12), BATCH)), rng.uniform(-0.5, 0.9, BATCH)
    m = logquad.solve({"q(5y)": q5}, k=k)["m"].to_numpy() * rng.lognormal(0, 0.05, (BATCH, 22))
    return np.column_stack([np.zeros(BATCH), -np.expm1(-np.cumsum(m * WIDTH_YEARS, axis=1))])


def arguments(spans: list[tuple[int, int]], rates: np.ndarray) -> dict[str, list]:
    lower, upper = BOUNDARY_DAYS[np.array(spans).T].tolist()
    columns = {"lower_age": lower, "upper_age": upper, "rate": rates.tolist()}
    columns |= {"type": ["qx"] * len(spans), "sex": ["total"] * len(spans)}
    if len(spans) > 2:
        columns |= {"fit": ["min"] * 22 + ["match"], "weight": [*WIDTH_YEARS / 5, np.nan]}
    return columns


def seconds_in_r(cases: list[dict[str, list]]) -> float:
    lines = [",".join(["case", *cases[0]])]
    for number, case in enumerate(cases):
        lines += [",".join(map(str, (number, *row))) for row in zip(*case.values(), strict=True)]
    command = ["Rscript", "-e", R_TIMER.strip()]
    return float(subprocess.check_output(command, input="\n".join(lines) + "\n", text=True))


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def measure(title: str, spans: list[tuple[int, int]], q: np.ndarray) -> None:
    coefficients = logquad.load_coefficients()
    rates = np.column_stack([(q[:, b] - q[:, a]) / (1 - q[:, a]) for a, b in spans])
    cases = [arguments(spans, row) for row in rates[:SINGLE_CALLS]]
    names = [f"q({BOUNDARY_DAYS[a]},{BOUNDARY_DAYS[b]})" for a, b in spans]
    inputs = dict(zip(names, rates.T, strict=True))
    solve = logquad.smooth if len(spans) > 2 else logquad.solve
    r = seconds_in_r(cases)
    one = seconds(lambda: [lagrange5q0(format_data(**c), coefficients=coefficients) for c in cases])
    one /= SINGLE_CALLS
    batch = seconds(lambda: solve(inputs, coefficients=coefficients)) / BATCH
    solved = (solve(inputs, coefficients=coefficients)["status"] == "solved").mean().item()
    print(
        f"{title:16} R {1e3 * r:4.0f} ms | one case {1e3 * one:.2f} ms, {r / one:3.0f} times faster"
        f" | in a batch {1e6 * batch:4.1f} us, {r / batch:6,.0f} times faster, {solved:.2%} solved"
    )


def main() -> None:
    warnings.simplefilter("ignore")
    q = simulated_q()
    measure("q(28d,5y)", [(4, 22)], q)
    measure("q(1y), q(1y,5y)", [(0, 15), (15, 22)], q)
    measure("22 q(x)", [*((0, age) for age in range(1, 23)), (0, 22)], q)


if __name__ == "__main__":
    main()
