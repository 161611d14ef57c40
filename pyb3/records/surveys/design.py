"""A survey's weights, clusters and strata."""

from collections.abc import Sequence

import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table
from pyb3.messages import note
from pyb3.records.surveys.recodes import Stated, Variables, is_missing, named_columns, programme

VARIABLES: Variables = {
    "weight": {"DHS": ["v005"], "MICS": ["wmweight"], "": ["weight", "weights", "perwt"]},
    "cluster": {"DHS": ["v021", "v001"], "MICS": ["PSU", "HH1", "WM1"], "": ["cluster", "psu"]},
    "stratum": {"DHS": ["v022", "v023"], "MICS": ["stratum", "strata"], "": ["stratum", "strata"]},
}


def is_sample(table: Table, stated: Stated) -> bool:
    """Whether the rows have clusters or weights, and so are to be added up."""
    names = [*VARIABLES["cluster"][""], *VARIABLES["weight"][""]]
    return bool(stated.headers() or table.find(*names))


def read_design(table: Table, stated: Stated) -> pd.DataFrame:
    """Each row's `weight`, `cluster` and `stratum`, and a note on them. '' is no cluster."""
    given = {role: [name] for role, name in stated.columns.items()}
    given |= {"stratum": list(stated.strata)} if stated.strata else {}
    given |= {"weight": [stated.weights]} if stated.weights else {}
    weight, cluster, stratum = (
        _named(table, given[role]) if role in given else _usual(table, role) for role in VARIABLES
    )
    if len(weight) > 1:
        raise table.error("the weights must be in one column.")
    if not weight and "weight" not in given:
        cause = "has no weight column, so all records weigh the same. To name one, give --weights."
        table.notes.append(located(cause, table.name))
    design = pd.DataFrame({"cluster": _codes(table, cluster), "stratum": _codes(table, stratum)})
    design["weight"] = table.numbers(weight[0]) if weight else 1.0
    table.refuse(design["weight"] < 0, weight[0] if weight else None, "is a negative weight.")
    known = design[design["cluster"] != ""]
    clusters, strata = len(known[["stratum", "cluster"]].drop_duplicates()), known["stratum"]
    if cluster and clusters == strata.nunique() == 1:
        cause = "holds one cluster, so there are no errors. Give --columns cluster=NAME."
        table.notes.append(located(cause, table.name, column=cluster[0]))
    taken = [
        f"weights from {weight[0]}" if weight else "equal weights",
        f"{clusters:,} clusters from {' and '.join(cluster)}" if cluster else "no clusters",
        f"{strata.nunique():,} strata from {' and '.join(stratum)}" if stratum else "no strata",
    ]
    note(f"{table.name}: {'; '.join(taken)}. See --weights, --strata and --columns cluster=NAME.")
    return design


def _named(table: Table, names: Sequence[str]) -> list[str]:
    if [name.lower() for name in names] == ["none"] and not table.find("none"):
        return []
    return named_columns(table, names)


def _usual(table: Table, role: str) -> list[str]:
    """The first of the role's variables that is filled in. Old recodes hold some as 0 or empty."""
    names = dict.fromkeys([*VARIABLES[role][programme(table)], role])
    present = [column for name in names if (column := table.find(name))]
    filled = [column for column in present if not is_missing(table, column).all()]
    telling = [column for column in filled if role == "weight" or _tells_apart(table, column, role)]
    chosen = (telling or filled)[:1]
    if chosen and chosen[0] != present[0]:
        cause = f"is not filled in, so {chosen[0]} gives each record's {role}."
        table.notes.append(located(cause, table.name, column=present[0]))
    return chosen


def _tells_apart(table: Table, column: str, role: str) -> bool:
    shares = table.text(column).value_counts(normalize=True)
    return bool(shares.iloc[0] < (0.6 if role == "cluster" else 1))


def _codes(table: Table, columns: list[str]) -> pd.Series:
    codes = table.text(None)
    for column in columns:
        codes = codes + ("/" + table.text(column)).mask(is_missing(table, column), "")
    return codes
