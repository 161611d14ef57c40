"""A design as the original's `jags.data`.

Every axis of countries has one entry more than there are countries, and ragged rows end in NaN.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.original import nodes
from pyb3.fitting.original.hyperparameters import WITH_ERRORS, cells
from pyb3.fitting.original.nodes import line_matrix
from pyb3.fitting.splines import KNOT_SPACING, difference_inverse
from pyb3.indicators.under_five.area import (
    NO_MINIMUM_COMPLETENESS,
    RECALL_CENTRE,
    SERIES,
    has_fixed_level,
)
from pyb3.indicators.under_five.design import DIFFUSE_LEVEL_PRIOR, Design
from pyb3.inputs.observations.source_types import DHS_DIRECT, SINGLE_OBSERVATION_TYPES, VR

# The original's own figures, which the paper rounds.
_DHS_LEVEL_PRIOR = {
    "u5mr": (-0.0123, 0.00555581516674627),
    "imr": (-0.0259900303333333, 0.0071070833850106),
}
_SLOPE_PRIOR_SD = 0.02
# Each node of hyperparameters, the data that fix it, and its prior median for a cell that bears
# on no observation.
_FIXED_BY = {
    "mu.beta.tr": ("mu0.beta.tr", 0.0),
    "sigma.beta.tr": ("sigma0.beta.tr", 2.5),
    "sigma.ynonvr.t": ("sigma0.ynonvr.t", 0.25),
    "sigma.ynonvr.tnoSE": ("sigma0.ynonvr.tnoSE", 0.25),
}


@dataclass(frozen=True)
class DataList:
    design: Design

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The design's rows, with the country `c`, series `s` and place `i` of each, from 0.

        Other series come first, as they first appear in their file, and then VR; each by date.
        """
        rows = self.design.rows
        rows = rows.assign(c=rows["area_number"], is_vr=rows["source_type"] == VR)
        by_place = rows.sort_values(["c", "file", "row"], kind="stable")
        appearance = by_place[~by_place["is_vr"]].groupby(SERIES, dropna=False, sort=False).ngroup()
        rows["s"] = (appearance - appearance.groupby(rows["c"]).transform("min")).reindex(
            rows.index, fill_value=-1
        )
        order = rows.sort_values(["c", "is_vr", "s", "year", "file", "row"], kind="stable")
        rows["i"] = order.groupby("c").cumcount()
        lacks_errors = rows["error_group"] != rows["source_type"]
        return rows.assign(no_se=(rows["source_type"] + " no SE").where(lacks_errors, WITH_ERRORS))

    @cached_property
    def series(self) -> pd.DataFrame:
        return self.rows[~self.rows["is_vr"]].drop_duplicates(["c", "s"])

    @property
    def types(self) -> list[str]:
        """`typenames`: a type's code is its rank among those of the run."""
        return sorted(set(self.series["source_type"]))

    @property
    def types_without_errors(self) -> list[str]:
        return sorted(set(self.series["no_se"]))

    @property
    def countries(self) -> int:
        return len(self.design.areas)

    @property
    def most_rows(self) -> int:
        return int(self.rows["i"].max()) + 1

    @property
    def most_series(self) -> int:
        return int(self.rows["s"].max()) + 1

    @property
    def width(self) -> int:
        """Q, which is a little more than any country needs."""
        first = min(nodes.first_year(own.area, own.first_observed) for own in self.design.areas)
        return int(np.ceil((self.rows["year"].max() - first) / KNOT_SPACING)) + 4

    def by_country(self, values: Any) -> np.ndarray:
        return np.r_[np.asarray(values, dtype=float), np.nan]

    def by_row(self, values: Any, which: pd.Series | None = None) -> np.ndarray:
        """`values` has one for each of `rows`, and `which` says which of them count."""
        table = np.full((self.countries + 1, self.most_rows), np.nan)
        table[self.rows["c"], self.rows["i"]] = np.where(
            True if which is None else which, values, np.nan
        )
        return table

    def by_series(self, values: Any) -> np.ndarray:
        table = np.full((self.countries + 1, self.most_series), np.nan)
        table[self.series["c"], self.series["s"]] = values
        return table

    def data(self, width: int | None = None, *, every_block: bool = False) -> dict[str, Any]:
        """With `every_block`, also what the original leaves out when no observation needs it."""
        rows = self.rows
        data = self._splines(width or self.width) | self._smoothing()
        is_bound = rows["role"] == "bounds"
        has_minimum = rows["minimum_completeness"] > NO_MINIMUM_COMPLETENESS
        is_heavy = rows["role"].isin(("repeated", "surveys"))
        sets = {"normdist": ~is_heavy & ~is_bound, "tdist": is_heavy}
        sets |= {"nonvr": ~rows["is_vr"], "vr": rows["is_vr"]}
        sets |= {"vrincomplete": is_bound & ~has_minimum, "vrincompminmax": is_bound & has_minimum}
        for name, members in sets.items():
            if every_block or members.any():
                data |= self._set(name, members)
        error = np.sqrt(rows["sampling_variance"])
        if every_block or len(self.series):
            data |= self._surveys() | {"se.ynonvr.ci": self.by_row(error, ~rows["is_vr"])}
        if every_block or rows["is_vr"].any():
            data["se.yvr.ci"] = self.by_row(error, rows["is_vr"])
        flags = {
            "has.serieslevelbiasatprior.cs": self.by_series(has_fixed_level(self.series)),
            "is.nonvrwithbias.cs": self.by_series(self.series["has_bias"]),
            "is.vrwithbias.ci": self.by_row(rows["has_bias"], rows["is_vr"]),
        }
        if self.design.fixed is None:  # no rule applies in a global run
            flags["has.serieslevelbiasatprior.cs"] *= 0
        data |= {name: own for name, own in flags.items() if every_block or (own == 1).any()}
        if every_block or is_bound.any():
            most = self.by_row(np.log(rows["maximum_completeness"]), is_bound)
            has_bounds = np.isfinite(most).any(axis=1, keepdims=True)
            most = np.where(has_bounds, np.nan_to_num(most), np.nan)
            least = self.by_row(np.log(rows["minimum_completeness"]), is_bound & has_minimum)
            data["logcompincompleteVR.ci2"] = np.stack([most, least], axis=-1)
            data |= {"nmax": self.most_rows, "is.splinesabovevr.ci": np.ones_like(most)}
        return data

    def _splines(self, width: int) -> dict[str, Any]:
        rows, areas = self.rows, self.design.areas
        lines = np.full((self.countries + 1, self.most_rows, 2), np.nan)
        bends = np.zeros((self.countries + 1, self.most_rows, width))
        for c, area in enumerate(areas):
            own = rows[rows["c"] == c]
            basis = area.matrix(own["year"].to_numpy())
            lines[c, own["i"]] = basis @ line_matrix(area.size)
            bends[c, own["i"], : area.size - 2] = basis @ difference_inverse(area.size, 2)
        differences = self.by_country([area.size - 2 for area in areas])
        data: dict[str, Any] = {"C": self.countries, "Q": width, "BG.cim": lines, "Z.ciq": bends}
        data |= {
            "n.c": self.by_country(np.bincount(rows["c"])),
            "y.ci": self.by_row(np.log(rows["value"])),
        }
        data |= {"q.c": differences, "qplus1.c": differences + 1}
        if self.design.indicator == "imr":
            return data | {"q5hat.ci": self.by_row(rows["under_five"])}
        return data | {"I": KNOT_SPACING}

    def _smoothing(self) -> dict[str, Any]:
        fixed, given, rows = self.design.fixed, self.design.smoothing_sd, self.rows
        if fixed is None:
            is_above = rows["value"] > rows.get("under_five", np.inf)
            return {"useWorldsigmau.c": self.by_country(is_above.groupby(rows["c"]).any())}
        scale = self.design.areas[0].variance_scale
        is_global = given is not None and np.isclose(np.log(given), fixed["smoothing_mean"])
        data = {"useWorldsigmau.c": self.by_country([is_global]), "r.q": scale}
        if given is not None and (scale != 1).any():
            return data | {"a0": np.log(given)}
        return data | {"mu0.a": fixed["smoothing_mean"], "sigma0.a": fixed["smoothing_spread"]}

    def _set(self, name: str, members: pd.Series) -> dict[str, Any]:
        """Which countries have such observations, and which of theirs those are."""
        own = self.rows[members].sort_values(["c", "i"])
        counts = np.bincount(own["c"], minlength=self.countries).astype(float)
        is_vr = self.rows["is_vr"]  # the table is as wide as any country has rows of the set's kind
        kind = None if name.endswith("dist") else ~is_vr if name == "nonvr" else is_vr
        of_kind = np.bincount(self.rows["c"], kind)
        places = np.full((self.countries + 1, max(int(of_kind.max()), 1)), np.nan)
        places[own["c"], own.groupby("c").cumcount()] = own["i"] + 1
        if name.startswith("vrincomp"):
            counts[of_kind == 0] = np.nan
        return {
            f"C{name}": own["c"].nunique(),
            f"n{name}.c": self.by_country(counts),
            f"getc.{name}.d": self.by_country(own["c"].unique() + 1),
            f"geti.{name}.cj": places,
        }

    def _surveys(self) -> dict[str, Any]:
        rows, series, types, no_se = self.rows, self.series, self.types, self.types_without_errors
        # A single observation needs no date, but JAGS multiplies its recall by 0.
        latest = rows.groupby(["c", "s"])["year"].transform("max")[series.index]
        data = {
            "S.c": self.by_country(np.bincount(series["c"], minlength=self.countries)),
            "year.ci": self.by_row(rows["year"]),
            "series.ci": self.by_row(rows["s"] + 1, ~rows["is_vr"]),
            "surveyyear.cs": self.by_series(series["survey_year"].fillna(latest)),
            "recall.mid": RECALL_CENTRE,
            "ntypes": len(types),
            "ntypesnoSE": len(no_se),
            "type.cs": self.by_series(series["source_type"].map(types.index) + 1),
            "typenoSE.cs": self.by_series(series["no_se"].map(no_se.index) + 1),
            "is.singleobs.cs": self.by_series(series["source_type"].isin(SINGLE_OBSERVATION_TYPES)),
        }
        data["is.typenoSE.cs"] = self.by_series(series["no_se"] != WITH_ERRORS)
        fixed = self.design.fixed
        return data | (self._priors() if fixed is None else self._medians(fixed))

    def _priors(self) -> dict[str, Any]:
        dhs = _DHS_LEVEL_PRIOR[self.design.indicator]
        priors = [dhs if kind == DHS_DIRECT else DIFFUSE_LEVEL_PRIOR for kind in self.types]
        precisions = [np.diag([sd**-2, _SLOPE_PRIOR_SD**-2]) for _, sd in priors]
        means = [(mean, 0) for mean, _ in priors]
        return {"mu0.mubeta.tr": np.array(means), "Tau0.mubeta.trr": np.array(precisions)}

    def _medians(self, fixed: Values) -> dict[str, Any]:
        types, no_se = self.types, self.types_without_errors
        data: dict[str, Any] = {"dft0": fixed["degrees_of_freedom"]}
        for node, (name, idle) in _FIXED_BY.items():
            count = len(no_se if node.endswith("noSE") else types)
            data[name] = np.full((count + 1, 2) if node.endswith(".tr") else count + 1, np.nan)
            data[name][:count] = idle
        for name, label, (node, index) in cells(types, no_se):
            if label and label in fixed[name]:
                data[_FIXED_BY[node][0]][tuple(np.subtract(index, 1))] = fixed[name][label]
        return data
