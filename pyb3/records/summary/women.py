"""A row for each woman of a survey or census, with the children that she has borne and lost."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.records import codes
from pyb3.records.ages import span
from pyb3.records.areas import Areas
from pyb3.records.files import ValueLabels
from pyb3.records.jackknife import Jackknife, clusters_around, number_clusters
from pyb3.records.summary.equations import BY_AGE, BY_FIRST_BIRTH, Grouping
from pyb3.records.summary.tables import CHILDREN_HEADERS
from pyb3.records.summary.tally import Summary, Tally
from pyb3.records.surveys import design, fieldwork
from pyb3.records.surveys.recodes import (
    Stated,
    Variables,
    check_roles,
    find_columns,
    named_columns,
    programme,
)
from pyb3.records.surveys.screening import LEFT_OUT, screen

VARIABLES: Variables = {
    "interview": {"DHS": ["v008"], "MICS": ["WDOI"]},
    "birth": {"DHS": ["v011"], "MICS": ["WDOB"]},
    "age": {"DHS": ["v012"], "": ["age_group"]},
    "age_code": {"DHS": ["v013"], "MICS": ["WAGE"]},
    "first_birth": {"DHS": ["v211"], "MICS": ["WDOBFC"]},
    "all_women_factor": {"DHS": ["awfactt"]},
    "sex": {},
}
# A role may be the sum of several variables. MICS numbered its questions anew in its sixth round.
CHILDREN: Variables = {role: {"": names} for role, names in CHILDREN_HEADERS.items()} | {
    role: {"DHS": dhs, "MICS": mics, "": [*CHILDREN_HEADERS[role], *census]}
    for role, dhs, mics, census in (
        ("born", ["v201"], ["CEB"], ["chborn"]),
        ("dead", ["v206+v207"], ["CDEAD", "DEADKIDS"], ["chdead"]),
        ("surviving", ["v218"], ["CSURV", "SURVIV"], ["chsurv"]),
        ("surviving_male", ["v202+v204"], ["CM5A+CM7A", "CM3+CM6"], []),
        ("surviving_female", ["v203+v205"], ["CM5B+CM7B", "CM4+CM7"], []),
        ("dead_male", ["v206"], ["CM9A", "CM9"], []),
        ("dead_female", ["v207"], ["CM9B", "CM10"], []),
    )
}
HEADERS = ["v020", "bidx", "b3", "BH4C"]
_MOST_CHILDREN = 40  # beyond it lie the codes for no answer
_MOST_FAULTY = 0.2
_MANY_UNSTATED = 0.02


def read_women(
    table: Table,
    labels: ValueLabels,
    areas: Areas,
    stated: Stated,
    grouping: Grouping | None,
) -> Summary:
    """Without a `grouping`, women are grouped by time since first birth if the file has it."""
    check_roles(stated.columns, [*VARIABLES, *CHILDREN, *design.VARIABLES])
    if table.find("bidx", "b3", "BH4C"):
        raise table.error("has a row for each birth. Use `pyb3 direct`, or the file of women.")
    columns = find_columns(table, VARIABLES, stated.columns)
    if columns["sex"]:  # a census lists men too
        sexes = codes.coded(
            table, labels, columns["sex"], codes.SEX_WORDS, "male (1) or female (2)"
        )
        table = table.rows(sexes == "female")
        if table.cells.empty:
            raise table.error("has no women (2 or female).", column=columns["sex"])
    children = _children(table, stated)
    women = design.read_design(table, stated).join(children)
    has_dates = bool(columns["interview"])
    date = None if has_dates else fieldwork.one_date(table, stated.survey_year)
    women["interview"], offset = fieldwork.read_interviews(
        table, columns["interview"], Stated(survey_year=date) if date else stated, areas.country
    )
    since = {
        role: (women["interview"] - codes.months(table, columns[role], offset)) / 12
        for role in ("birth", "first_birth")
    }
    grouping = grouping or (BY_FIRST_BIRTH if columns["first_birth"] else BY_AGE)
    if grouping is BY_FIRST_BIRTH and not columns["first_birth"]:
        raise table.error("has no date of the first birth. Give --columns first_birth=NAME.")
    women["years"] = since["first_birth"]
    women["women"] = 1.0
    if grouping is BY_AGE:
        women["years"] = _ages(table, columns["age"], columns["age_code"], since["birth"])
        women["women"] = _all_women(table, columns["all_women_factor"])
    women["group"] = (women["years"] - grouping.start) // 5
    interviewed = women[women["weight"] != 0]
    kept, problems = _screen(table, interviewed, areas, grouping)
    if date:
        years, end = str(int(date)), date
    else:
        usable = interviewed.dropna(subset=["interview", "weight"])
        date = codes.as_year(np.average(usable["interview"], weights=usable["weight"]) + 0.5)
        years, end = fieldwork.years_and_end(usable["interview"])
    tallies = list(_tallies(table, kept, areas, len(grouping.ages)))
    return Summary(grouping, tallies, problems, date, years, end)


def _children(table: Table, stated: Stated) -> pd.DataFrame:
    """`born` and `dead`, and the same for each sex that the file has. NaN where not stated."""
    counts: dict[str, pd.Series] = {}
    for ending in ("", "_male", "_female"):
        born, dead, alive = (
            _sum(table, stated, f"{role}{ending}") for role in ("born", "dead", "surviving")
        )
        if born is None and dead is not None and alive is not None:
            born = dead + alive
        if dead is None and born is not None and alive is not None:
            dead = born - alive
        if born is not None and dead is not None:
            counts |= {f"born{ending}": born, f"dead{ending}": dead.mask(born == 0, dead.fillna(0))}
    by_sex = {"born_male", "born_female"} <= counts.keys()
    if by_sex and "born" not in counts:
        counts |= {n: counts[f"{n}_male"] + counts[f"{n}_female"] for n in ("born", "dead")}
    if "born" not in counts:
        raise table.error(
            "holds neither a table (group, women, born, dead) nor the women of a DHS (v201, v206,"
            " v207) or a MICS (CEB, CDEAD). For other women's records, name the variables with"
            " --columns age=NAME,born=NAME,dead=NAME; for a table, add women=NAME,group=NAME."
        )
    found = pd.DataFrame(counts)
    found.loc[found["born"] == 0, found.columns[found.columns.str.contains("_")]] = 0
    if by_sex:
        sums = (found[f"{n}_male"] + found[f"{n}_female"] - found[n] for n in ("born", "dead"))
        apart = pd.concat(list(sums), axis=1).ne(0).any(axis=1)[found["dead"].notna()]
        if apart.mean() > 0.05:
            cause = "sons and daughters do not add up to all children, so only totals are given."
            table.notes.append(located(cause, table.name))
            return found[["born", "dead"]]
    return found


def _sum(table: Table, stated: Stated, role: str) -> pd.Series | None:
    """The sum of a role's variables; None if the file lacks it."""
    kind, given = programme(table), stated.columns.get(role)
    names = (*CHILDREN[role].get(kind, ()), role)
    if given:
        columns = named_columns(table, [given])
    else:
        options = ([table.find(p) for p in name.split("+")] for name in names)
        columns = next((list(map(str, own)) for own in options if all(own)), [])
    parts = [table.numbers(column) for column in columns]
    if not any(part.notna().any() for part in parts):
        return None
    values = pd.concat(parts, axis=1)
    if kind == "MICS" and "_" in role:  # these are asked only of women who have such children
        values = values.fillna(0)
    return values.where((values >= 0) & (values <= _MOST_CHILDREN)).sum(axis=1, skipna=False)


