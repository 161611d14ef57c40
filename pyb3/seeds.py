"""Random streams named by what they are for, so that results do not depend on the order of work."""

import hashlib

import numpy as np

DEFAULT_SEED = 1


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """The stream of `seed` for one purpose, such as `("u5mr", "GHA", "projection")`."""
    name = "\0".join(map(str, (seed, *purpose)))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()))
