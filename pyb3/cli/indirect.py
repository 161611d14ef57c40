"""`pyb3 indirect`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pyb3.cli import options
from pyb3.cli.direct import role_mapping, say_written
from pyb3.cli.options import Panel, comma_list
from pyb3.errors import InputError
from pyb3.files import marks, output_files, write_csv


def indirect(
    file: Annotated[
        Path, typer.Argument(help="A table of group, women, born, dead; or a row for each woman.")
    ],
    out: options.ObservationsOut,
    area: options.Area = None,
    family: Annotated[
        str | None,
        Option(
            rich_help_panel=Panel.METHOD,
            help="Of model life tables: West, North, South, East, Latin American, Chilean,"
            " South Asian, Far Eastern or General. Default: West.",
        ),
    ] = None,
    survey_year: options.SurveyYear = None,
    source: Annotated[
        str | None,
        Option(
            metavar="TYPE",
            rich_help_panel=Panel.NAMES,
            help="Census (the default for a table), DHS, MIS, MICS or Others.",
        ),
    ] = None,
    by: options.By = None,
    series: options.Series = None,
    method: Annotated[
        str | None,
        Option(
            metavar="age|tsfb",
            rich_help_panel=Panel.METHOD,
            help="Group women by age, or by time since first birth. Default: tsfb if it is known.",
        ),
    ] = None,
    conversion: Annotated[
        str,
        Option(
            metavar="logit|levels",
            rich_help_panel=Panel.METHOD,
            help="How q(x) becomes U5MR and IMR.",
        ),
    ] = "logit",
    mean_age: Annotated[
        float | None,
        Option(
            metavar="YEARS",
            rich_help_panel=Panel.METHOD,
            help="Mothers' mean age at birth, for the UN's five families. Default: 27.",
        ),
    ] = None,
    full_history: Annotated[
        bool | None,
        Option(
            rich_help_panel=Panel.SURVEYS,
            help="Whether the survey has a full birth history too. If so, these rows are "
            "marked as excluded.",
        ),
    ] = None,
    columns: options.Roles = None,
    weights: options.Weights = None,
    strata: options.Strata = None,
    month_offset: options.MonthOffset = None,
    groups_out: Annotated[
        Path | None, Option(help="Also write each group's counts, q(x) and date.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """From a summary birth history, as in a census.

    This turns the numbers of children ever born and dead into observations of U5MR and IMR, for
    `pyb3 estimate`. It recognises DHS and MICS women's files.

    Example:
      pyb3 indirect census.csv --area MWI --survey-year 2008.46 --out rates.csv
    """
    from pyb3.workflows.indirect import GROUP_COLUMNS, indirect_estimates, is_indirect_result

    if groups_out and groups_out.resolve() == out.resolve():
        raise InputError("--out and --groups-out must be different files.")
    outputs = {groups_out: marks.table(*GROUP_COLUMNS)} if groups_out else {}
    outputs[out] = is_indirect_result
    with output_files(outputs, overwrite=overwrite, inputs=[file]) as files:
        result = indirect_estimates(
            file,
            survey_year=survey_year,
            family=family,
            method=method,
            conversion=conversion,
            mean_age=mean_age,
            full_history=full_history,
            source=source,
            series=series,
            area=area,
            by=comma_list(by) or (),
            columns=role_mapping(columns),
            weights=weights,
            strata=comma_list(strata) or (),
            month_offset=month_offset,
        )
        if groups_out:
            write_csv(result.groups, files.aside(groups_out))
        write_csv(result.observations, files.aside(out))
    say_written(result.observations, result.nation, out)