def _ages(table: Table, age: str | None, code: str | None, from_dates: pd.Series) -> pd.Series:
    """In years: from the date of birth, else the age or its group, else that group's code."""
    ages = from_dates
    for column in filter(None, (age, code)):
        spans = {text: span(text) for text in set(table.text(column))}
        firsts = {text: own[0] for text, own in spans.items() if isinstance(own, tuple)}
        own = table.text(column).map(firsts).astype(float)
        is_code = own.median() < 9 and own.max() < 15
        ages = ages.fillna(10 + 5 * own if is_code else own.where(own < 98))
    if ages.isna().all():
        raise table.error(
            "has no column of the women's age, nor, as a table would, of their number. Give"
            " --columns age=NAME or birth=NAME; for a table, women=NAME."
        )
    return ages


def _all_women(table: Table, column: str | None) -> pd.Series | float:
    """The women for whom each stands: in a sample of the ever-married, the single ones too."""
    factors = table.numbers(column)
    if column:
        factors /= 100 if factors.min() >= 100 else 1
        table.refuse(factors < 1, column, "is not a factor of 1 (or 100) or more.")
        if (factors > 1).any():
            cause = "adds the never-married, taken as childless, to this sample of married women."
            table.notes.append(located(cause, table.name, column=column))
        return factors.fillna(1)
    if table.text(table.find("v020")).str.match(r"(?i)1$|ever").any():
        raise table.error(
            "is a sample of ever-married women, and the method by age needs all women. Keep the"
            " variable awfactt, or use --method tsfb.",
            column="v020",
        )
    return 1.0


