"""The shapes that JAGS gives a model's arrays, which it can tell before it has initial values."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pyb3.jags.model_text import SHAPE_PREFIX, with_probes
from pyb3.jags.monitors import Monitor, merged
from pyb3.jags.session import Console, load_modules

Shapes = dict[str, tuple[int, ...]]


def probed(console: Console) -> Shapes:
    """What the probes of a compiled model hold."""
    probes = [name for name in console.variables if name.startswith(SHAPE_PREFIX)]
    return console.shapes([name.removeprefix(SHAPE_PREFIX) for name in probes])


def shapes_of(names: Collection[str], code: str, data: Mapping[str, Any]) -> Shapes:
    """Compiles the model, with the modules that are loaded now."""
    console = Console(with_probes(code, names))
    console.compile(data, 1)
    return probed(console)


def spelt_out(
    texts: Sequence[str], code: str, data: Mapping[str, Any], modules: Sequence[str]
) -> list[str]:
    """The monitors as rjags takes them: with no subscript left empty."""
    monitors, shapes = merged(map(Monitor.parse, texts)), {}
    if names := {m.name for m in monitors if None in m.ranges} - {"deviance"}:
        load_modules(modules)
        shapes = shapes_of(names, code, data)
    return [
        str(Monitor(m.name, (*m.within(shapes.get(m.name, (1,))),)) if None in m.ranges else m)
        for m in monitors
    ]
