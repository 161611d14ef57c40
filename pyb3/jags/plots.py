"""Trace, rank and density plots, drawn by ArviZ before version 1 or since."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
import xarray as xr

from pyb3.errors import InputError, Pyb3Error, suggestion
from pyb3.files import PathLike
from pyb3.files.figures import drawn_to
from pyb3.jags import diagnostics
from pyb3.jags.cells import Cells, to_cells
from pyb3.jags.draw_files import read_draws
from pyb3.jags.fit import Fit
from pyb3.messages import warn, warn_about

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind: TypeAlias = Literal["trace", "rank", "density"]

MOST_PANELS = 40
_FEWEST_DRAWS = 5
_PANEL = (3.4, 2.1)  # inches


def plot(
    draws: Fit | xr.Dataset | PathLike,
    kind: Kind = "trace",
    *,
    nodes: Sequence[str] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> "Figure":
    """A matplotlib figure with a panel for each cell, and a colour for each chain. Needs ArviZ.

    Args:
        draws: A fit, its `posterior`, or a file that `read_draws` reads.
        kind: `trace`, `rank` or `density`.
        nodes: Such as `mu` or `theta[2]`; by default all. Of over 40 cells, those with the worst
            R-hat are shown.
        out: A .png, .pdf or .svg file to write.
        overwrite: Replace `out`.
    """
    if kind not in get_args(Kind):
        raise InputError(f"{kind!r} is not one of {', '.join(get_args(Kind))}.")

    def draw() -> "Figure":
        arviz = _arviz()
        given = draws.posterior if isinstance(draws, Fit) else draws
        posterior = given if isinstance(given, xr.Dataset) else read_draws(given)
        return _figure(arviz, _shown(_chosen(to_cells(posterior, labelled=True), nodes)), kind)

    return drawn_to(out, draw, overwrite, [draws])


def _arviz() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            import arviz
    except ImportError as error:
        raise Pyb3Error(
            f"These plots need ArviZ ({error}). Install it with: pip install arviz"
        ) from None
    return arviz


def _chosen(cells: Cells, nodes: Sequence[str] | None) -> dict[str, np.ndarray]:
    columns = {name: cells.values[:, :, position] for position, name in enumerate(cells.names)}
    if nodes is None:
        return columns
    known: dict[str, list[str]] = {}
    for name in columns:
        for key in {name, name.partition("[")[0]}:
            known.setdefault(key.replace(" ", ""), []).append(name)
    chosen = []
    for node in [nodes] if isinstance(nodes, str) else nodes:
        if node.replace(" ", "") not in known:
            raise InputError(f"There are no draws of {node!r}.{suggestion(node, known)}")
        chosen += known[node.replace(" ", "")]
    return {name: columns[name] for name in chosen}


def _shown(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The cells that can be drawn, by their titles."""
    names = [name for name, own in columns.items() if np.isfinite(own).all() and np.ptp(own) > 0]
    if not names:
        raise InputError("There is nothing to plot: no chosen cell has finite draws that vary.")
    warn_about(sorted(columns.keys() - set(names)), "Left out, as constant or not finite: {}.")
    values = np.stack([columns[name] for name in names], axis=-1).astype(float)
    if values.shape[1] < _FEWEST_DRAWS:
        raise InputError(
            f"A plot needs {_FEWEST_DRAWS} draws in each chain, not {values.shape[1]}."
        )
    rhat = diagnostics.rhat(values)
    if len(names) > MOST_PANELS:
        warn(
            f"Of {len(names):,} cells, the {MOST_PANELS} with the worst R-hat are shown. Choose"
            " others with --nodes."
        )
    worst = np.sort(np.argsort(-np.nan_to_num(rhat, nan=np.inf), kind="stable")[:MOST_PANELS])
    sizes = diagnostics.bulk_ess(values[..., worst])
    # Such a chain has no density, and so would be missing from its panel.
    stuck = np.where((np.ptp(values, axis=1) == 0).any(axis=0), "; a chain never moved", "")
    return {
        f"{names[cell]}\nR-hat {rhat[cell]:.2f}, ESS {size:,.0f}{stuck[cell]}": values[..., cell]
        for cell, size in zip(worst, sizes, strict=True)
    }


