"""The included observations that no model of a run has read, each with the reason."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from pyb3.draws import HALVES
from pyb3.fitting.counts.periods import pooled_into
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step_result import GIVEN_TABLE, Curve, StepResult, step_that_reads
from pyb3.indicators.infant.observed import goes_by_its_flags, infant_rows, shows_ratio, with_fitted
from pyb3.indicators.loess.flagged import beyond_loess
from pyb3.indicators.sex_ratios.ratios import AGES, RATIO_LIMITS, observed_ratios
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.inputs.observations.periods import SAME_PERIOD, beside, label
from pyb3.inputs.observations.sexes import PAIR_KEY, paired_by_sex
from pyb3.inputs.observations.source_types import INDIRECT_TYPES, VR
from pyb3.inputs.observations.table import exclude
from pyb3.messages import naming

UNUSED = "unused: "
_NOT_ASKED = "the run does not estimate this"
_GIVEN = "U5MR is given, not fitted"
_FAILED = "this could not be estimated for the area"
_SAME_DEATHS = "other ages of its series hold the same deaths"
_PERIOD = [key for key in PAIR_KEY if key != "indicator"]

Reasons = Iterator[tuple[pd.Index, str]]


def with_unused(inputs: Inputs, steps: Sequence[StepResult]) -> tuple[pd.DataFrame, list[str]]:
    """The observations of the run's areas with those rows excluded, and a warning for each reason.

    The steps must still have their curves. There is no warning of what the user asked for,
    of a failure that is reported anyway, or of deaths that another row brings in.
    """
    is_own = inputs.rows["area"].isin(inputs.areas)
    rows = inputs.pooled_rows[inputs.pooled_rows["area"].isin(inputs.areas)]
    periods = pooled_into(inputs.rows[is_own], rows)
    reasons = _reasons(rows, inputs, {step.indicator: step for step in steps})
    of_years = ((periods.index[periods.isin(index)], reason) for index, reason in reasons)
    table = _marked(inputs.observations.table[is_own], of_years)
    counts = unused_counts(table)
    warnings = [
        naming(own["area"], f"{own['rows'].sum():,} observation(s) of {{}} are unused: {reason}.")
        for reason, own in counts.groupby("reason")
        if reason not in (_NOT_ASKED, _GIVEN, _FAILED, _SAME_DEATHS)
    ]
    return table.reset_index(drop=True), warnings


def with_never_read(table: pd.DataFrame) -> pd.DataFrame:
    """The observations, with those excluded that no run would read."""
    return _marked(table, _never_read(table[table["include"]]))


def _marked(table: pd.DataFrame, reasons: Reasons) -> pd.DataFrame:
    merged, table = _merged(table), table.copy()
    for index, reason in reasons:
        if len(index):
            exclude(table, table.index.to_series().isin(index), UNUSED + reason)
    for parts, index in merged:  # a row that went into another is read if that one is
        made = table.loc[index]
        is_read = beside(parts, made[made["include"]], _PERIOD, "value").notna()
        table.loc[parts.index[is_read], ["include", "reason"]] = True, ""
    return table


def unused_counts(observations: pd.DataFrame) -> pd.DataFrame:
    """`area, reason`, and the `indicators` and the number of `rows` that it holds for."""
    rows = observations[observations["reason"].astype(str).str.startswith(UNUSED)]
    sexes = (" " + rows["sex"].astype(object)).replace(" total", "")
    names = rows["indicator"].astype(object).map(label) + sexes
    groups = names.groupby([rows["area"], rows["reason"].astype(str).str.removeprefix(UNUSED)])
    return groups.agg(indicators=lambda own: ", ".join(own.unique()), rows="size").reset_index()


def _merged(rows: pd.DataFrame) -> list[tuple[pd.DataFrame, pd.Index]]:
    """Rows that others were made from, as totals are from the sexes, with those others."""
    rows = rows[rows["include"]]
    origin = [*PAIR_KEY, "file", "row"]
    made = rows[rows.duplicated(origin, keep=False)]
    found = []
    for indicator, own in made[made["sex"] == "total"].groupby("indicator"):
        by_sex = rows[(rows["indicator"] == indicator) & (rows["sex"] != "total")]
        found.append((by_sex, own.index))
    return found


def _sex_ratios(rows: pd.DataFrame) -> pd.Series:
    """Each male or female row over its twin of the other sex, or NaN."""
    twins = (rows[rows["sex"] == sex] for sex in ("male", "female"))
    turns = [own.assign(turn=own.groupby(PAIR_KEY, dropna=False).cumcount()) for own in twins]
    keys = [*PAIR_KEY, "turn"]
    return pd.concat(
        own["value"] / beside(own, other, keys, "value") for own, other in (turns, turns[::-1])
    )


def _never_read(kept: pd.DataFrame) -> Reasons:
    sexed = kept[kept["sex"] != "total"]
    if sexed.empty:
        return
    for indicator, own in sexed[~sexed["indicator"].isin(AGES)].groupby("indicator"):
        yield own.index, f"no model reads {label(str(indicator))} by sex"
    twins = paired_by_sex(sexed)
    counts = beside(
        sexed,
        twins.assign(pairs=twins.groupby(PAIR_KEY, dropna=False).cumcount()),
        PAIR_KEY,
        "pairs",
    )
    turn = sexed.groupby([*PAIR_KEY, "sex"], dropna=False).cumcount()
    yield sexed.index[~(turn <= counts)], "the other sex has no row of this series and date"


def _reasons(rows: pd.DataFrame, inputs: Inputs, steps: Mapping[str, StepResult]) -> Reasons:
    """A row keeps the first reason that it is given."""
    kept = rows[rows["include"]]
    yield from _never_read(kept)
    readers = [step_that_reads(*pair) for pair in zip(kept["indicator"], kept["sex"], strict=True)]
    under_five = steps["u5mr"].curves.get("u5mr", {}) if "u5mr" in steps else {}
    for name, own in kept.groupby(pd.Series(readers, index=kept.index, dtype=object)):
        if name not in steps:
            yield own.index, _NOT_ASKED
            continue
        methods = {area: own.method for area, own in steps[str(name)].methods.items()}
        method = own["area"].map(methods)
        if name in ("nmr", "imr", "sex"):
            yield own.index[~own["area"].isin(under_five)], "the area has no estimate of U5MR"
        is_loess = method == "loess"
        yield (
            own.index[is_loess & beyond_loess(own, inputs.config)],
            "loess has no bounds or biases",
        )
        yield own.index[method.isna()], _FAILED
        yield own.index[method.isin((GIVEN_TABLE, "given run"))], _GIVEN
        yield own.index[method == "supplied"], "the configuration supplies the estimate"
        is_spare = (method == "regression on U5MR") & (own["indicator"] == "10q5")
        yield own.index[is_spare], "too few to fit, so 10q5 follows U5MR"
        if (method == "province").any():
            curves = steps[str(name)].curves[str(name)]
            yield _outside(own[method == "province"], curves), "outside the years of the nation"
        if name == "nmr":
            yield from _neonatal(rows, under_five)
        elif name == "imr":
            yield from _infant(rows, own.assign(by=method), inputs, steps)
        elif name == "10q5":
            halves = own[own["indicator"].isin(HALVES) & (own["sex"] == "total")]
            alone = beside(
                halves, own[own["indicator"] == "10q5"], [*SAME_PERIOD, "sex"], "value"
            ).isna()
            yield halves.index[alone], "its series has no 10q5 of this period, nor the other half"
        elif name == "sex":
            yield from _by_sex(own, steps["imr"].curves["imr"])


def _neonatal(rows: pd.DataFrame, under_five: Mapping[str, Curve]) -> Reasons:
    own = with_fitted(paired_with_under_five(rows, "nmr"), under_five)
    whole = own["under_five"].fillna(own["fitted"])
    yield own.index[whole.isna()], "there is no U5MR of its date"
    yield own.index[own["value"] >= whole], "not below the U5MR of its date"


def _infant(
    rows: pd.DataFrame, own: pd.DataFrame, inputs: Inputs, steps: Mapping[str, StepResult]
) -> Reasons:
    is_child, by_loess = own["indicator"] == "4q1", own["by"] == "loess"
    yield own.index[by_loess & is_child], "loess does not read 4q1"
    own = own[~by_loess]
    if any(method.method == "loess" for method in steps["u5mr"].methods.values()):
        yield own.index[own["source_type"] == VR], "loess reads VR only where it fits IMR itself"
    settled = [area for area in own["area"].unique() if inputs.config.area(area).infant.is_settled]
    yield own.index[own["area"].isin(settled) & (own["by"] != "b3")], "the configuration sets IMR"
    usable = infant_rows(rows[rows["area"].isin(own["area"])], steps["u5mr"].curves["u5mr"])
    # A 4q1 beside an IMR is read only where their source has no U5MR.
    infants = paired_with_under_five(rows, "imr")
    gives_total = beside(own, infants[infants["under_five"].isna()], _PERIOD, "value").notna()
    is_spare = ~own.index.isin(usable.index) & ~gives_total
    yield own.index[is_spare], _SAME_DEATHS
    yield usable.index[usable["fitted"].isna()], "there is no U5MR of its date"
    yield usable.index[usable["value"].isna()], "not below the U5MR of its date"
    by_b3 = usable["area"].isin(own.loc[own["by"] == "b3", "area"])
    alone = ~shows_ratio(usable) & ~(goes_by_its_flags(usable) & by_b3)
    yield usable.index[alone & usable["is_incomplete"]], "incomplete VR, without a U5MR of its own"
    yield usable.index[alone], "a biased series, without a U5MR of its own"
    yield _outside(own, steps["imr"].curves["imr"]), "outside the years of the estimate"


def _by_sex(own: pd.DataFrame, infant: Mapping[str, Curve]) -> Reasons:
    ratios, (least, most) = _sex_ratios(own)[own.index], RATIO_LIMITS
    yield own.index[~ratios.between(least, most)], f"one sex is over {most} times the other"
    yield _outside(own, infant), "outside the years of the estimate"
    read = observed_ratios(own, None)
    is_read = beside(own, read, PAIR_KEY, "value").notna()
    # Ages 1-4 are worked out from U5MR and IMR where a series lacks them.
    children = (table[table["indicator"] == "4q1"] for table in (read, own))
    has_ratio, has_row = (beside(own, table, _PERIOD, "value").notna() for table in children)
    is_read |= has_ratio & ~has_row & ~own["source_type"].isin(INDIRECT_TYPES)
    yield own.index[~is_read], _SAME_DEATHS


def _outside(rows: pd.DataFrame, curves: Mapping[str, Curve]) -> pd.Index:
    first, last = (
        rows["area"].map({area: curve.years[end] for area, curve in curves.items()}).astype(float)
        for end in (0, -1)
    )
    return rows.index[(rows["year"] < first - 0.5) | (rows["year"] > last + 0.5)]
