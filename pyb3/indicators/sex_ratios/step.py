"""IMR, 4q1 and U5MR by sex for every area that has both-sex estimates."""

import numpy as np
import pandas as pd

from pyb3.demography.splits import by_sex
from pyb3.draws import QUANTILES, quantiles, variable_name
from pyb3.errors import Pyb3Error
from pyb3.fitting.context import Context
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.indicator import Indicator
from pyb3.fitting.problem import Nodes
from pyb3.fitting.sampling import evenly_from
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, Curve, Method, StepResult
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.fit import SexRun, expected_female, ratios_without_data
from pyb3.indicators.sex_ratios.ratios import AGES, errors_by_group, observed_ratios
from pyb3.indicators.sex_ratios.tables import expected_ratios, multipliers, sex_residuals
from pyb3.inputs.observations.sexes import paired_by_sex
from pyb3.inputs.observations.table import by_area
from pyb3.messages import warn_about

_PRIOR_SPLIT = "under-five ratios only: the split by age rests on the priors"


def estimate_by_sex(context: Context) -> StepResult:
    step, sampling = Step(context, "sex"), context.config.sampling
    areas = sex_areas(step)
    with_data = {name: area for name, area in areas.items() if len(area.rows)}
    fixed = step.hyperparameters("sex", lambda: _global_run(step, with_data))
    model = step.model("sex_ratio")
    runs = {
        name: SexRun(
            SexDesign([area], _with_error_groups(fixed, area)), model, sampling, context.seed
        )
        for name, area in with_data.items()
    }
    fits = step.fit_areas(runs)
    only_under_five = [name for name in fits if not areas[name].has_ratios_by_age]
    for name, area in areas.items():
        if name in fits:
            ratios = fits.pop(name).curves
            detail = _PRIOR_SPLIT * (name in only_under_five)
            step.result.methods[name] = Method("sex ratios", area.rows["year"].max(), detail)
        elif name not in runs:
            ratios = ratios_without_data(area, fixed, sampling, context.seed)
            step.result.methods[name] = Method("expected ratios", np.nan, "no data by sex")
        else:
            continue
        _split(step, area, ratios, fixed)
    warn_about(
        context.wanted(set(areas) - set(runs)),
        "The sex ratios are the expected ones, for want of data, in {}.",
    )
    warn_about(
        context.wanted(only_under_five),
        "The sex ratios of IMR and 4q1 rest on the priors, since only under-five ratios were"
        " observed, in {}.",
    )
    return step.result


def sex_areas(step: Step) -> dict[str, SexArea]:
    inputs, children = step.context.inputs, step.context.curves("4q1")
    # These rows are without HIV, which dilutes the ratio when it is added back to both sexes.
    ratios = observed_ratios(inputs.pooled_rows, inputs.births)
    rows = by_area(step.without_faulty_areas(ratios, *AGES))
    areas = {}
    for name, infant in step.context.curves("imr").items():
        if name not in step.result.failures:
            own = rows.get(name, ratios.iloc[:0])
            dated = own["year"].between(infant.years[0] - 0.5, infant.years[-1] + 0.5, "left")
            medians = np.column_stack([infant.median(), children[name].median()]) / 1000
            areas[name] = SexArea(name, own[dated], infant.years, medians)
    return areas


def _global_run(step: Step, areas: dict[str, SexArea]) -> Values | None:
    context = step.context
    members = step.global_members(areas)
    if not members:
        return None
    design = SexDesign(members)

    def keep(nodes: Nodes) -> Nodes:
        inside = design.inside_limits(nodes)
        if (count := inside.sum(axis=1).min()) < 10:
            raise Pyb3Error(
                "The global fit of the sex ratios has too little data to keep the expected ratio"
                " inside the limits of its priors. Leave out --refit, or use --form published."
            )
        return evenly_from(nodes, inside, count)

    problem = design.problem(step.model("sex_ratio"), context.config.sampling.chains, context.seed)
    knots = [
        f"{age} {k + 1}" for age, b in zip(AGES, design.bases, strict=False) for k in range(b.size)
    ]
    watched = {**design.hyperparameters, "coefficient": knots}
    values, _ = step.global_medians(problem, watched, len(members), keep)
    values["coefficient"] = list(values["coefficient"].values())
    return values | {"top_knots": [basis.top_knot for basis in design.bases]}


def _with_error_groups(fixed: Values, area: SexArea) -> Values:
    return fixed | {"nonsampling_sd": errors_by_group(fixed, area.rows)}


def _split(step: Step, area: SexArea, ratios: Nodes, fixed: Values) -> None:
    curves = step.result.curves
    q1, q4 = (
        step.context.curves(name)[area.area].draws.astype(float) / 1000 for name in ("imr", "4q1")
    )
    rates = by_sex(q1, q4, ratios["imr"], ratios["4q1"])
    for indicator, sexes in rates.items():
        for sex, probabilities in zip(("male", "female"), sexes, strict=True):
            draws = (1000 * probabilities).astype(np.float32)
            curves[variable_name(indicator, sex)][area.area] = Curve(area.years, draws)
    step.result.tables["sex_ratios"].append(_against_expected(area, rates, fixed))
    table = multipliers(area, rates, fixed)
    step.result.tables["sex_multipliers"].append(table)
    if len(area.rows):
        errors = _with_error_groups(fixed, area)
        step.result.tables["residuals"].append(sex_residuals(area, table, errors))


def _against_expected(
    area: SexArea, rates: dict[str, tuple[np.ndarray, np.ndarray]], fixed: Values
) -> pd.DataFrame:
    """Outlying: an excess of over 1 per 1,000 either way, with a 90% interval that excludes 0."""
    recent = area.years > FIRST_REPORTED_YEAR
    rates = {
        name: (male[..., recent], female[..., recent]) for name, (male, female) in rates.items()
    }
    q1, q4 = area.probabilities[recent].T
    at_expected = expected_ratios(q1, q4, fixed)
    expected = {
        name: expected_female(rates[name][0], fixed, age) for age, name in enumerate(AGES[:2])
    }
    expected["u5mr"] = 1 - (1 - expected["imr"]) * (1 - expected["4q1"])
    tables = []
    for indicator, (male, female) in rates.items():
        excess = quantiles(1000 * (female - expected[indicator]))
        is_high, is_low = (excess[0] > 1) & (excess[1] > 0), (excess[0] < -1) & (excess[2] < 0)
        outlying = np.select(
            [is_high, is_low], ["excess female mortality", "low female mortality"], ""
        )
        no_bounds = np.full((2, len(q1)), np.nan)
        measures = {
            "ratio": quantiles(male / female),
            "expected_ratio": np.vstack([at_expected[indicator], no_bounds]),
            "excess_female": excess,
        }
        for measure, summary in measures.items():
            keys = {
                "area": area.area,
                "indicator": indicator,
                "measure": measure,
                "year": area.years[recent],
            }
            is_judged = measure == "excess_female" and (
                indicator == "u5mr" or area.has_ratios_by_age
            )
            flags = {"outlying": outlying if is_judged else ""}
            tables.append(pd.DataFrame(keys | dict(zip(QUANTILES, summary, strict=True)) | flags))
    return pd.concat(tables)


INDICATOR = Indicator(
    "sex",
    estimate_by_sex,
    needs=("imr",),
    is_supported=lambda inputs: bool(paired_by_sex(inputs.rows)["indicator"].isin(AGES).any()),
)
