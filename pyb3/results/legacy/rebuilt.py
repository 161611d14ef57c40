"""Curves from the draws of the original's nodes, which hold only b and u."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from pyb3.errors import InputError
from pyb3.fitting.original import nodes
from pyb3.fitting.splines import KNOT_SPACING, SplineBasis
from pyb3.fitting.step_result import Curve
from pyb3.formats.r_files import RValue
from pyb3.indicators.under_five.fit import HIGHEST_RATE
from pyb3.indicators.under_five.projection import held_constant, pooling_distribution, project
from pyb3.jags.cells import Cells
from pyb3.messages import warn
from pyb3.results.legacy.folder import CHAINS, STEPS, Folder
from pyb3.results.legacy.objects import Record, as_the_original_writes, axis_names, load, numbers
from pyb3.results.legacy.saved import PUBLISHED_WEIGHT, free_under_five
from pyb3.seeds import DEFAULT_SEED, generator

_STEP_FILE = re.compile(r"jags_mod(\d+)update_(\d+)\.Rdata")


def has_chains(folder: Folder) -> bool:
    return folder.has(CHAINS) or any((folder.path / STEPS).glob("jags_mod*.Rdata"))


def saved_chains(folder: Folder) -> Cells:
    """From mcmc.array, or from the steps that a run saves as it goes."""
    with as_the_original_writes(folder.path / CHAINS):
        return _cells(folder.object("mcmc.array")) if folder.has(CHAINS) else _from_steps(folder)


def _cells(array: RValue) -> Cells:
    names = [name.replace(" ", "") for name in axis_names(array, 2)]
    if not names:
        raise ValueError("it is no array of iteration by chain by named parameter")
    kept = [column for column, name in enumerate(names) if not name.startswith("ypredict")]
    return Cells([names[column] for column in kept], numbers(array)[..., kept].swapaxes(0, 1))


def _from_steps(folder: Folder) -> Cells:
    place = folder.path / STEPS
    found = (_STEP_FILE.fullmatch(path.name) for path in place.iterdir())
    files = {(int(match[1]), int(match[2])): match[0] for match in found if match}
    chains, steps = sorted({chain for chain, _ in files}), 0
    while chains and all((chain, steps + 1) in files for chain in chains):
        steps += 1
    if not steps:
        raise InputError(f"{place}: not every chain has its first step.")
    planned = folder.meta.part("general").number("nsteps", steps)
    if steps < planned or len(chains) < folder.chains:
        warn(
            f"{place}: the run is unfinished, and {steps} of {planned:g} steps of {len(chains)} of"
            f" its {folder.chains} chains were read."
        )

    def step(chain: int, number: int) -> Cells:
        path = place / files[chain, number]
        return _cells(Record(load(path)[1], str(path)).part("BUGSoutput")["sims.array"])

    parts = [[step(chain, number + 1) for number in range(steps)] for chain in chains]
    if any(part.names != parts[0][0].names for own in parts for part in own):
        raise InputError(f"{place}: its steps do not all hold the same parameters.")
    values = [np.concatenate([part.values for part in own], axis=1) for own in parts]
    return Cells(parts[0][0].names, np.concatenate(values))


def rebuild(
    folder: Folder,
    chains: Cells,
    *,
    weight: float = float(PUBLISHED_WEIGHT),
    seed: int = DEFAULT_SEED,
    pool_anew: bool = False,
) -> tuple[dict[str, Curve], dict[str, float]]:
    """Each country's curve without crises and HIV, and the distribution that it was pooled with.

    The fitted years are the original's, draw by draw. Projections have our random numbers.
    """
    columns = {name: column for column, name in enumerate(chains.names)}
    if folder.kind == "combined" and folder.indicator == "imr":
        raise InputError(f"{folder.path}: a combined IMR folder has no chains of its own.")
    fitted = {area: _fitted(folder, area, chains, columns) for area in folder.areas}
    pooling = {} if pool_anew else folder.pooling()
    if not pooling and folder.kind != "global":
        raise InputError(f"{folder.settings.place}: has no global.gamma.median, to project with.")
    pooling = pooling or pooling_distribution(found[1] for found in fitted.values())
    under_five = under_five_of(folder) if folder.indicator == "imr" else None
    held, curves = folder.settings.periods("special.constant.list"), {}
    if held:
        warn(
            f"{folder.name}: its special.constant.list was applied as pyb3's constant_from, so the"
            f" curve from about {held[0][0]:g} on is near the original's, and not the same."
        )
    for area, (basis, coefficients, smoothing_sd) in fitted.items():
        years = np.arange(nodes.first_year(area, folder.dates(area).min()), folder.last_year + 0.1)
        rng = generator(seed, folder.indicator, area, "projection")
        # The original projects a held curve without pooling.
        own_weight = 0 if held else weight
        spline = project(
            coefficients, smoothing_sd, basis, years, weight=own_weight, rng=rng, **pooling
        )
        if held:
            spline = held_constant(spline, years, held[0][0])
        if under_five is None:
            rates = np.exp(np.clip(spline, -10, np.log(HIGHEST_RATE)))
        else:
            own = under_five[under_five["area"] == area]
            if own.empty:
                raise InputError(f"{folder.path}: the res.U5MR of its U5MR run lacks {area}.")
            rates = expit(spline) * np.interp(years, own["year"], own["median"])
        curves[area] = Curve(years, rates.astype(np.float32))
    return curves, pooling


def _fitted(
    folder: Folder, area: str, chains: Cells, columns: dict[str, int]
) -> tuple[SplineBasis, np.ndarray, np.ndarray]:
    """The basis, its coefficients, and sigma_c."""

    def draws(names: Sequence[str]) -> np.ndarray:
        if lacking := [name for name in names if name not in columns]:
            raise InputError(
                f"{folder.path}: its chains lack {lacking[0]}, which {area} needs by its mcmc.meta."
                + " Use that country's own folder." * (folder.kind == "combined")
            )
        found = chains.values[..., [columns[name] for name in names]]
        if not np.isfinite(found).all():
            raise InputError(f"{folder.path}: its chains have missing draws for {area}.")
        return found

    c, dates = folder.areas.index(area) + 1, folder.dates(area)
    basis = _basis(area, dates, folder.settings.number("I", KNOT_SPACING))
    groups = np.arange(basis.size)
    for first, last in folder.settings.periods("periods.constant.list")[-1:]:  # as the original
        is_inside = (basis.centres >= first) & (basis.centres <= last)
        groups -= np.maximum(np.cumsum(is_inside) - 1, 0)
    size = int(groups[-1]) + 1
    if (
        f"u.cq[{c},{size - 1}]" in columns
        and chains.values[..., columns[f"u.cq[{c},{size - 1}]"]].any()
    ):
        raise InputError(f"{folder.path}: its chains have more splines for {area} than its data.")
    b = draws([f"b.cm[{c},{m}]" for m in (1, 2)])
    u = draws([f"u.cq[{c},{q}]" for q in range(1, size - 1)])
    # JAGS and R2jags drop the subscript of an array of one cell.
    name = next((n for n in (f"a.c[{c}]", "a.c", "a") if n in columns), f"a.c[{c}]")
    return basis, nodes.coefficients(b, u, size)[..., groups], np.exp(draws([name])[..., 0])


def _basis(area: str, dates: np.ndarray, spacing: float) -> SplineBasis:
    if spacing == KNOT_SPACING:
        return nodes.basis_of(area, dates)
    if not 0.1 <= spacing <= 100:
        raise InputError(f"A knot spacing I of {spacing:g} years is not from 0.1 to 100.")
    last = SplineBasis(dates.max() - spacing / 2, 4, spacing)
    return last.reaching(nodes.first_year(area, dates.min()), dates.max())[0]


def under_five_of(folder: Folder) -> pd.DataFrame:
    """The U5MR of which an IMR run estimates a share."""
    run = folder.settings.text("runname.U5MR")
    for place in (folder.path, folder.path.resolve().parent / run):
        if (place / "res.U5MR.rda").is_file():
            return free_under_five(place / "res.U5MR.rda")
    raise InputError(
        f"{folder.path}: IMR is a share of the U5MR in output/{run}/res.U5MR.rda, which was not"
        " found. Put that folder beside this one, or copy the file into this one."
    )
