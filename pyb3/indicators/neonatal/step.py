"""Neonatal mortality for every area that has a U5MR."""

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.draws import QUANTILES, quantiles
from pyb3.fitting.context import Context
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.ledger import FIRST_REPORTED_YEAR, Curve
from pyb3.indicators.neonatal.design import NeonatalArea, NeonatalDesign, expected_log_ratio
from pyb3.indicators.neonatal.fit import NeonatalRun, share_without_data
from pyb3.indicators.neonatal.ratios import area_ratios
from pyb3.inputs.observations.pairing import paired_with_under_five


def estimate_neonatal(context: Context) -> None:
    ledger, config = context.ledger, context.config
    areas = neonatal_areas(context)
    is_draft = config.neonatal_specification == 2015
    with_data = {name: area for name, area in areas.items() if len(area.rows)}

    def global_run() -> Values | None:
        members = [
            area for name, area in with_data.items() if name not in config.outside_global_fit
        ]
        if not members:
            return None
        design = NeonatalDesign(members, is_draft)
        problem = design.problem(context.model("neonatal"), config.sampling.chains, context.seed)
        return context.global_medians("nmr", problem, design.hyperparameters, len(members))[0]

    fixed = context.hyperparameters("nmr_2015" if is_draft else "nmr", global_run)
    model = context.model("neonatal")
    runs = {
        name: NeonatalRun(
            NeonatalDesign([area], is_draft, fixed), model, config.sampling, context.seed
        )
        for name, area in with_data.items()
    }
    fits = context.fit_areas("nmr", runs)
    for name, area in areas.items():
        if name in fits:
            share = fits.pop(name).curves["share"]
            ledger.method(name, "nmr", "splines", area.rows["year"].max())
        elif name not in runs:
            share = share_without_data(area, fixed, config.sampling, context.seed)
            ledger.method(name, "nmr", "expected from U5MR", np.nan, "no neonatal data")
        else:
            continue
        ledger.curves["nmr"][name] = Curve(area.years, share * ledger.curves["u5mr"][name].draws)
        ledger.tables["neonatal_outliers"].append(_against_expected(area, share, fixed))
    ledger.warn_about(
        context.wanted(set(areas) - set(runs)),
        "NMR is that expected from U5MR, for want of data, in {}.",
    )


def neonatal_areas(context: Context) -> dict[str, NeonatalArea]:
    inputs = context.inputs
    paired = context.sound(paired_with_under_five(inputs.rows, "nmr"), "nmr")
    areas, unusable = {}, []
    for name, curve in context.ledger.curves["u5mr"].items():
        if context.has_failed(name, "nmr"):
            continue
        own = paired[paired["area"] == name]
        fitted = curve.median_at(own["year"].to_numpy())
        births, specification = inputs.latest_births(name), context.config.neonatal_specification
        ratios = area_ratios(own, fitted, inputs.births, births, specification)
        areas[name] = NeonatalArea(name, ratios, curve.years, curve.median())
        lacking = ~(own["value"] < own["under_five"].fillna(pd.Series(fitted, index=own.index)))
        unusable += [f"{name} (row {row})" for row in own.loc[lacking, "row"]]
    context.ledger.warn_about(
        unusable, "These NMR observations have no U5MR above them, and give no ratio: {}."
    )
    return areas


def _against_expected(area: NeonatalArea, share: np.ndarray, fixed: Values) -> pd.DataFrame:
    """Estimated over expected NMR. Outlying: 10% apart, with a 95% interval that excludes 1."""
    recent = area.years > FIRST_REPORTED_YEAR
    ratio = share[..., recent] / expit(expected_log_ratio(area.under_five[recent], fixed))
    table = pd.DataFrame(dict(zip(QUANTILES, quantiles(ratio), strict=True)))
    share_above = (ratio > 1).mean(axis=(0, 1))
    higher = (table["median"] >= 1.1) & (share_above > 0.975)
    lower = (table["median"] < 0.9) & (share_above < 0.025)
    table["outlying"] = np.select(
        [higher, lower], ["higher than expected", "lower than expected"], ""
    )
    return pd.concat([pd.DataFrame({"area": area.area, "year": area.years[recent]}), table], axis=1)
