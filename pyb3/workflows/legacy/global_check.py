"""What is different in checking a global run: its product is its hyperparameters."""

from typing import Any

import numpy as np
import pandas as pd

from pyb3.fitting.step_result import GLOBAL, Curve
from pyb3.indicators.under_five.area import OLD_SURVEY_YEAR
from pyb3.results.compare import draws as by_error
from pyb3.results.legacy import carried
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.hyperparameters import hyperparameter_draws
from pyb3.results.legacy.rebuilt import has_chains, saved_chains
from pyb3.results.run import Run
from pyb3.workflows.legacy.causes import AGREE, DIFFER, NOT_COMPARED, UNSURE

ALLOWANCE = 0.5  # posterior standard deviations
CRITERION = (
    "\nSo are the hyperparameters of this global run. pyb3's curves hold those at their medians, so"
    f" a country differs only if its median is also {ALLOWANCE:g} standard deviations away."
)


def with_allowance(judged: pd.DataFrame, ours: Curve) -> pd.DataFrame:
    spread = pd.Series(np.log(ours.draws).std(axis=(0, 1)), ours.years)
    is_far = (judged["b"] - judged["a"]).abs() > ALLOWANCE * judged["year"].map(spread)
    return judged.assign(differs=judged["differs"] & is_far & (judged["statistic"] == "50%"))


def excuse(folder: Folder, area: str) -> dict[str, str]:
    """pyb3's curves follow a country rule that the original's global run does not."""
    if folder.kind != "global":
        return {}
    rows = carried.observations(folder)
    rows = rows[(rows["Country.Code"] == area) & (rows["Inclusion"] != 0)]
    if not (
        (rows["Series.Type"] == "Indirect") & (rows["End.date.of.Survey"] < OLD_SURVEY_YEAR)
    ).any():
        return {}
    return {
        "verdict": NOT_COMPARED,
        "cause": f"pyb3's curves fix the level bias of indirect series from before"
        f" {OLD_SURVEY_YEAR}, as only country runs of the original do. Check its country run",
    }


def of_hyperparameters(folder: Folder, run: Run) -> dict[str, Any]:
    """A row for the table of countries."""
    row: dict[str, Any] = {"area": GLOBAL}
    fitted = run.global_fits.get(folder.indicator)
    if not has_chains(folder) or fitted is None:
        # They are the run's product, so its curves alone must not pass it.
        cause = "the folder has no chains, and so no draws of its hyperparameters"
        return row | {"verdict": UNSURE, "cause": cause}
    pairs = {}
    for (name, label), saved in hyperparameter_draws(folder, saved_chains(folder)).items():
        ours = fitted[name].to_numpy() if name in fitted else None
        if ours is not None and label:
            labels = list(fitted[fitted[name].dims[2]].to_numpy())
            ours = ours[..., labels.index(label)] if label in labels else None
        if ours is not None:
            pairs[f"{name}[{label}]" if label else name] = saved, ours.reshape(ours.shape[:2])
    if not pairs:
        return row | {"verdict": UNSURE, "cause": "its chains hold no hyperparameter"}
    sides = (np.stack(side, axis=-1) for side in zip(*pairs.values(), strict=True))
    judged = by_error.judge(by_error.measure(list(pairs), *sides))
    # One that has not mixed casts doubt on the others, whose ESS may be overstated.
    row["ess"] = round(min(judged["ess"].min(), 1e9))
    short = list(judged.loc[judged["ess"] < by_error.MIN_ESS, "parameter"].unique())
    if len(differing := judged.loc[judged["differs"], "parameter"].unique()):
        causes = "; or ".join(_causes(folder, bool(short)))
        return row | {"verdict": DIFFER, "cause": f"for {', '.join(differing[:5])}: {causes}"}
    if short:
        cause = (
            f"an ESS below {by_error.MIN_ESS} for {len(short)} of {len(pairs)}, such as {short[0]}"
        )
        return row | {"verdict": UNSURE, "cause": cause}
    return row | {"verdict": AGREE}


def _causes(folder: Folder, is_short: bool) -> list[str]:
    causes = {
        f"settings that pyb3's model lacks: {', '.join(folder.other_settings())}": bool(
            folder.other_settings()
        ),
        "the chains of one side have not converged": is_short,
    }
    return [cause for cause, holds in causes.items() if holds] or [
        "none found. Its model.txt may have been changed"
    ]
