"""1,000 bootstrap fits for every country, against a loop over R's `stats::loess`.

Run: python benchmarks/loess.py [OBSERVATIONS]. Without a file, 200 countries are simulated. The
loop runs inside R, on data that are already resampled, with loess's statistics switched off; it is
timed on 20 fits a country. Our time includes the error model and the resampling. Needs rpy2.
"""

import sys
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pyb3.indicators.loess.fit import fit_loess
from pyb3.inputs.observations.table import included, read_observations
from r_compat import _r

FITS, FITS_IN_R = 1000, 20
YEARS = np.arange(1950, 2024) + 0.5
R_LOOP = """
function(date, values, span, years) {
  control <- stats::loess.control(surface = "direct", statistics = "none")
  at <- data.frame(date = years)
  for (row in seq_len(nrow(values))) {
    y <- values[row, ]
    stats::predict(stats::loess(y ~ date, span = span, degree = 1, control = control), at)
  }
}
"""


def simulate() -> pd.DataFrame:
    rng, rows = np.random.default_rng(1), []
    for area in range(200):
        for survey in range(1990, 2024, 5):
            bias = rng.normal(0, 0.1)
            for year in survey - np.arange(1.5, 25, 3):
                value = 200 * np.exp(rng.normal(bias - 0.03 * (year - 1960), 0.08))
                rows.append((f"A{area}", f"DHS {survey}", survey, year, value, value / 20))
    table = pd.DataFrame(rows, columns=["area", "series", "survey_year", "year", "value", "se"])
    return table.assign(source="DHS", method="direct", source_type="DHS Direct")


def main() -> None:
    rows = included(read_observations(sys.argv[1]).table, "u5mr") if sys.argv[1:] else simulate()
    start = time.process_time()
    fit = fit_loess(rows)
    for name in fit.areas:
        fit.draws(name, YEARS, count=FITS)
    ours, theirs = time.process_time() - start, 0.0
    loop, rng = _r.evaluate(R_LOOP), np.random.default_rng(1)
    for area in fit.areas.values():
        values = area.log_fitted + fit.error_model.sample(area.rows, FITS_IN_R, rng)
        start = time.process_time()
        _r.call(loop, area.rows.year.to_numpy(), values, area.span, YEARS)
        theirs += (time.process_time() - start) * FITS / FITS_IN_R
    print(f"{len(fit.areas)} countries, {len(rows):,} observations, {FITS:,} fits each")
    print(f"pyb3: {ours:.1f} CPU s; R's loess: {theirs:.0f} CPU s; ratio {theirs / ours:.0f}")


if __name__ == "__main__":
    with threadpool_limits(limits=1):
        main()
