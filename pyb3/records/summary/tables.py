"""A census's table of women, children ever born and children dead, by group."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.records.ages import OLDEST, span
from pyb3.records.areas import Areas
from pyb3.records.counts import read_sexes
from pyb3.records.summary.equations import BY_AGE, BY_FIRST_BIRTH, Grouping
from pyb3.records.summary.tally import Tally
from pyb3.records.surveys.recodes import Columns, check_roles

_CHILDREN = {
    "born": ("born", "ceb", "children_ever_born", "children_born", "ever_born"),
    "dead": ("dead", "children_dead", "dead_children", "cd", "deaths", "died"),
    "surviving": ("surviving", "children_surviving", "surviving_children", "cs", "alive", "living"),
}
_SEX_WORDS = {"male": ("male", "males", "m", "boys", "sons")}
_SEX_WORDS["female"] = ("female", "females", "f", "girls", "daughters")

CHILDREN_HEADERS: dict[str, tuple[str, ...]] = _CHILDREN | {
    f"{role}_{sex}": tuple(
        header
        for name in names
        for word in words
        for header in (f"{name}_{word}", f"{word}_{name}")
    )
    for role, names in _CHILDREN.items()
    for sex, words in _SEX_WORDS.items()
}
HEADERS = CHILDREN_HEADERS | {
    "group": (
        "group",
        "age_group",
        "age",
        "agegrp",
        "age_of_mother",
        "time_since_first_birth",
        "tsfb",
    ),
    "women": ("women", "number_of_women", "total_women", "all_women", "mothers"),
    "unstated": (
        "unstated",
        "parity_unstated",
        "not_stated",
        "parity_not_stated",
        "unknown_parity",
    ),
}
_COUNTS = ["women", "born", "dead"]
_KEY = ["area", "sex", "group"]


def is_grouped(table: Table, mapping: Mapping[str, str]) -> bool:
    return "women" in mapping or bool(table.find(*HEADERS["women"]))


def read_groups(
    table: Table, areas: Areas, mapping: Mapping[str, str], grouping: Grouping | None
) -> tuple[Grouping, list[Tally]]:
    """The grouping, which the labels show unless it is given, and each area's and sex's counts."""
    check_roles(mapping, list(HEADERS))
    columns = {
        role: table.require(mapping[role]) if role in mapping else table.find(*names)
        for role, names in HEADERS.items()
    }
    label = columns["group"] or table.require("group")
    if (areas.area == "").any():
        raise table.error("has no area or group.", areas.area.index[areas.area == ""][0])
    spans = {text: span(text) for text in set(table.text(label))}
    table.refuse(
        table.text(label).map(spans).isna(),
        label,
        "is not a group such as 15-19 or 5-9. Has a spreadsheet made it a date?",
    )
    bounds = {text: own for text, own in spans.items() if isinstance(own, tuple)}
    table = table.rows(table.text(label).isin(bounds))
    rows = _counts(table, columns).assign(area=areas.area, label=table.text(label))
    rows["first"] = rows["label"].map({text: first for text, (first, _) in bounds.items()})
    rows["last"] = rows["label"].map(
        {text: last or first for text, (first, last) in bounds.items()}
    )
    is_since_birth = ((rows["last"] < 10) & (rows["born"] > 0)).any()
    grouping = grouping or (BY_FIRST_BIRTH if is_since_birth else BY_AGE)
    counts = _by_group(table, label, rows, grouping)
    is_counted = bool((counts.dropna() % 1 == 0).all(axis=None))
    counts = areas.with_nations(_with_both_sexes(table, counts), table)
    return grouping, [
        Tally(str(area), str(sex), _array(own, grouping), is_counted=is_counted)
        for (area, sex), own in counts.groupby(level=["area", "sex"])
    ]


def _array(counts: pd.DataFrame, grouping: Grouping) -> np.ndarray:
    by_group = counts.droplevel(["area", "sex"]).reindex(range(len(grouping.ages)))
    return by_group[_COUNTS].to_numpy(dtype=float).T[:, None]


def _counts(table: Table, columns: Columns) -> pd.DataFrame:
    """Sex, women, born and dead, for each row and each sex that has columns of its own."""

    def numbers(role: str) -> pd.Series:
        values = table.numbers(columns[role], counts=True)
        table.refuse(values < 0, columns[role], "is negative.")
        return values

    women, unstated = numbers("women"), numbers("unstated").fillna(0)
    table.refuse(unstated > women, columns["unstated"], "is more than the group's women.")
    if unstated.any():
        cause = (
            f"women of unstated parity ({unstated.sum() / women.sum():.1%}) were taken out of the"
            " women. If most of them are in truth childless, leave this column out."
        )
        table.notes.append(located(cause, table.name, column=columns["unstated"]))
    parts = []
    for ending, sex in (("", read_sexes(table)), ("_male", "male"), ("_female", "female")):
        born, dead, alive = (f"{role}{ending}" for role in _CHILDREN)
        if sum(bool(columns[role]) for role in (born, dead, alive)) < 2:
            continue
        own = pd.DataFrame({"sex": sex, "women": women - unstated, "born": numbers(born)})
        own["born"] = own["born"].fillna(numbers(dead) + numbers(alive))
        for role in (dead, alive):
            table.refuse(numbers(role) > own["born"], columns[role], "is more than were born.")
        own["dead"] = numbers(dead).fillna(own["born"] - numbers(alive))
        rest = (own["born"] - own["dead"] - numbers(alive)).abs()
        cause = "and the dead do not add up to those born. Give children of known survival alone."
        table.refuse(rest > 0.005 * own["born"], columns[alive], cause)
        parts.append(own)
    if not parts:
        table.require("dead" if columns["born"] else "born")
        raise table.error("needs the children born, and those dead or surviving.")
    return pd.concat(parts).query("sex != 'unknown'")


def _by_group(table: Table, label: str, rows: pd.DataFrame, grouping: Grouping) -> pd.DataFrame:
    """The counts by area, sex and the group's number. Single years are added up."""
    rows["group"] = (rows["first"] - grouping.start) // 5
    end = grouping.start + 5 * len(grouping.ages)
    is_whole = (rows["first"] <= grouping.start) & (rows["last"] >= end - 6)
    rows = rows[(rows["last"] >= grouping.start) & (rows["first"] < end) & ~is_whole]
    if (is_open := rows["last"] == OLDEST).any():
        cause = (
            f"the open group {rows['label'][is_open].iloc[0]!r} has no equation, and is not used."
        )
        table.notes.append(located(cause, table.name))
    rows = rows[~is_open]
    table.refuse(
        (rows["last"] - grouping.start) // 5 != rows["group"],
        label,
        f"is not within one group of {grouping.words}: {', '.join(grouping.labels)}.",
    )
    table.refuse(
        rows.duplicated(["area", "sex", "first"]),
        label,
        "stands twice. If another column tells the rows apart, name it with --by.",
    )
    table.refuse(
        (rows["group"] < 3) & rows[["women", "born"]].isna().any(axis=1),
        label,
        "lacks its women or its children born, which every group's rate needs. Write 0 for none.",
    )
    if rows.empty:
        raise table.error(f"has none of the groups {', '.join(grouping.labels)}.", column=label)
    keys = [rows[name] for name in _KEY]
    return rows.groupby(_KEY)[_COUNTS].sum().mask(rows[_COUNTS].isna().groupby(keys).any())


def _with_both_sexes(table: Table, counts: pd.DataFrame) -> pd.DataFrame:
    """Sons and daughters have the same mothers, so children add up and women do not."""
    wide = pd.DataFrame(counts.unstack("sex")).swaplevel(axis=1)
    if not {"male", "female"} <= set(wide.columns.get_level_values(0)):
        return counts
    boys, girls = pd.DataFrame(wide["male"]), pd.DataFrame(wide["female"])
    if ((boys["women"] - girls["women"]).abs() > 0.05 * boys["women"]).any():
        raise table.error("the rows of sons and of daughters must each have all the group's women.")
    both = (boys + girls).assign(women=boys["women"].fillna(girls["women"]))
    ratio = boys["born"].sum() / max(girls["born"].sum(), 1e-9)
    if not 0.9 < ratio < 1.2 and both["born"].sum() > 2000:
        cause = f"there are {100 * ratio:.0f} sons to 100 daughters: were children left out?"
        table.notes.append(located(cause, table.name))
    return counts.combine_first(pd.concat({"total": both}, names=["sex"]).reorder_levels(_KEY))
