"""All that can be recovered for each area: its tasks, and their results as settings and tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyb3.demography.additions import CRISIS_SHARES, Additions
from pyb3.fitting.context import Context
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR
from pyb3.indicators.infant.choice import FEWEST_VR_OBSERVATIONS
from pyb3.indicators.under_five.cautions import areas_lacking_hiv
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import by_area, included
from pyb3.messages import year_spans
from pyb3.results.agreement import FAR_IN_A_YEAR
from pyb3.workflows.reconcile.other_rates import crises_of_part, infant_method
from pyb3.workflows.reconcile.published import PublishedCurve
from pyb3.workflows.reconcile.search import AreaTask, Finding, least_gain, search_area
from pyb3.workflows.reconcile.trials import Trials

AGREES, EXPLAINED, PARTLY, UNEXPLAINED = "agrees", "explained", "partly explained", "unexplained"
HIV_MISSING, NOT_FITTED = "HIV table missing", "not fitted"
CLOSE = 0.02  # a mean gap up to here, or within Monte Carlo noise, needs no explanation


@dataclass
class Recovery:
    """One area's settings. `rows` are its lines of reconciliation.csv."""

    options: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)  # for each key of `options`
    crises: dict[str, pd.Series] = field(default_factory=dict)  # by indicator, then year
    relation: pd.DataFrame | None = None
    curves: pd.DataFrame | None = None  # of U5MR: year, published, before, after
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)  # by indicator

    def note(self, indicator: str, status: str, *settings: str) -> dict[str, Any]:
        """The indicator's line, with these settings added. It keeps its first status."""
        row = self.rows.setdefault(indicator, {"status": status, "settings": ""})
        row["settings"] = "; ".join(filter(None, [row["settings"], *settings]))
        return row


