"""Small simulated problems that both forms of each model can sample well.

Their noise comes from RandomState, whose stream NumPy never changes, and their hyperparameters are
fixed in tests/hyperparameters.py. After changing one, remake its reference with references.py.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from pyb3.config import Sampling
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.infant.b3_ratio import InfantRun, infant_problem
from pyb3.indicators.neonatal.design import NeonatalArea, NeonatalDesign
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.fit import _levels_inside
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import b3_problem, monitors
from tests.hyperparameters import B3, NEONATAL, SEX
from tests.support import area_design, series

CHAINS = 2
YEARS = np.arange(1985.5, 1995)
PLACE = {"area": "A", "series": "simulated", "file": "", "row": 0}


@dataclass(frozen=True)
class Comparison:
    model: str
    make: Callable  # of a model file, the chains and the seed
    nodes: list[str]
    weigh: Callable | None = None  # what the product resamples the blocked draws by
    held: dict = field(default_factory=dict)  # nodes given as data
    weight_nodes: tuple[str, ...] = ()

    def problem(self, form):
        problem = self.make(shipped_model(self.model, form), CHAINS, 1)
        inits = [{k: v for k, v in own.items() if k not in self.held} for own in problem.inits]
        return replace(problem, data={**problem.data, **self.held}, inits=inits)


def survey(source, method, end, years, level, error=0.15):
    years = np.array(years)
    noise = np.random.RandomState(end).normal(0, 0.1, len(years))
    values = level * np.exp(noise - 0.03 * (years - 1990))
    return series(years, values, source=source, method=method, end=end, error=error)


DHS = survey("DHS", "direct", 1998, [1986, 1988, 1991, 1994], 85)
EVERY_KIND = pd.concat(
    [
        survey("VR", "", 1995, YEARS[6:], 75, 0.12).assign(survey_year=None),
        DHS,
        survey("WFS", "direct", 1992, [1986, 1990], 70, np.nan),
        survey("MICS", "tsfb", 2010, [1986, 1990, 1994], 100),
        survey("Others", "direct", 1999, [1987, 1991, 1993], np.array([30, 60, 60])),
        survey("Census", "household deaths", 1991, [1990.5], 75, np.nan),
    ]
)


def b3_country(table, **options):
    design = Design("u5mr", [area_design(table, **options)], B3)
    return Comparison("b3", partial(b3_problem, design), monitors(design), design.prior_weights)


def several_areas(level, error):
    """Each has registration, a DHS and a census, whose biases and errors are too large to miss."""
    noise, dates, tables = np.random.RandomState(3), np.array([1985.5, 1987.5, 1989.5]), []
    for area in "ABCD":
        parts = [series(dates, level * noise.lognormal(0, error, 3), area=area, error=error)]
        for source, method in (("DHS", "direct"), ("Census", "indirect")):
            bias = noise.normal(0, 4 * error) + noise.normal(0, 3 * error) * (dates - 1987.5)
            values = level * noise.lognormal(bias, 2 * error)
            kind = {"source": source, "method": method, "end": 1997.5}
            parts.append(series(dates, values, area=area, error=error, **kind))
        tables.append(pd.concat(parts))
    return tables


# These data say so little of the smoothing that the published files would mix too slowly.
USUAL_SMOOTHING = {"smoothing_mean": -3, "smoothing_spread": 0.5}


def b3_global():
    design = Design("u5mr", [area_design(table) for table in several_areas(80, 0.08)])
    return Comparison("b3", partial(b3_problem, design), monitors(design), held=USUAL_SMOOTHING)


def b3_global_smoothing():
    """Registration that bends, in some areas more than in others, shows the smoothing."""
    noise, dates, areas = np.random.RandomState(5), np.arange(1985.5, 1992), []
    for area, size in zip("ABCDEF", (0.15, 0.2, 0.3, 0.4, 0.5, 0.7), strict=True):
        bends = size * np.sin((dates - 1985) * 0.9 + noise.uniform(0, 6))
        table = series(dates, 60 * noise.lognormal(bends, 0.1), area=area, error=0.1)
        areas.append(area_design(table))
    design = Design("u5mr", areas)
    return Comparison("b3", partial(b3_problem, design), list(design.hyperparameters))


def ratio_design(table):
    area = area_design(table)
    return replace(area, rows=area.rows.assign(under_five=110.0))


def infant_country(table=EVERY_KIND):
    design = Design("imr", [ratio_design(table)], B3)
    run = InfantRun(design, None, shipped_model("infant", "blocked"), YEARS, 0, Sampling(), 1)
    make = partial(infant_problem, design)
    return Comparison("infant", make, monitors(design), run._weights, weight_nodes=("log_weight",))


def infant_global():
    """A global run is not resampled, and gives hyperparameters alone."""
    design = Design("imr", [ratio_design(table) for table in several_areas(70, 0.03)])
    make = partial(infant_problem, design)
    return Comparison("infant", make, list(design.hyperparameters), held=USUAL_SMOOTHING)


def neonatal_area(number):
    """U5MR falls steeply through the cut point, so that a few observations show where it is."""
    noise, years = np.random.RandomState(number), np.arange(1990.5, 1995)
    under_five = 150 * 1.15**number * np.exp(-0.9 * (years - 1990.5))
    log_ratio = 0.2 - 0.9 * np.maximum(0, np.log(under_five / 35)) + noise.normal(0, 0.25)
    columns = {"year": years, "fitted": under_five, "sampling_variance": 0.25**2}
    columns["error_group"] = ["VR", "DHS", "VR", "DHS", "VR"]
    columns["log_observed"] = noise.normal(log_ratio, [0.25, 0.4, 0.25, 0.4, 0.25])
    return NeonatalArea(str(number), pd.DataFrame(PLACE | columns), years, under_five)


def neonatal_country():
    design = NeonatalDesign([neonatal_area(3)], False, NEONATAL)
    return Comparison("neonatal", design.problem, ["coefficient", "log_step_variance"])


def neonatal_cut_point():
    """The node that the blocked file restates, with only the intercept and the slope beside it."""
    design = NeonatalDesign([neonatal_area(0), neonatal_area(4)], True)
    held = {"log_step_variance": -4, "level_sd": 0.15, "nonsampling_sd": 0.1}
    nodes = ["cut_point", "intercept", "slope", "coefficient"]
    return Comparison("neonatal", design.problem, nodes, held=held)


def neonatal_global(one_smoothing):
    """The cut point is free. A few areas say too little about the smoothing's own vague prior."""
    design = NeonatalDesign([neonatal_area(number) for number in range(8)], one_smoothing)
    nodes = ["intercept", "slope", "cut_point", "level_sd", "nonsampling_sd"]
    held = {"smoothing_mean": -4, "smoothing_spread": 1}
    nodes += ["coefficient", "log_step_variance"]
    return Comparison("neonatal", design.problem, nodes, held=held)


