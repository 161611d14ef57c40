"""A model with its data and starting values, ready for JAGS, and what comes back."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pyb3.jags.session import DEFAULT_GENERATOR, DEFAULT_MODULES, JagsError, Session
from pyb3.seeds import generator

if TYPE_CHECKING:
    from pyb3.fitting.native.chain import Chain

Form: TypeAlias = Literal["blocked", "published"]
Engine: TypeAlias = Literal["native", "jags"]  # what samples a global run
Nodes: TypeAlias = dict[str, np.ndarray]  # each chain by draw by the node's own axes

WITHOUT_A_PAPER = ("provinces",)  # and so with one form


@dataclass(frozen=True)
class ModelFile:
    name: str
    form: Form
    code: str
    edited: bool = False

    @property
    def modules(self) -> tuple[str, ...]:
        return (*DEFAULT_MODULES, "glm") if self.form == "blocked" else DEFAULT_MODULES


@cache
def shipped_model(name: str, form: Form) -> ModelFile:
    form = "blocked" if name in WITHOUT_A_PAPER else form
    file = f"{name}.jags" if form == "blocked" else f"{name}_published.jags"
    return ModelFile(name, form, files("jags_models").joinpath(file).read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Native:
    """A model's native sampler, and what that needs beside the data of the blocked file."""

    chain: type["Chain"]
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """`places` says, for a node indexed by observation or series, where each came from.

    `native` can sample a global run in the place of the shipped blocked file.
    """

    model: ModelFile
    data: Mapping[str, Any]
    inits: Sequence[Mapping[str, Any]]
    monitors: Sequence[str]
    places: Mapping[str, Sequence[str]] = field(default_factory=dict)
    native: Native | None = None

    @contextmanager
    def session(self) -> Iterator[Session]:
        """The compiled model. An error from JAGS is given its cause and its input row."""
        try:
            is_segment = len(self.inits) == 1  # of a chain, which the next takes up from its state
            parts = self.model.code, self.data, self.inits, self.model.modules
            with closing(Session(*parts, resumable=is_segment)) as session:
                yield session
        except JagsError as error:
            raise JagsError(self._explained(str(error))) from None

    def as_json(self) -> str:
        """What is needed to run this again elsewhere, with null for a missing value."""

        def plain(values: Mapping[str, Any]) -> dict[str, Any]:
            return {
                name: v if isinstance(v, str) else np.where(np.isnan(v), np.array(None), v).tolist()
                for name, v in values.items()
            }

        return json.dumps(
            {
                "code": self.model.code,
                "form": self.model.form,
                "modules": self.model.modules,
                "data": plain(self.data),
                "inits": [plain(values) for values in self.inits],
                "monitors": list(self.monitors),
            }
        )

    def _explained(self, message: str) -> str:
        from pyb3.jags.explain import explain, failing_node

        explained = explain(message, self.model.code, self.data, self.inits[0])
        node, index = failing_node(message) or ("", ())
        places = self.places.get(node, ())
        if index and index[-1] <= len(places):  # any axis before the last is of one country
            explained += f"\n{node}[{','.join(map(str, index))}] is {places[index[-1] - 1]}."
        return explained


def chain_starts(
    draw: Callable[[np.random.Generator], dict[str, Any]],
    data: Mapping[str, Any],
    chains: int,
    seed: int,
    *name: str,
) -> list[dict[str, Any]]:
    """Each chain's starting values and generator. JAGS refuses a start for a cell that data fix."""
    inits = []
    for chain in range(chains):
        rng = generator(seed, *name, "chain", chain)
        free = {
            node: np.where(np.isnan(data[node]), value, np.nan) if node in data else value
            for node, value in draw(rng).items()
        }
        free = {node: value for node, value in free.items() if not np.isnan(value).all()}
        inits.append(free | {".RNG.name": DEFAULT_GENERATOR, ".RNG.seed": rng.integers(1, 2**31)})
    return inits


def numbered(values: pd.Series, labels: Sequence[str]) -> np.ndarray:
    """Each value's position in `labels`, counted from 1; 0 where it has none."""
    positions = {label: position for position, label in enumerate(labels, start=1)}
    return np.array([positions.get(value, 0) for value in values], dtype=int)


def fingerprint(*parts: Any) -> str:
    """A hash of nested mappings, sequences, arrays and dataclasses."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(repr(part.shape).encode() + np.ascontiguousarray(part).tobytes())
        elif isinstance(part, Mapping):
            add(sorted(part.items(), key=lambda item: str(item[0])))
        elif isinstance(part, list | tuple | np.ndarray):
            digest.update(b"[")
            for item in part:
                add(item)
            digest.update(b"]")
        elif hasattr(part, "__dataclass_fields__"):
            add([getattr(part, name) for name in part.__dataclass_fields__])
        elif isinstance(part, pd.DataFrame):
            # Where a row stands in its file has no bearing on a fit.
            add(part.drop(columns=["file", "row"], errors="ignore").to_csv(index=False))
        else:
            digest.update(repr(part).encode() + b"\0")

    add(parts)
    return digest.hexdigest()