class Recoverer:
    def __init__(self, context: Context) -> None:
        self.context, self.inputs = context, context.inputs
        self.hiv = Additions(self.inputs.hiv, is_hiv=True)
        self.given = Additions(self.inputs.crises, is_hiv=False)
        self.lacking_hiv = set(areas_lacking_hiv(self.inputs))
        table = self.inputs.observations.published
        table = table[(table["sex"] == "total") & table["area"].isin(self.inputs.areas)]
        self.published: dict[Any, pd.DataFrame] = dict(list(table.groupby(["area", "indicator"])))
        infants = included(self.inputs.rows, "imr")
        registered = infants[(infants["source_type"] == VR) & ~infants["is_incomplete"]]
        self.registered_infants = registered["area"].value_counts()

    def recover(self) -> dict[str, Recovery]:
        tasks = self._tasks()
        findings = Step(self.context, "u5mr").run_tasks("u5mr, areas", search_area, tasks, Finding)
        found = {area: Recovery() for area, _ in sorted(self.published)}
        for area, own in found.items():
            finding = findings.get(area)
            if isinstance(finding, Finding):
                self._under_five(area, own, tasks[area].published, finding)
                self._under_one(area, own, tasks[area].published, finding.added)
            elif (curve := self._curve(area, "u5mr")) is not None:
                own.note("u5mr", NOT_FITTED)["note"] = str(finding or "It has no observations.")
                added = curve.additions() * (self.given.at(area, "u5mr", curve.years) == 0)
                self._add_crises(area, own, "u5mr", pd.Series(added, curve.years))
                self._under_one(area, own, curve, added)
            if (older := self._curve(area, "10q5")) is not None:
                self._add_crises(area, own, "10q5", pd.Series(older.additions(), older.years))
        return found

    def _curve(self, area: str, indicator: str) -> PublishedCurve | None:
        if (area, indicator) not in self.published:
            return None
        rows = self.published[area, indicator].sort_values("year")
        hiv = self.hiv.at(area, indicator, rows["year"].to_numpy())
        usable = rows["median"].to_numpy() > hiv
        has_hiv = area in self.lacking_hiv or area in self.hiv.by_area
        return PublishedCurve.of(rows[usable], hiv[usable], has_hiv) if usable.any() else None

    def _tasks(self) -> dict[str, AreaTask]:
        inputs = self.inputs
        fixed = Step(self.context, "u5mr").hyperparameters("u5mr", lambda: None)
        table = inputs.as_read
        is_under_five = (table["indicator"] == "u5mr") & (table["sex"] == "total")
        # The configuration may name a series that only another indicator has.
        naming = [area for area, own in inputs.config.areas.items() if own.leave_out + own.take_in]
        tables = by_area(table[is_under_five | table["area"].isin(naming)])
        crises, hiv = ({} if t is None else by_area(t) for t in (inputs.crises, inputs.hiv))
        tasks = {}
        for area in inputs.areas:
            if area in tables and (curve := self._curve(area, "u5mr")) is not None:
                own = {area: inputs.config.area(area)}
                trials = Trials(
                    area,
                    tables[area],
                    inputs.observations.files,
                    inputs.config.model_copy(update={"areas": own}),
                    crises.get(area),
                    hiv.get(area),
                    inputs.latest_births(area),
                    fixed,
                    curve.years,
                    self.context.seed,
                    inputs.births_of(area),
                )
                # Without its HIV table, any option that helped would only stand in for that.
                tasks[area] = AreaTask(trials, curve, is_fixed=area in self.lacking_hiv)
        return tasks

    def _under_five(self, area: str, own: Recovery, curve: PublishedCurve, found: Finding) -> None:
        published = curve.rates + curve.hiv
        own.curves = pd.DataFrame(
            {
                "year": curve.years,
                "published": published,
                "before": found.before,
                "after": found.after,
            }
        )
        own.options = dict(found.options)
        for key, words, *rivals in found.settings:
            reason = words + "".join(f"; or, as well, {rival}" for rival in rivals)
            own.reasons[key] = "; ".join(filter(None, [own.reasons.get(key), reason]))
        settings = [words for _, words, *_ in found.settings]
        if found.added.any():
            own.crises["u5mr"] = pd.Series(found.added, curve.years)[found.added > 0]
            settings.insert(0, f"crisis in {year_spans(own.crises['u5mr'].index)}")
        reported = own.curves[own.curves["year"] > FIRST_REPORTED_YEAR].set_index("year")
        before, after = (
            np.log(reported[n] / reported["published"]).abs() for n in ("before", "after")
        )
        is_close = (
            after.mean() <= max(CLOSE, least_gain(found.noise)) and after.max() <= FAR_IN_A_YEAR
        )
        status = (
            (EXPLAINED if settings else AGREES) if is_close else PARTLY if settings else UNEXPLAINED
        )
        notes = [] if is_close or after.isna().all() else [f"Furthest in {int(after.idxmax())}."]
        if area in self.lacking_hiv:
            status, notes = HIV_MISSING, ["Give --hiv. No option was tried without it."]
        notes += [] if found.converged else ["The fit did not converge."]
        own.note("u5mr", status, *settings).update(
            {
                "gap_before": before.mean(),
                "gap_after": after.mean(),
                "largest_gap_after": after.max(),
                "noise": found.noise,
                "alternatives": "; ".join(r for _, _, *rivals in found.settings for r in rivals),
                "note": " ".join(notes),
            }
        )

    def _under_one(self, area: str, own: Recovery, whole: PublishedCurve, new: np.ndarray) -> None:
        """The crises of IMR and NMR in the years of U5MR's `new` crises, and the IMR method."""
        recovered = pd.Series(new, whole.years)
        added = recovered + self.given.at(area, "u5mr", whole.years)
        free = pd.Series(whole.rates, whole.years) - added
        parts = {name: self._curve(area, name) for name in ("imr", "nmr")}
        crises = {
            name: crises_of_part(part, free, added).reindex(whole.years).where(recovered > 0)
            for name, part in parts.items()
            if part is not None
        }
        if (infant := parts["imr"]) is not None and self._needs_infant_method(area):
            rates = pd.Series(infant.rates - self.given.at(area, "imr", infant.years), infant.years)
            rates = rates.reindex(whole.years)
            calm = pd.DataFrame({"u5mr": free, "imr": rates})[added == 0]
            method = infant_method(calm, infant.rounding, self.inputs.life_tables)
            if method.pattern:  # it holds under a crisis too, and so gives that crisis's size
                above = rates - method.pattern(free.to_numpy())
                crises["imr"] = above.clip(0, recovered).where(recovered > 0)
            else:
                rates -= crises["imr"].fillna(CRISIS_SHARES["imr"] * recovered)
                table = pd.DataFrame({"year": whole.years, "u5mr": free, "imr": rates})
                own.relation = table[rates.between(0, free, "neither")]
            if own.relation is None or len(own.relation):
                own.options["infant"], own.reasons["infant"] = (
                    method.options,
                    f"IMR by {method.words}",
                )
                own.note("imr", "follows U5MR", method.words)["alternatives"] = "; ".join(
                    method.rivals
                )
        for name, rates in crises.items():
            self._add_crises(area, own, name, rates)

    def _needs_infant_method(self, area: str) -> bool:
        """Not where the user has set one, nor where B3 fits the area's registered IMR."""
        is_registered = self.registered_infants.get(area, 0) >= FEWEST_VR_OBSERVATIONS
        return not (is_registered or self.inputs.config.area(area).infant.model_fields_set)

    def _add_crises(self, area: str, own: Recovery, indicator: str, rates: pd.Series) -> None:
        is_new = self.given.at(area, indicator, rates.index.to_numpy(dtype=float)) == 0
        if len(rates := rates[is_new & (rates > 0)]):
            own.crises[indicator] = rates
            own.note(indicator, "crises only", f"crisis in {year_spans(rates.index)}")
