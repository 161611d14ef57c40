"""`pyb3 direct`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pyb3.cli import options
from pyb3.cli.options import comma_list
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
            help="VR or SVR; DHS, Other DHS, MIS, AIS, MICS, Census or Others."
            " The counts of a census or survey are household deaths."
        ),
    ] = None,
    period_years: Annotated[
        int | None, Option(help="Periods of this length, not pooled calendar years.")
    ] = None,
    max_cv: Annotated[
        float | None, Option(help="Pool years above this CV. Default: 0.1, and 0.2 for 10q5.")
    ] = None,
    separate_periods: Annotated[
        bool, Option("--separate-periods", help="Pool each indicator and sex by its own CV.")
    ] = False,
    a0: Annotated[
        float | None, Option("--a0", help="Counts: years lived by infants who die.")
    ] = None,
    completeness: Annotated[
        float | None, Option(help="Registration: the share of deaths that it records.")
    ] = None,
    recall_months: Annotated[
        float | None, Option(help="Household deaths: the months asked about. Default: 12.")
    ] = None,
    growth: Annotated[
        float | None, Option(help="Household deaths: population growth in percent a year.")
    ] = None,
    columns: options.Roles = None,
    weights: options.Weights = None,
    strata: options.Strata = None,
    survey_year: options.SurveyYear = None,
    month_offset: options.MonthOffset = None,
    years_back: Annotated[int | None, Option(help="Surveys: years to cover. Default: 25.")] = None,
    rule: Annotated[
        str | None,
        Option(help="Surveys: exposure (the default), or cohorts as in DHS and MICS reports."),
    ] = None,
    missing_mothers: Annotated[
        list[Path] | None,
        Option(help="Correct U5MR for HIV: a table of factors; or, twice, Spectrum's tables."),
    ] = None,
    ages_out: Annotated[
        Path | None, Option(help="Surveys: also write q(x) at 22 ages, for pyb3 logquad.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Turn registration counts, household deaths or a birth history into observations."""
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
