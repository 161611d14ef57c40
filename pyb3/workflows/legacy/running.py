"""`legacy run`: a folder's own model.txt on its own JAGS data."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pyb3 import jags
from pyb3.errors import InputError
from pyb3.files import PathLike, marks
from pyb3.files.paths import remove_if_empty
from pyb3.fitting.account import warn_of
from pyb3.fitting.hyperparameters import Values
from pyb3.formats.tables import Source
from pyb3.inputs.observations.table import as_list
from pyb3.jags import fit_file
from pyb3.jags.cells import to_cells
from pyb3.jags.plan import read_model
from pyb3.messages import collected_warnings, note
from pyb3.parallel import Workers
from pyb3.results.folder import HYPERPARAMETERS, PLOTS
from pyb3.results.legacy import biases
from pyb3.results.legacy.additions import Additions, additions_of, shifted
from pyb3.results.legacy.folder import META, MODEL, Folder
from pyb3.results.legacy.hyperparameters import hyperparameter_draws, monitored
from pyb3.results.legacy.objects import Record
from pyb3.results.legacy.rebuilt import rebuild, under_five_of
from pyb3.results.legacy.saved import Results
from pyb3.results.run import Run
from pyb3.results.saving import run_folder, save_run
from pyb3.seeds import DEFAULT_SEED, chosen_seed
from pyb3.workflows.legacy.assembly import Part, assemble
from pyb3.workflows.legacy.importing import refuse_writing_into

# How far each chain's start is moved from the one set that mcmc.meta keeps.
_LEVEL_JITTER, _BIAS_JITTER = 0.1, np.array([0.1, 0.01])


@dataclass(frozen=True)
class _Schedule:
    chains: int
    burnin: int
    draws: int
    thin: int


def run_model(
    folders: PathLike | Sequence[PathLike],
    *,
    out: PathLike | None = None,
    chains: int | None = None,
    burnin: int | None = None,
    draws: int | None = None,
    thin: int | None = None,
    births: Source | None = None,
    population: Source | None = None,
    regions: Source | None = None,
    crises: Source | None = None,
    hiv: Source | None = None,
    seed: int | None = DEFAULT_SEED,
    workers: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Run each folder's model.txt, unchanged, on the data in its mcmc.meta, and make one run.

    A combined folder stands for those of its countries. The chains run in parallel, and with `out`
    an interrupted call goes on from their checkpoints. `chains`, `burnin`, `thin` and `draws` (of
    each chain, after thinning) are by default the folder's own. The other arguments are those of
    `import_results` and `pyb3.estimate`.
    """
    seed, added = chosen_seed(seed), {"crises": crises, "hiv": hiv}
    asked = {"chains": chains, "burnin": burnin, "draws": draws, "thin": thin}
    tables = {"births": births, "population": population, "regions": regions}
    refuse_writing_into(as_list(folders), out)
    with run_folder(out, overwrite, [*tables.values(), *added.values()]) as (output, saved):
        parts, files = [], []
        with collected_warnings() as warnings:
            chosen = [own for place in as_list(folders) for own in _runnable(Folder.at(place))]
            if not chosen:
                raise InputError("Name at least one folder to run.")
            additions = [additions_of(folder, added, needed=True) for folder in chosen]
            schedules = [_schedule(folder, asked) for folder in chosen]
            if output:
                output.expect(*_likely_files(chosen, any(additions)))
            for folder, own, schedule in zip(chosen, additions, schedules, strict=True):
                file = saved.folder and saved.folder / _checkpoint_name(folder, schedule, seed)
                files += [file] if file else []
                fit = _sampled(folder, schedule, seed, file, workers=workers, executor=executor)
                parts.append(_part(folder, fit, own, seed))
        settings = {"seed": seed, "model_files_of": [folder.name for folder in chosen]}
        run = assemble(parts, tables, warnings, settings | {"schedule": vars(schedules[0])})
        run.info["models"].update(
            {f"{f.name}/{MODEL}": marks.digest(f.path / MODEL) for f in chosen}
        )
        if output:
            with Workers(workers) as pool:
                save_run(run, output, pool, progress)
        for file in files:
            file.unlink(missing_ok=True)
        remove_if_empty([file.parent for file in files[:1]])
    warn_of(run.info)
    return run


def _runnable(folder: Folder) -> list[Folder]:
    """Whatever would stop the run after its sampling is found here."""
    folder.need_meta("run its model")
    folders = folder.country_folders() if folder.kind == "combined" else [folder]
    if lacking := sorted(set(folder.areas) - {area for own in folders for area in own.areas}):
        raise InputError(
            f"{folder.path}: a combined folder has no model of its own, and the folder of"
            f" {lacking[0]} is not beside it."
        )
    for own in folders:
        if not own.has(MODEL) or "jags.data" not in own.meta:
            raise InputError(f"{own.path}: needs both a {MODEL} and the jags.data of {META}.")
        if not own.pooling() and own.kind != "global":
            raise InputError(f"{own.settings.place}: has no global.gamma.median, to project with.")
        if own.indicator == "imr":
            under_five_of(own)
    return folders


