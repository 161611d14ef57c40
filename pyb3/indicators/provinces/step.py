"""An indicator's step in a run that has a nation: the nation first, and then its provinces."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyb3.config import CurveOptions
from pyb3.draws import OLDER
from pyb3.errors import Pyb3Error
from pyb3.fitting.context import Context
from pyb3.fitting.counts.cautions import caution_about_counts
from pyb3.fitting.counts.periods import covered_years
from pyb3.fitting.indicator import Indicator
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.nation import shares_of
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import Curve, Method, StepResult
from pyb3.indicators.older_children.split import split_by_age
from pyb3.indicators.provinces.design import ProvincialDesign
from pyb3.indicators.provinces.fit import ProvincialRun
from pyb3.indicators.provinces.totals import add_up_shares, under_the_cap
from pyb3.indicators.under_five.area import first_estimated_year, with_data_model
from pyb3.indicators.under_five.cautions import caution_about_data
from pyb3.indicators.under_five.reach import caution_about_reach
from pyb3.indicators.under_five.runs import curve_options
from pyb3.inputs.observations.flags import SWITCHES
from pyb3.inputs.observations.table import by_area, included
from pyb3.messages import warn, warn_about

_MOST_COPIES_OF_THE_INPUT = 100  # each province's record repeats the JAGS input of all
_LARGEST_GAP = 1.4


def run_step(indicator: Indicator, context: Context) -> StepResult:
    """Without a nation, just the indicator's own step."""
    nation, name = context.inputs.nation, indicator.name
    if nation is None:
        return indicator.step(context)
    if name == "u5mr" or (
        name == "10q5" and nation in set(included(context.inputs.rows, name).area)
    ):
        step = Step(context, name)
        step.result = indicator.step(replace(context, inputs=_only(context.inputs, [nation])))
        _fit_provinces(step, nation)
        if name == "10q5":
            split_by_age(step)
        return step.result
    result = indicator.step(context)
    if name in ("nmr", "imr"):
        add_up_shares(result, context, nation)
    elif name == "10q5":
        warn(f"10q5: {nation} has no observations, so its provinces were fitted apart.")
    return result


def _only(inputs: Inputs, areas: list[str]) -> Inputs:
    rows = inputs.rows[inputs.rows["area"].isin(areas)]
    wanted = [area for area in inputs.areas if area in areas]
    return replace(inputs, rows=rows, areas=wanted, all_areas=areas)


def _fit_provinces(step: Step, nation: str) -> None:
    context, name, result = step.context, step.indicator, step.result
    inputs, provinces = context.inputs, context.inputs.provinces
    if nation not in result.curves[name]:
        causes = " ".join(result.failures.get(nation, []))
        raise Pyb3Error(f"{name}: the provinces rest on {nation}, which has no estimate. {causes}")
    national = result.curves[name][nation]
    rows = _usable_rows(step, national)
    if rows.empty:
        for province in set(provinces) - set(result.failures):
            result.fail(province, "no province has an included observation in the nation's years.")
        return
    chosen = result.hyperparameters.get(name)
    fixed = chosen.values if chosen else step.hyperparameters(name, lambda: None)
    design = ProvincialDesign(name, provinces, rows, fixed)
    covered = covered_years(rows)
    start = first_estimated_year(pd.concat([covered["first"], covered["last"]]))
    years = national.years[national.years >= start]
    people = inputs.population if name == "10q5" else None
    shares = shares_of(provinces, years, inputs.province_weights, people)
    settings = (step.model("provinces"), context.config.sampling, context.seed)
    first = (context.wanted(provinces) or provinces)[0]
    fits = step.fit_areas({first: ProvincialRun(design, years, shares, *settings)})
    if not fits:
        raise Pyb3Error(f"The fit of the provinces' {name} failed: {result.failures[first][-1]}")
    if first in result.fits:  # a rehearsal has none
        _share_record(result, first, [*context.wanted(provinces), *provinces])
    rates = national.draws[:, :, None, -len(years) :] * fits[first].curves["ratio"]
    rates, own = under_the_cap(rates, shares), StepResult(name)
    dates = covered.groupby(rows["area"]).agg({"first": "min", "last": "max"})
    level = result.methods[nation]
    for position, province in enumerate(provinces):
        if province not in result.failures:
            own.curves[name][province] = Curve(years, rates[:, :, position])
            start, end = dates.reindex([province]).to_numpy()[0]
            own.methods[province] = Method(
                "province",
                np.minimum(end, level.last_observed),
                f"of {nation}",
                np.fmax(start, level.first_observed),
            )
    _caution(own, context, rows, shares.mean(axis=1))
    result.curves[name] |= own.curves[name]
    result.methods |= own.methods
    for province in own.curves[name]:
        doubts = [c for c in result.cautions.get(nation, []) if c.label == "rests on the prior"]
        result.cautions.setdefault(province, []).extend([*doubts, *own.cautions.get(province, [])])


