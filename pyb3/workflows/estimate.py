"""`estimate`: every indicator that the input supports, for every area."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import get_args

from pyb3.config import ConfigSource, read_config
from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.fitting import account
from pyb3.fitting.context import Context
from pyb3.fitting.global_fit import checked_engine
from pyb3.fitting.model_files import check_global_file, read_model_files, warn_of_unused
from pyb3.fitting.problem import Engine, Form
from pyb3.formats.tables import Source
from pyb3.indicators import registry
from pyb3.indicators.provinces.step import run_step
from pyb3.inputs.observations.table import as_list
from pyb3.messages import collected_warnings
from pyb3.parallel import Workers
from pyb3.results.assembly import assemble_run
from pyb3.results.run import Run
from pyb3.results.saving import expect_run, run_folder, save_run
from pyb3.seeds import DEFAULT_SEED, chosen_seed
from pyb3.workflows.preparation import prepare


def estimate(
    observations: Source | Sequence[Source],
    *,
    out: PathLike | None = None,
    indicators: Sequence[str] | None = None,
    areas: Sequence[str] | None = None,
    end_year: int | None = None,
    refit: bool = False,
    hyperparameters: PathLike | Sequence[PathLike] | None = None,
    u5mr: Source | Run | None = None,
    nation: str | None = None,
    births: Source | None = None,
    population: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    life_tables: Source | None = None,
    country_table: Source | None = None,
    config: ConfigSource = None,
    form: Form = "blocked",
    model_file: PathLike | Sequence[PathLike] = (),
    global_engine: Engine = "native",
    seed: int | None = DEFAULT_SEED,
    workers: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Estimate child mortality. Each table may be a file or a DataFrame.

    An area that cannot be estimated is listed in `info["failures"]`, with a warning, and the
    others are finished.

    Args:
        observations: One or more tables, in UN IGME's layouts or our own; or the `input` folder
            of its R code, whose other tables are then taken too.
        out: The run's folder. With one, an interrupted call resumes; without, nothing is written.
        indicators: Of u5mr, nmr, imr, sex and 10q5; those that they rest on are added.
            By default, all that the input supports.
        areas: Codes or names. A global fit still uses every area.
        end_year: By default, that of the latest included observation.
        refit: Run the global models on this input first.
        hyperparameters: The hyperparameters.json of an earlier run, instead of the shipped ones;
            or UN IGME's data.global.rda, of U5MR, IMR or both.
        u5mr: An earlier run or published estimates, instead of fitting U5MR.
        nation: The area whose provinces all the others are. They share each series' bias, borrow
            strength from its curve, and add up to it in every draw. It needs `births`.
        births: Live births: for deaths, regions, stochastic errors and the small-area rule.
        population: The population aged 5-14, for deaths at those ages.
        regions: Which areas make up which regions.
        crises: Crisis mortality, kept out of the fit and added afterwards.
        hiv: HIV mortality, taken out before the fit and added afterwards.
        life_tables: Model life tables, for IMR.
        country_table: UN IGME's infoUNinclHIV.csv, with each country's method for IMR.
        config: A TOML file, or a mapping with the same keys.
        form: `published` runs the models as their papers write them: the same posterior, slowly.
        model_file: Edited copies of files in jags_models, each in place of its original;
            or the model.txt of a run of UN IGME's R code.
        global_engine: What samples a global run: `native`, or `jags`, which is far slower.
            The published form and an edited model file always use JAGS.
        seed: One seed gives one result, whatever the workers. None takes a new one, which the
            run's settings keep.
        workers: Local processes; by default one for each core.
        executor: Any `concurrent.futures` executor, instead of local processes.
        overwrite: Replace a finished run in `out`.
        progress: Show progress on standard error.
    """
    if form not in get_args(Form):
        raise InputError(f"The form is 'blocked' or 'published', not {form!r}.")
    global_engine = checked_engine(global_engine, form)
    if refit and hyperparameters is not None:
        raise InputError("Either refit the hyperparameters or give a file of them, not both.")
    asked = None if indicators is None else registry.checked_names(as_list(indicators))
    seed, refit = chosen_seed(seed), bool(refit)
    configured = read_config(config)
    tables = [observations, u5mr, births, population, regions, crises, hiv, life_tables]
    tables += [country_table]
    sources = [*tables, hyperparameters, config, model_file, *dict(configured.tables).values()]
    with run_folder(out, overwrite, sources) as (folder, saved), Workers(workers, executor) as pool:
        with collected_warnings() as warnings:
            models = read_model_files(as_list(model_file))
            check_global_file(models, refit)
            inputs, given, chosen = prepare(
                observations, asked, configured, hyperparameters, u5mr, refit, areas=areas,
                end_year=end_year, births=births, population=population, regions=regions,
                crises=crises, hiv=hiv, life_tables=life_tables, nation=nation,
                country_table=country_table,
            )  # fmt: skip
            names = [indicator.name for indicator in chosen]
            # A later global fit takes every area's U5MR as known.
            all_areas = (refit and names != ["u5mr"]) or any(i.pools_areas(inputs) for i in chosen)
            if folder:
                expect_run(folder, inputs, names, refit or all_areas)
            context = Context(
                inputs, pool, saved, seed, refit, form, models, given, progress, all_areas,
                global_engine=global_engine,
            )  # fmt: skip
            for indicator in chosen:
                context = context.after(run_step(indicator, context))
            warn_of_unused(models, context.earlier)
        settings = {"method": "b3", "seed": seed, "indicators": names, "refit": refit, "form": form}
        settings |= account.engines(context.earlier, global_engine)
        settings |= {"nation": inputs.nation} if inputs.nation else {}
        pool.stop()  # memory peaks now
        run = assemble_run(inputs, context.earlier, warnings, settings)
        if folder:
            save_run(run, folder, pool, progress)
        if not run.info["failures"]:
            saved.clear()
    account.warn_of(run.info)
    return run
