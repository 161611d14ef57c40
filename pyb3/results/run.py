"""A run as users hold it: its contents, and how it saves and shows itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pyb3.files import PathLike
from pyb3.results.agreement import summary_lines
from pyb3.results.contents import RunContents


@dataclass(frozen=True, eq=False, repr=False)
class Run(RunContents):
    """The result of `estimate` or `loess`, as they return it and as `open_run` reads it.

    Attributes:
        estimates: `area, indicator, sex, year, median, lower, upper, projected`.
        diagnostics: `area, indicator, rhat, ess, sampling_seconds`.
        draws: The rates, each by chain, draw, area and year. ArviZ takes it as it is.
        observations: Every observation, with `include`, and `reason` where that is false.
        tables: By name: `methods` and `rates_of_reduction`, and where they apply `series_biases`,
            `residuals`, `regions`, `unadjusted`, `additions`, `expected_nmr`, `neonatal_outliers`,
            `sex_ratios`, `sex_multipliers`, `published_estimates`, `agreement` and
            `agreement_summary`.
        info: What run.json holds: settings, hashes, `warnings`, `cautions` and `failures`.
        global_fits: The hyperparameters' draws, for each indicator that was refitted.
        unadjusted_draws: Draws without crises and HIV, for the areas that have either.
    """

    def save(self, out: PathLike, *, overwrite: bool = False, workers: int | None = None) -> Path:
        """Write the folder that `out=` would have given, with its plots and report.

        Args:
            out: The folder, which is made if need be. It cannot be the one this run was read from.
            overwrite: Replace a finished run in `out`.
            workers: Local processes that draw the plots; by default one for each core.
        """
        from pyb3.results.saving import save_to

        return save_to(self, out, overwrite, workers)

    def close(self) -> None:
        """Let go of draws.nc, which Windows will not replace or remove while it is open.

        The tables stay. Draws that are used afterwards open the file again.
        """
        for draws in (self.draws, self.unadjusted_draws):
            if draws is not None:
                draws.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        years, sizes = self.estimates["year"], self.draws.sizes
        lines = [
            f"pyb3 run: {sizes['area']} area(s), {int(years.min())} to {int(years.max())},"
            f" {sizes['chain'] * sizes['draw']:,} draws",
            f"Indicators: {', '.join(self.estimates['indicator'].unique())}",
        ]
        if self.diagnostics["rhat"].notna().any():
            worst = self.diagnostics
            lines.append(
                f"Worst R-hat {worst['rhat'].max():.3f}, least ESS {worst['ess'].min():.0f}"
            )
        if "agreement_summary" in self.tables:
            is_blind = self.info["settings"]["config"].get("recovered_from") is None
            lines.append(
                f"Against the published estimates ({'blind' if is_blind else 'not blind'}):"
            )
            lines += [f"  {line}" for line in summary_lines(self.tables["agreement_summary"])]
        counts = (len(self.info[key]) for key in ("warnings", "failures"))
        return "\n".join([*lines, "{} warning(s), {} failure(s)".format(*counts)])

    def _repr_html_(self) -> str:
        from pyb3.results.report.notebook import run_html

        return run_html(self)
