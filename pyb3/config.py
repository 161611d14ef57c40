"""The settings of a run, from a TOML file or a mapping with the same keys."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from pyb3.errors import InputError, suggestion
from pyb3.files import PathLike
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode

MAX_CONFIG_BYTES = 2**20
_NOT_A_KEY = re.compile(r"^(function-|constrained-|literal\[|dict\[|\[key\])")


def _in_order(period: tuple[float, float]) -> tuple[float, float]:
    if period[0] > period[1]:
        raise ValueError("a period is [first year, last year], in that order")
    return period


Year: TypeAlias = Annotated[float, Field(ge=1750, le=2100)]
Share: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
Period: TypeAlias = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
ConfigSource: TypeAlias = PathLike | Mapping[str, Any] | None


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, values: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values if isinstance(values, Mapping) else ():
            if key not in known:
                hint = suggestion(str(key), known) or f" The keys are {', '.join(known)}."
                raise ValueError(f"unknown key {key!r}.{hint}")
        return values


class IncompleteVR(_Section):
    trend: Period | None = None
    lower_bound: Period | None = None
    # One share, or shares by year: linear between those years, and held outside them.
    minimum_completeness: Share | Annotated[dict[Year, Share], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.minimum_completeness and not self.lower_bound:
            raise ValueError("minimum_completeness needs a lower_bound period")
        if not (self.trend or self.lower_bound):
            raise ValueError("needs a trend period, a lower_bound period or both")
        return self


class SuppliedSeries(_Section):
    years: Annotated[tuple[Year, ...], Field(min_length=2)]
    values: tuple[Annotated[float, Field(gt=0, lt=1000)], ...]
    log_sd: Annotated[float, Field(ge=0, le=2)] = 0.15

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.years) != len(self.values) or list(self.years) != sorted(set(self.years)):
            raise ValueError("needs increasing years, and one value for each")
        return self


class CurveOptions(_Section):
    """How one area's B3 curve departs from the default."""

    global_smoothing: bool | None = None  # None: by UN IGME's rules
    less_smoothing: tuple[Period, ...] = ()
    more_smoothing: tuple[Period, ...] = ()
    constant: tuple[Period, ...] = ()
    constant_from: Year | None = None
    incomplete_vr: IncompleteVR | Literal[False] | None = None  # None: by `incomplete_vr_areas`
    supplied: SuppliedSeries | None = None


class InfantOptions(_Section):
    method: Literal["b3", "life_table", "sahel", "logquad", "relation"] | None = None
    model: Literal["A", "B"] | None = None  # of the log-quadratic model
    family: str | None = None
    intercept: Annotated[float, Field(ge=-3, le=3)] | None = None

    @property
    def is_settled(self) -> bool:
        """Whether the user has settled the area's pattern, and left nothing for us to choose."""
        is_named = self.family or self.model or self.intercept is not None
        return bool(is_named) or self.method in ("relation", "logquad")


class AreaOptions(CurveOptions):
    leave_out: tuple[str, ...] = ()
    take_in: tuple[str, ...] = ()
    infant: InfantOptions = InfantOptions()
    ages_5_14: CurveOptions = CurveOptions()
    loess: dict[str, Any] = {}


class Sampling(_Section):
    chains: Annotated[int, Field(ge=2, le=64)] = 4
    draws: Annotated[int, Field(ge=20, le=10_000)] = 500
    rhat: Annotated[float, Field(gt=1)] = 1.02
    ess: Annotated[float, Field(ge=0)] = 400
    max_iterations: Annotated[int, Field(ge=1)] = 300_000
    global_rhat: Annotated[float, Field(gt=1)] = 1.02
    global_ess: Annotated[float, Field(ge=0)] = 400
    global_iterations: Annotated[int, Field(ge=50)] = 1_500
    global_max_iterations: Annotated[int, Field(ge=1)] = 15_000


class Tables(_Section):
    """Files that go with the settings. In a TOML file, paths start from that file's folder."""

    births: Path | None = None
    crises: Path | None = None
    hiv: Path | None = None
    life_tables: Path | None = None
    infant_relations: Path | None = None
    country_table: Path | None = None
    hyperparameters: Path | None = None
    published: Path | None = None  # estimates to check the run against; they enter no fit


class Config(_Section):
    recovered_from: str | None = None  # the published estimates from which `reconcile` chose these
    tables: Tables = Tables()
    # Whether a crisis is taken out of the observations of several years that span it.
    # None: yes, except from rows in UN IGME's layouts, which keep its rule.
    crises_out_of_periods: bool | None = None
    pooling_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    neonatal_specification: Literal[2018, 2015] = 2018
    # The areas that UN IGME keeps out of its global runs, and those that it treats as Sahelian.
    outside_global_fit: tuple[str, ...] = ("LIE", "MCO", "PRK", "SPS")
    sahel: tuple[str, ...] = ("BFA", "GMB", "MLI", "MRT", "NER", "SEN", "TCD")
    # The ten countries of Alkema and New (2014, section 3.2.1) whose registration misses deaths.
    incomplete_vr_areas: tuple[str, ...] = (
        *("ARM", "AZE", "GEO", "KAZ", "KGZ", "MDA", "TJK", "TKM", "UKR", "UZB"),
    )
    # As in UN IGME's R code. Only B3's global runs can, and they then need JAGS.
    flagged_vr_in_global_fit: bool = False
    infant_ratio_uncertainty: bool = False
    life_table_family: str = "West"
    sampling: Sampling = Sampling()
    areas: dict[str, AreaOptions] = {}

    def area(self, area: str) -> AreaOptions:
        return self.areas.get(area) or AreaOptions()

    def check_areas(self, known: Collection[str]) -> None:
        """Refuse names that are not in the input, unless they come with a series of their own."""
        named = [area for area, options in self.areas.items() if not options.supplied]
        for key in {"outside_global_fit", "sahel", "incomplete_vr_areas"} & self.model_fields_set:
            named += getattr(self, key)
        for area in named:
            if area not in known:
                hint = suggestion(area, known)
                raise InputError(f"The configuration names the unknown area {area!r}.{hint}")


def read_config(source: ConfigSource | Config) -> Config:
    if isinstance(source, Config):
        return source
    if source is None or isinstance(source, Mapping):
        name, content = "The configuration", source or {}
    else:
        name, content = str(source), _read_toml(source)
    try:
        config = Config.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        # Besides keys, a location names positions in lists and the alternatives of a type.
        parts = [part for part in first["loc"] if isinstance(part, str)]
        key = ".".join(part for part in parts if not _NOT_A_KEY.search(part))
        cause = first["msg"].removeprefix("Value error, ").replace("valid tuple", "list")
        if first["type"] != "value_error":
            cause += f", not {str(first['input'])[:60]}."
        raise InputError(f"{name}{f', at {key}' if key else ''}: {cause}") from None
    if source is None or isinstance(source, Mapping) or config.tables == Tables():
        return config
    folder = Path(source).expanduser().parent
    paths = {role: folder / path.expanduser() for role, path in config.tables if path}
    return config.model_copy(update={"tables": Tables(**paths)})


def _read_toml(path: PathLike) -> dict[str, Any]:
    content = read_bytes(path)
    if len(content) > MAX_CONFIG_BYTES:
        raise InputError(f"{path}: larger than the limit of 1 MiB for a configuration.")
    text = decode(content, str(path))[0]
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
