"""`pyb3 direct`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pyb3.cli import options
from pyb3.cli.options import Panel, comma_list
from pyb3.errors import InputError
from pyb3.files import marks, output_files, write_csv

if TYPE_CHECKING:
    import pandas as pd


def direct(
    file: Annotated[
        Path, typer.Argument(help="Registration counts, household deaths or a full birth history.")
    ],
    out: options.ObservationsOut,
    area: options.Area = None,
    by: options.By = None,
    series: options.Series = None,
    source: Annotated[
        str | None,
        Option(
            metavar="TYPE",
            rich_help_panel=Panel.NAMES,
            help="VR or SVR; DHS, Other DHS, MIS, AIS, MICS, Census or Others."
            " The counts of a census or survey are household deaths.",
        ),
    ] = None,
    period_years: Annotated[
        int | None,
        Option(
            rich_help_panel=Panel.PERIODS,
            help="Use periods of N years, instead of pooled calendar years.",
        ),
    ] = None,
    max_cv: Annotated[
        float | None,
        Option(
            rich_help_panel=Panel.PERIODS,
            help="Pool years while the coefficient of variation is above this. Default: "
            "0.1, and 0.2 for 10q5.",
        ),
    ] = None,
    separate_periods: Annotated[
        bool,
        Option(
            "--separate-periods",
            rich_help_panel=Panel.PERIODS,
            help="Give each indicator and sex its own periods.",
        ),
    ] = False,
    a0: Annotated[
        float | None,
        Option(
            "--a0",
            rich_help_panel=Panel.COUNTS,
            help="Mean years lived by infants who die. Default: 0.3 at high mortality, else 0.1.",
        ),
    ] = None,
    completeness: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            rich_help_panel=Panel.COUNTS,
            help="The share of deaths that registration records, such as 0.85.",
        ),
    ] = None,
    recall_months: Annotated[
        float | None,
        Option(
            metavar="MONTHS",
            rich_help_panel=Panel.COUNTS,
            help="Household deaths: the months asked about. Default: 12.",
        ),
    ] = None,
    growth: Annotated[
        float | None,
        Option(
            metavar="PERCENT",
            rich_help_panel=Panel.COUNTS,
            help="Household deaths: population growth in percent a year.",
        ),
    ] = None,
    columns: options.Roles = None,
    weights: options.Weights = None,
    strata: options.Strata = None,
    survey_year: options.SurveyYear = None,
    month_offset: options.MonthOffset = None,
    years_back: Annotated[
        int | None,
        Option(
            rich_help_panel=Panel.SURVEYS, help="Years before the survey to cover. Default: 25."
        ),
    ] = None,
    rule: Annotated[
        str | None,
        Option(
            metavar="exposure|cohorts",
            rich_help_panel=Panel.SURVEYS,
            help="Deaths over exposure, or synthetic cohorts as in DHS and MICS reports. "
            "Default: exposure.",
        ),
    ] = None,
    missing_mothers: Annotated[
        list[Path] | None,
        Option(
            rich_help_panel=Panel.SURVEYS,
            help="Correct U5MR for mothers who died of AIDS. Give a table of factors, or "
            "repeat the option for Spectrum's two tables.",
        ),
    ] = None,
    ages_out: Annotated[
        Path | None,
        Option(rich_help_panel=Panel.SURVEYS, help="Also write q(x) at 22 ages, for pyb3 logquad."),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """From counts of deaths, or a full birth history.

    This turns registration counts, household deaths or a full birth history into observations with
    standard errors, for `pyb3 estimate`. It recognises DHS and MICS files.

    Examples:
      pyb3 direct births.dta --area GHA --series "DHS 2022" --out survey.csv
      pyb3 direct counts.csv --completeness 0.95 --out registration.csv
    """
    from pyb3.workflows.direct import SCHEDULE_COLUMNS, direct_estimates, is_direct_result

    if ages_out and ages_out.resolve() == out.resolve():
        raise InputError("--out and --ages-out must be different files.")
    outputs = {out: is_direct_result} | (
        {ages_out: marks.table(*SCHEDULE_COLUMNS)} if ages_out else {}
    )
    with output_files(
        outputs, overwrite=overwrite, inputs=[file, *(missing_mothers or [])]
    ) as files:
        result = direct_estimates(
            file,
            area=area,
            by=comma_list(by) or (),
            series=series,
            source=source,
            period_years=period_years,
            max_cv=max_cv,
            separate_periods=separate_periods,
            a0=a0,
            columns=role_mapping(columns),
            years_back=years_back,
            month_offset=month_offset,
            survey_year=survey_year,
            strata=comma_list(strata) or (),
            weights=weights,
            rule=rule,
            completeness=completeness,
            recall_months=recall_months,
            growth=growth,
            missing_mothers=missing_mothers,
        )
        if ages_out:
            if result.schedules.empty:
                raise InputError(
                    f"{file}: --ages-out needs a birth history with ages at death in days,"
                    " and the rule of exposure."
                )
            write_csv(result.schedules, files.aside(ages_out))
        write_csv(result.observations, files.aside(out))
    say_written(result.observations, result.nation, out)


def say_written(observations: "pd.DataFrame", nation: str | None, out: Path) -> None:
    areas = observations["area"].nunique()
    typer.echo(f"Wrote {len(observations):,} observations of {areas} area(s) to {out}.")
    if nation is not None:
        command = shlex.join(["pyb3", "estimate", str(out), "--nation", nation])
        births = "" if "birth_share" in observations else " --births FILE"
        typer.echo(f"The nation is {nation!r}. Next: {command}{births} --out DIR")


def role_mapping(text: str | None) -> dict[str, str]:
    mapping = {}
    for pair in comma_list(text) or []:
        role, _, name = (part.strip() for part in pair.partition("="))
        if not name or role in mapping:
            raise InputError(f"--columns takes each role once, as ROLE=NAME; {pair!r} is not that.")
        mapping[role] = name
    return mapping