def neonatal_global_smoothing():
    noise, years, areas = np.random.RandomState(6), np.arange(1990.5, 1998), []
    for number, size in enumerate(np.geomspace(0.3, 1.5, 8)):
        bends = size * np.sin((years - 1990) * 0.8 + noise.uniform(0, 6))
        columns = {"year": years, "fitted": 20.0, "sampling_variance": 0.15**2}
        columns |= {"error_group": "VR", "log_observed": noise.normal(bends, 0.15)}
        areas.append(
            NeonatalArea(str(number), pd.DataFrame(PLACE | columns), years, 0 * years + 20)
        )
    held = {"cut_point": 30, "level_sd": 0.2}
    nodes = ["smoothing_mean", "smoothing_spread"]
    return Comparison("neonatal", NeonatalDesign(areas, False).problem, nodes, held=held)


def sex_area(number, infant):
    noise, years = np.random.RandomState(number), np.arange(1990.5, 1997)
    columns = {"year": years[[0, 0, 1, 1, 3, 3, 6]], "sampling_variance": 0.025**2}
    columns["indicator"] = ["imr", "4q1"] * 3 + ["u5mr"]
    columns["error_group"] = ["imr: DHS Direct"] + [""] * 5 + ["u5mr: DHS Direct"]
    columns["log_observed"] = noise.normal(0.15 + noise.normal(0, 0.03), 0.05, 7)
    probabilities = np.outer(infant * np.exp(-0.05 * (years - 1990)), [1, 0.8])
    return SexArea(str(number), pd.DataFrame(PLACE | columns), years, probabilities)


