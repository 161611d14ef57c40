"""Recovered settings as an ordinary configuration, and the tables that it names."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import tomlkit

from pyb3.fitting.inputs import Inputs
from pyb3.messages import year_spans
from pyb3.workflows.reconcile.recovery import Recovery
from pyb3.workflows.reconcile.trials import merged

_PREAMBLE = (
    "Settings that `pyb3 reconcile` recovered from published estimates. They are inferred from the",
    "figures, and may not be the publisher's own. Edit them as you see fit, and use them with",
    "`pyb3 estimate FILE... --config config.toml`. Gaps are mean differences in U5MR from 1990.",
)


def tables_of(
    inputs: Inputs, found: Mapping[str, Recovery], with_published: bool
) -> dict[str, pd.DataFrame]:
    """By their keys under [tables]. What was given is passed on, so that nothing else is needed."""

    def own(table: pd.DataFrame | None) -> list[pd.DataFrame]:
        return [] if table is None else [table[table["area"].isin(inputs.all_areas)]]

    crises = [
        pd.DataFrame(
            {"area": area, "year": rates.index, "indicator": name, "rate": rates.to_numpy()}
        )
        for area, recovery in found.items()
        for name, rates in recovery.crises.items()
    ]
    relations = [r.relation.assign(area=a) for a, r in found.items() if r.relation is not None]
    parts = {
        "births": [table.assign(unit="persons") for table in own(inputs.births)],
        "crises": own(inputs.crises) + crises,
        "hiv": [_as_added(table) for table in own(inputs.hiv)],
        "life_tables": [] if inputs.life_tables is None else [inputs.life_tables],
        "infant_relations": own(inputs.infant_relations) + relations,
        "published": own(inputs.observations.published if with_published else None),
    }
    tables = {role: pd.concat(rows, ignore_index=True) for role, rows in parts.items() if rows}
    for role in tables.keys() & {"crises", "hiv"}:
        wide = tables[role].pivot(index=["area", "year"], columns="indicator", values="rate")
        order = [name for name in ("u5mr", "imr", "nmr", "10q5") if name in wide]
        tables[role] = wide[order].rename_axis(columns=None).reset_index()
    if "infant_relations" in tables:
        tables["infant_relations"] = tables["infant_relations"][["area", "year", "u5mr", "imr"]]
    return {role: table for role, table in tables.items() if len(table)}


def config_text(
    inputs: Inputs, found: Mapping[str, Recovery], source: str, files: Mapping[str, str]
) -> str:
    """The given configuration with what was recovered. `files` go under [tables]."""
    given = inputs.config.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    areas = given.pop("areas", {})
    given |= {"recovered_from": source, "tables": dict(files)}
    document = tomlkit.document()
    for line in _PREAMBLE:
        document.add(tomlkit.comment(line))
    document.add(tomlkit.nl())
    document.update(dict(sorted(given.items(), key=lambda item: isinstance(item[1], dict))))
    sections = tomlkit.table(is_super_table=True)
    for area in sorted({*areas, *found}):
        recovery = found.get(area, Recovery())
        if options := merged(areas.get(area, {}), recovery.options):
            sections.add(area, _section(options, recovery))
    if sections:
        document.add("areas", sections)
    return tomlkit.dumps(document)


def _section(options: Mapping[str, Any], recovery: Recovery) -> Any:
    section = tomlkit.table()
    row = recovery.rows.get("u5mr", {})
    if "gap_before" in row and row["settings"]:
        summary = "{status}: a gap of {gap_before:.1%}, now {gap_after:.1%}".format(**row)
        section.add(_comment(summary))
    if "u5mr" in recovery.crises:
        section.add(
            _comment(f"crisis in {year_spans(recovery.crises['u5mr'].index)}: see crises.csv")
        )
    for key, value in options.items():
        if key in recovery.reasons:
            section.add(_comment(recovery.reasons[key]))
        section.add(key, _inline(value))
    return section


def _comment(text: str) -> Any:
    """A series' name may hold characters that would end the comment."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return tomlkit.comment(plain[0].upper() + plain[1:])


def _inline(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    table = tomlkit.inline_table()
    table.update({str(key): _inline(entry) for key, entry in value.items()})
    return table


def _as_added(hiv: pd.DataFrame) -> pd.DataFrame:
    """UN IGME's own table adds nothing in an area's first year, which our layout must spell out."""
    is_first = hiv["year"] == hiv.groupby("area")["year"].transform("min")
    return hiv.assign(rate=hiv["rate"].mask(is_first & hiv.get("by_igme_rules", False), 0))
