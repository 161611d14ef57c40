"""Which method gives an area its IMR."""

import pandas as pd

from pyb3.config import InfantOptions
from pyb3.fitting.context import Context
from pyb3.fitting.step_result import Curve
from pyb3.indicators.infant import patterns
from pyb3.indicators.infant.families import closest_family, find_family
from pyb3.indicators.infant.relation import related_infant_mortality
from pyb3.indicators.infant.sahel import estimate_intercepts
from pyb3.inputs.areas.countries import countries_among
from pyb3.inputs.observations.source_types import INDIRECT_TYPES, VR
from pyb3.inputs.observations.table import by_area

FEWEST_VR_OBSERVATIONS = 5


class MethodChoice:
    """`observed` are the usable rows of `infant_rows`, of every area."""

    def __init__(self, context: Context, observed: pd.DataFrame) -> None:
        self._context, self._no_rows, self._rows = context, observed.iloc[:0], by_area(observed)
        config, relations = context.config, context.inputs.infant_relations
        sahel = {area for area, own in config.areas.items() if own.infant.method == "sahel"}
        in_sahel = observed["area"].isin({*config.sahel, *sahel})
        self._intercepts = estimate_intercepts(observed[in_sahel])
        self._countries = countries_among(context.inputs.all_areas)
        self._relations = {} if relations is None else by_area(relations)

    def rows(self, area: str) -> pd.DataFrame:
        return self._rows.get(area, self._no_rows)

    def is_configured(self, area: str) -> bool:
        return self._options(area).is_settled

    def method(self, area: str) -> str:
        options, rows = self._options(area), self.rows(area)
        if options.method or options.family or options.model:
            return options.method or ("life_table" if options.family else "logquad")
        if options.intercept is not None or area in self._intercepts:
            return "sahel"
        registered = (rows["source_type"] == VR) & ~rows["is_incomplete"]
        if registered.sum() >= FEWEST_VR_OBSERVATIONS:
            return "b3"
        return "logquad" if self._context.inputs.life_tables is None else "life_table"

    def pattern(self, area: str) -> patterns.Pattern:
        """For every method but `b3`."""
        method, options = self.method(area), self._options(area)
        under_five = self._context.curves("u5mr")[area]
        if method == "sahel":
            estimated = self._intercepts.get(area, 0)
            intercept = estimated if options.intercept is None else options.intercept
            return patterns.by_sahel_equation(under_five, intercept)
        if method == "life_table":
            return patterns.by_family(under_five, self._family(area))
        if method == "relation":
            years, draws = under_five
            curve = Curve(years, related_infant_mortality(draws, years, self._relations[area]))
            return patterns.Pattern(curve, "the given relation of IMR to U5MR")
        model = options.model or (
            "B" if self._countries.get(area) in patterns.SUB_SAHARAN_AFRICA else "A"
        )
        return patterns.by_logquad(under_five, self._context.curves("nmr").get(area), model)

    def _options(self, area: str) -> InfantOptions:
        return self._context.config.area(area).infant

    def _family(self, area: str) -> pd.DataFrame:
        life_tables = self._context.inputs.life_tables
        assert life_tables is not None  # check_infant_options saw to that
        name, rows = self._options(area).family, self.rows(area)
        # An indirect IMR was itself read from a model life table, so it cannot choose one.
        rows = rows[rows["under_five"].notna() & ~rows["source_type"].isin(INDIRECT_TYPES)]
        if name is None and len(rows):
            return closest_family(life_tables, rows)
        if life_tables["family"].nunique() == 1:
            return life_tables
        return find_family(life_tables, name or self._context.config.life_table_family)
