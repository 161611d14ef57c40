"""One of a run's fits, as files that rjags runs."""

import json
from collections.abc import Sequence
from pathlib import Path

from pyb3.errors import InputError
from pyb3.fitting.sampling import ADAPTATION, BURN_IN
from pyb3.fitting.step_result import GLOBAL
from pyb3.jags.export import write_for_rjags
from pyb3.results.lookup import find_areas, find_indicator
from pyb3.results.run import Run


def export_fit(
    run: Run, folder: Path, areas: Sequence[str] | None, indicator: str | None, overwrite: bool
) -> None:
    """The schedule is about that of the run's first round of sampling."""
    key = _chosen_fit(run, areas, indicator)
    fit = json.loads(run._jags_inputs[key])
    sampling = run.info["settings"]["config"]["sampling"]
    burnin, draws, thin = BURN_IN[fit["form"]], 2 * sampling["draws"], 1
    if key[1] == run.info.get("global_label", GLOBAL):
        thin = max(1, sampling["global_iterations"] // 500)
        burnin, draws = 2 * burnin, sampling["global_iterations"] // thin
    write_for_rjags(
        folder,
        **{name: fit[name] for name in ("code", "data", "inits", "monitors", "modules")},
        adapt=ADAPTATION,
        burnin=burnin,
        draws=draws,
        thin=thin,
        overwrite=overwrite,
    )


def _chosen_fit(run: Run, areas: Sequence[str] | None, indicator: str | None) -> tuple[str, str]:
    fits = list(run._jags_inputs)
    if not fits:
        raise InputError("This run has no JAGS fit to export.")
    if indicator is not None:
        indicator = find_indicator(indicator, list(dict.fromkeys(name for name, _ in fits)))
        fits = [fit for fit in fits if fit[0] == indicator]
    fitted = list(dict.fromkeys(area for _, area in fits))
    global_label = run.info.get("global_label", GLOBAL)
    known = [*fitted, *run.estimates["area"].unique(), global_label]
    chosen = fitted if areas is None else find_areas(areas, known, run)
    if len(chosen) > 1:
        raise InputError(f"rjags takes one fit: name one area, such as --areas {chosen[0]}.")
    if chosen[0] not in fitted:
        hint = " A global fit is made under --refit." if chosen[0] == global_label else ""
        raise InputError(
            f"The run has no JAGS fit of {indicator or 'anything'} for {chosen[0]!r}.{hint}"
        )
    return next(fit for fit in fits if fit[1] == chosen[0])
