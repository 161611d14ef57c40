"""A run's account of itself, in words: what was done, from what, and what to look at twice."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from pyb3.draws import variable_name
from pyb3.messages import year_spans
from pyb3.results.agreement import summary_lines
from pyb3.results.contents import RunContents
from pyb3.results.plots.charts import (
    VARIABLES,
    area_names,
    describe,
    is_simulated,
    method_name,
    region_names,
)
from pyb3.results.unused import unused_counts
from pyb3.results.words import FIT_NAMES, in_words

_OUTLIER_TABLES = {
    "neonatal_outliers": ("NMR", "{:.2f} times the expected"),
    "sex_ratios": ("{} by sex", "{:+.1f} per 1,000"),
}


class Outlier(NamedTuple):
    area: str
    subject: str
    finding: str
    years: str
    latest: str


def account(run: RunContents) -> dict[str, Any]:
    years = run.estimates["year"]
    return {
        "info": run.info,
        "warnings": _warnings(run),
        "method": method_name(run),
        "is_simulated": is_simulated(run),
        "names": area_names(run),
        "areas": set(run.estimates["area"].unique()),
        "first_year": int(years.min()),
        "last_year": int(years.max()),
        "draws": run.draws.sizes["chain"] * run.draws.sizes["draw"],
        "included": int(run.observations["include"].sum()),
        "observations": len(run.observations),
        "unused": unused_counts(run.observations).to_dict("records"),
        "latest": _latest(run),
        "convergence": _convergence(run),
        "outliers": outliers(run),
        "agreement": summary_lines(run.tables.get("agreement_summary", pd.DataFrame())),
        "settings": list(flattened(run.info["settings"])),
        "hyperparameters": [
            (name, list(flattened(chosen.provenance)))
            for name, chosen in run._hyperparameters.items()
        ],
        "fit_names": FIT_NAMES,
    }


def _warnings(run: RunContents) -> list[str]:
    """In a reader's words, and with regions by name."""
    names = {code: name for code, name in region_names(run).items() if "_" in code}
    uses = Counter(names.values())

    def named(word: re.Match[str]) -> str:
        name = names.get(word[0], word[0])
        return f"{name} ({word[0]})" if uses[name] > 1 else name

    return [re.sub(r"\w+_\w+", named, in_words(text)) for text in run.info["warnings"]]


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as pairs of a dotted name and text."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _as_text(value)


def _as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_as_text, value))
    if isinstance(value, Mapping):
        return " ".join(map(_as_text, value.values()))
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _latest(run: RunContents) -> dict[str, Any]:
    """The first indicator in each area's last year."""
    table = run.estimates
    pairs = table[["indicator", "sex"]].drop_duplicates().to_numpy().tolist()
    indicator, sex = min(pairs, key=lambda pair: VARIABLES.index(variable_name(*pair)))
    own = table[(table["indicator"] == indicator) & (table["sex"] == sex)]
    title, unit = describe(variable_name(indicator, sex))
    rows = own.loc[own.groupby("area", sort=False)["year"].idxmax()].to_dict("records")
    return {"title": title, "unit": unit, "rows": rows}


def _convergence(run: RunContents) -> list[dict[str, Any]]:
    """For each indicator, the worst of its areas' fits, and its global fit."""
    table = run.diagnostics.dropna(subset=["rhat", "ess"])
    short = {(entry["area"], entry["indicator"]) for entry in run.info.get("unconverged", [])}
    rows = []
    for (indicator, is_global), fits in table.groupby(
        ["indicator", table["area"] == run.info.get("global_label", "global")], sort=False
    ):
        rows.append(
            {
                "indicator": indicator,
                "fits": "global fit" if is_global else f"{len(fits):,} area{'s' * (len(fits) > 1)}",
                "rhat": fits["rhat"].max(),
                "ess": fits["ess"].min(),
                "short": sum((area, indicator) in short for area in fits["area"]),
            }
        )
    return rows


def outliers(run: RunContents) -> list[Outlier]:
    found = []
    for name, (subject, size) in _OUTLIER_TABLES.items():
        if name not in run.tables:
            continue
        table = run.tables[name]
        groups = defaultdict(list)
        for row in table[table["outlying"].fillna("") != ""].to_dict("records"):
            groups[row["area"], row.get("indicator", ""), row["outlying"]].append(row)
        for (area, indicator, finding), rows in groups.items():
            last = max(rows, key=lambda row: row["year"])
            about = subject.format(FIT_NAMES.get(indicator, indicator))
            years = year_spans(row["year"] for row in rows)
            latest = f"{size.format(last['median'])} in {int(last['year'])}"
            found.append(Outlier(area, about, finding, years, latest))
    return found


def area_notes(run: RunContents) -> dict[str, list[tuple[str, str]]]:
    """For each area, a word for the table of areas with a sentence for its own view."""
    notes = defaultdict(list)
    for entry in run.info["failures"]:
        subject = FIT_NAMES.get(entry["indicator"], entry["indicator"])
        notes[entry["area"]].append(("incomplete", f"{subject} not estimated: {entry['message']}"))
    for entry in run.info.get("cautions", []):
        detail = f" ({entry['detail']})" if entry["detail"] else ""
        label, message = in_words(entry["label"]), in_words(entry["message"])
        notes[entry["area"]].append((label, f"{label[0].upper()}{label[1:]}{detail}. {message}"))
    for entry in run.info.get("unconverged", []):
        subject = FIT_NAMES.get(entry["indicator"], entry["indicator"])
        sentence = f"{subject}: sampling stopped before converging."
        notes[entry["area"]].append(("not converged", sentence))
    for area, subject, finding, years, latest in outliers(run):
        word = "outlying NMR" if subject == "NMR" else "outlying sex ratio"
        notes[area].append((word, f"{subject}: {finding} in {years} ({latest})."))
    if run.unadjusted_draws is not None:
        for area in run.unadjusted_draws["area"].to_numpy().tolist():
            sentence = "The estimate includes crisis or HIV mortality, added after the fit."
            notes[area].append(("adjusted", sentence))
    return notes
