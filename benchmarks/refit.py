"""The whole world under --refit: the native sampler beside JAGS, and beside an earlier checkout.

JAGS is asked only for an R-hat of 1.05, which favours it. It would need hours to reach the native
sampler's R-hat of 1.02 and ESS of 400.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from commands import measure

from pyb3.jags.diagnostics import mean_ess

LENIENT = "[sampling]\nglobal_rhat = 1.05\nglobal_ess = 0\n"


def costs(folder: Path, *arguments: object, checkout: Path | None = None) -> dict[str, float]:
    """Of one run. A run that is in the folder already is not made again."""
    record = folder.with_suffix(".json")
    if not record.exists():
        measured = measure("estimate", *arguments, "--refit", "--out", folder, checkout=checkout)
        record.write_text(json.dumps(measured))
    found = json.loads(record.read_text())
    found["folder MB"] = sum(path.stat().st_size for path in folder.rglob("*")) / 1e6
    fits = pd.read_csv(folder / "diagnostics.csv").query("area == 'global'").set_index("indicator")
    found["global CPU seconds"] = fits["sampling_seconds"].sum()
    return found | {f"{name} {column}": v for (name, column), v in fits.iloc[:, 1:].stack().items()}


def means(path: Path) -> pd.DataFrame:
    """Each hyperparameter's posterior mean and its Monte Carlo error."""
    cells = {}
    for name, node in xr.load_dataset(path, group="posterior").items():
        draws = node.to_numpy().reshape(*node.shape[:2], -1)
        labels = node[node.dims[2]].to_numpy() if node.ndim == 3 else [""]
        errors = draws.std(axis=(0, 1)) / np.sqrt(mean_ess(draws))
        for label, mean, error in zip(labels, draws.mean(axis=(0, 1)), errors, strict=True):
            cells[f"{name} {label}"] = {"mean": mean, "error": error}
    return pd.DataFrame(cells).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("export", "births", "regions", "work"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--earlier", type=Path, help="A checkout of an earlier commit.")
    given = parser.parse_args()
    given.work.mkdir(exist_ok=True)
    (lenient := given.work / "lenient.toml").write_text(LENIENT)
    inputs = (given.export, "--births", given.births, "--regions", given.regions)
    runs = {
        "jags": costs(given.work / "jags", *inputs, "--global-engine", "jags", "--config", lenient),
        "native": costs(given.work / "native", *inputs),
    }
    if given.earlier:
        runs["earlier"] = costs(given.work / "earlier", *inputs, checkout=given.earlier)
    print(pd.DataFrame(runs).round(3).to_string())
    for path in sorted((given.work / "native").glob("global_*.nc")):
        native, jags = means(path), means(given.work / "jags" / path.name)
        z = (native["mean"] - jags["mean"]) / np.hypot(native["error"], jags["error"])
        print(
            f"{path.stem}: {len(z)} hyperparameters differ by {np.sqrt((z**2).mean()):.2f} Monte"
            f" Carlo errors (root mean square), and at most by {z.abs().max():.2f}:"
            f" {z.abs().idxmax()}"
        )


if __name__ == "__main__":
    main()
