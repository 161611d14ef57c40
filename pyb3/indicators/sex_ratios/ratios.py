"""Observations of the log ratio of male to female mortality, with their errors."""

import numpy as np
import pandas as pd

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.registration_errors import births_behind, relative_error
from pyb3.inputs.observations import source_types
from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS, PAIR_KEY, paired_by_sex

AGES = ("imr", "4q1", "u5mr")
DEFAULT_ERROR = 0.15
RATIO_LIMITS = (0.2, 5)

_SAME_PERIOD = [key for key in PAIR_KEY if key != "indicator"]


def observed_ratios(table: pd.DataFrame, births: pd.DataFrame | None) -> pd.DataFrame:
    """Male rows, with `log_observed`, `sampling_variance` and `error_group` ('' for VR)."""
    pairs = paired_by_sex(table[table["indicator"].isin(AGES)])
    pairs = _without_overlap(pd.concat([pairs, _implied_child_pairs(pairs)], ignore_index=True))
    ratio = pairs["value"] / pairs["value_female"]
    pairs = pairs[ratio.between(*RATIO_LIMITS)]
    counts, boys = births_behind(pairs, births), MALE_SHARE_OF_BIRTHS
    male = relative_error(pairs["value"], pairs["se"], boys * counts)
    female = relative_error(pairs["value_female"], pairs["se_female"], (1 - boys) * counts)
    return pairs.assign(
        log_observed=np.log(ratio[pairs.index]),
        sampling_variance=(male**2 + female**2).fillna(DEFAULT_ERROR**2),
        error_group=_error_group(pairs),
    )


def errors_by_group(fixed: Values, rows: pd.DataFrame) -> dict[str, float]:
    """An age and source type that the global fit never saw takes that type's under-five error."""
    known = fixed["nonsampling_sd"]
    usual = float(np.median(list(known.values())))
    groups = sorted(set(rows["error_group"]) - {""})
    return {g: known.get(g, known.get("u5mr: " + g.partition(": ")[2], usual)) for g in groups}


def _error_group(pairs: pd.DataFrame) -> pd.Series:
    """Age and source type. Unlike B3, this model keeps direct MICS series apart."""
    kind = pairs["source_type"].replace(
        list(source_types.SINGLE_OBSERVATION_TYPES), source_types.OTHERS_DIRECT
    )
    is_indirect = kind.isin(source_types.INDIRECT_TYPES)
    kind = kind.mask((pairs["source"] == "MICS") & ~is_indirect, "MICS Direct")
    kind = kind.mask((pairs["source"] == "MICS") & is_indirect, source_types.MICS_INDIRECT)
    return (pairs["indicator"] + ": " + kind).mask(kind == source_types.VR, "")


def _has(pairs: pd.DataFrame, indicator: str) -> pd.Series:
    """Whether each row's series has this indicator at the row's date."""
    periods = [pairs[key] for key in _SAME_PERIOD]
    return (pairs["indicator"] == indicator).groupby(periods, dropna=False).transform("any")


def _implied_child_pairs(pairs: pd.DataFrame) -> pd.DataFrame:
    """Ages 1-4, for direct series that give IMR and U5MR alone."""
    usable = pairs[~_has(pairs, "4q1") & ~pairs["source_type"].isin(source_types.INDIRECT_TYPES)]
    columns = ["value", "se", "value_female", "se_female"]
    infant = usable.loc[usable["indicator"] == "imr", [*_SAME_PERIOD, *columns]]
    both = usable[usable["indicator"] == "u5mr"].merge(infant, on=_SAME_PERIOD, suffixes=("", "_1"))
    for value, se in (columns[:2], columns[2:]):
        surviving = 1 - both[f"{value}_1"] / 1000
        variance = both[se] ** 2 - both[f"{se}_1"] ** 2
        both[value] = (both[value] - both[f"{value}_1"]) / surviving
        both[se] = variance.where(variance > 0) ** 0.5 / surviving
    both = both[(both["value"] > 0) & (both["value_female"] > 0)]
    return both[pairs.columns].assign(indicator="4q1")


def _without_overlap(pairs: pd.DataFrame) -> pd.DataFrame:
    """Count each death once: indirect series by their under-five ratio, others by their ages."""
    is_indirect = pairs["source_type"].isin(source_types.INDIRECT_TYPES)
    is_under_five = pairs["indicator"] == "u5mr"
    use_under_five = _has(pairs, "u5mr") & (is_indirect | ~_has(pairs, "imr"))
    return pairs[is_under_five == use_under_five]