def _ranks(values: np.ndarray) -> np.ndarray:
    """Ties are broken at random, or the chains of any discrete node would seem to differ."""
    order = np.lexsort([np.random.default_rng(0).random(values.size), values.ravel()])
    return order.argsort().reshape(values.shape).astype(float)


def _figure(arviz: Any, cells: dict[str, np.ndarray], kind: Kind) -> "Figure":
    from matplotlib import pyplot, rc_context
    from matplotlib.ticker import MaxNLocator

    columns = min(len(cells), 4 if len(cells) > 9 else 2 if len(cells) == 4 else 3)
    rows = -(-len(cells) // columns)
    size = (max(_PANEL[0] * columns, 8), max(_PANEL[1] * rows, 3.2))
    if kind == "rank":
        cells = {name: _ranks(own) for name, own in cells.items()}
    posterior = xr.Dataset({name: (("chain", "draw"), own) for name, own in cells.items()})
    posterior = posterior.assign_coords({d: np.arange(n) for d, n in posterior.sizes.items()})
    draw = _before_1 if arviz.__version__.startswith("0.") else _since_1
    if kind == "rank" and posterior.sizes["chain"] == 1:
        raise InputError("A rank plot compares chains, and these draws have only one.")
    with (
        rc_context({"text.parse_math": False}),
        arviz.rc_context({"plot.max_subplots": 4 * MOST_PANELS}),
        warnings.catch_warnings(),
    ):
        for about_arviz in (FutureWarning, DeprecationWarning):  # nothing that a user can change
            warnings.simplefilter("ignore", about_arviz)
        warnings.filterwarnings("ignore", "Your data appears to have a single value")
        figure = draw(arviz, posterior, kind, (rows, columns), size)
    pyplot.close(figure)  # the caller holds it now
    for axes, title in zip(figure.axes, cells, strict=False):
        axes.set_title(title, size=9, parse_math=False)
        axes.tick_params(labelsize=8, labelbottom=True)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.label.set_fontsize(8)
        axes.yaxis.label.set_fontsize(8)
    figure.set_layout_engine("constrained")
    return figure


def _before_1(
    arviz: Any, posterior: xr.Dataset, kind: Kind, grid: tuple[int, int], size: tuple[float, float]
) -> "Figure":
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    figure = pyplot.figure(figsize=size)
    panels = np.array([figure.add_subplot(*grid, n + 1) for n in range(len(posterior))])
    if kind == "rank":
        arviz.plot_rank(posterior, ax=panels, backend="matplotlib", show=False)
        return figure
    # One call draws both each chain's density and its trace. What is not asked for goes aside.
    aside = np.full(len(panels), Figure().subplots())
    pairs = np.column_stack([aside, panels] if kind == "trace" else [panels, aside])
    arviz.plot_trace(posterior, axes=pairs, compact=False, backend="matplotlib", show=False)
    return figure


def _since_1(
    arviz: Any, posterior: xr.Dataset, kind: Kind, grid: tuple[int, int], size: tuple[float, float]
) -> "Figure":
    options = {"backend": "matplotlib", "col_wrap": grid[1], "figure_kwargs": {"figsize": size}}
    if kind == "density":
        summaries = ("credible_interval", "point_estimate", "point_estimate_text")
        options |= {"sample_dims": ["draw"], "visuals": dict.fromkeys(summaries, False)}
        options |= {"kind": "kde", "cols": ["__variable__"], "aes": {"color": ["chain"]}}
    draw = getattr(
        arviz, {"trace": "plot_trace", "rank": "plot_rank", "density": "plot_dist"}[kind]
    )
    return draw(xr.DataTree.from_dict({"posterior": posterior}), **options).viz["figure"].item()
