"""`legacy check`: does pyb3 give what the original saved, from the same data and settings?"""

import textwrap
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.fitting.step_result import Curve
from pyb3.formats.tables import Source
from pyb3.inputs.areas.finding import find_areas
from pyb3.messages import note, warn_about, year_spans
from pyb3.results.compare import draws as by_error
from pyb3.results.compare.comparison import Verdict
from pyb3.results.legacy.additions import shifted
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.reading import added_to, results_of
from pyb3.results.run import Run
from pyb3.seeds import DEFAULT_SEED
from pyb3.workflows.legacy import global_check
from pyb3.workflows.legacy.causes import (
    AGREE,
    DIFFER,
    NOT_COMPARED,
    UNKNOWN,
    UNSURE,
    Evidence,
    unconverged,
)
from pyb3.workflows.legacy.refit import refit

COLUMNS = ["area", "indicator", "verdict", "largest_gap", "years", "ess", "cause"]
# For saved quantiles, whose own Monte Carlo error is unknown.
ASSUMED_ESS = 400


@dataclass(frozen=True, repr=False, eq=False)
class LegacyCheck:
    """What `pyb3.legacy.check` found. It is true only if the verdict is "agree".

    `countries` has a row for each: its `verdict`, the `largest_gap` of pyb3's median from the saved
    one as a share, the `years` that differ, the least `ess` of either side, and the likely `cause`.
    A global run has a row for its hyperparameters too.
    """

    verdict: Verdict
    criterion: str
    countries: pd.DataFrame

    def __bool__(self) -> bool:
        return self.verdict == AGREE

    def __repr__(self) -> str:
        rows, lines = self.countries, [f"Verdict: {self.verdict}.", self.criterion]
        if len(agreeing := rows[rows["verdict"] == AGREE]):
            gap = agreeing["largest_gap"].max()
            size = f"; their medians are at most {gap:.1%} apart" * bool(gap >= 0)
            lines.append(f"{len(agreeing):,} of {len(rows):,} agree{size}.")
        for row in rows[rows["verdict"] != AGREE].to_dict("records"):
            where = f" in {row['years']}" * bool(row["years"])
            gap = f", medians up to {row['largest_gap']:.1%} apart" * bool(row["largest_gap"] >= 0)
            lines.append(f"{row['area']}: {row['verdict']}{where}{gap}.")
            cause = f"{'Likely cause' if row['verdict'] == DIFFER else 'Why'}: {row['cause']}."
            lines += textwrap.wrap(cause, 100, initial_indent="  ", subsequent_indent="    ")
        return "\n".join(lines)


