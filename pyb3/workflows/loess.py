"""`loess`: UN IGME's method of 2012 with its bootstrap, as an ordinary run."""

from collections.abc import Sequence
from dataclasses import replace

from pyb3.checkpoints import Checkpoints
from pyb3.config import ConfigSource
from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.fitting.account import warn_of
from pyb3.fitting.context import Context
from pyb3.fitting.inputs import read_inputs
from pyb3.formats.tables import Source
from pyb3.indicators.infant.step import check_infant_options
from pyb3.indicators.loess.fit import DEFAULT_BOOTSTRAP
from pyb3.indicators.loess.smoother import Engine, python_engine
from pyb3.indicators.loess.step import estimate_by_loess
from pyb3.messages import collected_warnings
from pyb3.parallel import Workers
from pyb3.results.assembly import assemble_run
from pyb3.results.run import Run
from pyb3.results.saving import expect_run, run_folder, save_run
from pyb3.seeds import DEFAULT_SEED, chosen_seed, plain

FEWEST_FITS, MOST_FITS = 20, 20_000


def loess(
    observations: Source | Sequence[Source],
    *,
    out: PathLike | None = None,
    areas: Sequence[str] | None = None,
    end_year: int | None = None,
    bootstrap: int = DEFAULT_BOOTSTRAP,
    engine: Engine | None = None,
    births: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    life_tables: Source | None = None,
    config: ConfigSource = None,
    seed: int | None = DEFAULT_SEED,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Estimate U5MR by loess, with 90% bootstrap bounds. `median` holds the loess estimate itself.

    The arguments that are not listed here are those of `estimate`.

    Args:
        observations: One or more tables, in UN IGME's layouts or our own.
        areas: Codes or names. The error model is still estimated from every area.
        bootstrap: The number of resampled fits, 20 to 20,000; or 0, for estimates without bounds.
        engine: `r_compat.loess.engine` has R's `stats::loess` do the fits, instead of numpy.
        config: Overrides of an area's span go under `[areas.XXX.loess]`.
        workers: Local processes, for the plots.
    """
    seed, bootstrap = chosen_seed(seed), plain(bootstrap, "bootstrap")
    if not isinstance(bootstrap, int) or (bootstrap and not FEWEST_FITS <= bootstrap <= MOST_FITS):
        raise InputError(f"bootstrap must be {FEWEST_FITS} to {MOST_FITS:,} or 0, not {bootstrap}.")
    if not (engine is None or callable(engine)):
        raise InputError(f"engine must be None or r_compat.loess.engine, not {engine!r}.")
    sources = [observations, births, regions, crises, hiv, life_tables, config]
    fits = engine or python_engine
    with run_folder(out, overwrite, sources) as (folder, _), Workers(workers) as pool:
        with collected_warnings() as warnings:
            inputs = read_inputs(
                observations, areas=areas, end_year=end_year, config=config,
                births=births, regions=regions, crises=crises, hiv=hiv, life_tables=life_tables,
            )  # fmt: skip
            check_infant_options(inputs)
            if folder:
                expect_run(folder, inputs)
            context = Context(inputs, pool, Checkpoints(None), seed)
            steps, point, error_model = estimate_by_loess(context, fits, bootstrap)
        settings = {
            "method": "loess",
            "seed": seed,
            "indicators": list(point),
            "bootstrap": bootstrap,
            "engine": fits.__module__,
        }
        run = assemble_run(inputs, steps, warnings, settings, point)
        run = replace(run, info={**run.info, "error_model": error_model})
        if folder:
            save_run(run, folder, pool, progress)
    warn_of(run.info)
    return run
