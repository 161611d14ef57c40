"""Cumulative hazards, and the stratified jackknife that leaves out one cluster at a time."""

import numpy as np
import pandas as pd

from pyb3.records.exposure import AGE_EDGES


def number_clusters(births: pd.DataFrame, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each birth's cluster and each cluster's stratum, as numbers. Lone clusters are merged."""
    design = births[["stratum", "cluster"]]
    cluster = design.groupby(["stratum", "cluster"], sort=False).ngroup().to_numpy()
    stratum = pd.factorize(design.drop_duplicates()["stratum"])[0]
    alone = np.bincount(stratum)[stratum] == 1
    if alone.any() and len(stratum) > 1:
        stratum[alone] = stratum[alone][0] if alone.sum() > 1 else stratum[~alone][0]
        notes.append(f"Strata with one cluster ({alone.sum()}) were merged for the errors.")
    return cluster, stratum


class Jackknife:
    """Probabilities of dying and their errors, from totals of shape (2, clusters, ages)."""

    def __init__(self, totals: np.ndarray, stratum: np.ndarray) -> None:
        _, stratum, sizes = np.unique(stratum, return_inverse=True, return_counts=True)
        in_order = totals[:, np.argsort(stratum, kind="stable")]
        by_stratum = np.add.reduceat(in_order, sizes.cumsum() - sizes, axis=1)
        whole, own = totals.sum(axis=1, keepdims=True), by_stratum[:, stratum]
        size = sizes[stratum, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            # Without a cluster, the rest of its stratum is weighted up to stand for it.
            without = whole - own + (own - totals) * size / (size - 1)
            rates = whole[0] / whole[1]
            replicates = np.where(without[1] > 1e-9 * whole[1], without[0] / without[1], rates)
        self._hazards = np.vstack([rates, replicates]) * np.diff(AGE_EDGES)
        self._factors = (1 - 1 / size).ravel()

    def probability(self, lower: float, upper: float) -> tuple[float, float]:
        """Of dying between two ages in months; NaN if nobody was seen at some age between."""
        start, stop = np.searchsorted(AGE_EDGES, [lower, upper])
        q = -np.expm1(-self._hazards[:, start:stop].sum(axis=1))
        return float(q[0]), float(np.sqrt(self._factors @ (q[1:] - q[0]) ** 2))
