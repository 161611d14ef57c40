"""A model with its data and initial values, as files that rjags runs."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyb3.files import PathLike, marks, output_folder, write_text

_SCRIPT = """\
# Runs this folder's model in rjags, and saves the draws beside it as an mcmc.list in draws.rds.
# Use `Rscript run.R`, or `source("run.R", chdir = TRUE)`.
library(rjags)

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
script <- gsub("~+~", " ", script, fixed = TRUE)
folder <- if (sys.nframe() == 0 && length(script)) dirname(script) else "."
read_values <- function(name) {{
  values <- new.env()
  sys.source(file.path(folder, name), values)
  as.list(values, all.names = TRUE)
}}

for (module in {modules}) load.module(module)
inits <- lapply(sprintf("inits%d.R", seq_len({chains})), read_values)
model <- jags.model(file.path(folder, "model.jags"), read_values("data.R"), inits,
                    n.chains = length(inits), n.adapt = {adapt})
{steps}
draws <- coda.samples(model, {monitors}, n.iter = {iterations}, thin = {thin})
saveRDS(draws, file.path(folder, "draws.rds"))
"""
_HASHES = "# pyb3 knows the files that it wrote here by their SHA-256:\n"

_is_script = marks.begins(r"# Runs this folder's model in rjags")


def _r_number(number: float) -> str:
    if np.isfinite(number):
        return f"{number:.17g}"  # R can misread the shortest spelling by one bit
    return "NA_real_" if np.isnan(number) else "Inf" if number > 0 else "-Inf"


def _r_strings(texts: Sequence[str]) -> str:
    return f"c({', '.join(json.dumps(text) for text in texts)})"


def dump_text(values: Mapping[str, Any]) -> str:
    """Values in R's dump format, in the spelling that both R and the `jags` program read."""
    lines = []
    for name, value in values.items():
        if isinstance(value, str):
            lines.append(f"{json.dumps(name)} <- {json.dumps(value)}\n")
            continue
        array = np.asarray(value, dtype=float)
        if not array.size:
            continue
        cells = [_r_number(cell) for cell in array.ravel(order="F").tolist()]
        if not np.isnan(array).all():  # a bare NA alone would make the vector logical
            cells = [cell.removesuffix("_real_") for cell in cells]
        rows = ",\n".join(", ".join(cells[i : i + 8]) for i in range(0, len(cells), 8))
        text = rows if array.size == 1 and array.ndim < 2 else f"c({rows})"
        if array.ndim > 1:
            text = f"structure({text}, .Dim = c({', '.join(f'{n}L' for n in array.shape)}))"
        lines.append(f"{json.dumps(name)} <- {text}\n")
    return "".join(lines)


def _is_exported(path: Path) -> bool:
    """A model that its user has edited since is theirs."""
    script = path.with_name("run.R")
    if path == script or not _is_script(script):
        return _is_script(script)
    if marks.holds(_HASHES)(script):
        return marks.holds(marks.digest(path))(script)
    return marks.written_with(script, _is_script)(path)  # by the first release


def write_for_rjags(
    folder: PathLike,
    *,
    code: str,
    data: Mapping[str, Any],
    inits: Sequence[Mapping[str, Any]],
    monitors: Sequence[str],
    modules: Sequence[str],
    adapt: int,
    burnin: int,
    draws: int,
    thin: int,
    end_adaptation: bool = True,
    overwrite: bool = False,
) -> None:
    """Write model.jags, data.R, inits1.R and so on, and run.R, which saves draws.rds.

    The script's schedule is that of a `Session`: adapt, update, then `draws * thin` iterations.
    Without `end_adaptation`, samplers that are not yet tuned go on adapting during the burn-in.
    """
    steps = ["invisible(adapt(model, 0, end.adaptation = TRUE))"] if end_adaptation else []
    steps += [f"update(model, {burnin:d})"] if burnin else []
    script = _SCRIPT.format(
        modules=_r_strings(modules),
        chains=len(inits),
        adapt=int(adapt),
        steps="\n".join(steps),
        monitors=_r_strings(monitors),
        iterations=int(draws * thin),
        thin=int(thin),
    )
    texts = {"model.jags": code, "data.R": dump_text(data)}
    texts |= {f"inits{chain}.R": dump_text(values) for chain, values in enumerate(inits, start=1)}
    hashes = (f"# {hashlib.sha256(t.encode()).hexdigest()} {n}\n" for n, t in texts.items())
    texts["run.R"] = f"{script}\n{_HASHES}{''.join(hashes)}"
    with output_folder(folder, overwrite=overwrite, names=texts, mark=_is_exported) as output:
        for name, text in texts.items():
            write_text(text, output.aside / name)
