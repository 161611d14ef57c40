"""The shapes that JAGS gives a model's arrays, which it can tell before it has initial values."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pyb3.jags.model_text import OWN_PREFIX, with_relations
from pyb3.jags.monitors import Monitor, merged
from pyb3.jags.session import Console, load_modules

Shapes = dict[str, tuple[int, ...]]

_PROBE = f"{OWN_PREFIX}shape."


def with_probes(code: str, names: Collection[str]) -> str:
    """The model with a constant node for the shape of each of these variables."""
    return with_relations(code, {_PROBE + name: f"dim({name})" for name in names})


def probed(console: Console) -> Shapes:
    """What the probes of a compiled model hold."""
    probes = {n: v for n, v in console.values("all").items() if n.startswith(_PROBE)}
    return {name.removeprefix(_PROBE): (*map(int, shape),) for name, shape in probes.items()}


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
