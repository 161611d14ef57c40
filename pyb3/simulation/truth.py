"""True curves of one simulated area, drawn from the models' priors with realistic parameters."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pyb3.demography.splits import by_sex, child_probability
from pyb3.fitting import splines
from pyb3.fitting.hyperparameters import Values
from pyb3.indicators.under_five.projection import project
from pyb3.logquad.infant import infant_mortality

FIRST_YEAR, LAST_YEAR = 1980, 2023
# Quarters, so that the curves can be read at any observation's date.
DATES = np.arange(FIRST_YEAR, LAST_YEAR + 1, 0.25)

NEONATAL = {"intercept": 0.18, "slope": -0.65, "cut_point": 34.2, "level_sd": 0.2, "step_sd": 0.06}
SEX_LEVEL_SDS, SEX_AUTOCORRELATION, SEX_INNOVATION_SD = (0.03, 0.04), 0.9, 0.012


@dataclass(frozen=True)
class Truth:
    rates: dict[tuple[str, str], np.ndarray]  # per 1,000 at DATES, by indicator and sex

    def at(self, indicator: str, years: np.ndarray, sex: str = "total") -> np.ndarray:
        return np.interp(years, DATES, self.rates[indicator, sex])


def b3_curve(
    level: float, last_observed: float, b3: Values, smoothing_sd: float, rng: np.random.Generator
) -> np.ndarray:
    basis = splines.SplineBasis.for_years(FIRST_YEAR, last_observed)
    wiggle = splines.difference_inverse(basis.size, 2) @ rng.normal(0, smoothing_sd, basis.size - 2)
    slope = rng.uniform(-0.05, -0.015) * splines.KNOT_SPACING
    coefficients = np.log(level) + slope * splines.centred_index(basis.size) + wiggle
    pooling = {name: b3[name] for name in ("pooling_mean", "pooling_sd")}
    return np.exp(
        project(coefficients, np.array(smoothing_sd), basis, DATES, weight=0.5, rng=rng, **pooling)
    )


def expected_log_ratios(q1: np.ndarray, q4: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Curves through the expected sex ratios that Alkema et al. (2014) report."""
    infant = np.interp(np.log(q1), np.log([0.005, 0.02, 0.15]), np.log([1.20, 1.26, 1.15]))
    child = np.interp(np.log(q4), np.log([0.005, 0.03]), np.log([1.21, 1.01]))
    return infant, child


def draw_truth(
    level: float, last_observed: float, b3: Values, own_smoothing: bool, rng: np.random.Generator
) -> Truth:
    """`level` is U5MR in the middle of the period. Curves that no population had are redrawn."""
    while True:
        log_sd = rng.normal(b3["smoothing_mean"], b3["smoothing_spread"] * own_smoothing)
        u5mr = b3_curve(level, last_observed, b3, np.exp(log_sd), rng)
        if u5mr.min() > 2 and u5mr.max() < 400:
            break
    basis = splines.SplineBasis.for_years(FIRST_YEAR, LAST_YEAR + 1)
    walk = np.cumsum(rng.normal(0, NEONATAL["step_sd"], basis.size))
    deviation = basis.matrix(DATES) @ (walk - walk.mean() + rng.normal(0, NEONATAL["level_sd"]))
    above_cut = np.maximum(0, np.log(u5mr / NEONATAL["cut_point"]))
    nmr = u5mr * expit(NEONATAL["intercept"] + NEONATAL["slope"] * above_cut + deviation)
    q1 = infant_mortality(u5mr / 1000, nmr / 1000)
    q4 = child_probability(q1, u5mr / 1000)
    ratios = (
        np.exp(expected + _sex_multiplier(level_sd, rng))
        for expected, level_sd in zip(expected_log_ratios(q1, q4), SEX_LEVEL_SDS, strict=True)
    )
    older_level = 0.18 * level * rng.lognormal(0, 0.15)
    older = b3_curve(older_level, last_observed, b3, np.exp(b3["smoothing_mean"]), rng)
    totals = {"u5mr": u5mr, "nmr": nmr, "imr": 1000 * q1, "4q1": 1000 * q4, "10q5": older}
    rates = {(indicator, "total"): values for indicator, values in totals.items()}
    for indicator, (male, female) in by_sex(q1, q4, *ratios).items():
        rates |= {(indicator, "male"): 1000 * male, (indicator, "female"): 1000 * female}
    return Truth(rates)


def _sex_multiplier(level_sd: float, rng: np.random.Generator) -> np.ndarray:
    """A level for the area, and an annual AR(1) around it."""
    rho, innovation_sd = SEX_AUTOCORRELATION, SEX_INNOVATION_SD
    years = [rng.normal(0, innovation_sd / np.sqrt(1 - rho**2))]
    for _ in range(FIRST_YEAR, LAST_YEAR):
        years.append(rng.normal(rho * years[-1], innovation_sd))
    return np.clip(level_sd * rng.standard_t(3), -0.4, 0.4) + np.repeat(years, 4)
