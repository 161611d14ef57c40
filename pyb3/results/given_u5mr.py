"""The `--u5mr` argument, read."""

from pathlib import Path

import pandas as pd

from pyb3.errors import InputError
from pyb3.fitting.given_u5mr import GivenU5MR
from pyb3.formats.tables import Source
from pyb3.results.given_rates import read_given_rates
from pyb3.results.run import Run

_CAUSES = ("crises", "hiv")


def read_given_u5mr(source: Source | Run) -> GivenU5MR:
    rates = read_given_rates(source, None, None, areas_only=True)
    table = rates.table[(rates.table["indicator"] == "u5mr") & (rates.table["sex"] == "total")]
    table = table[table["median"] > 0]
    if table.empty:
        name = source if isinstance(source, str | Path) else "The given estimates"
        raise InputError(f"{name}: there is no U5MR for both sexes.")
    if rates.run is None:
        return GivenU5MR(table)
    free = rates.run.unadjusted_draws
    return GivenU5MR(table, rates.draws["u5mr"], free["u5mr"] if free else None, _added(rates.run))


def _added(run: Run) -> dict[str, pd.DataFrame | None]:
    if run.unadjusted_draws is None:
        return {}
    if "additions" in run.tables:
        return {
            str(cause): rows.drop(columns="cause")
            for cause, rows in run.tables["additions"].groupby("cause")
        }
    # The first release kept only the estimates with and without the additions.
    causes = [entry["role"] for entry in run.info["inputs"] if entry["role"] in _CAUSES]
    if len(causes) != 1:
        return dict.fromkeys(causes)
    keys = ["area", "indicator", "sex", "year"]
    both = run.estimates.merge(run.tables["unadjusted"], on=keys, suffixes=("", "_free"))
    both = both[(both["sex"] == "total") & (both["indicator"] != "4q1")]
    both = both.assign(rate=(both["median"] - both["median_free"]).clip(lower=0))
    is_adjusted = both.groupby("area")["rate"].transform("max") > 0
    return {causes[0]: both.loc[is_adjusted, ["area", "year", "indicator", "rate"]]}