def _screen(
    table: Table, women: pd.DataFrame, areas: Areas, grouping: Grouping
) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_by_age = grouping is BY_AGE
    is_outside = (women["group"] >= len(grouping.ages)) | ((women["group"] < 0) & is_by_age)
    women = women[~is_outside & (is_by_age | (women["born"] != 0))]
    if women.empty:
        raise table.error(f"has no woman with a weight in the groups {', '.join(grouping.labels)}.")
    no_cluster = (women["cluster"] == "") & any(women["cluster"])
    impossible = (women["dead"] > women["born"]) | (women["dead"] < 0)
    checks = [
        ("parity not stated", women["born"].isna(), LEFT_OUT),
        ("children dead not stated", women["dead"].isna(), LEFT_OUT),
        ("more dead, or more surviving, than born", impossible, LEFT_OUT),
        (f"{grouping.words} not known", ~(women["group"] >= 0), LEFT_OUT),
        ("no weight or cluster", women["weight"].isna() | no_cluster, LEFT_OUT),
        ("no group", areas.area[women.index] == "", "counted in the nation only"),
    ]
    kept, problems = screen(table, checks, women["weight"], "women")
    if impossible.mean() > _MOST_FAULTY / 2:
        raise table.error("has more dead than born for many women. Are the two columns swapped?")
    unknown_deaths = women["dead"][women["born"] > 0].isna()
    if unknown_deaths.mean() > _MOST_FAULTY:
        raise table.error(
            f"lacks the children dead of {unknown_deaths.mean():.0%} of the mothers. Leaving them"
            " out would bias the rates: if an empty cell means none, write 0."
        )
    if is_by_age and (share := women["born"].isna().mean()) > _MANY_UNSTATED:
        cause = (
            f"{share:.0%} of the women have no stated parity. If the childless were left blank, as"
            " often in a census, write 0 for them: without them, rates and dates are biased."
        )
        table.notes.append(located(cause, table.name))
    return women[kept], problems


def _tallies(table: Table, women: pd.DataFrame, areas: Areas, groups: int) -> Iterator[Tally]:
    has_clusters = women["cluster"].nunique() > 1
    cluster, stratum = number_clusters(
        women if has_clusters else women.assign(stratum=""), table.notes
    )
    women = women.assign(cluster=cluster)
    for area, is_member in areas.members(women.index):
        own = women[is_member]
        clusters = clusters_around(own["cluster"].to_numpy(), stratum)
        cell = np.searchsorted(clusters, own["cluster"]) * groups + own["group"].to_numpy(int)
        weight = own["weight"] / own["weight"].mean()
        for sex, ending in (("total", ""), ("male", "_male"), ("female", "_female")):
            if f"born{ending}" not in own:
                continue
            counts = own[["women", f"born{ending}", f"dead{ending}"]]
            counts = counts.mul(weight * counts.notna().all(axis=1), axis=0).fillna(0)
            totals = np.array(
                [np.bincount(cell, counts[name], len(clusters) * groups) for name in counts]
            ).reshape(3, len(clusters), groups)
            if has_clusters:
                jackknife = Jackknife(totals, stratum[clusters])
                yield Tally(area, sex, jackknife.sums, jackknife)
            else:
                yield Tally(area, sex, totals, is_counted=True)
