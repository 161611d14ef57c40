"""The result of a run: its draws, and all that is needed to go on with it."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike
from pyb3.jags import cells, diagnostics
from pyb3.jags.chain_checks import Ancestry, distinct_chains, twin_chains
from pyb3.jags.export import write_for_rjags
from pyb3.jags.fit_file import ChainProgress, held_for_new_fit
from pyb3.jags.pieces import Piece
from pyb3.jags.plan import Plan, dic_caution
from pyb3.jags.shapes import spelt_out
from pyb3.messages import naming, warn

MAX_RHAT = 1.01
MIN_ESS = 400
ROWS_SHOWN = 30


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """Draws from a JAGS model. `run`, `extend` and `load` make one.

    `posterior` has a variable for each monitored node, by chain, draw and the node's own axes,
    whose coordinates count from 1 as in JAGS. Undefined cells and draws not yet made are NaN.
    """

    posterior: xr.Dataset
    _plan: Plan
    _progress: list[ChainProgress]

    @property
    def is_finished(self) -> bool:
        """Whether every chain has all the draws that were asked for."""
        return all(chain.draws >= self._plan.draws for chain in self._progress)

    @property
    def seed(self) -> int | None:
        """The seed that repeats the run. None if the fit was saved without it."""
        return self._plan.seed

    @property
    def sampling_seconds(self) -> float:
        """The time spent on the kept draws, summed over chains."""
        return sum(chain.seconds for chain in self._progress)

    @property
    def dic(self) -> dict[str, float]:
        """The mean `deviance`, `pD` and `DIC`, with pD = var(deviance) / 2 as in R2jags."""
        if "deviance" not in self.posterior:
            raise InputError("DIC needs the deviance: add it to the monitors.")
        if caution := dic_caution(self._plan.code):
            warn(caution)
        return self._dic()

    def _dic(self) -> dict[str, float]:
        deviance = cells.to_cells(self.posterior[["deviance"]]).values
        mean, penalty = float(deviance.mean()), float(deviance.var(axis=1, ddof=1).mean() / 2)
        return {"deviance": mean, "pD": penalty, "DIC": mean + penalty}

    def summary(self) -> pd.DataFrame:
        """A row for each defined cell: mean, sd, quantiles, Monte Carlo error, ESS and R-hat."""
        return self._summary.copy()

    def is_converged(self, *, rhat: float = MAX_RHAT, ess: float = MIN_ESS) -> bool:
        """Whether the run is finished and every cell that varies meets both limits.

        Chains that are copies of each other, or in which a sampled node never moved, are not.
        """
        return self.is_finished and not self._defects and not self._doubtful(rhat, ess)

    def label(
        self, dims: Mapping[str, Sequence[str]], coords: Mapping[str, Sequence[Any]] | None = None
    ) -> "Fit":
        """A copy with named axes: `label({"theta": ["school"]}, {"school": ["A", "B"]})`."""
        coords = coords or {}
        variables = dict(self.posterior.items())
        try:
            for node, names in dims.items():
                if node not in variables:
                    raise ValueError(f"{node} was not monitored.{suggestion(node, self._nodes)}")
                old, new = variables[node].dims[2:], [names] if isinstance(names, str) else names
                if len(old) != len(new) or len({"chain", "draw", *new}) != len(new) + 2:
                    raise ValueError(f"{node} needs {len(old)} different names, not {list(new)}.")
                renamed = variables[node].rename(dict(zip(old, new, strict=True)))
                variables[node] = renamed.assign_coords(
                    {name: np.asarray(coords[name]) for name in new if name in coords}
                )
            aligned = xr.align(*variables.values(), join="exact", copy=False)
            posterior = xr.Dataset(dict(zip(variables, aligned, strict=True)))
            if unknown := [name for name in coords if name not in posterior.dims]:
                raise ValueError(f"no axis is named {unknown[0]!r}.")
        except ValueError as error:
            raise InputError(f"The axes cannot be labelled: {error}") from None
        return replace(self, posterior=posterior.assign_attrs(self.posterior.attrs))

    def to_arviz(self) -> Any:
        """The draws as ArviZ takes them: an InferenceData before ArviZ 1, a DataTree since."""
        import arviz

        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(posterior=self.posterior)
        return xr.DataTree.from_dict({"posterior": self.posterior})

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a netCDF file that ArviZ opens, and that `load` and `extend` take up again."""
        with held_for_new_fit(path, overwrite) as file:
            assert file is not None
            file.write(self.posterior, self._plan, self._progress)

    def export_for_rjags(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the model, data and initial values, with a script, run.R, that repeats the run."""
        plan = self._plan
        monitors = spelt_out(plan.monitors, plan.code, plan.data, plan.modules)
        fields = vars(replace(plan, monitors=monitors))
        del fields["seed"]  # the initial values hold each chain's own
        write_for_rjags(folder, **fields, end_adaptation=False, overwrite=overwrite)

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self._shown().to_string(), *self._remarks()])

    def _repr_html_(self) -> str:
        heading, *remarks = (
            f"<p>{html.escape(s)}</p>" for s in [self._heading(), *self._remarks()]
        )
        return heading + self._shown().to_html() + "".join(remarks)

    @property
    def _nodes(self) -> list[str]:
        return [str(name) for name in self.posterior]

    @cached_property
    def _summary(self) -> pd.DataFrame:
        chains = distinct_chains(len(self._progress), self._twins) if self._twins else slice(None)
        return pd.concat([_summarise(self.posterior[[node]], chains) for node in self._nodes])

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        """The draws by the names that the model uses."""
        return {cells.node_name(n): self.posterior[n].to_numpy() for n in self._nodes}

    @cached_property
    def _twins(self) -> list[list[int]]:
        return twin_chains(self._arrays.values()) if self.is_finished else []

    @cached_property
    def _defects(self) -> list[str]:
        """Why the draws are not to be trusted, whatever their R-hat and ESS."""
        defects = [
            naming([chain + 1 for chain in group], "chains {} are identical, or move in step,")
            + " as they share their random numbers. Give each its own .RNG.seed, or none."
            for group in self._twins
        ]
        if self.is_finished and self._plan.draws > 1:
            unmoved = Ancestry(self._plan).unmoved(self._arrays)
            defects.append(
                naming(unmoved, "{} never moved from one value in any chain, in some cells or all.")
            )
        return [defect for defect in defects if defect]

    def _doubtful(self, rhat: float, ess: float) -> list[str]:
        table = self._summary
        unjudged = (table["sd"] != 0) & table["ess"].isna() & np.isfinite(table["mean"])
        return list(table.index[(table["rhat"] > rhat) | (table["ess"] < ess) | unjudged])

    def _heading(self) -> str:
        plan, seed = self._plan, "" if self.seed is None else f", seed {self.seed}"
        return (
            f"JAGS fit: {len(plan.inits)} chains of {plan.draws:,} draws"
            f" (adapt {plan.adapt:,}, burn-in {plan.burnin:,}, thin {plan.thin:,}{seed})"
        )

    def _shown(self) -> pd.DataFrame:
        formats = dict.fromkeys(self._summary, ".4g") | {"mcse": ".2g", "ess": ".0f", "rhat": ".3f"}
        head = self._summary.head(ROWS_SHOWN)
        columns = {c: ["" if np.isnan(x) else format(x, formats[c]) for x in head[c]] for c in head}
        return pd.DataFrame(columns, index=head.index)

    def _remarks(self) -> list[str]:
        remarks = []
        if len(self._summary) > ROWS_SHOWN:
            remarks.append(f"... and {len(self._summary) - ROWS_SHOWN:,} more cells.")
        if "deviance" in self.posterior and self.posterior.sizes["draw"] > 1:
            remarks.append(
                "DIC {DIC:.1f}, with pD = var(deviance) / 2 = {pD:.1f}".format(**self._dic())
            )
            remarks.append(dic_caution(self._plan.code))
        if not self.is_finished:
            counts = ", ".join(f"{chain.draws:,}" for chain in self._progress)
            remarks.append(f"Unfinished: the chains have {counts} draws. `extend` goes on.")
        remarks += [f"Not converged: {defect}" for defect in self._defects]
        if doubtful := self._doubtful(MAX_RHAT, MIN_ESS):
            remarks.append(
                f"Not converged (R-hat above {MAX_RHAT} or ESS below {MIN_ESS}):"
                f" {', '.join(doubtful[:5])}"
                + (f" and {len(doubtful) - 5:,} more." if doubtful[5:] else ".")
            )
        remarks.append(Ancestry(self._plan).start_caution(self._arrays))
        return [remark for remark in remarks if remark]


def _summarise(draws: xr.Dataset, chains: list[int] | slice) -> pd.DataFrame:
    """The error, ESS and R-hat rest on `chains` alone."""
    flat = cells.to_cells(draws, labelled=True)
    columns = ["mean", "sd", "2.5%", "50%", "97.5%", "mcse", "ess", "rhat"]
    if not flat.names:
        return pd.DataFrame(columns=columns, dtype=float)
    values = flat.values
    pooled = values.reshape(-1, len(flat.names))
    with np.errstate(invalid="ignore", over="ignore"):
        sd = (pooled - pooled[0]).std(axis=0, ddof=1) if len(pooled) > 1 else pooled[0] * np.nan
        quantiles = np.quantile(pooled, [0.025, 0.5, 0.975], axis=0)
        mcse = sd / np.sqrt(diagnostics.mean_ess(values[chains]))
        figures = [pooled.mean(axis=0), sd, *quantiles, mcse]
    figures += [diagnostics.bulk_ess(values[chains]), diagnostics.rhat(values[chains])]
    return pd.DataFrame(dict(zip(columns, figures, strict=True)), index=flat.names)


def unstarted(plan: Plan) -> Fit:
    return Fit(xr.Dataset(), plan, [ChainProgress()] * len(plan.inits))


def with_pieces(fit: Fit, pieces: Mapping[int, Piece]) -> Fit:
    """The fit with each chain's new draws after its old ones."""
    if not pieces:
        return fit
    plan, progress = fit._plan, list(fit._progress)
    for chain, piece in pieces.items():
        progress[chain] = ChainProgress(
            piece.end, piece.state, progress[chain].seconds + piece.seconds
        )
    length = max(chain.draws for chain in progress)
    if fit.posterior:
        posterior = fit.posterior.reindex(draw=np.arange(length))
    else:
        axes = next(iter(pieces.values())).axes
        empty = {n: np.full((len(progress), length, *map(len, axes[n])), np.nan) for n in axes}
        # rjags counts from the end of the burn-in, and adaptation only where a sampler needs it.
        start = next(iter(pieces.values())).warm_up + plan.thin
        posterior = cells.dataset(empty, axes, start, plan.thin)
    for chain, piece in pieces.items():
        for node, values in piece.values.items():
            target = posterior[cells.variable_name(node)].to_numpy()
            target[chain, piece.first : piece.end] = values.reshape(-1, *target.shape[2:])
    used = [*posterior.attrs.get("jags", "").split(", "), *(p.jags for p in pieces.values())]
    return Fit(posterior.assign_attrs(jags=", ".join(sorted(set(used) - {""}))), plan, progress)
