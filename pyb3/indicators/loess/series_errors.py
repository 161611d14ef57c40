"""The multilevel model of errors in surveys and censuses (Text S1, sections 1.1 and 1.3).

The log error of observation i of series s is normal with mean b0_s + b1_s * recall_i and variance
omega^2 + tau_i^2. Each source type has its own omega, and its own mean and covariance of (b0, b1).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

DHS_WITH_ERRORS = "DHS direct, with sampling errors"
OTHERS = "Others"
RECALL_CENTRE = 10.0
FEWEST_SERIES = 5
_SLOPE_UNIT = np.array([1, 0.1])  # slopes are fitted per decade, to be of the size of levels


@dataclass(frozen=True)
class SeriesErrors:
    """One source type: `mean` (mu) and `covariance` of a series' level and slope, and omega."""

    mean: np.ndarray
    covariance: np.ndarray
    mean_covariance: np.ndarray
    non_sampling_sd: float
    series: int

    def sample(self, terms: pd.DataFrame, count: int, rng: np.random.Generator) -> np.ndarray:
        """Log errors by draw and row of `terms`, with a new bias for each series."""
        codes, names = pd.factorize(terms.series)
        variances, axes = np.linalg.eigh(self.covariance + self.mean_covariance)
        root = axes * np.sqrt(variances.clip(min=0)) @ axes.T
        bias = self.mean + rng.standard_normal((count, len(names), 2)) @ root
        sd = np.sqrt(self.non_sampling_sd**2 + terms.sampling_variance.to_numpy())
        noise = sd * rng.standard_normal((count, len(terms)))
        return bias[:, codes, 0] + bias[:, codes, 1] * terms.recall.to_numpy() + noise


def error_terms(rows: pd.DataFrame) -> pd.DataFrame:
    """Each non-VR row's `type` (of the supplement's eight), `series`, `recall` and tau^2."""
    is_dhs = rows.source.isin(["DHS", "Other DHS"])
    is_direct, is_indirect = rows.method == "direct", rows.method.str.startswith("indirect")
    has_error = is_dhs & is_direct & rows.se.notna()
    types = {
        DHS_WITH_ERRORS: has_error,
        "DHS direct, without sampling errors": is_dhs & is_direct,
        "Others direct": is_direct,
        "DHS indirect": is_dhs & is_indirect,
        "MICS indirect": (rows.source == "MICS") & is_indirect,
        "Census indirect": (rows.source == "Census") & is_indirect,
        "Others indirect": is_indirect,
    }
    kind = np.select([mask.to_numpy(dtype=bool) for mask in types.values()], list(types), OTHERS)
    key = ["area", "series", "source_type", "survey_year"]
    recall = (rows.survey_year - rows.year - RECALL_CENTRE).fillna(0)
    return pd.DataFrame(
        {
            "type": kind,
            "series": rows.groupby(key, dropna=False).ngroup(),
            "recall": recall.where(kind != OTHERS, 0),
            "sampling_variance": ((rows.se / rows.value) ** 2).where(has_error, 0),
        }
    )


def fit_series_errors(terms: pd.DataFrame, errors: np.ndarray) -> SeriesErrors:
    """Restricted maximum likelihood. Under `FEWEST_SERIES` series, the mean bias is held at 0."""
    from scipy.optimize import minimize

    codes, names = pd.factorize(terms.series)
    recall = terms.recall.to_numpy() * _SLOPE_UNIT[1]
    size = 2 if np.ptp(recall) > 0 else 1
    columns = np.column_stack([np.vander(recall, size, increasing=True), errors])
    model = _Likelihood(
        codes, columns, terms.sampling_variance.to_numpy(), len(names) >= FEWEST_SERIES
    )
    spread = max(float(np.sqrt(np.mean(errors**2))), 1e-3)
    start = spread * np.r_[np.eye(size)[np.tril_indices(size)], 1] / 2
    bounds = [(-5.0, 5.0)] * (len(start) - 1) + [(1e-4, 5.0)]
    best = minimize(lambda p: model.at(p)[0] / len(errors), start, bounds=bounds, tol=1e-12).x
    _, mean, covariance, mean_covariance = model.at(best)
    units = np.outer(_SLOPE_UNIT, _SLOPE_UNIT)
    return SeriesErrors(
        np.pad(mean, (0, 2 - size)) * _SLOPE_UNIT,
        np.pad(covariance, (0, 2 - size)) * units,
        np.pad(mean_covariance, (0, 2 - size)) * units,
        float(best[-1]),
        len(names),
    )


class _Likelihood:
    """The biases are integrated out of each series with Woodbury's identity."""

    def __init__(
        self, series: np.ndarray, columns: np.ndarray, known: np.ndarray, has_mean: bool
    ) -> None:
        order = np.argsort(series, kind="stable")
        self._starts = np.flatnonzero(np.diff(series[order], prepend=-1))
        self._products = columns[order, :, None] * columns[order, None, :]
        self._known = known[order]
        self._has_mean = has_mean

    def at(self, parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """For a Cholesky factor and omega: the deviance, mu, and the two covariances."""
        size = self._products.shape[1] - 1
        factor = np.zeros((size, size))
        factor[np.tril_indices(size)] = parameters[:-1]
        variances = parameters[-1] ** 2 + self._known
        sums = np.add.reduceat(self._products / variances[:, None, None], self._starts)
        crossed = factor.T @ sums[:, :size]
        inner = np.eye(size) + crossed[..., :size] @ factor
        total = (sums - crossed.mT @ np.linalg.solve(inner, crossed)).sum(axis=0)
        deviance = np.log(variances).sum() + np.linalg.slogdet(inner)[1].sum() + total[size, size]
        mean, mean_covariance = np.zeros(size), np.zeros((size, size))
        if self._has_mean:
            mean_covariance = np.linalg.pinv(total[:size, :size])
            mean = mean_covariance @ total[:size, size]
            deviance += np.linalg.slogdet(total[:size, :size])[1] - mean @ total[:size, size]
        return deviance, mean, factor @ factor.T, mean_covariance
