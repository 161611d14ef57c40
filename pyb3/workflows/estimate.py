"""`estimate`: every indicator that the input supports, for every area."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import get_args

import pandas as pd

from pyb3.config import ConfigSource
from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike
from pyb3.fitting.context import FEWEST_AREAS_TO_POOL, Context
from pyb3.fitting.hyperparameters import read_hyperparameters
from pyb3.fitting.inputs import Inputs, describe, read_inputs
from pyb3.fitting.ledger import Ledger, warn_of
from pyb3.fitting.model_files import read_model_files
from pyb3.fitting.problem import Form
from pyb3.formats.tables import Source
from pyb3.indicators.infant.step import check_infant_options, estimate_infant
from pyb3.indicators.neonatal.step import estimate_neonatal
from pyb3.indicators.older_children.regression import has_enough_data
from pyb3.indicators.older_children.step import estimate_older_children
from pyb3.indicators.sex_ratios.step import estimate_by_sex
from pyb3.indicators.under_five.given import GivenU5MR, take_given_u5mr
from pyb3.indicators.under_five.step import estimate_under_five
from pyb3.inputs.auxiliary.life_tables import read_life_tables
from pyb3.inputs.observations.sexes import paired_by_sex
from pyb3.inputs.observations.table import as_list, included
from pyb3.parallel import Workers
from pyb3.results.assembly import assemble_run
from pyb3.results.folder import checkpoints_in, prepare_folder
from pyb3.results.given_rates import read_given_u5mr
from pyb3.results.run import Run
from pyb3.results.saving import save_run
from pyb3.seeds import DEFAULT_SEED

INDICATORS = ("u5mr", "nmr", "imr", "sex", "10q5")


def estimate(
    observations: Source | Sequence[Source],
    *,
    out: PathLike | None = None,
    indicators: Sequence[str] | None = None,
    areas: Sequence[str] | None = None,
    end_year: int | None = None,
    refit: bool = False,
    hyperparameters: PathLike | None = None,
    u5mr: Source | Run | None = None,
    births: Source | None = None,
    population: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    life_tables: Source | None = None,
    config: ConfigSource = None,
    form: Form = "blocked",
    model_file: PathLike | Sequence[PathLike] = (),
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Estimate child mortality. Each table may be a file or a DataFrame.

    An area that cannot be estimated is listed in `info["failures"]`, with a warning, and the
    others are finished.

    Args:
        observations: One or more tables, in UN IGME's layouts or our own.
        out: The run's folder. With one, an interrupted call resumes; without, nothing is written.
        indicators: Of u5mr, nmr, imr, sex and 10q5; those that they rest on are added.
            By default, all that the input supports.
        areas: Codes or names. A global fit still uses every area.
        end_year: By default, that of the latest included observation.
        refit: Run the global models on this input first.
        hyperparameters: The hyperparameters.json of an earlier run, instead of the shipped ones.
        u5mr: An earlier run or published estimates, instead of fitting U5MR.
        births: Live births: for deaths, regions, stochastic errors and the small-area rule.
        population: The population aged 5-14, for deaths at those ages.
        regions: Which areas make up which regions.
        crises: Crisis mortality, kept out of the fit and added afterwards.
        hiv: HIV mortality, taken out before the fit and added afterwards.
        life_tables: Model life tables, for IMR.
        config: A TOML file, or a mapping with the same keys.
        form: `published` runs the models as their papers write them: the same posterior, slowly.
        model_file: Edited copies of files in jags_models, each in place of its original.
        seed: One seed gives one result, whatever the workers.
        workers: Local processes; by default one for each core.
        executor: Any `concurrent.futures` executor, instead of local processes.
        overwrite: Replace a finished run in `out`.
        progress: Show progress on standard error.
    """
    if form not in get_args(Form):
        raise InputError(f"The form is 'blocked' or 'published', not {form!r}.")
    if refit and hyperparameters is not None:
        raise InputError("Either refit the hyperparameters or give a file of them, not both.")
    asked = _checked_indicators(indicators)
    folder = None if out is None else prepare_folder(out, overwrite)
    ledger = Ledger()
    with Workers(workers, executor) as pool:
        with ledger.keeping_warnings():
            models = read_model_files(as_list(model_file))
            given = {} if hyperparameters is None else read_hyperparameters(hyperparameters)
            given_u5mr = None if u5mr is None else read_given_u5mr(u5mr)
            inputs = read_inputs(
                observations, areas=areas, end_year=end_year, config=config,
                births=births, population=population, regions=regions, crises=crises, hiv=hiv,
                other_areas=given_u5mr.areas if given_u5mr else (),
            )  # fmt: skip
            others = {"hyperparameters": hyperparameters, "life_tables": life_tables}
            others["u5mr"] = u5mr.estimates if isinstance(u5mr, Run) else u5mr
            inputs.provenance.extend(describe(k, v) for k, v in others.items() if v is not None)
            tables = None if life_tables is None else read_life_tables(life_tables)
            check_infant_options(inputs.config, tables)
            stages = _stages(asked, inputs, given_u5mr is not None)
            saved = checkpoints_in(folder)
            context = Context(
                inputs, ledger, pool, saved, seed, refit, form, models, given, progress,
                _needs_all_areas(inputs, stages, refit),
            )  # fmt: skip
            run_stages(context, stages, given_u5mr, tables)
        settings = {
            "method": "b3",
            "seed": seed,
            "indicators": stages,
            "refit": refit,
            "form": form,
        }
        run = assemble_run(inputs, ledger, settings)
        if folder:
            save_run(run, folder, pool, progress)
    if not run.info["failures"]:
        saved.clear()
    warn_of(run.info)
    return run


