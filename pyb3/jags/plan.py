"""What to run: a model with checked data, initial values for each chain, and a schedule."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode
from pyb3.jags import model_text
from pyb3.jags.explain import explain
from pyb3.jags.model_text import OWN_PREFIX
from pyb3.jags.monitors import Monitor, merged
from pyb3.jags.session import DEFAULT_GENERATOR, DEFAULT_MODULES, Console, JagsError, first_draw
from pyb3.jags.values import data_for, inits_for, used_values
from pyb3.messages import warn, warn_about
from pyb3.seeds import chosen_seed, generator

Values: TypeAlias = Mapping[str, Any] | PathLike
Data: TypeAlias = Values | Sequence[Values] | None
Inits: TypeAlias = Data | Callable[..., Mapping[str, Any]]

DEFAULT_CHAINS = 4
MAX_CHAINS = 1000
MAX_ITERATIONS = 2**31 - 1
# Begins the last line of an error that has been explained.
MOMENT = "This happened"


@dataclass(frozen=True)
class Plan:
    code: str
    data: dict[str, Any]
    inits: list[dict[str, Any]]
    monitors: list[str]
    modules: list[str]
    adapt: int
    burnin: int
    draws: int
    thin: int
    seed: int | None = None  # not known of a fit that was saved without it

    def __post_init__(self) -> None:
        for name, least in {"adapt": 0, "burnin": 0, "draws": 1, "thin": 1}.items():
            object.__setattr__(self, name, whole_number(getattr(self, name), name, least))
        whole_number(self.adapt + self.burnin + self.draws * self.thin, "all iterations", 1)


def whole_number(value: Any, name: str, least: int, most: int = MAX_ITERATIONS) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    if not (is_number and least <= value <= most and value % 1 == 0):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def explained(
    error: JagsError, code: str, data: Mapping[str, Any], inits: Mapping[str, Any], moment: str
) -> JagsError:
    return type(error)(f"{explain(str(error), code, data, inits)}\n{MOMENT} {moment}.")


def read_model(model: PathLike) -> tuple[str, list[str]]:
    """The text and the variables of a model, given as a file or as the text itself."""
    is_text = isinstance(model, str) and re.search(r"model\s*\{|\n", model)
    code = str(model) if is_text else decode(read_bytes(model), str(model))[0]
    code = re.sub(r"\r\n?", "\n", code).replace("\u00a0", " ") + "\n" * (code[-1:] != "\n")
    if not model_text.without_comments(code).strip():
        raise InputError(f"{model}: there is no model here.")
    try:
        return code, Console(code).variables
    except JagsError as error:
        place = "" if is_text else f"{model}: "
        raise type(error)(place + explain(str(error), code, {}, {})) from None


def checked_monitors(monitors: str | Sequence[str], variables: Collection[str]) -> list[str]:
    texts = model_text.split_commas(monitors) if isinstance(monitors, str) else monitors
    parsed = merged(Monitor.parse(text) for text in texts if text)
    if not parsed:
        raise InputError("Name at least one node to monitor.")
    for name in dict.fromkeys(monitor.name for monitor in parsed):
        if name in ("pD", "popt", "dic", "DIC") and name not in variables:
            raise InputError(f"Monitor deviance in place of {name}: the fit then has DIC and pD.")
        if name not in (*variables, "deviance"):
            raise InputError(f"The model has no node {name!r}.{suggestion(name, variables)}")
    return [str(monitor) for monitor in parsed]


def dic_caution(code: str) -> str:
    """Why the deviance misleads in this model, or '' if there is no such reason."""
    found = re.search(r"~\s*(dinterval|dround|dsum)\s*\(", model_text.without_comments(code))
    if not found:
        return ""
    kind = {"dinterval": "censored", "dround": "rounded", "dsum": "summed"}[found[1]]
    return (
        f"Do not compare models by this DIC or deviance: JAGS gives {found[1]} a likelihood of 1,"
        f" so the {kind} observations add nothing to it."
    )


def module_list(modules: str | Sequence[str], monitors: Collection[str]) -> list[str]:
    asked = model_text.split_commas(modules) if isinstance(modules, str) else list(modules)
    for name in asked:
        if not re.fullmatch(r"\w+", name):
            raise InputError(f"{name!r} is not the name of a JAGS module.")
    return list(dict.fromkeys([*DEFAULT_MODULES, *asked, *["dic"] * ("deviance" in monitors)]))


def _sources(given: Data, what: str) -> list[Values]:
    sources = [] if given is None else given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(source, Mapping | str | Path) for source in sources):
        raise InputError(f"{what} must be a dict, a path, or a list of these.")
    return list(sources)  # type: ignore[arg-type]


def gather_data(data: Data, variables: Collection[str]) -> dict[str, Any]:
    gathered: dict[str, Any] = {}
    for source in _sources(data, "data"):
        values = source if isinstance(source, Mapping) else data_for(source, variables)
        place = "data" if isinstance(source, Mapping) else str(source)
        used, unused = used_values(values, variables, place)
        if unused:
            warn(f"{place}: the model does not use {', '.join(unused)}.")
        if repeated := sorted(used.keys() & gathered.keys()):
            warn(f"{place}: its values of {', '.join(repeated)} replace the earlier ones.")
        gathered |= {name: value for name, value in used.items() if name in variables}
    return gathered


def gather_inits(
    inits: Inits, chains: int | None, variables: Collection[str], seed: int
) -> list[dict[str, Any]]:
    """A set for each chain, each with a generator of its own."""
    if chains is not None:
        chains = whole_number(chains, "chains", 1, MAX_CHAINS)
    sets: list[Mapping[str, Any]] = []
    if callable(inits):
        sets = [_called(inits, chain + 1, seed) for chain in range(chains or DEFAULT_CHAINS)]
    else:
        for source in _sources(inits, "inits"):
            sets += [source] if isinstance(source, Mapping) else inits_for(source, variables)
        if len(sets) <= 1:
            sets = (sets or [{}]) * (chains or DEFAULT_CHAINS)
    if chains not in (None, len(sets)):
        raise InputError(f"There are {len(sets)} sets of initial values for {chains} chains.")
    checked = [used_values(values, variables, "initial values") for values in sets]
    if unused := sorted({name for _, names in checked for name in names}):
        warn(f"initial values: the model does not use {', '.join(unused)}.")
    return _with_generators([values for values, _ in checked], seed)


def _called(function: Callable[..., Any], chain: int, seed: int) -> Mapping[str, Any]:
    offered = {"chain": chain, "rng": generator(seed, "jags", "inits", chain)}
    parameters = inspect.signature(function).parameters
    arguments = {name: value for name, value in offered.items() if name in parameters}
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError:
        raise InputError("A function for inits may take only `chain` and `rng`.") from None
    values = function(**arguments)
    if not isinstance(values, Mapping):
        raise InputError("A function for inits must return a dict.")
    return values


def seeded(seed: int, *purpose: object) -> dict[str, Any]:
    number = generator(seed, "jags", *purpose).integers(1, 2**31 - 1)
    return {".RNG.name": DEFAULT_GENERATOR, ".RNG.seed": np.array([float(number)])}


def _with_generators(sets: list[dict[str, Any]], seed: int) -> list[dict[str, Any]]:
    complete, seen, twins = [], set(), []
    for chain, values in enumerate(sets, start=1):
        fingerprint = tuple(sorted((n, np.asarray(v).tobytes()) for n, v in values.items()))
        if fingerprint in seen and values.keys() & {".RNG.seed", ".RNG.state"}:
            twins.append(str(chain))
            values = {n: v for n, v in values.items() if n not in (".RNG.seed", ".RNG.state")}
        seen.add(fingerprint)
        own = {".RNG.name": DEFAULT_GENERATOR} if ".RNG.state" in values else seeded(seed, chain)
        complete.append(own | values)
    if twins:
        warn(
            "The same initial values and seed would make chains identical, so a seed of its own"
            f" was given to chain {', '.join(twins)}."
        )
    warn_of_shared_streams(complete)
    return complete


def warn_of_shared_streams(starts: Sequence[Mapping[str, Any]]) -> None:
    """Chains that start apart keep the seeds they were given, so their draws stay those of JAGS."""
    streams: dict[tuple[str, bytes], list[int]] = {}
    for chain, values in enumerate(starts, start=1):
        numbers = np.asarray(values.get(".RNG.state", values.get(".RNG.seed", -chain)), dtype=float)
        streams.setdefault((values.get(".RNG.name", ""), numbers.tobytes()), []).append(chain)
    warn_about(
        [chain for chains in streams.values() if chains[1:] for chain in chains],
        "Chains {} share their random numbers, so they can merge whatever their starting values."
        " Give each chain its own .RNG.seed, or none.",
    )


def with_generated_data(
    code: str, data: dict[str, Any], modules: Sequence[str], seed: int
) -> tuple[str, dict[str, Any]]:
    """Run a data block that draws random numbers once, and put its result in its place.

    JAGS seeds such a block from the clock, so each chain's process would get other data.
    """
    block = model_text.data_block(code)
    if block is None or "~" not in model_text.without_comments(code)[block[1] : block[2]]:
        return code, data
    start, _, end = block
    alone = code[:start] + "model" + code[start + len("data") : end + 1]
    names = list(dict.fromkeys(relation.name for relation in model_text.relations(alone)))
    try:
        drawn = first_draw(alone, data, seeded(seed, "data"), modules, names)
    except JagsError as error:
        raise explained(error, code, data, {}, f"in the data block, with seed {seed}") from None
    rest = code[:start] + model_text.blanked(code[start : end + 1]) + code[end + 1 :]
    data = data | drawn
    # What only the block names can still be monitored, if the model mentions it.
    named = Console(rest).variables
    mentions = {
        f"{OWN_PREFIX}kept.{n}": f"length({n})" for n in data if n not in named and data[n].size
    }
    return model_text.with_relations(rest, mentions), data


def make_plan(
    model: PathLike,
    data: Data,
    inits: Inits,
    monitors: str | Sequence[str],
    modules: Sequence[str],
    chains: int | None,
    seed: int | None,
    schedule: tuple[int, int, int, int],
) -> Plan:
    """Read and check everything. `schedule` is adapt, burnin, draws and thin."""
    seed = chosen_seed(seed)
    code, variables = read_model(model)
    monitors = checked_monitors(monitors, variables)
    modules = module_list(modules, monitors)
    if "deviance" in monitors and (caution := dic_caution(code)):
        warn(caution)
    code, values = with_generated_data(code, gather_data(data, variables), modules, seed)
    starts = gather_inits(inits, chains, variables, seed)
    return Plan(code, values, starts, monitors, modules, *schedule, seed)
