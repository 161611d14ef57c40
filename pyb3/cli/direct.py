"""`pyb3 direct`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from pyb3.cli.options import Overwrite, comma_list
from pyb3.errors import InputError
from pyb3.files import marks, output_files, write_csv


def direct(
    file: Annotated[Path, typer.Argument(help="Registration counts, or a full birth history.")],
    out: Annotated[Path, Option(help="The CSV of observations to write.")],
    area: Annotated[str | None, Option(help="The area's name, as in your other data.")] = None,
    by: Annotated[str | None, Option(help="Columns whose groups become areas: a,b.")] = None,
    series: Annotated[str | None, Option(help="The name of the series.")] = None,
    source: Annotated[
        str | None, Option(help="VR or SVR; DHS, Other DHS, MICS, Census or Others.")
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
    columns: Annotated[
        str | None, Option(metavar="ROLE=NAME,...", help="Surveys: the variables, unless DHS's.")
    ] = None,
    years_back: Annotated[int | None, Option(help="Surveys: years to cover. Default: 25.")] = None,
    month_offset: Annotated[
        int | None, Option(help="Surveys: months to add to reach the Gregorian calendar.")
    ] = None,
    ages_out: Annotated[
        Path | None, Option(help="Surveys: also write q(x) at 22 ages, for pyb3 logquad.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Turn registration counts or a birth history into observations."""
    from pyb3.workflows.direct import SCHEDULE_COLUMNS, direct_estimates, is_direct_result

    if ages_out and ages_out.resolve() == out.resolve():
        raise InputError("--out and --ages-out must be different files.")
    outputs = {out: is_direct_result} | (
        {ages_out: marks.table(*SCHEDULE_COLUMNS)} if ages_out else {}
    )
    with output_files(outputs, overwrite=overwrite, inputs=[file]) as files:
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
            columns=_mapping(columns),
            years_back=years_back,
            month_offset=month_offset,
        )
        if ages_out:
            if result.schedules.empty:
                raise InputError(
                    f"{file}: --ages-out needs a birth history with ages at death in days."
                )
            write_csv(result.schedules, files.aside(ages_out))
        write_csv(result.observations, files.aside(out))
    areas = result.observations["area"].nunique()
    typer.echo(f"Wrote {len(result.observations):,} observations of {areas} area(s) to {out}.")


def _mapping(text: str | None) -> dict[str, str]:
    mapping = {}
    for pair in comma_list(text) or []:
        role, _, name = (part.strip() for part in pair.partition("="))
        if not name or role in mapping:
            raise InputError(f"--columns takes each role once, as ROLE=NAME; {pair!r} is not that.")
        mapping[role] = name
    return mapping
