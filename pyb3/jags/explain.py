"""JAGS's error messages, with the model line, the values of the parents and the likely cause."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pyb3.jags.model_text import NAME, Relation, closing, split_commas
from pyb3.jags.node_values import Counters, NodeValues, Unknown

# fmt: off
_CAUSES = {
    "inconsistent with parents": "the node's value is impossible under its distribution: a count"
    " above its total or with a mean of 0, a value outside its bounds, or a censored value that"
    " starts on the wrong side. Check this datum, then the initial values.",
    "Invalid parent values": "a parameter is out of range: a precision or rate that is not"
    " positive, a probability outside 0 to 1, the log or root of a negative number, or a matrix"
    " that is not positive definite. Check the data, then the priors and initial values.",
    "Slicer stuck": "the density is infinite at the edge of the node's range, as under a beta or"
    " gamma prior with a shape below 1. Truncate the prior, or raise its shape.",
    "Failure to calculate log density": "a parameter overflowed or left its range. Start nearer"
    " to the data, or narrow the priors.",
    "Unable to resolve|Cannot evaluate|Unable to evaluate": "a value that the model needs is"
    " missing (NA) in the data and has no prior, or is never defined.",
    "Unknown variable": "the name is not in the data, or is misspelt. Case matters.",
    "Index out of range|out of range": "a loop or an index runs past the end of an array. JAGS"
    " counts from 1.",
    "Attempt to redefine": "the left side lacks the counter of a loop around it, or two relations"
    " define the same cell.",
    "Unknown (distribution|function)": "it is misspelt, or its module (mix, msm, glm) is not"
    " loaded.",
    "Dimension mismatch|Non-conforming|Length mismatch": "an array does not have the shape that"
    " the model gives it. Is it transposed, or did it lose an axis of length one?",
    "Cannot overwrite value|non-variable node": "an initial value is given for a node that is"
    " data or is computed. Give NA for those cells.",
    "logical node and cannot be observed": "the data hold a name that the model computes. Take it"
    " out of the data.",
    "directed cycle": "a node depends on itself, or on a cell that is never defined.",
    "Incorrect number of parameters": "a distribution or function has too many or too few"
    " arguments.",
    "syntax error": "a bracket, comma or operator is missing on this line or the one before.",
    "Unable to find appropriate sampler": "JAGS has no sampler for this node. A Wishart or"
    " multinomial node must be conjugate or observed.",
}
# fmt: on
# The arguments, counted from 0, that must be above zero.
_POSITIVE = {"dnorm": [1], "dlnorm": [1], "dt": [1, 2], "dgamma": [0, 1], "dbeta": [0, 1]}
_POSITIVE |= {"dexp": [0], "dweib": [0, 1], "dlogis": [1], "ddexp": [1], "dpois": [0]}


def failing_node(message: str) -> tuple[str, tuple[int, ...]] | None:
    """The node that a message of JAGS blames, and its 1-based cell (the first, of a range)."""
    found = re.search(
        rf"(?:Error in node|redefine node|following parameters:)\s+({NAME})(?:\[([\d:, ]+)\])?"
        r"(?=\s|$)",
        message,
    )
    if not found:
        return None
    return found[1], tuple(int(i.split(":")[0]) for i in (found[2] or "").split(",") if i)


def explain(message: str, code: str, data: Mapping[str, Any], inits: Mapping[str, Any]) -> str:
    """JAGS's own words, then whatever the model, the data and one chain's `inits` add to them."""
    nodes = NodeValues(code, data, inits)
    node = failing_node(message)
    found = nodes.definition(*node) if node else None
    stated = re.search(r"\bline (\d+)", message)
    line = int(stated[1]) if stated else found[0].line if found else _line_of(message, nodes)
    parts = [message.strip()]
    if line and line <= len(lines := code.split("\n")):
        parts.append(f"Model line {line}: {lines[line - 1].strip()}")
        if re.search("out of range|mismatch|conforming", message):
            parts += _shapes(lines[line - 1], nodes)
    if found and not stated:
        parts += _values(*found, nodes)
    causes = [cause for words, cause in _CAUSES.items() if re.search(words, message)]
    return "\n".join(parts + [f"Likely cause: {cause}" for cause in causes[:1]])


def _line_of(message: str, nodes: NodeValues) -> int | None:
    """JAGS names an inner expression by its text: take the relation that has all its names."""
    blamed = re.search(r"(?:Error in node|in distribution|supplied for) (.*)", message)
    names = set(re.findall(NAME, blamed[1])) if blamed else set()
    defining = [r for r in nodes.relations if names == {r.name}]
    using = [r for r in nodes.relations if names and names <= set(re.findall(NAME, r.right))]
    return next((relation.line for relation in defining + using), None)


def _shapes(line: str, nodes: NodeValues) -> list[str]:
    names = [name for name in dict.fromkeys(re.findall(NAME, line)) if name in nodes.data]
    return [f"  {n} has the shape {' x '.join(map(str, nodes.data[n].shape))}" for n in names]


def _references(expression: str, counters: Counters) -> list[tuple[str, str]]:
    """Each node that an expression names, with its subscript."""
    found = []
    for name in re.finditer(rf"(?<![\w.])({NAME})(?![\w.])\s*([\[(]?)", expression):
        if name[2] != "(" and name[1] not in counters:
            end = closing(expression, name.end() - 1) if name[2] else name.end()
            found.append((name[1], expression[name.end() : end]))
    return found


def _values(relation: Relation, counters: Counters, nodes: NodeValues) -> list[str]:
    lines = [f"  with {', '.join(f'{k} = {v}' for k, v in counters.items())}"] if counters else []
    references = [(relation.name, relation.index), *_references(relation.right, counters)]
    for name, index in list(dict.fromkeys(references))[:12]:
        label = name
        if index:
            label += f"[{','.join(_subscript(i, counters, nodes) for i in split_commas(index))}]"
        try:
            value = nodes.value(f"{name}[{index}]" if index else name, counters)
            origin = "data" if name in nodes.data else "from the data and initial values"
            lines.append(f"  {label} = {_shown(value)} ({origin})")
        except Unknown:
            lines.append(f"  {label} is not known from the data and initial values")
    return lines + _faults(relation, counters, nodes)


def _subscript(index: str, counters: Counters, nodes: NodeValues) -> str:
    try:
        span = nodes.span(index, counters)
    except Unknown:
        return index
    return str(span.start) if len(span) == 1 else f"{span.start}:{span.stop - 1}"


def _faults(relation: Relation, counters: Counters, nodes: NodeValues) -> list[str]:
    distribution, _, rest = relation.right.partition("(")
    arguments = split_commas(rest[: closing(f"({rest}", 0) - 1])
    faults = []
    for position in _POSITIVE.get(distribution.strip(), []):
        with suppress(Unknown, IndexError):
            value = nodes.value(arguments[position], counters)
            if not np.all((value > 0) & np.isfinite(value)):
                faults.append(
                    f"  {distribution} needs {arguments[position]} to be finite and above 0,"
                    f" and it is {_shown(value)}"
                )
    return faults


def _shown(value: np.ndarray) -> str:
    cells = ["NA" if np.isnan(cell) else f"{cell:g}" for cell in value.ravel(order="F")[:8]]
    return ", ".join(cells) + (", ..." if value.size > 8 else "")
