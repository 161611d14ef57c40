"""Random streams named by what they are for, so that results do not depend on the order of work."""

import hashlib
import secrets
from typing import Any

import numpy as np

from pyb3.errors import InputError

DEFAULT_SEED = 1


def plain(number: Any, name: str) -> Any:
    """A numpy number as Python's own, which JSON can hold and which hashes like any other."""
    if isinstance(number, np.generic | np.ndarray) and number.size == 1:
        number = number.item()
    if not isinstance(number, int | float | str | None):
        raise InputError(f"{name} must be a number, not a {type(number).__name__}.")
    return number


def chosen_seed(seed: int | None) -> int:
    """The seed as a number that can be saved; for None, a new one that R can hold too."""
    chosen: int = 1 + secrets.randbelow(2**31 - 1) if seed is None else plain(seed, "The seed")
    return chosen


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """The stream of `seed` for one purpose, such as `("u5mr", "GHA", "projection")`."""
    name = "\0".join(map(str, (seed, *purpose)))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()))
