"""Infant mortality for every area that has a U5MR, by the method that its data allow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.config import Config
from pyb3.demography.splits import child_probability
from pyb3.draws import quantiles
from pyb3.errors import InputError
from pyb3.fitting.context import Context
from pyb3.fitting.ledger import Curve
from pyb3.indicators.infant.b3_ratio import InfantRun, infant_problem
from pyb3.indicators.infant.families import closest_family, family_infant_mortality, find_family
from pyb3.indicators.infant.sahel import estimate_intercepts, sahel_infant_mortality
from pyb3.indicators.under_five import step as b3_stage
from pyb3.indicators.under_five.area import LATEST_FIRST_YEAR, with_data_model
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.source_types import INDIRECT_TYPES, VR
from pyb3.logquad.infant import infant_mortality

FEWEST_VR_OBSERVATIONS = 5
# IMR is held this far inside the range from NMR to U5MR, as a share of that range.
_MARGIN = 0.01


def check_infant_options(config: Config, life_tables: pd.DataFrame | None) -> None:
    """Refuse, before any fitting, options that the life tables cannot meet."""
    for area, options in config.areas.items():
        if life_tables is None and (options.infant.family or options.infant.method == "life_table"):
            raise InputError(
                f"The configuration gives {area} a life table, which needs --life-tables."
            )
        if life_tables is not None and options.infant.family:
            find_family(life_tables, options.infant.family)
    if life_tables is not None and life_tables["family"].nunique() > 1:
        find_family(life_tables, config.life_table_family)


def estimate_infant(context: Context, life_tables: pd.DataFrame | None) -> None:
    ledger = context.ledger
    paired = context.sound(paired_with_under_five(context.inputs.rows, "imr"), "imr")
    in_sahel = {*context.config.sahel}
    in_sahel |= {
        a for a, options in context.config.areas.items() if options.infant.method == "sahel"
    }
    stage = _Stage(
        context, paired, life_tables, estimate_intercepts(paired[paired["area"].isin(in_sahel)])
    )
    areas = [area for area in ledger.curves["u5mr"] if not context.has_failed(area, "imr")]
    methods = {area: stage.method(area) for area in areas}
    curves = stage.by_b3([area for area in areas if methods[area] == "b3"])
    moved = []
    for area, method in methods.items():
        if method == "b3" and area not in curves:
            continue
        curve = curves.pop(area) if method == "b3" else stage.derived(area, method)
        moved += [area] * (_keep_in_order(context, area, curve) > 0.1)
    ledger.warn_about(
        context.wanted(moved), "IMR was raised to stay above NMR in over 10% of the draws of {}."
    )


@dataclass(frozen=True)
class _Stage:
    context: Context
    paired: pd.DataFrame
    life_tables: pd.DataFrame | None
    intercepts: dict[str, float]

    def rows(self, area: str) -> pd.DataFrame:
        return self.paired[self.paired["area"] == area]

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
        ledger, options = self.context.ledger, self.context.config.area(area).infant
        years, under_five = ledger.curves["u5mr"][area]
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
            neonatal = ledger.curves["nmr"].get(area)
            draws = 1000 * infant_mortality(
                under_five / 1000, neonatal.draws / 1000 if neonatal else None
            )
            detail = "from U5MR and NMR" if neonatal else "from U5MR alone"
        ledger.method(area, "imr", method, ledger.last_observed(area, "u5mr"), detail)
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
        context, under_five = self.context, self.context.ledger.curves["u5mr"]
        rows = {}
        for area in areas:
            own = self.rows(area)
            own = own.assign(under_five=under_five[area].median_at(own["year"].to_numpy()))
            if own["under_five"].notna().any():
                rows[area] = with_data_model(own.dropna(subset="under_five"))
            else:
                context.ledger.fail(area, "imr", "the method b3 needs IMR observations.")
        if not rows:
            return {}
        first_years = {area: under_five[area].years[0] for area in rows}
        fixed = b3_stage.own_hyperparameters(context, "imr", rows, infant_problem, "infant")
        designs = b3_stage.country_designs(context, "imr", rows, fixed, first_years)
        settings = (context.config.pooling_weight, context.config.sampling, context.seed)
        runs = {
            area: InfantRun(
                design, None, context.model("infant"), under_five[area].years, *settings
            )
            for area, (design, _) in designs.items()
        }
        curves = {}
        for area, fit in context.fit_areas("imr", runs).items():
            b3_stage.record_fit(context, *designs[area], fit)
            share = expit(fit.curves["logit_share"])
            if not context.config.infant_ratio_uncertainty:
                share = quantiles(share)[0]
            curves[area] = Curve(runs[area].years, under_five[area].draws * share)
        return curves


def _keep_in_order(context: Context, area: str, infant: Curve) -> float:
    """Save IMR, between NMR and U5MR in every draw, and 4q1. Returns the share of draws raised."""
    curves, count = context.ledger.curves, len(infant.years)
    under_five = curves["u5mr"][area].draws[..., -count:]
    neonatal = curves["nmr"][area].draws[..., -count:] if area in curves["nmr"] else 0
    margin = _MARGIN * (under_five - neonatal)
    draws = np.clip(infant.draws, neonatal + margin, under_five - margin).astype(np.float32)
    curves["imr"][area] = Curve(infant.years, draws)
    child = 1000 * child_probability(draws / np.float64(1000), under_five / np.float64(1000))
    curves["4q1"][area] = Curve(infant.years, child.astype(np.float32))
    return float((infant.draws < neonatal + margin).mean())
