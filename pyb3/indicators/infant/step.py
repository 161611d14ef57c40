"""Infant mortality for every area that has a U5MR, by the method that its data allow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.demography.splits import child_probability
from pyb3.draws import quantiles
from pyb3.errors import InputError
from pyb3.fitting.context import Context
from pyb3.fitting.indicator import PER_BIRTHS, Indicator
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step import FEWEST_AREAS_TO_POOL, Step
from pyb3.fitting.step_result import Curve, Method, StepResult
from pyb3.indicators.infant.b3_ratio import InfantRun, infant_problem
from pyb3.indicators.infant.families import closest_family, family_infant_mortality, find_family
from pyb3.indicators.infant.sahel import estimate_intercepts, sahel_infant_mortality
from pyb3.indicators.under_five import runs as b3
from pyb3.indicators.under_five.area import LATEST_FIRST_YEAR, with_data_model
from pyb3.indicators.under_five.step import has_under_five
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.source_types import INDIRECT_TYPES, VR
from pyb3.inputs.observations.table import by_area, included
from pyb3.logquad.infant import infant_mortality
from pyb3.messages import warn_about

FEWEST_VR_OBSERVATIONS = 5
# IMR is held this far inside the range from NMR to U5MR, as a share of that range.
_MARGIN = 0.01


def check_infant_options(inputs: Inputs) -> None:
    """Refuse, before any fitting, options that the life tables cannot meet."""
    config, life_tables = inputs.config, inputs.life_tables
    for area, options in config.areas.items():
        if life_tables is None and (options.infant.family or options.infant.method == "life_table"):
            raise InputError(
                f"The configuration gives {area} a life table, which needs --life-tables."
            )
        if life_tables is not None and options.infant.family:
            find_family(life_tables, options.infant.family)
    if life_tables is not None and life_tables["family"].nunique() > 1:
        find_family(life_tables, config.life_table_family)


def estimate_infant(context: Context) -> StepResult:
    step = Step(context, "imr")
    paired = step.without_faulty_areas(paired_with_under_five(context.inputs.rows, "imr"))
    in_sahel = {*context.config.sahel}
    in_sahel |= {
        a for a, options in context.config.areas.items() if options.infant.method == "sahel"
    }
    stage = _Stage(
        step,
        by_area(paired),
        paired.iloc[:0],
        estimate_intercepts(paired[paired["area"].isin(in_sahel)]),
    )
    areas = [area for area in context.curves("u5mr") if area not in step.result.failures]
    methods = {area: stage.method(area) for area in areas}
    curves = stage.by_b3([area for area in areas if methods[area] == "b3"])
    moved = []
    for area, method in methods.items():
        if method == "b3" and area not in curves:
            continue
        curve = curves.pop(area) if method == "b3" else stage.derived(area, method)
        moved += [area] * (_keep_in_order(step, area, curve) > 0.1)
    warn_about(
        context.wanted(moved), "IMR was raised to stay above NMR in over 10% of the draws of {}."
    )
    return step.result


@dataclass(frozen=True)
class _Stage:
    step: Step
    paired: dict[str, pd.DataFrame]
    no_rows: pd.DataFrame
    intercepts: dict[str, float]

    @property
    def context(self) -> Context:
        return self.step.context

    @property
    def life_tables(self) -> pd.DataFrame | None:
        return self.context.inputs.life_tables

    def rows(self, area: str) -> pd.DataFrame:
        return self.paired.get(area, self.no_rows)

    def method(self, area: str) -> str:
        options = self.context.config.area(area)
        if options.infant.method or options.infant.family:
            return options.infant.method or "life_table"
        if options.infant.intercept is not None or area in self.intercepts:
            return "sahel"
        registered = (self.rows(area)["source_type"] == VR).sum()
        if registered >= FEWEST_VR_OBSERVATIONS and not options.incomplete_vr:
            return "b3"
        return "logquad" if self.life_tables is None else "life_table"

    def derived(self, area: str, method: str) -> Curve:
        step, options = self.step, self.context.config.area(area).infant
        years, under_five = self.context.curves("u5mr")[area]
        if method == "sahel":
            intercept = (
                self.intercepts.get(area, 0) if options.intercept is None else options.intercept
            )
            draws, detail = (
                sahel_infant_mortality(under_five, intercept),
                f"intercept {intercept:.3f}",
            )
        elif method == "life_table":
            family = self._family(area)
            off_table = (
                (under_five < family["u5mr"].min()) | (under_five > family["u5mr"].max())
            ).any(axis=(0, 1))
            kept = years > years[off_table & (years < LATEST_FIRST_YEAR)].max(initial=0)
            years, draws = years[kept], family_infant_mortality(under_five[..., kept], family)
            detail = family["family"].iloc[0]
        else:
            neonatal = self.context.curves("nmr").get(area)
            draws = 1000 * infant_mortality(
                under_five / 1000, neonatal.draws / 1000 if neonatal else None
            )
            detail = "from U5MR and NMR" if neonatal else "from U5MR alone"
        step.result.methods[area] = Method(method, self.context.last_observed(area, "u5mr"), detail)
        return Curve(years, draws)

    def _family(self, area: str) -> pd.DataFrame:
        assert self.life_tables is not None  # check_infant_options saw to that
        name, rows = self.context.config.area(area).infant.family, self.rows(area)
        # An indirect IMR was itself read from a model life table, so it cannot choose one.
        rows = rows[rows["under_five"].notna() & ~rows["source_type"].isin(INDIRECT_TYPES)]
        if name is None and len(rows):
            return closest_family(self.life_tables, rows)
        if self.life_tables["family"].nunique() == 1:
            return self.life_tables
        return find_family(self.life_tables, name or self.context.config.life_table_family)

    def by_b3(self, areas: list[str]) -> dict[str, Curve]:
        """U5MR's draws times the ratio. UN IGME publishes them with the ratio at its median."""
        step, context, under_five = self.step, self.context, self.context.curves("u5mr")
        rows = {}
        for area in areas:
            own = self.rows(area)
            own = own.assign(under_five=under_five[area].median_at(own["year"].to_numpy()))
            if own["under_five"].notna().any():
                rows[area] = with_data_model(own.dropna(subset="under_five"))
            else:
                step.result.fail(area, "the method b3 needs IMR observations.")
        if not rows:
            return {}
        first_years = {area: under_five[area].years[0] for area in rows}
        fixed = b3.own_hyperparameters(step, rows, infant_problem, "infant")
        designs = b3.country_designs(step, rows, fixed, first_years)
        settings = (context.config.pooling_weight, context.config.sampling, context.seed)
        runs = {
            area: InfantRun(design, None, step.model("infant"), under_five[area].years, *settings)
            for area, (design, _) in designs.items()
        }
        curves = {}
        for area, fit in step.fit_areas(runs).items():
            b3.record_fit(step, *designs[area], fit)
            share = expit(fit.curves["logit_share"])
            if not context.config.infant_ratio_uncertainty:
                share = quantiles(share)[0]
            curves[area] = Curve(runs[area].years, under_five[area].draws * share)
        return curves


