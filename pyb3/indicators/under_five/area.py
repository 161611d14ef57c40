"""One area's observations and spline basis, after the country rules and options."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pyb3.config import CurveOptions, IncompleteVR, Period
from pyb3.errors import Pyb3Error
from pyb3.fitting.counts.likelihood import with_count_likelihood
from pyb3.fitting.counts.periods import covered_years
from pyb3.fitting.incomplete_vr import within
from pyb3.fitting.original import nodes as original
from pyb3.fitting.splines import SplineBasis, differences, level_and_slope_weights
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR
from pyb3.inputs.observations import flags, source_types
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.standard_errors import log_error

# UN IGME's estimates reach back to here, so that under-five deaths can be counted from 1990.
LATEST_FIRST_YEAR = 1985.5
SHORTEST_BACKCAST = 5  # years: enough to count the deaths of the first observed year
RECALL_CENTRE = 10
FEW_BIRTHS = 10_000
LONG_VR_GAP = 5
OLD_SURVEY_YEAR = 1975
TYPICAL_SMOOTHING_SD = 0.05
_TYPICAL_BIAS = 0.12
_UNSMOOTHING_FACTOR = 1000
NO_MINIMUM_COMPLETENESS = 1e-3

# The parts of the data model, in the order in which the model files take their observations.
ROLES = ("registration", "normal", "repeated", "surveys", "trend", "bounds")
SERIES = ["area", "series", "source_type", "survey_year"]


@dataclass(frozen=True)
class AreaDesign:
    area: str
    rows: pd.DataFrame
    basis: SplineBasis
    merging: np.ndarray  # splines by free coefficients: a constant period shares one
    variance_scale: np.ndarray  # for each second difference of the free coefficients

    @property
    def size(self) -> int:
        return self.merging.shape[1]

    @property
    def first_year(self) -> float:
        """Of the estimates."""
        rule = first_year if _keeps_igme_rules(self.rows) else first_estimated_year
        return rule(pd.Series([self.first_observed, self.last_observed]))

    @property
    def first_observed(self) -> float:
        return float(covered_years(self.rows)["first"].min())

    @property
    def last_observed(self) -> float:
        return float(covered_years(self.rows)["last"].max())

    def matrix(self, years: np.ndarray) -> np.ndarray:
        return self.basis.matrix(years) @ self.merging

    @property
    def rough_precision(self) -> np.ndarray:
        """A weight for each observation, which counts a series' bias as error."""
        is_survey = self.rows["role"].to_numpy() != "registration"
        return 1 / (self.rows["sampling_variance"].to_numpy() + is_survey * _TYPICAL_BIAS**2)

    @property
    def rough_penalty(self) -> np.ndarray:
        second = differences(self.size, 2) / np.sqrt(self.variance_scale)[:, None]
        slope = level_and_slope_weights(self.size)[1]
        return second.T @ second / TYPICAL_SMOOTHING_SD**2 + np.outer(slope, slope) / 0.2**2

    @cached_property
    def rough_curve(self) -> np.ndarray:
        """The coefficients by penalised least squares."""
        basis = self.matrix(self.rows["year"].to_numpy())
        weighted, response = basis.T * self.rough_precision, np.log(self.rows["value"].to_numpy())
        return np.linalg.solve(weighted @ basis + self.rough_penalty, weighted @ response)


def first_year(observed: pd.Series) -> float:
    return min(float(np.floor(observed.min())) + 0.5, LATEST_FIRST_YEAR)


def first_estimated_year(observed: pd.Series) -> float:
    """As `first_year`, unless 1990 lies further before the data than they are long."""
    first, last = observed.min() // 1, observed.max() // 1
    if first - FIRST_REPORTED_YEAR <= last - first:
        return first_year(observed)
    return first + 0.5 - SHORTEST_BACKCAST


def _keeps_igme_rules(rows: pd.DataFrame) -> bool:
    return "is_igme" not in rows or bool(rows["is_igme"].any())


def with_data_model(rows: pd.DataFrame) -> pd.DataFrame:
    """Observations with the columns that the data model needs.

    Where deaths are few, `value` is no longer a rate: see `with_count_likelihood`.
    """
    kind = rows["source_type"]
    is_bound = (kind == VR) & rows["lower_bound"]
    least = rows["minimum_completeness"].where(is_bound).clip(lower=NO_MINIMUM_COMPLETENESS)
    lacks_errors = rows.groupby(SERIES, dropna=False)["se"].transform("count") == 0
    role = np.select(
        [
            is_bound,
            (kind == VR) & rows["has_bias"],
            kind == VR,
            kind.isin(source_types.NORMAL_ERROR_TYPES),
            kind.isin(source_types.REPEATED_TYPES),
        ],
        ["bounds", "trend", "registration", "normal", "repeated"],
        "surveys",
    )
    rows = rows.assign(
        role=role,
        error_group=kind.mask(
            kind.isin(source_types.SPLIT_BY_SE_TYPES) & lacks_errors, kind + " without SE"
        ),
        sampling_variance=log_error(rows) ** 2,
        recall=(rows["survey_year"] - rows["year"] - RECALL_CENTRE).fillna(0),
        minimum_completeness=least.fillna(NO_MINIMUM_COMPLETENESS),
        maximum_completeness=rows["maximum_completeness"].where(is_bound).fillna(1),
    )
    return with_count_likelihood(rows)


