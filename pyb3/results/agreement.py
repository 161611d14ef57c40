"""A run's estimates beside published ones, which never enter a fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyb3.draws import RATES
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, GIVEN_TABLE, StepResult
from pyb3.inputs.estimates.igme_results import KEYS
from pyb3.inputs.observations.periods import label

TABLES = ("published_estimates", "agreement", "agreement_summary")
# Monte Carlo noise stays well under these: the mean gap, and the gap of any one year.
FAR_ON_AVERAGE, FAR_IN_A_YEAR = 0.05, 0.2


def log_ratios(estimates: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """`KEYS` and `log_ratio`, ours over theirs, for both sexes' rates from 1990."""
    theirs = published[(published["sex"] == "total") & published["indicator"].isin(RATES)]
    theirs = theirs[(theirs["year"] > FIRST_REPORTED_YEAR) & (theirs["median"] > 0)]
    both = estimates.merge(theirs, on=KEYS, suffixes=("", "_published"))
    return both[KEYS].assign(log_ratio=np.log(both["median"] / both["median_published"]))


def agreement(estimates: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """`area, indicator, gap, largest_gap`: the mean and the largest absolute log ratio."""
    ratios = log_ratios(estimates, published)
    gaps = ratios["log_ratio"].abs().groupby([ratios["area"], ratios["indicator"]], sort=False)
    return gaps.agg(gap="mean", largest_gap="max").reset_index()


def is_far(gaps: pd.DataFrame) -> pd.Series:
    return (gaps["gap"] > FAR_ON_AVERAGE) | (gaps["largest_gap"] > FAR_IN_A_YEAR)


def summary(estimates: pd.DataFrame, published: pd.DataFrame, with_vr: set[str]) -> pd.DataFrame:
    """By indicator, for all areas and for those without VR, whose estimates are harder to match.

    The three gaps are over all areas' years; the two counts are of areas, by their mean gap.
    """
    ratios, rows = log_ratios(estimates, published), []
    for indicator, own in ratios.groupby("indicator", sort=False):
        groups = {"all": own, "without VR": own[~own["area"].isin(with_vr)]}
        for group, part in groups.items():
            if len(part) and (group == "all" or len(part) < len(own)):
                gaps = part["log_ratio"].abs()
                means = gaps.groupby(part["area"]).mean()
                figures = (gaps.median(), gaps.quantile(0.9), part["log_ratio"].median())
                counts = ((means > 0.02).sum(), (means > FAR_ON_AVERAGE).sum())
                rows.append((indicator, group, len(means), *figures, *counts))
    columns = ["indicator", "group", "areas", "median_gap", "gap_90th_percentile", "signed_median"]
    return pd.DataFrame(rows, columns=[*columns, "over_2_percent", "over_5_percent"])


def summary_lines(table: pd.DataFrame) -> list[str]:
    line = (
        "{indicator}, {group} ({areas}): median gap {median_gap:.2%}, 90th percentile"
        " {gap_90th_percentile:.1%}; mean gap over 2% in {over_2_percent}, over 5% in"
        " {over_5_percent}"
    )
    return [line.format_map(row) for row in table.to_dict("records")]  # type: ignore[arg-type]


def published_tables(
    estimates: pd.DataFrame,
    regions: pd.DataFrame | None,
    published: pd.DataFrame,
    with_vr: set[str],
) -> dict[str, pd.DataFrame]:
    """The published figures that the run has a counterpart of, and its agreement with them."""
    shared = published.merge(pd.concat([estimates, regions])[KEYS[:3]].drop_duplicates())
    gaps = agreement(estimates, shared)
    if gaps.empty:
        return {}
    tables = (shared, gaps, summary(estimates, shared, with_vr))
    return dict(zip(TABLES, tables, strict=True))


def caution_where_far(steps: Sequence[StepResult], gaps: pd.DataFrame, is_recovered: bool) -> None:
    advice = (
        "The settings recovered from it do not explain this, unless the observations have changed."
        if is_recovered
        else "It may rest on settings that the input does not show, such as crises, HIV or"
        " incomplete registration. `pyb3 reconcile` looks for them."
    )
    far = gaps[is_far(gaps)].sort_values("gap", ascending=False)
    for step in steps:
        name = label(step.indicator)
        details = {
            area: f"{gap:.0%} on average, {largest:.0%} at most"
            for area, _, gap, largest in far[far["indicator"] == step.indicator].to_numpy()
            if step.methods[area].method != GIVEN_TABLE
        }
        step.caution(
            details,
            f"{name} far from the published",
            f"{name} is far from the published estimate (see agreement.csv). {advice}",
        )
