"""Options that several commands share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

STATING = (
    "What a table does not say can be stated after its name, as in FILE:unit=per100,indicator=imr."
    " Estimates take indicator, sex, unit, area, column and wealth; births and populations take"
    " unit (persons, thousands), variant and column; regions take grouping and column;"
    " observations take unit, years (calendar, exact), wealth (quintiles) and a missing column;"
    " workbooks take sheet."
)


class Engine(StrEnum):
    native = "native"
    jags = "jags"


GlobalEngine = Annotated[
    Engine, typer.Option(help="What samples a global fit. JAGS is the reference, and far slower.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a finished result.")]
Seed = Annotated[int, typer.Option(help="One seed gives one result, whatever the workers.")]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", min=1, help="Processes to use. Default: every core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]

ObservationFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...", help="In UN IGME's layouts or our own; or its R code's input folder."
    ),
]
RunFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Areas = Annotated[
    list[str] | None,
    typer.Option(help="Codes or names, such as GHA,KHM. May be repeated. Default: all."),
]
Indicators = Annotated[
    list[str] | None,
    typer.Option(help="Of u5mr,nmr,imr,sex,10q5. Default: all that the input supports."),
]
Hyperparameters = Annotated[
    list[Path] | None,
    typer.Option(
        help="An earlier run's hyperparameters.json, or UN IGME's data.global.rda (repeat it for"
        " IMR's). Default: shipped."
    ),
]
Nation = Annotated[
    str | None, typer.Option(help="The area whose provinces the others are. Needs --births.")
]
GivenU5MR = Annotated[
    Path | None, typer.Option(help="Take U5MR from published estimates or an earlier run.")
]
EndYear = Annotated[int | None, typer.Option(help="Default: that of the latest observation.")]
BIRTHS = "Live births by area and year. To state their unit: FILE:unit=thousands."
Births = Annotated[Path | None, typer.Option(help=BIRTHS)]
Population = Annotated[Path | None, typer.Option(help="The population aged 5-14, for its deaths.")]
Regions = Annotated[Path | None, typer.Option(help="Which areas make up which regions.")]
Crises = Annotated[Path | None, typer.Option(help="Crisis mortality, added after the fit.")]
Hiv = Annotated[Path | None, typer.Option(help="HIV mortality, taken out and added back.")]
LifeTables = Annotated[Path | None, typer.Option(help="Model life tables, for IMR.")]
CountryTable = Annotated[
    Path | None, typer.Option(help="UN IGME's infoUNinclHIV.csv, with each method for IMR.")
]
ModelFiles = Annotated[
    list[Path] | None,
    typer.Option(
        help="An edited copy of a model file, or a model.txt of UN IGME's R code. May be repeated."
    ),
]
ConfigFile = Annotated[Path | None, typer.Option(help="A TOML file of settings and area options.")]

# For the commands that turn records into observations.
ObservationsOut = Annotated[Path, typer.Option(help="The CSV of observations to write.")]
Area = Annotated[str | None, typer.Option(help="The area's name, as in your other data.")]
By = Annotated[
    str | None, typer.Option(help="Columns whose groups become areas, beside the nation: a,b.")
]
Series = Annotated[str | None, typer.Option(help="The name of the series.")]
Roles = Annotated[
    str | None,
    typer.Option(metavar="ROLE=NAME,...", help="Surveys: the variables, unless DHS's or MICS's."),
]
Strata = Annotated[str | None, typer.Option(help="Surveys: the strata's columns, a,b; or none.")]
Weights = Annotated[str | None, typer.Option(help="Surveys: the column of weights, or none.")]
MonthOffset = Annotated[
    int | None, typer.Option(help="Surveys: months to add to reach the Gregorian calendar.")
]
SurveyYear = Annotated[
    float | None, typer.Option(help="A census's date, or the middle of fieldwork: 2008.46.")
]
Nodes = Annotated[
    str | None,
    typer.Option(help="The nodes or cells to plot, such as mu,theta[2]. Default: all, up to 40."),
]


def node_list(text: str | None) -> list[str] | None:
    """A comma between brackets is part of a cell's name."""
    return None if text is None else [n.strip() for n in re.split(r",(?![^\[]*\])", text)]


def comma_list(text: str | list[str] | None) -> list[str] | None:
    """The items of an option, or of every use of a repeated one."""
    if text is None:
        return None
    parts = (text if isinstance(text, str) else ",".join(text)).split(",")
    return [part.strip() for part in parts if part.strip()]