def design_area(
    area: str,
    rows: pd.DataFrame,
    options: CurveOptions,
    back_to: float = LATEST_FIRST_YEAR,
    as_original: bool = False,
) -> AreaDesign:
    """`rows` are the area's included observations, from `with_data_model`.

    The basis covers the observed period, so the prior on the level sits at its middle, as in the
    paper. By UN IGME's rules it also reaches back to 1985, and to `back_to`. The basis
    `as_original` is that of UN IGME's R code, which starts up to a year earlier.
    """
    if options.incomplete_vr:
        rows = _with_incomplete_periods(rows, options.incomplete_vr)
    dates = covered_years(rows)
    first = min(dates["first"].min(), dates["first"].min() // 1 + 0.5)
    if _keeps_igme_rules(rows):
        first = min(first, LATEST_FIRST_YEAR, back_to)
    for start, _ in (*options.constant, *options.less_smoothing, *options.more_smoothing):
        first = min(first, max(start, LATEST_FIRST_YEAR))
    if as_original:
        first = original.first_year(area, dates["first"].min())
    basis = SplineBasis.for_years(first, dates["last"].max())
    merging = _merging(basis, options.constant)
    centres = basis.centres @ merging / merging.sum(axis=0)
    return AreaDesign(area, rows, basis, merging, _variance_scale(centres[1:-1], options))


def _with_incomplete_periods(rows: pd.DataFrame, incomplete: IncompleteVR) -> pd.DataFrame:
    """Within its periods, the configuration goes before the rows' own flags."""
    rows, is_free = rows.copy(), rows["source_type"] == VR
    minimum = incomplete.minimum_completeness or NO_MINIMUM_COMPLETENESS
    by_year = dict(sorted(minimum.items())) if isinstance(minimum, dict) else {0.0: minimum}
    least = np.interp(rows["year"].to_numpy() // 1, np.floor(list(by_year)), [*by_year.values()])
    for role, period in (("trend", incomplete.trend), ("bounds", incomplete.lower_bound)):
        chosen = is_free & within(rows["year"], period)
        if period and not chosen.any():
            raise Pyb3Error(f"incomplete_vr: no included VR observation in {list(period)}.")
        rows.loc[chosen, ["role", "has_bias", "maximum_completeness"]] = role, role == "trend", 1.0
        rows.loc[chosen, "minimum_completeness"] = least[chosen]
        is_free &= ~chosen
    return rows


def _merging(basis: SplineBasis, periods: tuple[Period, ...]) -> np.ndarray:
    starts_anew = np.ones(basis.size, dtype=bool)
    for first, last in periods:
        inside = np.flatnonzero((basis.centres >= first) & (basis.centres <= last))
        if len(inside) < 2:
            raise Pyb3Error(
                f"constant: {[first, last]} holds fewer than two knots of the fitted period"
                f" ({basis.start:g} to {basis.end:g}). After the data, use constant_from."
            )
        starts_anew[inside[1:]] = False
    if starts_anew.sum() < 4:
        raise Pyb3Error("constant: the periods leave too little of the curve to fit.")
    return np.eye(starts_anew.sum())[np.cumsum(starts_anew) - 1]


def _variance_scale(centres: np.ndarray, options: CurveOptions) -> np.ndarray:
    scale = np.ones(len(centres))
    for first, last in options.less_smoothing:
        if last < centres[0] or first > centres[-1]:
            raise Pyb3Error(f"less_smoothing: {[first, last]} lies outside the fitted period.")
        nearest = np.argsort(np.abs(centres - (first + last) / 2), kind="stable")[:3]
        scale[nearest] *= _UNSMOOTHING_FACTOR
    for first, last in options.more_smoothing:
        inside = (centres >= first) & (centres <= last)
        if not inside.any():
            raise Pyb3Error(f"more_smoothing: {[first, last]} holds no knot of the fitted period.")
        scale[inside] /= np.sum(np.arange(1, inside.sum() + 1) ** 2)
    return scale


def global_smoothing_reason(rows: pd.DataFrame, births: float, options: CurveOptions) -> str:
    """Why the area takes the global level of smoothing, or '' if it estimates its own."""
    if options.global_smoothing is not None:
        return "set in the configuration" if options.global_smoothing else ""
    if births < FEW_BIRTHS:
        return "fewer than 10,000 births"
    if "under_five" in rows and (rows["value"] > rows["under_five"]).any():
        return "an observed IMR above the estimated U5MR"
    if options.incomplete_vr or rows.get("has_flagged_vr", flags.is_flagged_vr(rows)).any():
        return ""
    if "is_internal" in rows and (rows["is_internal"] & (rows["area"] == "URY")).any():
        return "UN IGME's code names Uruguay"
    # Sample registration counts as VR in the likelihood, but as other data in these two rules.
    registration = rows[(rows["source_type"] == VR) & (rows["source"] == "VR")].sort_values("year")
    if 0 < len(registration) < len(rows):
        return "both VR and other data"
    if (registration.groupby("series")["year"].diff() > LONG_VR_GAP + 1e-6).any():
        return "a gap of more than 5 years in VR"
    return ""


def has_fixed_level(rows: pd.DataFrame) -> pd.Series:
    """The series that take their type's mean level bias: old indirect ones, and those flagged."""
    kind = rows["source_type"]
    is_old = kind.isin(source_types.INDIRECT_TYPES) & (rows["survey_year"] < OLD_SURVEY_YEAR)
    is_flagged = rows["fixed_level_bias"] & kind.isin(source_types.REPEATED_TYPES)
    return (is_old & ~rows["lower_bound"]) | is_flagged
