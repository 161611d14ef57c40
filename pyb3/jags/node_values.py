"""The values of a model's nodes, as far as data and initial values settle them."""

import ast
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from pyb3.jags.model_text import NAME, Relation, relations, split_commas

Counters = Mapping[str, int]

# An explanation is not worth a long wait: past this many steps a value counts as unknown.
MAX_STEPS = 300_000

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "pow": np.power,
    "sum": np.sum,
    "mean": np.mean,
    "length": np.size,
    "inprod": lambda a, b: np.sum(a * b),
    "logit": lambda p: np.log(p / (1 - p)),
    "ilogit": lambda x: 1 / (1 + np.exp(-x)),
}
_INVERSE_LINKS: dict[str | None, Callable[..., Any]] = {
    None: np.asarray,
    "log": _FUNCTIONS["exp"],
    "logit": _FUNCTIONS["ilogit"],
}


class Unknown(Exception):
    """The value depends on something sampled, or on a function that is not known here."""


@lru_cache(maxsize=256)
def _parsed(expression: str) -> ast.expr:
    """JAGS's arithmetic is Python's, once names are quoted and empty subscripts are filled."""
    text = re.sub(rf"(?<![\w.]){NAME}", lambda name: repr(name[0]), expression)
    text = re.sub(r"(?<=[\[,])\s*(?=[,\]])", ":", text.replace("^", "**"))
    try:
        return ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError):
        raise Unknown from None


class NodeValues:
    def __init__(self, code: str, data: Mapping[str, Any], inits: Mapping[str, Any]) -> None:
        self.relations = relations(code)
        self.data, self.inits = _numeric(data), _numeric(inits)
        self._steps = 0

    def value(self, expression: str, counters: Counters) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(self._evaluate(_parsed(expression), counters), dtype=float)
        except (ValueError, TypeError, IndexError, OverflowError, RecursionError):
            raise Unknown from None

    def span(self, index: str, counters: Counters) -> range:
        """The positions that a subscript such as `i` or `2:N` covers."""
        ends = [self.value(end, counters) for end in index.split(":")]
        if not all(end.size == 1 and np.isfinite(end) for end in ends):
            raise Unknown
        return range(int(ends[0].item()), int(ends[-1].item()) + 1)

    def reach(self, relation: Relation, subscript: str) -> range:
        """From the least to the greatest position that a subscript takes in a relation's loops."""
        loops: list[tuple[str, str]] = []
        for counter, extent in reversed(relation.loops):
            if counter in re.findall(NAME, " ".join([subscript, *(inner for _, inner in loops)])):
                loops.insert(0, (counter, extent))
        spans = [s for c in self.passes((*loops,), {}, {}) if (s := self.span(subscript, c))]
        if not spans:
            raise Unknown
        return range(min(span.start for span in spans), max(span.stop for span in spans))

    def definition(self, name: str, cell: tuple[int, ...]) -> tuple[Relation, Counters] | None:
        """The relation that defines this cell, with the values of its loop counters."""
        for relation in reversed(self.relations):
            if relation.name != name:
                continue
            indices = split_commas(relation.index) if relation.index else []
            wanted = dict(zip(indices, cell, strict=False))
            try:
                for counters in self.passes(relation.loops, {}, wanted):
                    if all(not i or c in self.span(i, counters) for i, c in wanted.items()):
                        return relation, counters
            except Unknown:
                continue
        return None

    def passes(
        self, loops: tuple[tuple[str, str], ...], counters: Counters, wanted: Counters
    ) -> Iterator[Counters]:
        """The counters on each pass through the loops, with those in `wanted` held there."""
        if not loops:
            yield counters
            return
        counter, extent = loops[0]
        values: Any = self.span(extent, counters) if ":" in extent else self.value(extent, counters)
        if counter in wanted:
            values = [wanted[counter]] if wanted[counter] in values else []
        for value in values:
            yield from self.passes(loops[1:], {**counters, counter: int(value)}, wanted)

    def _evaluate(self, node: ast.expr, counters: Counters) -> Any:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise Unknown
        match node:
            case ast.Constant(str(name)):
                return counters[name] if name in counters else self._cells(name, [], counters)
            case ast.Constant(int(number) | float(number)):
                return np.float64(number)
            case ast.Subscript(ast.Constant(str(name)), index):
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return self._cells(name, indices, counters)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](*(self._evaluate(n, counters) for n in (left, right)))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._evaluate(operand, counters))
            case ast.Call(ast.Constant(str(name)), arguments) if name in _FUNCTIONS:
                return _FUNCTIONS[name](*(self._evaluate(a, counters) for a in arguments))
        raise Unknown

    def _cells(self, name: str, indices: list[ast.expr], counters: Counters) -> np.ndarray:
        given = self.data.get(name, self.inits.get(name))
        shape = (1,) if given is None else given.shape
        axes: list[Any] = [] if indices else [range(1, length + 1) for length in shape]
        for axis, index in enumerate(indices):
            if not isinstance(index, ast.Slice):
                axes.append(np.ravel(self._evaluate(index, counters)).tolist())
            elif index.lower and index.upper:
                first, last = (int(self._evaluate(e, counters)) for e in (index.lower, index.upper))
                axes.append(range(first, last + 1))
            elif given is None:
                raise Unknown
            else:
                axes.append(range(1, shape[axis] + 1))
        values = [self._cell(name, tuple(map(int, cell))) for cell in product(*axes)]
        return np.reshape(values, [len(axis) for axis in axes]).squeeze()

    def _cell(self, name: str, cell: tuple[int, ...]) -> float:
        if min(cell) < 1:
            raise Unknown
        position = tuple(index - 1 for index in cell)
        for given in (self.data, self.inits):
            if name in given and not np.isnan(given[name][position]):
                return float(given[name][position])
        found = self.definition(name, cell)
        if found is None and name in self.data:
            return np.nan
        if found is None or found[0].is_stochastic or found[0].link not in _INVERSE_LINKS:
            raise Unknown
        relation, counters = found
        return _INVERSE_LINKS[relation.link](self.value(relation.right, counters)).item()


def _numeric(values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    arrays = {name: np.atleast_1d(value) for name, value in values.items()}
    return {name: a.astype(float) for name, a in arrays.items() if a.dtype.kind in "biuf"}