def sex_country():
    design = SexDesign([sex_area(7, 0.08)], SEX)
    return Comparison("sex_ratio", design.problem, ["area_level", "fluctuation"], _levels_inside)


def sex_global():
    design = SexDesign([sex_area(n, infant) for n, infant in enumerate((0.006, 0.01, 0.015))])
    nodes = ["coefficient", "area_level", *design.hyperparameters]
    return Comparison("sex_ratio", design.problem, nodes, design.inside_limits)


OLD_INDIRECT = pd.concat([DHS, survey("MICS", "indirect", 1974, [1972, 1974], 90, 0.1)])
WITH_VR = pd.concat([DHS, series([1986.5, 1990.5, 1994.5], np.array([50, 54, 62]), error=0.12)])
PERIODS = {"constant": [[1985, 1989]], "more_smoothing": [[1990, 1994]]}
INCOMPLETE = {"trend": [1986, 1991], "lower_bound": [1994, 1994], "minimum_completeness": 0.7}
FLAGGED = pd.concat(
    [
        series([1985.5, 1989.5, 1993.5], np.array([88, 80, 72]), source="SVR", error=0.1),
        series([1986.5, 1988.5], np.array([66, 61]), error=0.15, has_bias=True),
        series([1990.5], 55, error=0.15, has_bias=True, lower_bound=True),
        series([1992.5], 70, error=0.12, lower_bound=True, maximum_completeness=0.9),
        series([1994.5], 42, error=0.12, lower_bound=True, minimum_completeness=0.6),
        DHS.assign(fixed_level_bias=True),
        survey("Others", "direct", 1999, [1987, 1993], 55, 0.2).assign(has_bias=True),
        survey("Census", "household deaths", 1991, [1990.5], 45, 0.2).assign(has_bias=True),
    ]
)
# Each problem, with the iterations of a chain in the blocked and in the published form.
PROBLEMS = {
    "b3_data_rich": (lambda: b3_country(EVERY_KIND), 10_000, 20_000),
    "b3_data_poor": (lambda: b3_country(DHS[:3]), 10_000, 40_000),
    "b3_at_the_limits": (lambda: b3_country(series([1992.5], 500, error=0.4)), 20_000, 40_000),
    "b3_old_indirect": (lambda: b3_country(OLD_INDIRECT), 16_000, 40_000),
    "b3_incomplete_vr": (lambda: b3_country(WITH_VR, incomplete_vr=INCOMPLETE), 12_000, 20_000),
    "b3_periods": (lambda: b3_country(EVERY_KIND, **PERIODS), 8000, 16_000),
    "b3_flags": (lambda: b3_country(FLAGGED), 14_000, 100_000),
    "b3_global": (b3_global, 16_000, 40_000),
    "infant_country": (infant_country, 12_000, 20_000),
    "infant_flags": (lambda: infant_country(FLAGGED), 12_000, 30_000),
    "infant_global": (infant_global, 24_000, 16_000),
    "neonatal_country": (neonatal_country, 6000, 40_000),
    "neonatal_cut_point": (neonatal_cut_point, 20_000, 80_000),
    "neonatal_global": (lambda: neonatal_global(False), 20_000, 60_000),
    "neonatal_global_2015": (lambda: neonatal_global(True), 20_000, 60_000),
    "sex_ratio_country": (sex_country, 3000, 20_000),
    "sex_ratio_global": (sex_global, 20_000, 80_000),
}
# The hyperparameters that the problems above hold. Only the native sampler is tested on these.
SMOOTHING_PROBLEMS = {
    "b3_global_smoothing": (b3_global_smoothing, 0, 200_000),
    "neonatal_global_smoothing": (neonatal_global_smoothing, 0, 100_000),
}
