"""A run's residuals: those that its fits saved, and for the rest what its tables allow."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.fitting.residuals import NEONATAL_RATIO, RATE, SEX_RATIO, by_label, residual_table
from pyb3.indicators.neonatal.ratios import area_ratios
from pyb3.indicators.sex_ratios.ratios import errors_by_group, observed_ratios
from pyb3.indicators.under_five.area import SERIES, has_fixed_level, with_data_model
from pyb3.inputs.observations.flags import UNFLAGGED
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import by_area, included
from pyb3.results.contents import RunContents
from pyb3.results.fitted import KEYS, hyperparameters, medians_at, unadjusted

FITS = ("u5mr", "imr", "nmr", "10q5", "sex")
_NOT_SAVED = (
    "The run saved no residuals for {}, so they were worked out from its tables. They are"
    " approximate where few deaths were pooled, registration is incomplete, or HIV was taken out."
)
_NO_BIASES = "The run has no biases of the series there, so none were taken off."
_NO_ERRORS = "{:,} residual(s) are not standardised, since the run does not hold their errors."


def residuals_of(
    run: RunContents, fit: str, areas: Collection[str] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The residuals of one of `FITS`, perhaps none, and sentences on what they lack."""
    saved = run.tables.get("residuals")
    if saved is not None:
        by_sex = saved["quantity"] == SEX_RATIO
        saved = saved[by_sex if fit == "sex" else ~by_sex & (saved["indicator"] == fit)]
    rows = run.observations.astype({"include": bool})  # an excluded U5MR may be an NMR's partner
    if areas is not None:
        rows = rows[rows["area"].isin(areas)]
        saved = None if saved is None else saved[saved["area"].isin(areas)]
    rows = rows[~rows["area"].isin(() if saved is None else saved["area"]) & (rows["value"] > 0)]
    is_read = rows["sex"] != "total" if fit == "sex" else rows["sex"] == "total"
    if not (is_read & rows["include"] & ((rows["indicator"] == fit) | (fit == "sex"))).any():
        return pd.DataFrame() if saved is None else saved, []
    rows = rows.assign(**{flag: value for flag, value in UNFLAGGED.items() if flag not in rows})
    work_out = {"nmr": _of_neonatal_ratios, "sex": _of_sex_ratios}.get(fit, _of_rates)
    made = work_out(run, _without_additions(run, rows[is_read]), fit)
    made = made.dropna(subset="fitted") if len(made) else made
    if made.empty:
        return made if saved is None else saved, []
    count = made["area"].nunique()
    notes = [_NOT_SAVED.format(made["area"].iloc[0] if count == 1 else f"{count:,} areas")]
    if (made["bias"].isna()).any():
        notes.append(_NO_BIASES)
    if unscaled := made["standardised"].isna().sum():
        notes.append(_NO_ERRORS.format(unscaled))
    return pd.concat([saved, made], ignore_index=True), notes


def no_residuals(run: RunContents, of: str) -> InputError:
    cause = "no observations" if run.observations.empty else f"no fitted observations{of}"
    return InputError(f"The run holds {cause}, and so no residuals.")


def _without_additions(run: RunContents, rows: pd.DataFrame) -> pd.DataFrame:
    """Observations of crisis years are not fitted, so what was added at the others' is HIV."""
    if "unadjusted" not in run.tables:
        return rows
    in_year = rows.assign(year=rows["year"] // 1 + 0.5)
    added = medians_at(run.estimates, in_year) - medians_at(unadjusted(run), in_year)
    value = rows["value"] - np.nan_to_num(added)
    return rows.assign(value=value, se=rows["se"] * value / rows["value"])[value > 0]


def _of_rates(run: RunContents, rows: pd.DataFrame, indicator: str) -> pd.DataFrame:
    rows = _without_guessed_errors(with_data_model(included(rows, indicator)))
    rows["log_observed"] = np.log(rows["value"])
    fitted, fixed = medians_at(unadjusted(run), rows), hyperparameters(run, indicator) or {}
    bias = _biases(run, rows, fixed.get("level_bias_mean", {}))
    spread = by_label(rows["source_type"], fixed.get("level_bias_sd", {})) * has_fixed_level(rows)
    error = np.hypot(_nonsampling(run, rows, indicator), spread.to_numpy())
    error[np.isnan(bias) | (rows["has_bias"] | rows["lower_bound"]).to_numpy(bool)] = np.nan
    table = residual_table(rows, RATE, np.log(fitted), error, fitted, np.nan_to_num(bias))
    return table.assign(bias=bias)


def _biases(run: RunContents, rows: pd.DataFrame, means: dict[str, float]) -> np.ndarray:
    """NaN where the run does not have it."""
    bias = rows["source_type"].map(means | {VR: 0.0}).to_numpy(float)
    is_repeated = rows["role"].isin(("normal", "repeated")).to_numpy()
    if "series_biases" not in run.tables:
        return np.where(is_repeated, np.nan, bias)
    keys, table = [*SERIES, "indicator"], run.tables["series_biases"]
    level, slope = (
        rows[keys].merge(table[table["bias"] == part].drop_duplicates(keys), "left", keys)["median"]
        for part in ("level", "slope")
    )
    return np.where(is_repeated, level.to_numpy() + slope.to_numpy() * rows["recall"], bias)


def _nonsampling(run: RunContents, rows: pd.DataFrame, model: str) -> np.ndarray:
    """NaN where it is unknown."""
    fixed = hyperparameters(run, model)
    if fixed is None:
        return np.full(len(rows), np.nan)
    known = errors_by_group(fixed, rows) if model == "sex" else fixed.get("nonsampling_sd", {})
    return rows["error_group"].map(known | {VR: 0.0, "": 0.0}).to_numpy(float)


def _without_guessed_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """The fit may have taken registration's error from births, which a run does not keep."""
    is_unknown = (rows["source_type"] == VR) & rows["se"].isna()
    return rows.assign(sampling_variance=rows["sampling_variance"].mask(is_unknown))


def _of_neonatal_ratios(run: RunContents, rows: pd.DataFrame, _: str) -> pd.DataFrame:
    estimates, paired = unadjusted(run), paired_with_under_five(rows, "nmr")
    paired["level"] = medians_at(estimates, paired.assign(indicator="u5mr"))
    specification = 2015 if "nmr_2015" in run._hyperparameters else 2018
    parts = [
        area_ratios(own, own["level"].to_numpy(), None, np.nan, specification)
        for own in by_area(paired).values()
    ]
    if not parts:
        return pd.DataFrame()
    rows = _without_guessed_errors(pd.concat(parts))
    neonatal, level = medians_at(estimates, rows), rows["fitted"].to_numpy(float)
    log_fitted = np.log(neonatal / (level - neonatal))
    return residual_table(rows, NEONATAL_RATIO, log_fitted, _nonsampling(run, rows, "nmr"), level)


def _of_sex_ratios(run: RunContents, rows: pd.DataFrame, _: str) -> pd.DataFrame:
    rows = _without_guessed_errors(observed_ratios(rows, None))
    in_year = rows[KEYS].assign(year=rows["year"] // 1 + 0.5)
    male, female, level = (
        medians_at(unadjusted(run), in_year.assign(sex=sex)) for sex in ("male", "female", "total")
    )
    error = _nonsampling(run, rows, "sex")
    return residual_table(rows, SEX_RATIO, np.log(male / female), error, level)
