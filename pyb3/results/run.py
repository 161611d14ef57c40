"""A run as users hold it: its contents, and how it shows itself."""

from dataclasses import dataclass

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
