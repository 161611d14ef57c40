"""Do two sets of draws differ by more than their Monte Carlo error?

Each parameter's mean is tested, and so is the share of draws at or below each of three pooled
quantiles, which needs no density estimate and suits discrete and heavy-tailed parameters.
"""

import numpy as np
import pandas as pd
from scipy import stats

from pyb3.jags.diagnostics import mean_ess

# Bonferroni's bound on the chance of any false alarm: half for means and half for quantiles.
FALSE_ALARMS = 0.005
QUANTILES = {"5%": 0.05, "50%": 0.5, "95%": 0.95}
# Below this, on either side, a shift of half a standard deviation could pass unseen.
MIN_ESS = 100
# CODA files keep six digits.
SAME_NUMBER = 1e-5
COLUMNS = ["parameter", "statistic", "a", "b", "z", "ess", "limit", "differs"]

_VALUES_AT_ONCE = 2_000_000


def measure(names: list[str], a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    """A row for each parameter and statistic. `a` and `b` are chain by draw by parameter."""
    step = max(1, _VALUES_AT_ONCE // (a[..., 0].size + b[..., 0].size))
    blocks = [slice(start, start + step) for start in range(0, len(names), step)]
    with np.errstate(all="ignore"):
        return pd.concat(
            _measure(names[block], a[..., block].astype(float), b[..., block].astype(float))
            for block in blocks
        )


def _measure(names: list[str], a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    flat_a, flat_b = a.reshape(-1, len(names)), b.reshape(-1, len(names))
    pooled = np.concatenate([flat_a, flat_b])
    is_same, is_fixed = _same_draws(a, b, pooled), _is_fixed(flat_a) & _is_fixed(flat_b)
    ess_a, ess_b = _ess(a, b)
    levels = list(QUANTILES.values())
    rows = [("mean", flat_a.mean(axis=0), flat_b.mean(axis=0), _z(a, b, ess_a, ess_b))]
    quantiles = (np.quantile(x, levels, axis=0, method="nearest") for x in (flat_a, flat_b, pooled))
    for label, of_a, of_b, cut in zip(QUANTILES, *quantiles, strict=True):
        # Rounding must not move the atom of a discrete parameter across the cut.
        cut = cut + np.minimum(SAME_NUMBER * np.abs(cut), 1e-3 * np.nan_to_num(pooled.std(axis=0)))
        below_a, below_b = a <= cut, b <= cut
        # A chain that rarely visits a tail overstates its ESS there, so take the smaller one.
        tail_a, tail_b = np.fmin(mean_ess(below_a), ess_a), np.fmin(mean_ess(below_b), ess_b)
        rows.append((label, of_a, of_b, _z(below_b, below_a, tail_b, tail_a)))
    ess = np.where(is_same | is_fixed, np.inf, np.minimum(ess_a, ess_b))
    is_partly_missing = np.isnan(flat_a).any(axis=0) != np.isnan(flat_b).any(axis=0)
    tables = []
    for label, of_a, of_b, z in rows:
        z = np.where(is_same, 0, np.where(is_fixed | is_partly_missing, np.inf, z))
        columns = {"parameter": names, "statistic": label, "a": of_a, "b": of_b, "z": z, "ess": ess}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _is_fixed(flat: np.ndarray) -> np.ndarray:
    """Constant but for floating-point noise. One draw, or a few, cannot show that."""
    is_flat = np.isclose(flat, flat[:1], rtol=1e-12, atol=0).all(axis=0)
    return is_flat & (len(flat) >= MIN_ESS)


def _same_draws(a: np.ndarray, b: np.ndarray, pooled: np.ndarray) -> np.ndarray:
    """The same numbers draw by draw, or the same constant, up to rounding."""
    sides = [x.reshape(-1, x.shape[2]) for x in (a, b)]
    is_constant = np.all([(x == x[:1]).all(axis=0) | _is_fixed(x) for x in sides], axis=0)
    same = is_constant & np.isclose(a[0, 0], b[0, 0], rtol=SAME_NUMBER, atol=1e-14)
    same &= min(map(len, sides)) >= MIN_ESS
    if a.shape == b.shape:
        is_close = np.isclose(a, b, rtol=SAME_NUMBER, atol=0, equal_nan=True).all(axis=(0, 1))
        # Draws of a narrow posterior far from zero are all that close, and yet may differ.
        is_shifted = np.abs((a - b).mean(axis=(0, 1))) > 0.05 * pooled.std(axis=0)
        same |= is_close & (is_constant | ~is_shifted)
    return same


def _ess(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A side that never moved, as with a rare event, is taken to mix like the other."""
    ess_a, ess_b = mean_ess(a), mean_ess(b)
    ratio = a[..., 0].size / b[..., 0].size
    filled = (
        np.where(np.isnan(ess_a), ess_b * ratio, ess_a),
        np.where(np.isnan(ess_b), ess_a / ratio, ess_b),
    )
    return np.nan_to_num(filled[0]), np.nan_to_num(filled[1])


def _z(a: np.ndarray, b: np.ndarray, ess_a: np.ndarray, ess_b: np.ndarray) -> np.ndarray:
    """The difference of means over its standard error, with the variance that both sides share."""
    variance = (a.var(axis=(0, 1)) * ess_a + b.var(axis=(0, 1)) * ess_b) / (ess_a + ess_b)
    difference = b.mean(axis=(0, 1)) - a.mean(axis=(0, 1))
    return np.where(difference == 0, 0, difference / np.sqrt(variance * (1 / ess_a + 1 / ess_b)))


def judge(measured: pd.DataFrame) -> pd.DataFrame:
    """Add each row's `limit` for z, which allows for the number of parameters, and sort by it."""
    is_mean = (measured["statistic"] == "mean").to_numpy()
    ess = measured["ess"].to_numpy()
    parameters = max((is_mean & np.isfinite(ess)).sum(), 1)
    chance = FALSE_ALARMS / 2 / parameters / np.where(is_mean, 1, len(QUANTILES))
    # The ESS is itself an estimate: Student's t widens the limit where it is small.
    limit = stats.t.isf(chance / 2, np.clip(ess / 4, 1, 1e6))
    judged = measured.assign(limit=limit, differs=measured["z"].abs() > limit)
    worst_first = np.argsort(-np.nan_to_num(judged["z"].abs().to_numpy() / limit), kind="stable")
    return judged.iloc[worst_first].reset_index(drop=True)
