"""Rates from the deaths that households report for the months before a census or survey."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyb3.draws import SEXES
from pyb3.formats.tables import Table
from pyb3.records import codes
from pyb3.records.areas import Areas
from pyb3.records.counts import COUNTS, KEY, by_age_group, read_cells
from pyb3.records.files import ValueLabels
from pyb3.records.jackknife import Jackknife, clusters_around, number_clusters
from pyb3.records.observations import Row
from pyb3.records.periods import INDICATORS
from pyb3.records.plausibility import check_counts
from pyb3.records.registration import default_a0, life_table
from pyb3.records.surveys.fieldwork import DATE_HEADERS
from pyb3.records.surveys.screening import LEFT_OUT, screen

HEADERS = ["died", *DATE_HEADERS]


@dataclass(frozen=True)
class Recall:
    """The deaths are those of `years` before `date`, when the population was counted."""

    date: float
    years: float
    growth: float  # a year

    def exposed(self, counts: pd.DataFrame) -> pd.DataFrame:
        """The counts with the years that each population lived in the period."""
        lived = self.years * np.exp(-self.growth * self.years / 2)
        return counts.assign(**counts.filter(like="population") * lived)


def persons_as_counts(table: Table, labels: ValueLabels) -> Table:
    """A list of the living and the dead, told apart by `died`, as rows of counts."""
    words = {
        word: value for word, value in codes.ALIVE_WORDS.items() if word not in ("alive", "dead")
    }
    words |= {"dead": 1.0, "alive": 0.0}
    died = codes.coded(table, labels, table.require("died"), words, "yes (1) or no (0, 2)")
    table.refuse(died.isna(), table.require("died"), "does not say whether the person died.")
    if died.mean() > 0.5:
        raise table.error("marks most persons as dead. List the living too.", column="died")
    counts = {"deaths": died, "population": 1 - died}
    return replace(table, cells=table.cells.assign(**{k: v.map(str) for k, v in counts.items()}))


def census_rows(counts: pd.DataFrame, recall: Recall, a0: float | None) -> Iterator[Row]:
    """From counts by area, sex and one date, with Poisson errors."""
    for area, of_area in recall.exposed(counts).groupby(level="area"):
        by_sex = {
            str(sex): {name: own[name].to_numpy(dtype=float) for name in COUNTS}
            for sex, own in of_area.groupby(level="sex")
        }
        yield from _rows(str(area), by_sex, recall, a0, {})


def sample_rows(
    table: Table, areas: Areas, design: pd.DataFrame, recall: Recall, a0: float | None
) -> Iterator[Row]:
    """From rows that add up, each with a weight. Errors are the jackknife's, given clusters."""
    has_clusters = any(design["cluster"])
    lacking = design["weight"].isna() | ((design["cluster"] == "") & has_clusters)
    kept, _ = screen(table, [("no weight or cluster", lacking, LEFT_OUT)], design["weight"], "rows")
    design = design[kept]
    cluster, stratum = number_clusters(design, table.notes)
    design = design.assign(cluster=cluster, weight=design["weight"] / design["weight"].mean())
    cells = read_cells(table, areas.area, pd.Series(recall.date, table.cells.index))
    cells = cells.join(design, on="row", how="inner")
    cells["value"] *= cells["weight"]
    has_totals = (cells["sex"] == "total").any()
    key = ["row", "sex", "cluster"]
    counts = recall.exposed(by_age_group(table, cells, key, absent=0)).reset_index(key[1:])
    whole = counts.assign(area="", year=recall.date).groupby(KEY)[COUNTS].sum(min_count=1)
    check_counts(table, whole, pd.Series(counts.index.min(), whole.index))
    for area, is_member in areas.members(counts.index):
        own = counts[is_member.to_numpy()]
        clusters = clusters_around(own["cluster"].to_numpy(), stratum)
        jackknives = {}
        for sex in SEXES:
            some = own if sex == "total" and not has_totals else own[own["sex"] == sex]
            totals = some.groupby("cluster")[COUNTS].sum().reindex(clusters, fill_value=0)
            jackknives[sex] = Jackknife(totals.to_numpy().T[..., None], stratum[clusters])
        known = counts[COUNTS].notna().any().to_numpy()[:, None]
        by_sex = {
            sex: dict(zip(COUNTS, np.where(known, jackknife.sums[..., 0], np.nan), strict=True))
            for sex, jackknife in jackknives.items()
        }
        yield from _rows(area, by_sex, recall, a0, jackknives if has_clusters else {})


def _rows(
    area: str,
    by_sex: dict[str, dict[str, np.ndarray]],
    recall: Recall,
    a0: float | None,
    jackknives: dict[str, Jackknife],
) -> Iterator[Row]:
    """Each count has its value in the whole sample first, and then in any replicates."""
    wholes = {s: {name: v[:1] for name, v in by_sex[s].items()} for s in SEXES if s in by_sex}
    a0 = default_a0(wholes) if a0 is None else a0
    for sex, counts in by_sex.items():
        for indicator in INDICATORS:
            q, poisson = life_table(counts, indicator, a0, not counts["population 0"][0] > 0)
            if q[0] >= 0:
                se = jackknives[sex].error(q) if jackknives else poisson[0]
                date = recall.date - recall.years / 2
                yield area, indicator, sex, date, q[0], float(se), recall.years, True
