"""How often `compare` raises a false alarm, and how often it catches a small shift.

Simulated chains: 200 autoregressive parameters, 4 chains, and a known effective sample size.
"""

import argparse
from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from pyb3.results.compare.comparison import compare

PARAMETERS, CHAINS, DRAWS = 200, 4, 750
Shape = Callable[[np.ndarray], np.ndarray]
CASES: dict[str, tuple[Shape, float, float, float]] = {
    "normal, ESS 1,000": (lambda z: z, 1000, 1000, 0),
    "log-normal, ESS 1,000 and 200": (np.exp, 1000, 200, 0),
    "0 or 1, ESS 1,000": (lambda z: 1.0 * (z > 2), 1000, 1000, 0),
    "normal, ESS 1,000, one shifted by 0.3 SD": (lambda z: z, 1000, 1000, 0.3),
}


def simulated(rng: np.random.Generator, shape: Shape, ess: float, shift: float) -> xr.Dataset:
    correlation = (CHAINS * DRAWS - ess) / (CHAINS * DRAWS + ess)
    noise = rng.standard_normal((CHAINS, DRAWS, PARAMETERS))
    noise[:, 1:] *= np.sqrt(1 - correlation**2)
    values = shape(lfilter([1], [1, -correlation], noise, axis=1))
    values[..., 0] += shift
    return xr.Dataset({"x": (("chain", "draw", "parameter"), values)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    repeats = parser.parse_args().repeats
    for seed, (name, (shape, ess_a, ess_b, shift)) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        verdicts = [
            compare(simulated(rng, shape, ess_a, 0), simulated(rng, shape, ess_b, shift)).verdict
            for _ in range(repeats)
        ]
        print(f"{name}: 'differ' in {verdicts.count('differ')} of {repeats}", flush=True)


if __name__ == "__main__":
    main()
