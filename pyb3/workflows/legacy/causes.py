"""Why a folder's results might not be those of a refit. Each cause rests on evidence in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.fitting.step_result import Curve
from pyb3.messages import collected_warnings, year_spans
from pyb3.results.legacy import carried
from pyb3.results.legacy.additions import FILES, amounts, from_results, from_table
from pyb3.results.legacy.folder import META, MODEL, Folder
from pyb3.results.legacy.hyperparameters import unlike_its_data
from pyb3.results.legacy.objects import as_the_original_writes
from pyb3.results.legacy.rebuilt import has_chains, rebuild, saved_chains
from pyb3.workflows.legacy.assembly import MAX_RHAT, MIN_ESS, convergence

AGREE, DIFFER, UNSURE, NOT_COMPARED = "agree", "differ", "too few draws to tell", "not compared"
UNKNOWN = (
    f"none found. Its {MODEL} may have been edited: `pyb3 legacy run` samples that file, and"
    " `pyb3 compare` then shows which side it agrees with"
)
_SAME = 1e-3  # in logs
_LAST_SPLINE = 1.25  # years before the last observation from which projection has a part


@dataclass
class Evidence:
    """`folder` is the country's own where that exists, and else the one that was checked."""

    folder: Folder

    @cached_property
    def rebuilt(self) -> dict[float, dict[str, Curve]]:
        """The curves of its chains, with the published pooling weight and with none."""
        try:
            with collected_warnings():
                chains = saved_chains(self.folder) if has_chains(self.folder) else None
                return {w: rebuild(self.folder, chains, weight=w)[0] for w in (0.5, 0) if chains}
        except InputError:
            return {}

    def causes(self, area: str, saved: Curve, refitted: Curve, years: np.ndarray) -> list[str]:
        """The likeliest first. The curves lack crises and HIV, and differ in `years`."""
        with as_the_original_writes(self.folder.path / META):
            found = [
                *self._unlike_its_chains(area, saved, refitted),
                *self._unlike_its_data(area),
                *self._of_tables(area, years),
                *self._of_settings(area),
            ]
        found += unconverged(saved, "its saved chains") + unconverged(refitted, "pyb3's chains")
        if len(years) and years.min() > self.folder.dates(area).max() - _LAST_SPLINE and not found:
            found.append(
                "only projected years differ: ConstructOutput may have been given other"
                " global.alpha.diffs than mcmc.meta has"
            )
        return found

    def _unlike_its_chains(self, area: str, saved: Curve, refitted: Curve) -> Iterator[str]:
        if area not in self.rebuilt.get(0.5, {}) or saved.draws[..., 0].size == 1:
            return
        own, last = self.rebuilt[0.5][area], self.folder.dates(area).max()
        years = np.intersect1d(own.years, saved.years)
        fitted = years[years < last - _LAST_SPLINE]
        gap = np.abs(np.log(saved.median_at(fitted) / own.median_at(fitted)))
        if (gap > _SAME).any():
            yield (
                "its saved results are not those of its own chains, by up to"
                f" {np.expm1(gap.max()):.1%} in {year_spans(fitted[gap > _SAME])}: they were"
                " changed afterwards, or come from another run"
            )
        elif own.draws.shape[:2] == saved.draws.shape[:2]:
            # Without pooling, the last spline is not drawn again.
            def spread(curve: Curve) -> float:
                return float(np.log(curve.draws[..., curve.years == years[-1]]).std())

            unpooled = self.rebuilt[0][area]
            errors = [abs(np.log(spread(saved) / spread(c))) for c in (unpooled, own, refitted)]
            is_held = "special.constant.list" in self.folder.settings
            if errors[0] < min(errors[1:]) - 0.1 and not is_held:
                yield "its projections look like those of weight 0 (u5.ctj), not the published 0.5"

    def _unlike_its_data(self, area: str) -> Iterator[str]:
        folder, c = self.folder, self.folder.areas.index(area)
        if "y.ci" in folder.jags_data:
            rows = carried.observations(folder, hiv_free=True)
            rows = rows[(rows["Country.Code"] == area) & (rows["Inclusion"] != 0)]
            listed = np.log(carried.in_jags_order(rows)[carried.VALUE].to_numpy())
            given = folder.jags_data.array("y.ci")[c]
            given = given[~np.isnan(given)]
            if len(given) != len(listed) or (np.abs(given - listed) > _SAME).any():
                yield f"the observations in its {META} are not those that JAGS was given (y.ci)"
        if folder.kind == "country" and (names := unlike_its_data(folder)):
            yield f"JAGS was given other values of {', '.join(names[:4])} than its data.global has"

    def _of_tables(self, area: str, years: np.ndarray) -> Iterator[str]:
        for cause, key in FILES.items():
            now, then = from_table(self.folder, cause), from_results(self.folder, cause)
            if now is None or then is None:
                continue
            added = [amounts({cause: table}, area, years) for table in (now, then)]
            if not np.allclose(added[0], added[1], atol=0.05):
                name = self.folder.meta.part("files").text(key)
                yield self._zero_rows(area, cause, name) or (
                    f"{name} does not have what the run added: it has changed since"
                )

    def _zero_rows(self, area: str, cause: str, name: str) -> str:
        if cause != "crises":
            return ""
        table = pd.read_csv(self.folder.input_file(FILES[cause]) or "", encoding="latin-1")
        own = table.reindex(columns=["countrycode.adj", "add.adj"])
        if not ((own["countrycode.adj"] == area) & (own["add.adj"] == 0)).any():
            return ""
        return f"an error in the R code: with rows of 0 in {name}, it adds the wrong row's amount"

    def _of_settings(self, area: str) -> Iterator[str]:
        folder = self.folder
        if others := folder.other_settings():
            yield f"settings that pyb3's model lacks: {', '.join(others)}"
        if len(folder.settings.periods("periods.constant.list")) > 1:
            yield "an error in the R code: it holds only the last of several constant periods"
        if "special.constant.list" in folder.settings:
            yield "special.constant.list: pyb3 holds the median too, with other bounds"
        if folder.kind == "combined":
            yield f"a combined folder keeps no country's periods, and {area}'s is not beside it"
        if folder.indicator == "imr" and area in folder.flagged("hiv.c"):
            yield "an error in the R code: for IMR it takes HIV out of an already HIV-free U5MR"
        if folder.indicator == "imr" and (np.abs(folder.dates(area) % 1 - 0.5) > 0.01).any():
            yield "the original takes U5MR from the nearest mid-year, and pyb3 from the date itself"


def unconverged(curve: Curve, whose: str) -> list[str]:
    if curve.draws[..., 0].size == 1:
        return []
    worst, least = convergence(curve)
    if worst <= MAX_RHAT and least >= MIN_ESS:
        return []
    return [f"{whose} have not converged (R-hat {worst:.2f}, ESS {least:.0f})"]
