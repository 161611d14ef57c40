"""What `estimate` does before its first fit, and `check` does too."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pyb3.config import Config
from pyb3.files import PathLike
from pyb3.fitting.hyperparameters import Hyperparameters
from pyb3.fitting.identification import warn_of_shared_surveys
from pyb3.fitting.indicator import Indicator
from pyb3.fitting.inputs import Inputs, read_inputs
from pyb3.fitting.provenance import as_taken, describe
from pyb3.fitting.sources import Sources
from pyb3.formats.tables import Source
from pyb3.indicators import registry
from pyb3.indicators.loess.step import loess_options
from pyb3.messages import collected_notes, collected_warnings, warn
from pyb3.results.given_u5mr import read_given_u5mr
from pyb3.results.run import Run


class Prepared(NamedTuple):
    inputs: Inputs
    hyperparameters: dict[str, Hyperparameters]
    indicators: list[Indicator]


def prepare(
    observations: Source | Sequence[Source],
    asked: set[str] | None,
    config: Config,
    hyperparameters: PathLike | Sequence[PathLike] | None,
    u5mr: Source | Run | None,
    refit: bool = False,
    **options: Any,
) -> Prepared:
    """Read and check everything. `options` are the other tables and settings of `read_inputs`."""
    given, files = Sources(observations, config).hyperparameters(hyperparameters, refit)
    loess_options(config)  # one configuration serves both methods, so its faults are never let by
    with collected_warnings() as said, collected_notes() as notes:
        given_u5mr = None if u5mr is None else read_given_u5mr(u5mr)
    inputs = read_inputs(
        observations, config=config, rates=list(registry.RATES), given_u5mr=given_u5mr, **options
    )
    for message in inputs.own(said):
        warn(message)
    if inputs.nation is None:
        warn_of_shared_surveys(inputs.rows[inputs.rows["area"].isin(inputs.areas)])
    inputs.provenance.extend(files)
    if u5mr is not None:
        table = u5mr.estimates if isinstance(u5mr, Run) else u5mr
        inputs.provenance.append(describe("u5mr", table) | as_taken(notes))
    return Prepared(inputs, given, registry.indicators_to_run(asked, inputs))
