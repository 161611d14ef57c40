"""A model.txt with its data, starting values and monitors, and its draws under our names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyb3.fitting.original.hyperparameters import cells
from pyb3.fitting.original.model_file import OriginalModel
from pyb3.fitting.original.nodes import coefficients, country_nodes
from pyb3.fitting.problem import Nodes, Problem
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.original.data_list import DataList
from pyb3.inputs.observations.table import places

# The data that the original gives only to a file with the block for them.
_BLOCKS = {
    "Cnormdist": "VR and DHS Direct, with normal errors",
    "Ctdist": "series with t-distributed errors",
    "Cnonvr": "surveys and censuses",
    "Cvr": "vital registration",
    "Cvrincomplete": "VR as a lower bound",
    "Cvrincompminmax": "VR with a minimum completeness",
    "is.vrwithbias.ci": "biased VR",
    "is.nonvrwithbias.cs": "biased series",
    "has.serieslevelbiasatprior.cs": "series with a fixed level bias, such as old indirect ones",
}
_REMEDY = (
    "UN IGME's code writes a model.txt for each run. Give that of a run with such data, or leave"
    " out --model-file."
)


def misfit(design: Design, model: OriginalModel) -> str:
    """Why the file cannot fit these data, or ''."""
    data = DataList(design).data()
    lacking = [f"{kind} ({n})" for n, kind in _BLOCKS.items() if n in data and n not in model.names]
    if (np.asarray(data.get("r.q", 1)) != 1).any() and "r.q" not in model.names:
        lacking.append("periods of changed smoothing (r.q)")
    causes = [f"has no block for {'; nor for '.join(lacking)}"] if lacking else []
    widest = max(design.areas, key=lambda area: area.size)
    if model.terms and widest.size - 2 > model.terms:
        causes.append(
            f"is written for at most {model.terms} second differences (Q), and {widest.area}, with"
            f" data from {widest.first_observed:.0f} to {widest.last_observed:.0f}, needs"
            f" {widest.size - 2}"
        )
    if "a0" in model.names and design.smoothing_sd is None and (data["r.q"] == 1).all():
        causes.append(
            "holds the smoothing at a0, as for periods of changed smoothing, but the"
            " configuration sets no more_smoothing or less_smoothing here"
        )
    return f"{model.file} {'. It also '.join(causes)}. {_REMEDY}" if causes else ""


def original_problem(design: Design, model: OriginalModel, published: Problem) -> Problem:
    """`published` is the same fit by our published file, whose starting values it takes over."""
    listed = DataList(design)
    data = listed.data(model.terms, every_block=True)
    if design.smoothing_sd is not None:  # whichever way this file has to hold the smoothing
        data |= dict.fromkeys(("a0", "mu0.a"), np.log(design.smoothing_sd))
        data |= {"sigma0.a": (design.fixed or {})["smoothing_spread"]}
        data["useWorldsigmau.c"] = listed.by_country([1])
    inits = []
    for own in published.inits:
        starts = _starts(listed, data["Q"], {**published.data, **own}, model)
        starts = {n: v for n, v in starts.items() if n in model.sampled and np.isfinite(v).any()}
        inits.append(starts | {name: value for name, value in own.items() if name[0] == "."})
    if design.fixed is None:
        monitors = [*dict.fromkeys(node for _, _, (node, _) in _watched(listed))]
    else:
        monitors = ["a" if "a0" in model.names else "a.c", *["beta.csr"] * bool(len(design.series))]
    data = {name: value for name, value in data.items() if name in model.names}
    in_order = places(listed.rows.sort_values("i")) if listed.countries == 1 else []
    by_row = dict.fromkeys(("y.ci", "is.splinesabovevr.ci"), in_order)
    return Problem(model, data, inits, ["b.cm", "u.cq", *monitors], by_row)


def own_nodes(design: Design, nodes: Nodes) -> Nodes:
    """The draws as our own files would give them."""
    listed, size = DataList(design), nodes["b.cm"].shape[:2]
    # JAGS drops axes of length 1.
    axes = {"b.cm": (-1, 2), "u.cq": (listed.countries, -1), "a.c": (-1,)}
    axes |= {"beta.csr": (-1, listed.most_series, 2)}
    axes |= dict.fromkeys(("mu.beta.tr", "sigma.beta.tr"), (-1, 2))
    nodes = {name: own.reshape(*size, *axes.get(name, (-1,))) for name, own in nodes.items()}
    if design.fixed is not None:
        series = listed.rows["s"][design.series.index]
        return country_nodes(nodes, 0, design.areas[0].size, series.tolist())
    parts = [
        coefficients(nodes["b.cm"][:, :, c], nodes["u.cq"][:, :, c], area.size)
        for c, area in enumerate(design.areas)
    ]
    found: dict[str, list[np.ndarray]] = {}
    for name, _, (node, index) in _watched(listed):
        found.setdefault(name, []).append(nodes[node][:, :, *np.subtract(index or (1,), 1)])
    return {"coefficient": np.concatenate(parts, axis=-1)} | {
        name: np.stack(own, axis=-1) for name, own in found.items()
    }


def _watched(listed: DataList) -> list[tuple[str, str, tuple[str, tuple[int, ...]]]]:
    """The original's cell for each hyperparameter that the data inform, in our order."""
    known = {
        (n, label): cell for n, label, cell in cells(listed.types, listed.types_without_errors)
    }
    return [
        (name, label, known[name, label])
        for name, labels in listed.design.hyperparameters.items()
        for label in labels or [""]
    ]


