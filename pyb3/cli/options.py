"""Options that several commands share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

STATING = """\
What a table does not say, you can state after its name, as in
rates.csv:unit=per100,indicator=imr.

Keys for each kind of table:
  observations        unit, years (calendar, exact), wealth (quintiles),
                      and any missing column
  estimates           indicator, sex, unit, area, column, wealth
  births, population  unit (persons, thousands), variant, column
  regions             grouping, column
  any workbook        sheet"""


class Panel(StrEnum):
    """The headings under which `--help` groups options."""

    WHAT = "Areas and indicators"
    TABLES = "Other tables"
    MODEL = "The model"
    RUNNING = "Running"
    NAMES = "Areas and series"
    PERIODS = "Periods"
    SURVEYS = "Surveys"
    COUNTS = "Counts of deaths"
    METHOD = "The method"
    JAGS_MODEL = "Inputs and output"
    SAMPLING = "Sampling"
    TARGETS = "Targets and scenarios"
    REDUCTION = "The rate of reduction"


class Engine(StrEnum):
    native = "native"
    jags = "jags"


GlobalEngine = Annotated[
    Engine,
    typer.Option(
        rich_help_panel=Panel.MODEL,
        help="The sampler of a global fit. JAGS is the reference, and far slower.",
    ),
]
Overwrite = Annotated[
    bool,
    typer.Option(
        "--overwrite", help="Replace an earlier result of pyb3. Other files are never replaced."
    ),
]
Seed = Annotated[
    int,
    typer.Option(
        rich_help_panel=Panel.RUNNING,
        help="The random seed. One seed gives one result, with any number of workers.",
    ),
]
WorkerCount = Annotated[
    int | None,
    typer.Option(
        "--workers",
        min=1,
        rich_help_panel=Panel.RUNNING,
        help="Processes to use. Default: one for each core.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        rich_help_panel=Panel.RUNNING,
        help="Run on the Dask cluster at this address.",
    ),
]

ObservationFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="Observations: UN IGME's download, tables in pyb3's layout, or the input "
        "folder of UN IGME's R code.",
    ),
]
RunFolder = Annotated[Path, typer.Option(metavar="FOLDER", help="The folder for the results.")]
Areas = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIST",
        rich_help_panel=Panel.WHAT,
        help="Codes or names, such as GHA,KHM. May be repeated. Default: all.",
    ),
]
Indicators = Annotated[
    list[str] | None,
    typer.Option(
        metavar="LIST",
        rich_help_panel=Panel.WHAT,
        help="Any of u5mr (under five), nmr (neonatal), imr (infant), sex (by sex) and"
        " 10q5 (ages 5-14). Default: all that the input supports.",
    ),
]
Hyperparameters = Annotated[
    list[Path] | None,
    typer.Option(
        rich_help_panel=Panel.MODEL,
        help="An earlier run's hyperparameters.json, or UN IGME's data.global.rda "
        "(repeat the option for that of IMR). Default: those that come with pyb3.",
    ),
]
Nation = Annotated[
    str | None,
    typer.Option(
        metavar="AREA",
        rich_help_panel=Panel.WHAT,
        help="Fit all other areas as provinces of this one. Needs --births, or a "
        "column birth_share.",
    ),
]
GivenU5MR = Annotated[
    Path | None,
    typer.Option(
        metavar="RUN_OR_FILE",
        rich_help_panel=Panel.TABLES,
        help="Take U5MR from an earlier run or published estimates, instead of fitting it.",
    ),
]
EndYear = Annotated[
    int | None,
    typer.Option(
        metavar="YEAR",
        rich_help_panel=Panel.WHAT,
        help="The last year to estimate. Default: that of the latest observation.",
    ),
]
BIRTHS = "Live births by area and year. To state their unit, write FILE:unit=thousands."
Births = Annotated[Path | None, typer.Option(rich_help_panel=Panel.TABLES, help=BIRTHS)]
Population = Annotated[
    Path | None,
    typer.Option(
        rich_help_panel=Panel.TABLES,
        help="The population aged 5-14, to count deaths at those ages.",
    ),
]
Regions = Annotated[
    Path | None,
    typer.Option(rich_help_panel=Panel.TABLES, help="Which areas make up which regions."),
]
Crises = Annotated[
    Path | None,
    typer.Option(rich_help_panel=Panel.TABLES, help="Crisis mortality, added after the fit."),
]
Hiv = Annotated[
    Path | None,
    typer.Option(
        rich_help_panel=Panel.TABLES,
        help="HIV mortality, taken out before the fit and added after it.",
    ),
]
LifeTables = Annotated[
    Path | None, typer.Option(rich_help_panel=Panel.TABLES, help="Model life tables, for IMR.")
]
CountryTable = Annotated[
    Path | None,
    typer.Option(
        rich_help_panel=Panel.TABLES,
        help="UN IGME's infoUNinclHIV.csv, with each country's method for IMR.",
    ),
]
ModelFiles = Annotated[
    list[Path] | None,
    typer.Option(
        rich_help_panel=Panel.MODEL,
        help="An edited copy of a model file, or a model.txt of UN IGME's R code. May be repeated.",
    ),
]
ConfigFile = Annotated[
    Path | None,
    typer.Option(rich_help_panel=Panel.MODEL, help="A TOML file of settings and area options."),
]

# For the commands that turn records into observations.
ObservationsOut = Annotated[Path, typer.Option(help="The CSV of observations to write.")]
Area = Annotated[
    str | None,
    typer.Option(rich_help_panel=Panel.NAMES, help="The area's name, as in your other data."),
]
By = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMNS",
        rich_help_panel=Panel.NAMES,
        help="Also make an area of each group in these columns, such as province,urban.",
    ),
]
Series = Annotated[
    str | None, typer.Option(rich_help_panel=Panel.NAMES, help="The name of the series.")
]
Roles = Annotated[
    str | None,
    typer.Option(
        metavar="ROLE=NAME,...",
        rich_help_panel=Panel.SURVEYS,
        help="Which variable has which role. Not needed for DHS and MICS files.",
    ),
]
Strata = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMNS",
        rich_help_panel=Panel.SURVEYS,
        help="The columns of the strata, such as region,urban; or none.",
    ),
]
Weights = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN", rich_help_panel=Panel.SURVEYS, help="The column of weights, or none."
    ),
]
MonthOffset = Annotated[
    int | None,
    typer.Option(
        rich_help_panel=Panel.SURVEYS,
        help="Months to add to each date, to reach the Gregorian calendar.",
    ),
]
SurveyYear = Annotated[
    float | None,
    typer.Option(
        metavar="YEAR",
        rich_help_panel=Panel.NAMES,
        help="The date of a census, or the middle of fieldwork, such as 2008.46.",
    ),
]
Nodes = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="The nodes or cells to plot, such as mu,theta[2]. Default: all, up to 40.",
    ),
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
