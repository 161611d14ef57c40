"""For an error about shapes: those that the arrays have, and those that the model needs."""

import re
from collections.abc import Iterable
from contextlib import suppress

from pyb3.jags.model_text import NAME, Relation, references, split_commas
from pyb3.jags.node_values import NodeValues, Unknown
from pyb3.jags.session import JagsError
from pyb3.jags.shapes import shapes_of


def _written(shape: Iterable[int]) -> str:
    return " x ".join(map(str, shape))


def shapes_of_initial_value(name: str, code: str, nodes: NodeValues) -> list[str]:
    with suppress(JagsError, KeyError):
        given, needed = nodes.inits[name].shape, shapes_of([name], code, nodes.data)[name]
        return [
            f"  the initial value of {name} has the shape {_written(given)},"
            f" and the model's {name} has {_written(needed)}"
        ]
    return []


def shapes_on_line(line: int, text: str, nodes: NodeValues) -> list[str]:
    """A sentence for each array that the line names, with the subscripts that do not fit it."""
    starts = [relation.line for relation in nodes.relations if relation.line <= line]
    uses: dict[str, list[tuple[Relation, str]]] = {name: [] for name in re.findall(NAME, text)}
    for relation in nodes.relations:
        if starts and relation.line == starts[-1]:
            right = " ".join([relation.right, *(extent for _, extent in relation.loops)])
            for name, index in [(relation.name, relation.index), *references(right, ())]:
                uses.setdefault(name, []).append((relation, index))
    sentences = []
    for name, places in uses.items():
        with suppress(Unknown):
            shape = nodes.data[name].shape if name in nodes.data else _defined_shape(name, nodes)
            beyond = [_beyond(shape, relation, index, nodes) for relation, index in places if index]
            needs = [f", and the model asks for {name}[{cell}]" for cell in beyond if cell]
            sentences.append(f"  {name} has the shape {_written(shape)}{''.join(needs[:1])}")
    return sentences


def _defined_shape(name: str, nodes: NodeValues) -> tuple[int, ...]:
    """As far as the subscripts on the left of its relations reach."""
    ends = [
        [nodes.reach(relation, subscript) for subscript in split_commas(relation.index)]
        for relation in nodes.relations
        if relation.name == name
    ]
    if len(set(map(len, ends))) != 1:
        raise Unknown
    return tuple(max(span[-1] for span in axis) for axis in zip(*ends, strict=True))


def _beyond(shape: tuple[int, ...], relation: Relation, index: str, nodes: NodeValues) -> str:
    """The positions that the subscripts cover, or '' if an array of this shape has them all."""
    subscripts = split_commas(index)
    fits = len(subscripts) == len(shape)
    for axis, subscript in enumerate(subscripts):
        with suppress(Unknown):
            span = nodes.reach(relation, subscript)
            subscripts[axis] = f"{span[0]}:{span[-1]}" if span[1:] else str(span[0])
            fits = fits and span[0] >= 1 and span[-1] <= shape[axis]
    return "" if fits else ",".join(subscripts)
