"""The measures of Tables 2 to 4. Each table here has `value`, `median`, `lower` and `upper`."""

import numpy as np
import pandas as pd

SETS = 100
_SIGNIFICANCE = 0.1


def measures(table: pd.DataFrame, *, is_rate: bool = True) -> dict[str, float]:
    """Errors are `value` less `median`. A rate's interval score is on the log scale."""
    value, median, lower, upper = table[["value", "median", "lower", "upper"]].to_numpy(float).T
    error = value - median
    quantities = {"error": error, "absolute_error": np.abs(error)}
    if is_rate:
        relative = 100 * error / value
        quantities |= {"relative_error": relative, "absolute_relative_error": np.abs(relative)}
        value, lower, upper = np.log([value, lower, upper])
    missed_by = np.maximum(lower - value, 0) + np.maximum(value - upper, 0)
    quantities["interval_score"] = upper - lower + 2 / _SIGNIFICANCE * missed_by
    result = {
        "areas": float(len(table)),
        "percent_below": 100 * float((value < lower).mean()),
        "percent_above": 100 * float((value > upper).mean()),
    }
    for name, values in quantities.items():
        result |= {f"median_{name}": float(np.median(values)), f"mean_{name}": float(values.mean())}
    return result


def measures_over_sets(table: pd.DataFrame, rng: np.random.Generator) -> dict[str, float]:
    """The median, and as `_sd` the spread, over 100 sets of one observation for each area."""
    by_area = table.groupby("area").indices
    picks = np.column_stack([rng.choice(by_area[area], SETS) for area in sorted(by_area, key=str)])
    sets = pd.DataFrame([measures(table.take(one_each)) for one_each in picks])
    spread = sets.drop(columns="areas").std().add_suffix("_sd")
    return {str(name): float(value) for name, value in pd.concat([sets.median(), spread]).items()}