def _keep_in_order(step: Step, area: str, infant: Curve) -> float:
    """Save IMR, between NMR and U5MR in every draw, and 4q1. Returns the share of draws raised."""
    curves, count = step.result.curves, len(infant.years)
    under_five = step.context.curves("u5mr")[area].draws[..., -count:]
    estimated = step.context.curves("nmr").get(area)
    neonatal = estimated.draws[..., -count:] if estimated else 0
    margin = _MARGIN * (under_five - neonatal)
    draws = np.clip(infant.draws, neonatal + margin, under_five - margin).astype(np.float32)
    curves["imr"][area] = Curve(infant.years, draws)
    child = 1000 * child_probability(draws / np.float64(1000), under_five / np.float64(1000))
    curves["4q1"][area] = Curve(infant.years, child.astype(np.float32))
    return float((infant.draws < neonatal + margin).mean())


INDICATOR = Indicator(
    "imr",
    estimate_infant,
    rates={
        "imr": ("Infant mortality rate", PER_BIRTHS),
        "4q1": ("Mortality at ages 1-4", "Deaths per 1,000 children aged 1"),
    },
    needs=("u5mr",),
    uses=("nmr",),
    is_supported=lambda inputs: has_under_five(inputs) or inputs.is_observed("imr"),
    check=check_infant_options,
    pools_areas=lambda inputs: (
        included(inputs.rows, "imr")["area"].nunique() >= FEWEST_AREAS_TO_POOL
    ),
)