def run_stages(
    context: Context, stages: list[str], u5mr: GivenU5MR | None, life_tables: pd.DataFrame | None
) -> None:
    if u5mr:
        take_given_u5mr(context, u5mr)
    elif "u5mr" in stages:
        estimate_under_five(context)
    if "nmr" in stages:
        estimate_neonatal(context)
    if "imr" in stages:
        estimate_infant(context, life_tables)
    if "sex" in stages:
        estimate_by_sex(context)
    if "10q5" in stages:
        estimate_older_children(context)


def _needs_all_areas(inputs: Inputs, stages: list[str], refit: bool) -> bool:
    """Whether a global fit or a regression needs other areas' estimates, not just their data."""
    infant = included(inputs.rows, "imr")
    pools_infant = "imr" in stages and infant["area"].nunique() >= FEWEST_AREAS_TO_POOL
    older = included(inputs.rows, "10q5")
    regresses = "10q5" in stages and not all(
        has_enough_data(older.loc[older["area"] == area, "year"]) for area in inputs.areas
    )
    return (refit and stages != ["u5mr"]) or pools_infant or regresses


def _checked_indicators(indicators: Sequence[str] | None) -> set[str] | None:
    if indicators is None:
        return None
    names = {name.lower() for name in as_list(indicators)}
    for name in names - set(INDICATORS) or ([] if names else [""]):
        hint = suggestion(name, INDICATORS)
        raise InputError(f"{name!r} is not one of the indicators {', '.join(INDICATORS)}.{hint}")
    return names


def _stages(asked: set[str] | None, inputs: Inputs, has_given_u5mr: bool) -> list[str]:
    """The indicators to estimate: those asked for or supported, and those that they rest on."""
    observed = {name for name in INDICATORS if len(included(inputs.rows, name))}
    observed |= set(inputs.observations.faults["indicator"].replace("", "u5mr")) & set(INDICATORS)
    if has_given_u5mr or any(options.supplied for options in inputs.config.areas.values()):
        observed.add("u5mr")
    if (paired_by_sex(inputs.rows)["indicator"].isin(("u5mr", "imr", "4q1"))).any():
        observed.add("sex")
    stages = set(asked or observed | ({"imr"} if "u5mr" in observed else set()))
    if "sex" in stages:
        stages.add("imr")
    if "imr" in stages:
        stages |= observed & {"nmr"}
    if stages - {"10q5"} and "u5mr" not in observed:
        raise InputError(
            "The input has no included U5MR observation for both sexes, which every indicator"
            " under age five rests on. Add some, or give estimates with --u5mr."
        )
    if "10q5" in stages - observed:
        raise InputError("The input has no included 10q5 observation.")
    return [name for name in INDICATORS if name in stages | (observed & {"u5mr"})]
