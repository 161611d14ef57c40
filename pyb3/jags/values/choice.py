"""Which of a file's lists holds the data, or the initial values, when the user names none."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.formats.r_files import RValue
from pyb3.jags.values.files import TOP_LEVEL, split_choice
from pyb3.messages import naming, warn

GENERATOR = (".RNG.name", ".RNG.seed", ".RNG.state")

_LIKE_INITS = re.compile(r"(?i:(?<![a-z])(?:init|start))|Init|Start|inits")


@dataclass(frozen=True, eq=False)
class Candidate:
    """A list at `path`, and those of its items that the model names."""

    path: str
    value: RValue
    held: dict[str, RValue]
    is_in_fit: bool  # part of an object with a class, such as a glm, which holds a `y` too
    is_chain: bool  # one of a list of sets

    @property
    def is_like_inits(self) -> bool:
        is_seeded = any(name in GENERATOR for name, _ in self.value.items())
        return is_seeded or bool(_LIKE_INITS.search(self.path))

    def __str__(self) -> str:
        return _described(self.path)


def _described(path: str) -> str:
    return repr(path) if path else "the top level"


def is_plain_list(value: RValue) -> bool:
    return value.is_list and not value.is_frame


def data_list(root: RValue, variables: Collection[str], source: PathLike) -> RValue:
    lists = [c for c in _candidates(root, variables) if any(name for name, _ in c.value.items())]
    if not lists:
        raise InputError(f"{source}: holds no list of named values.")
    fitting = [candidate for candidate in lists if candidate.held]
    if by_name := [c for c in lists if c.path.split("$")[-1] == "jags.data"]:
        rivals = by_name
        if not all(_same(other.value, by_name[0].value) for other in by_name[1:]):
            _refuse([candidate.path for candidate in by_name], source, "differ")
    elif fitting:
        rivals = _preferring([c for c in fitting if not c.is_in_fit], fitting)
        rivals = _preferring([c for c in rivals if not (c.is_like_inits or c.is_chain)], rivals)
    else:  # no variables to go by: the file's top level, or the one list that is all of it
        rivals = lists[1:2] if root.length == 1 and len(lists) > 1 and not lists[0].path else lists
        rivals = rivals[:1]
    # Of lists that hold the same, a named one is likelier to be all and only the data.
    best = max(rivals, key=lambda c: (len(c.held), bool(c.path), not c.value.is_frame))
    _check(best, rivals, source)
    if best.path or len(fitting) > 1:
        unread = (f"{n} in {c}" for c in fitting for n in _apart(c, best) if not c.is_in_fit)
        warn(f"{source}: the data were taken from {best}.{naming(unread, ' Not read: {}.')}")
    return best.value


def inits_lists(root: RValue, variables: Collection[str], source: PathLike) -> list[RValue]:
    """One set of initial values, or one for each chain."""
    lists = list(_candidates(root, [*variables, *GENERATOR]))
    fitting = [c for c in lists if c.held or (c.is_chain and not c.value.length)]
    rivals = _preferring([c for c in fitting if not c.is_in_fit], fitting)
    if not any(candidate.is_like_inits for candidate in rivals):
        for name, item in root.items():
            if item.kind == "a function" and _LIKE_INITS.search(name) and name not in variables:
                raise InputError(
                    f"{source}: {name!r} is a function, which is never run. Save its result for"
                    f" each chain, as in lapply(1:4, function(i) {name}()), or name a list."
                )
    if not rivals:
        return chain_sets(root)
    rivals = _preferring([c for c in rivals if c.is_like_inits], rivals)
    rivals = _preferring([c for c in rivals if c.is_chain], rivals)
    is_numbered = len({re.sub(r"\d+$", "", c.path) for c in rivals}) == 1
    are_siblings = len({c.path.rpartition("$")[0] for c in rivals}) == 1
    if are_siblings and (is_numbered or rivals[0].is_chain):
        parent = rivals[0].path.rpartition("$")[0]
        if rivals[0].is_chain:  # a chain's set counts even if the model uses none of it
            rivals = [c for c in lists if c.is_chain and c.path.rpartition("$")[0] == parent]
        is_whole_file = not parent and len(rivals) == root.length and not any(dict(root.items()))
        if any(c.path for c in rivals) and not is_whole_file:
            chains = ", one for each chain" if len(rivals) > 1 else ""
            warn(naming(rivals, f"{source}: the initial values were taken from {{}}{chains}."))
        return [candidate.value for candidate in rivals]
    if any(c.is_chain or _apart(c, rivals[0]) or _apart(rivals[0], c) for c in rivals[1:]):
        sets = [c.path.rpartition("$")[0] or c.path if c.is_chain else c.path for c in rivals]
        _refuse(sets, source, "could all be the initial values")
    warn(f"{source}: the initial values were taken from {rivals[0]}.")
    return [rivals[0].value]


def chain_sets(value: RValue) -> list[RValue]:
    """The sets in a list that is known to be of initial values."""
    while value.length and value.is_list and all(is_plain_list(i) for _, i in value.items()):
        if value.length > 1:
            return [item for _, item in value.items()]
        value = value.items()[0][1]
    return [value]


def _candidates(root: RValue, variables: Collection[str]) -> Iterator[Candidate]:
    pending = [("", root, False, False)] if root.is_list else []
    while pending:
        path, value, is_in_fit, is_chain = pending.pop()
        is_in_fit |= is_plain_list(value) and "class" in value.attributes
        held = {name: item for name, item in value.items() if name in variables}
        if not path:  # a workspace's functions and lists share a variable's name by chance
            held = {n: i for n, i in held.items() if i.is_numeric or i.is_frame or n in GENERATOR}
        yield Candidate(path, value, held, is_in_fit, is_chain)
        are_chains = _is_list_of_sets(value)
        parts = zip(value.parts(path), value.items(), strict=True)
        pending += reversed(
            [
                (place, item, is_in_fit, are_chains)
                for (place, item), (name, _) in parts
                if item.is_list and not (name in held and item.is_frame and (path or len(held) > 1))
            ]
        )


def _is_list_of_sets(value: RValue) -> bool:
    """Lists without names of their own, or numbered, or that all set the same variables."""
    items = value.items()
    if not all(is_plain_list(item) for _, item in items):
        return False
    stems = {re.sub(r"\d+$", "", name) for name, _ in items}
    contents = {frozenset(name for name, _ in item.items()) for _, item in items}
    is_alike = len(items) > 1 and 1 in (len(stems), len(contents))
    return (stems == {""} or is_alike) and not any(names == {""} for names in contents)


def _preferring(better: list[Candidate], every: list[Candidate]) -> list[Candidate]:
    return better or every


def _check(best: Candidate, rivals: list[Candidate], source: PathLike) -> None:
    for rival in rivals:
        apart = _apart(rival, best)
        if differing := [name for name in apart if name in best.held]:
            _refuse([best.path, rival.path], source, naming(differing, "disagree on {}"))
        # A workspace's loose variables are often the true values of a simulation's parameters.
        if apart and (rival.path or len(rival.held) == len(best.held)):
            _refuse([best.path, rival.path], source, "each hold other variables of the model")


def _apart(one: Candidate, other: Candidate) -> list[str]:
    """The variables of one that the other lacks, or has other values of."""
    return [n for n, v in one.held.items() if n not in other.held or not _same(v, other.held[n])]


def _same(one: RValue, other: RValue) -> bool:
    if one is other:
        return True
    if (one.length, one.is_list, one.is_numeric) != (other.length, other.is_list, other.is_numeric):
        return False
    if one.is_list:
        pairs = zip(one.items(), other.items(), strict=True)
        return all(a[0] == b[0] and _same(a[1], b[1]) for a, b in pairs)
    if one.stored is None or other.stored is None:
        return one.kind == other.kind
    return np.array_equal(one.array(), other.array(), equal_nan=one.is_numeric)


def _refuse(paths: list[str], source: PathLike, fault: str) -> NoReturn:
    lists = map(_described, paths)
    offers = (f"'{split_choice(source)[0]}:{path or TOP_LEVEL}'" for path in paths)
    raise InputError(
        f"{source}: {naming(lists, 'the values in {}')} {fault}. {naming(offers, 'Name one: {}.')}"
    )
