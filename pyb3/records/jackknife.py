"""The stratified jackknife, which leaves out one cluster at a time."""

import numpy as np
import pandas as pd


def number_clusters(records: pd.DataFrame, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each record's cluster and each cluster's stratum, as numbers. Lone clusters are merged."""
    design = records[["stratum", "cluster"]]
    cluster = design.groupby(["stratum", "cluster"], sort=False).ngroup().to_numpy()
    stratum = pd.factorize(design.drop_duplicates()["stratum"])[0]
    alone = np.bincount(stratum)[stratum] == 1
    if alone.any() and len(stratum) > 1:
        stratum[alone] = stratum[alone][0] if alone.sum() > 1 else stratum[~alone][0]
        notes.append(f"Strata with one cluster ({alone.sum()}) were merged for the errors.")
    return cluster, stratum


def clusters_around(cluster: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """The clusters of these clusters' strata: those with none of an area's records still count."""
    return np.flatnonzero(np.isin(stratum, stratum[cluster]))


class Jackknife:
    """From totals of shape (counts, clusters, groups), their sums in every replicate.

    `sums` has shape (counts, 1 + clusters, groups): the whole sample, and then each replicate.
    """

    def __init__(self, totals: np.ndarray, stratum: np.ndarray) -> None:
        _, stratum, sizes = np.unique(stratum, return_inverse=True, return_counts=True)
        in_order = totals[:, np.argsort(stratum, kind="stable")]
        by_stratum = np.add.reduceat(in_order, sizes.cumsum() - sizes, axis=1)
        whole, own = totals.sum(axis=1, keepdims=True), by_stratum[:, stratum]
        size = sizes[stratum, None]
        # Without a cluster, the rest of its stratum is weighted up to stand for it.
        without = whole - own + (own - totals) * size / np.maximum(size - 1, 1)
        self.sums = np.concatenate([whole, np.where(without > 1e-9 * whole, without, 0)], axis=1)
        self._factors = (1 - 1 / size).ravel()

    def error(self, values: np.ndarray) -> np.ndarray:
        """Of `values[0]`, from a value for each of `sums`. A replicate without one adds 0."""
        gaps = values[1:] - values[0]
        return np.sqrt(self._factors @ np.where(np.isfinite(gaps), gaps, 0) ** 2)