def _likely_files(folders: Sequence[Folder], has_additions: bool) -> list[str]:
    """So that a file in the way is found before the sampling."""
    from pyb3.results.plots.files import file_names

    areas = sorted({area for folder in folders for area in folder.areas})
    tables = ["methods", "rates_of_reduction", *["unadjusted", "additions"] * has_additions]
    tables += ["series_biases"] * any(any(biases.survey_counts(folder)) for folder in folders)
    return [
        *(f"{name}.csv" for name in tables),
        *(f"global_{folder.indicator}.nc" for folder in folders if folder.kind == "global"),
        *(f"{PLOTS}/{name}" for name in file_names(areas).values()),
        HYPERPARAMETERS,
    ]


def _schedule(folder: Folder, asked: Mapping[str, int | None]) -> _Schedule:
    general = folder.meta.part("general")
    thin = max(1, general.number("nthin", 1))
    iterations = general.number("nsteps", 1) * general.number("niterperstep", 1000)
    own = {
        "chains": max(2, folder.chains),  # one chain cannot show that it has converged
        "burnin": general.number("nburnin", 1000),
        "draws": iterations // thin,
        "thin": thin,
    }
    return _Schedule(**{k: int(own[k]) if asked[k] is None else asked[k] for k in own})  # type: ignore[arg-type]


def _checkpoint_name(folder: Folder, schedule: _Schedule, seed: int) -> str:
    key = [marks.digest(folder.path / name) for name in (MODEL, META)], schedule, seed
    return f"{hashlib.sha256(repr(key).encode()).hexdigest()}.nc"


def _sampled(
    folder: Folder, schedule: _Schedule, seed: int, file: Path | None, **pool: Any
) -> jags.Fit:
    iterations = schedule.burnin + schedule.draws * schedule.thin
    note(f"{folder.name}: {schedule.chains} chains of {iterations:,} iterations.")
    if file and (file.exists() or fit_file.starts(file)):
        fit = jags.extend(file, **pool)
    else:
        count, most = (int(folder.jags_data.array(name).ravel()[0]) for name in ("C", "Q"))
        variables = read_model(folder.path / MODEL)[1]
        smoothing = f"a.c[1:{count}]" if "a.c" in variables else "a"
        monitors = [f"b.cm[1:{count},1:2]", f"u.cq[1:{count},1:{most}]", smoothing]
        monitors += biases.monitored_biases(folder) if biases.NODE in variables else []
        fit = jags.run(
            folder.path / MODEL,
            _arrays(folder.jags_data, variables),
            monitors=monitors + (monitored(folder, variables) if folder.kind == "global" else []),
            inits=partial(_start, folder, _arrays(folder.meta.part("jags.inits"), variables)),
            chains=schedule.chains,
            adapt=schedule.burnin // 2,
            burnin=schedule.burnin - schedule.burnin // 2,
            draws=schedule.draws,
            thin=schedule.thin,
            seed=seed,
            modules=["glm"],  # as R2jags loads it
            out=file,
            **pool,
        )
    if not fit.is_finished:
        raise KeyboardInterrupt
    return fit


def _arrays(values: Record, variables: Collection[str]) -> dict[str, np.ndarray]:
    return {name: values.array(name) for name in reversed(values.items) if name in variables}


def _start(
    folder: Folder, saved: Mapping[str, np.ndarray], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """A curve with bounds on it stays where it is: moved, it might break them."""
    start = {name: values.copy() for name, values in saved.items()}
    is_free = True
    if "yvrincomplete.ci" in start:
        is_free = np.isnan(start["yvrincomplete.ci"]).all(axis=1)
    for name, low, high in (("level.c", 1.01, 999), ("p.c", 0.02, 0.99)):
        if name in start:
            shift = rng.normal(0, _LEVEL_JITTER, start[name].shape) * is_free
            start[name] = np.clip(start[name] * np.exp(shift), low, high)
    if start.get("beta.csr", np.empty(0)).ndim == 3:
        start["beta.csr"] = start["beta.csr"] * 0 + _BIAS_JITTER * rng.normal(
            size=start["beta.csr"].shape
        )
    return start


def _part(folder: Folder, fit: jags.Fit, additions: Additions, seed: int) -> Part:
    cells, is_global = to_cells(fit.posterior), folder.kind == "global"
    free, pooling = rebuild(folder, cells, seed=seed, pool_anew=is_global)
    curves = {folder.indicator: shifted(free, additions, +1)}
    results = Results(folder.path / MODEL, f"its {MODEL}, sampled again", curves)
    part = Part(folder, results, additions, fit.sampling_seconds / len(free))
    part.take_from(folder, cells)
    if is_global:
        part.hyperparameters = _medians(hyperparameter_draws(folder, cells)) | pooling
    return part


def _medians(draws: Mapping[tuple[str, str], np.ndarray]) -> Values:
    values: Values = {}
    for (name, label), own in draws.items():
        median = float(f"{np.median(own):.6g}")
        values[name] = values.get(name, {}) | {label: median} if label else median
    return values
