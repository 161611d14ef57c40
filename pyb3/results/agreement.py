"""A run's estimates beside published ones, which never enter a fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyb3.draws import RATES
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, GIVEN_TABLE, StepResult
from pyb3.inputs.estimates.igme_results import KEYS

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


def published_tables(
    estimates: pd.DataFrame, regions: pd.DataFrame | None, published: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The published figures that the run has a counterpart of, and its agreement with them."""
    ours = pd.concat([estimates, regions])[KEYS[:3]].drop_duplicates()
    shared = published.merge(ours)
    gaps = agreement(estimates, shared)
    return {"published_estimates": shared, "agreement": gaps} if len(gaps) else {}


def caution_where_far(steps: Sequence[StepResult], gaps: pd.DataFrame, is_recovered: bool) -> None:
    advice = (
        "The settings recovered from it do not explain this, unless the observations have changed."
        if is_recovered
        else "It may rest on settings that the input does not show, such as crises, HIV or"
        " incomplete registration. `pyb3 reconcile` looks for them."
    )
    far = gaps[is_far(gaps)].sort_values("gap", ascending=False)
    for step in steps:
        name = step.indicator.upper().replace("Q", "q")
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
