"""JAGS's error messages, with the model line, the values of the parents and the likely cause."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pyb3.jags.explain_shapes import shapes_of_initial_value, shapes_on_line
from pyb3.jags.model_text import NAME, Relation, closing, references, split_commas
from pyb3.jags.node_values import Counters, NodeValues, Unknown

# Where JAGS names only a function or a distribution, so many of the lines that use it are shown.
MOST_LINES = 6

_MISSHAPEN = "mismatch|Non-conforming|argument lengths|Invalid vector|conflict with dimensions"
_OF_SHAPES = f"out of range|{_MISSHAPEN}"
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
    _MISSHAPEN: "an array does not have the shape that"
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
    is_of_shapes = bool(re.search(_OF_SHAPES, message))
    numbers = (
        [int(stated[1])] if stated else [found[0].line] if found else _lines_of(message, nodes)
    )
    parts, lines = [message.strip()], code.split("\n")
    for line in [n for n in numbers if 0 < n <= len(lines)][: MOST_LINES if is_of_shapes else 1]:
        shapes = shapes_on_line(line, lines[line - 1], nodes) if is_of_shapes else []
        if shapes or line == numbers[0]:
            parts += [f"Model line {line}: {lines[line - 1].strip():.500}", *shapes]
    if supplied := re.search(rf"mismatch in values supplied for ({NAME})", message):
        parts += shapes_of_initial_value(supplied[1], code, nodes)
    if found and not stated:
        parts += _values(*found, nodes)
    causes = [cause for words, cause in _CAUSES.items() if re.search(words, message)]
    return "\n".join(parts + [f"Likely cause: {cause}" for cause in causes[:1]])


def _lines_of(message: str, nodes: NodeValues) -> list[int]:
    """JAGS names an inner expression by its text: take the relations that have all its names."""
    words = "Error in node|in distribution|in function|lengths for|supplied for|insert node into"
    if not (blamed := re.search(rf"(?:{words}) (.*?)(?:\. Dimension mismatch)?$", message, re.M)):
        return []
    names = set(re.findall(NAME, blamed[1]))

    def uses(relation: Relation) -> bool:
        text = " ".join([relation.right, *(extent for _, extent in relation.loops)])
        return names <= set(re.findall(NAME, text)) if names else blamed[1] in text

    def takes_array(relation: Relation) -> bool:
        named = [(relation.name, relation.index), *references(relation.right, ())]
        return any(
            ":" in index or ("" in split_commas(index) and np.size(nodes.data.get(name, 0)) > 1)
            for name, index in named
        )

    found = [r for r in nodes.relations if names == {r.name}] or [*filter(uses, nodes.relations)]
    if re.search(_MISSHAPEN, message):
        found.sort(key=takes_array, reverse=True)
    return list(dict.fromkeys(relation.line for relation in found))


def _values(relation: Relation, counters: Counters, nodes: NodeValues) -> list[str]:
    lines = [f"  with {', '.join(f'{k} = {v}' for k, v in counters.items())}"] if counters else []
    named = [(relation.name, relation.index), *references(relation.right, counters)]
    for name, index in list(dict.fromkeys(named))[:12]:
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