def check(
    folder: PathLike,
    *,
    areas: Sequence[str] | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    sampling: Mapping[str, Any] | None = None,
    seed: int | None = DEFAULT_SEED,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> LegacyCheck:
    """Refit a folder's own data and settings with pyb3's model, and compare with what it saved.

    Args:
        folder: That of a country run, a global run, or combined country runs, of U5MR or IMR.
        areas: Codes or names; by default all that it has.
        crises: The crisis table, if neither it nor the results without crises are at hand.
        hiv: The HIV table, likewise.
        sampling: The refit's, as in the `sampling` section of a configuration.
        seed: Of the refit.
        workers: Local processes; by default one for each core.
        executor: Any `concurrent.futures` executor, instead of local processes.
        progress: Show progress on standard error.
    """
    whole, tables = Folder.at(folder), {"crises": crises, "hiv": hiv}
    whole.need_meta("refit its data")
    results, indicator = results_of(whole, tables), whole.indicator
    note(f"{folder}: comparing with {results.source}.")
    saved = results.curves.get(indicator, {}) if results.table is None else _bands(results.table)
    chosen = whole.areas
    if areas is not None:
        chosen = find_areas(areas, chosen, whole.names(), "The folder has no area")
    owners = {area: own for own in (whole, *whole.country_folders()) for area in own.areas}
    reasons = {area: _why_not(area, owners[area], saved) for area in chosen}
    owners = {area: owners[area] for area in chosen if not reasons[area]}
    if not owners:
        raise InputError(f"{folder}: nothing can be checked: {chosen[0]}: {reasons[chosen[0]]}.")
    options = {"seed": seed, "workers": workers, "executor": executor, "progress": progress}
    runs = refit(owners, tables, sampling=sampling or {}, **options)
    additions = added_to(results, whole, tables)
    is_table = results.table is not None
    free = _medians_only(saved) if is_table else saved
    free = shifted(free, additions, -1)
    ours, ours_free = _curves(runs, indicator, False), _curves(runs, indicator, True)
    if indicator == "imr":  # it was refitted without them
        ours = shifted(ours, additions, +1)
    measure = _against_bands if is_table else _against_draws
    measured = [measure(area, saved[area], ours[area]) for area in owners if area in ours]
    judged = dict(list(by_error.judge(pd.concat(measured)).groupby("area"))) if measured else {}
    failures = {f["area"]: f["message"] for run in runs for f in run.info["failures"]}
    evidence, rows = {own: Evidence(own) for own in owners.values()}, []
    for area in chosen:
        row: dict[str, Any] = {"area": area, "verdict": NOT_COMPARED, "cause": reasons[area]}
        if area in judged:
            own = judged[area]
            if whole.kind == "global":
                own = global_check.with_allowance(own, ours[area])
            row |= _judgement(own, evidence[owners[area]], free[area], ours_free[area])
            row |= global_check.excuse(whole, area) if row["verdict"] == DIFFER else {}
        elif area in owners:
            cause = failures.get(area, "no estimate").rstrip(".")
            row |= {"verdict": DIFFER, "cause": f"pyb3 could not fit it: {cause}"}
        rows.append(row)
    criterion = _criterion(is_table)
    if whole.kind == "global":
        rows.insert(0, global_check.of_hyperparameters(whole, runs[0]))
        criterion += global_check.CRITERION
    table = pd.DataFrame(rows).assign(indicator=indicator).reindex(columns=COLUMNS)
    table = table.fillna({"years": "", "cause": ""})
    # A test that passes shows no table.
    warn_about(
        table.loc[table["verdict"] == NOT_COMPARED, "area"], "The verdict does not cover {}."
    )
    found = set(table["verdict"])
    verdict: Any = next((v for v in (DIFFER, UNSURE, AGREE) if v in found), "nothing was compared")
    return LegacyCheck(verdict, criterion, table)


def _why_not(area: str, folder: Folder, saved: Mapping[str, Curve]) -> str:
    if area not in saved:
        return "the folder has no results for it"
    if "jags.data" not in folder.meta:
        return "it has no B3 run: its IMR comes from a life table, or its folder is missing"
    return ""


def _criterion(is_table: bool) -> str:
    if is_table:
        return (
            "The saved quantiles of each year are judged against Monte Carlo error. The folder has"
            f" no draws, so it is taken to rest on {ASSUMED_ESS} independent ones."
        )
    return "Each year's mean and 5%, 50% and 95% quantiles are judged against Monte Carlo error."


def _bands(table: pd.DataFrame) -> dict[str, Curve]:
    """Each area's lower bound, median and upper bound, in the place of three draws."""
    columns = ["lower", "median", "upper"]
    return {
        str(area): Curve(own["year"].to_numpy(), own[columns].to_numpy().T[None])
        for area, own in table.groupby("area")
    }


def _medians_only(bands: Mapping[str, Curve]) -> dict[str, Curve]:
    return {area: Curve(years, values[:, 1:2]) for area, (years, values) in bands.items()}


def _curves(runs: Sequence[Run], indicator: str, is_free: bool) -> dict[str, Curve]:
    curves = {}
    for run in runs:
        sets: list[xr.Dataset | None] = [run.draws, run.unadjusted_draws if is_free else None]
        for draws in (own[indicator] for own in sets if own is not None and indicator in own):
            for area in draws["area"].to_numpy():
                own = draws.sel(area=area).dropna("year")
                if own.size:
                    curves[str(area)] = Curve(own["year"].to_numpy(), own.to_numpy())
    return curves


def _in_common(saved: Curve, ours: Curve) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    years, in_saved, in_ours = np.intersect1d(saved.years, ours.years, return_indices=True)
    return years, np.log(saved.draws[..., in_saved]), np.log(ours.draws[..., in_ours])


def _against_draws(area: str, saved: Curve, ours: Curve) -> pd.DataFrame:
    years, a, b = _in_common(saved, ours)
    measured = by_error.measure([f"{year:g}" for year in years], a, b)
    return measured.assign(area=area, year=measured["parameter"].astype(float))


def _against_bands(area: str, saved: Curve, ours: Curve) -> pd.DataFrame:
    """The share of our draws below each saved quantile, against the share that there should be."""
    years, a, b = _in_common(saved, ours)
    ess, tables = np.minimum(by_error.mean_ess(b), b[..., 0].size), []
    for (label, level), cut in zip(by_error.QUANTILES.items(), a[0], strict=True):
        share = ((b <= cut).sum(axis=(0, 1)) + 0.5) / (b[..., 0].size + 1)
        # On the normal scale, where a shift of any size keeps showing.
        error = np.sqrt(level * (1 - level) * (1 / ess + 1 / ASSUMED_ESS))
        z = (stats.norm.ppf(level) - stats.norm.ppf(share)) * stats.norm.pdf(stats.norm.ppf(level))
        columns = {"year": years, "a": cut, "b": np.quantile(b, level, axis=(0, 1)), "z": z / error}
        tables.append(pd.DataFrame(columns).assign(statistic=label, ess=np.fmin(ess, ASSUMED_ESS)))
    # `judge` counts the parameters by their means, for which the median stands in.
    table = pd.concat([*tables, tables[1].assign(statistic="mean")])
    return table.dropna(subset="a").assign(area=area)


def _judgement(
    judged: pd.DataFrame, evidence: Evidence, saved: Curve, ours: Curve
) -> dict[str, Any]:
    area, medians = judged["area"].iloc[0], judged[judged["statistic"] == "50%"]
    years = np.unique(judged.loc[judged["differs"], "year"])
    row = {
        "verdict": AGREE,
        "largest_gap": np.abs(np.expm1(medians["b"] - medians["a"])).max(),
        "years": year_spans(years),
        "ess": round(min(judged["ess"].min(), 1e9)),
        "cause": "",
    }
    if len(years):
        causes = evidence.causes(area, saved, ours, years) or [UNKNOWN]
        return row | {"verdict": DIFFER, "cause": "; or ".join(causes)}
    if row["ess"] < by_error.MIN_ESS:
        causes = unconverged(saved, "its saved chains") + unconverged(ours, "pyb3's chains")
        short = f"an ESS below {by_error.MIN_ESS} in some year"
        return row | {"verdict": UNSURE, "cause": "; ".join(causes) or short}
    return row
