"""The years in which a published curve holds a crisis.

Without crises, the logarithm of the curve is a cubic spline with knots 2.5 years apart, plus the
Monte Carlo noise of a median. Such a spline cannot make a spike or a step. So the curve is taken
as a Gaussian process, and stretches of years that stand above it are set aside, one at a time,
for as long as that makes the whole more probable.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from pyb3.draws import stretches
from pyb3.fitting.splines import KNOT_SPACING, SplineBasis, differences

FEWEST_YEARS = 10
_LONGEST_CRISIS = 30
_SMOOTHING_SDS = (0.02, 0.06, 0.2)  # from a curve that rests on surveys to a lively VR one
# In log probability. The first is high because the noise of a median has heavy tails.
_COST_OF_A_CRISIS, _COST_OF_A_YEAR = 10.0, 2.5
_LEAST_NOISE, _LEAST_STEP = 2e-4, 0.004
# HIV is added year by year, and is rougher than a spline even where a table takes most of it out.
_LEAST_NOISE_WITH_HIV = 3e-3
_LEAST_STEPS_WITH_HIV = (0.09, 0.25)  # into a lone year, and within a longer stretch


@dataclass(frozen=True)
class Spikes:
    """`is_crisis` marks years of the curve. `precision` is that of the curve without crises."""

    is_crisis: np.ndarray
    precision: np.ndarray

    def excess(self, log_rates: np.ndarray) -> np.ndarray:
        """How far each crisis year stands above what the other years imply; 0 in those others."""
        marked, excess = self.is_crisis, np.zeros(len(log_rates))
        pull = self.precision @ (log_rates - log_rates.mean())
        excess[marked] = np.linalg.solve(self.precision[np.ix_(marked, marked)], pull[marked])
        return excess

    def excess_error(self) -> np.ndarray:
        marked, error = self.is_crisis, np.zeros(len(self.is_crisis))
        error[marked] = np.sqrt(np.diag(np.linalg.inv(self.precision[np.ix_(marked, marked)])))
        return error


def find_spikes(
    rates: np.ndarray,
    widths: np.ndarray,
    has_hiv: bool,
    *,
    rounding: float = 0,
    known: np.ndarray | None = None,
) -> Spikes:
    """The crisis years of one curve.

    Args:
        rates: The medians of consecutive years.
        widths: The log width of each year's interval, which its noise goes with; NaN if unknown.
        has_hiv: Whether the area has an HIV epidemic.
        rounding: The step to which the rates were rounded.
        known: The crisis years, if only their sizes are wanted.
    """
    count = len(rates)
    if count - (0 if known is None else known.sum()) < FEWEST_YEARS:
        return Spikes(np.zeros(count, dtype=bool), np.eye(count))
    log_rates = np.log(rates) - np.log(rates).mean()
    noise = _noise(log_rates, widths, _LEAST_NOISE_WITH_HIV if has_hiv else _LEAST_NOISE)
    variance = np.diag(noise**2 + (rounding / rates) ** 2 / 12)
    covariances = [_covariance(count, sd) + variance for sd in _SMOOTHING_SDS]
    if known is not None:
        best = max(covariances, key=lambda covariance: _log_density(log_rates, covariance, known))
        return Spikes(known, _inverse(best))
    searches = [_search(log_rates, covariance, has_hiv) for covariance in covariances]
    return max(searches, key=lambda search: search[0])[1]


def _noise(log_rates: np.ndarray, widths: np.ndarray, least: float) -> np.ndarray:
    """From sixth differences, of which a spline has next to none and a crisis spoils only a few."""
    known = np.isfinite(widths) & (widths > 0)
    shape = np.where(known, widths, np.median(widths[known]) if known.any() else 1)
    scaled = np.abs(np.diff(log_rates, 6)) / shape[3:-3] / np.sqrt(924)
    return np.maximum(np.quantile(scaled, 0.4) / 0.524 * shape, least)


@lru_cache(maxsize=64)
def _covariance(count: int, smoothing_sd: float) -> np.ndarray:
    """Of B3's curve, over every place that its knots may have, with any level and slope."""
    years, places = np.arange(count) - count / 2, np.arange(10) / 10 * KNOT_SPACING
    covariance = 1 + 0.01 * np.outer(years, years)
    for place in places:
        basis = SplineBasis.for_years(years[0], years[-1] + place)
        wiggles = basis.matrix(years) @ np.linalg.pinv(differences(basis.size, 2))
        covariance += smoothing_sd**2 * wiggles @ wiggles.T / len(places)
    return covariance