def _usable_rows(step: Step, national: Curve) -> pd.DataFrame:
    context, provinces = step.context, step.context.inputs.provinces
    checked, read = Step(context, step.indicator), OLDER if step.indicator == "10q5" else ()
    rows = checked.without_faulty_areas(included(context.inputs.rows, step.indicator), *read)
    step.result.failures |= checked.result.failures
    rows = rows[rows["area"].isin(provinces)]
    rows = rows.assign(nation=national.median_at(rows["year"].to_numpy()))
    shaping = set(CurveOptions.model_fields) - {"incomplete_vr"}
    warn_about(
        (p for p in provinces if curve_options(context, p, step.indicator).model_dump(
            include=shaping, exclude_defaults=True
        )),
        "A province's curve follows the nation's, so its own options were not used for {}.",
    )  # fmt: skip
    warn_about(
        rows.loc[rows[list(SWITCHES)].any(axis=1), "area"],
        "The provinces' model gives flagged VR an unknown bias of its own. It has no bounds, and no"
        " use for the flags of surveys, so it used no more of the flags of {}.",
    )
    return with_data_model(rows.dropna(subset="nation"))


def _share_record(result: StepResult, first: str, provinces: list[str]) -> None:
    """The provinces have one fit, and so one set of diagnostics and an equal part of its time."""
    record, distinct = result.fits[first], dict.fromkeys(provinces)
    for position, province in enumerate(distinct):
        jags_input = record.jags_input if position < _MOST_COPIES_OF_THE_INPUT else ""
        result.fits[province] = record._replace(
            seconds=record.seconds / len(distinct), jags_input=jags_input
        )


def _caution(result: StepResult, context: Context, rows: pd.DataFrame, shares: np.ndarray) -> None:
    name, inputs = result.indicator, _only(context.inputs, context.inputs.provinces)
    caution_about_reach(result, inputs)
    caution_about_counts(result, inputs.rows)
    if name == "u5mr":
        caution_about_data(result, inputs)
    observed = by_area(rows)
    result.caution(
        {area: name for area in result.curves[name] if area not in observed},
        "no data of its own",
        "The province has no observation, so it has the nation's rate, with the spread of the"
        " other provinces as its uncertainty.",
    )
    gaps = {
        area: np.average(np.log(own["value"] / own["nation"]), weights=1 / own["sampling_variance"])
        for area, own in observed.items()
    }
    weights = pd.Series(shares, inputs.all_areas)[list(gaps)]
    ratio = np.average(np.exp(list(gaps.values())), weights=weights)
    if weights.sum() > 0.8 and not 1 / _LARGEST_GAP < ratio < _LARGEST_GAP:
        result.caution(
            result.curves[name],
            "data far from the nation",
            f"Together the provinces' observations are {ratio:.0%} of the nation's {name}. The"
            " estimates were scaled to add up to the nation all the same.",
        )