def _starts(
    listed: DataList, width: int, ours: Mapping[str, Any], model: OriginalModel
) -> dict[str, Any]:
    design, rows, series = listed.design, listed.rows, listed.series
    bends = np.full((listed.countries, width), np.nan)
    for c, first in enumerate(ours["first_difference"] - 1):
        count = design.areas[c].size - 2
        bends[c, :count] = ours["second_difference"][first : first + count]
    starts = {
        "u.cq": bends,
        "a.temp.c": listed.by_country(np.maximum(ours["log_smoothing_sd"], -7)),
    }
    if design.indicator == "imr":
        slopes = listed.by_country(ours["slope"])
        starts["p.c"] = listed.by_country(ours["level_share"])
        starts["b.cm"] = np.column_stack([np.nan * slopes, slopes])
    else:
        starts["level.c"] = listed.by_country(ours["level_rate"])
        starts["ARR.c"] = listed.by_country(-ours["annual_slope"])
    completeness = np.r_[np.nan, ours.get("completeness", [])][design.completeness_groups]
    shares = rows.assign(completeness=completeness)["completeness"]
    by_country = shares.where(rows["is_vr"]).groupby(rows["c"]).max()
    starts["bias.vr.c"] = listed.by_country(by_country)
    starts["yvrincomplete.ci"] = listed.by_row(ours.get("lower_bound", np.nan))
    if len(series):
        # These nodes have no row beyond the last country with a series.
        count, number = series["c"].max() + 1, series["series_number"].to_numpy()
        level, slope = (
            listed.by_series(
                np.r_[ours.get(f"series_{part}_bias", np.zeros(ours["n_series"])), 0][number]
            )[:count]
            for part in ("level", "slope")
        )
        is_apart = "beta.cs1" in model.sampled
        starts["beta.csr"] = np.stack([level * (np.nan if is_apart else 1), slope], axis=-1)
        starts |= {
            "beta.cs1": level,
            "bias.nonvr.cs": listed.by_series(shares[series.index])[:count],
        }
    return starts | (_global_starts(listed, ours) if design.fixed is None else {})


def _global_starts(listed: DataList, ours: Mapping[str, Any]) -> dict[str, Any]:
    types, labels = len(listed.types), listed.design.hyperparameters
    starts = {
        "sigma.beta.tr": np.full((types, 2), np.nan),
        "sigma.ynonvr.t": np.full(types, np.nan),
    }
    starts["sigma.ynonvr.tnoSE"] = np.full(len(listed.types_without_errors), np.nan)
    for name, label, (node, index) in _watched(listed):
        if not label:
            starts[node] = ours[name]
        elif node in starts:
            starts[node][tuple(np.subtract(index, 1))] = ours[name][
                list(labels[name] or ()).index(label)
            ]
    return starts