def _inverse(covariance: np.ndarray) -> np.ndarray:
    """By way of its root, which keeps it positive definite."""
    root = solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)
    return root.T @ root


def _log_density(log_rates: np.ndarray, covariance: np.ndarray, marked: np.ndarray) -> float:
    root = np.linalg.cholesky(covariance[np.ix_(~marked, ~marked)])
    scores = solve_triangular(root, log_rates[~marked], lower=True, check_finite=False)
    return float(-scores @ scores / 2 - np.log(np.diag(root)).sum())


def _is_sudden(excess: np.ndarray, part: slice, has_hiv: bool) -> bool:
    """A smooth bump is no crisis, nor is the quick fall of HIV mortality under treatment."""
    step = np.abs(np.diff(excess[max(part.start - 1, 0) : part.stop + 1])).max()
    return bool(
        step >= (_LEAST_STEPS_WITH_HIV[int(part.stop - part.start > 1)] if has_hiv else _LEAST_STEP)
    )


def _search(log_rates: np.ndarray, covariance: np.ndarray, has_hiv: bool) -> tuple[float, Spikes]:
    precision = _inverse(covariance)

    def judged(marked: np.ndarray) -> tuple[float, np.ndarray]:
        excess, parts = Spikes(marked, precision).excess(log_rates), stretches(marked)
        if not all(_is_sudden(excess, part, has_hiv) for part in parts):
            return -np.inf, marked
        cost = _COST_OF_A_CRISIS * len(parts) + _COST_OF_A_YEAR * marked.sum()
        return _log_density(log_rates, covariance, marked) - cost, marked

    best, marked = judged(np.zeros(len(log_rates), dtype=bool))
    while True:
        trials = [_trimmed(m, precision, log_rates) for m in _moves(marked, covariance, log_rates)]
        score, found = max(map(judged, trials), key=lambda pair: pair[0], default=(best, marked))
        if score <= best + 1e-6:
            return best, Spikes(marked, precision)
        best, marked = score, found


def _trimmed(marked: np.ndarray, precision: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
    """Without the years that would lie below the curve, the lowest first."""
    marked = marked.copy()
    while (excess := Spikes(marked, precision).excess(log_rates)).min() < 0:
        marked[excess.argmin()] = False
    return marked


def _moves(marked: np.ndarray, covariance: np.ndarray, log_rates: np.ndarray) -> list[np.ndarray]:
    """The most promising stretches to add, and each year or stretch that could be given back."""
    free, positions = ~marked, np.arange(len(marked))
    rest = _inverse(covariance[np.ix_(free, free)])
    pull, gains = rest @ log_rates[free], []
    longest = min(_LONGEST_CRISIS, free.sum() - FEWEST_YEARS // 2)
    for start in range(free.sum() if longest > 0 else 0):
        part = slice(start, start + longest)
        root = np.linalg.cholesky(rest[part, part])
        scores = solve_triangular(root, pull[part], lower=True, check_finite=False)
        gain = np.cumsum(scores**2 / 2 - np.log(np.diag(root)) - _COST_OF_A_YEAR)
        gains += [(gain[end], start, start + end + 1) for end in {0, int(gain.argmax())}]
    moves = []
    for gain, start, end in sorted(gains, reverse=True)[:12]:
        if gain > -_COST_OF_A_CRISIS / 4:
            moves.append(marked | np.isin(positions, positions[free][start:end]))
    moves += [marked & (positions != year) for year in positions[marked]]
    return moves + [marked & ~np.isin(positions, positions[part]) for part in stretches(marked)]
