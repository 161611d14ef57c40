"""A run's draws, made small with nothing but netCDF's own compression."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pyb3.draws import DIMS

EXACT_UP_TO_BYTES = 50 * 10**6
# Of float32's 23. The rest are random, so they cannot be compressed, and they are a relative
# 0.00025 at most: far below the Monte Carlo error of any summary.
KEPT_BITS = 11
_YEARS_IN_A_CHUNK = 16  # neighbours compress well together, and the years before the data vanish


def packed(draws: xr.Dataset) -> Iterator[xr.Dataset]:
    """The coordinates, then one variable at a time, so that the whole is never copied."""
    yield draws.drop_vars(list(draws.data_vars))
    is_large = draws.nbytes > EXACT_UP_TO_BYTES
    for name in draws.data_vars:
        variable = draws.variables[name].copy(deep=False)
        if is_large and variable.dtype == np.float32:
            variable = variable.copy(data=rounded(variable.to_numpy()))
            variable.attrs["mantissa_bits"] = KEPT_BITS
        most = dict(zip(DIMS[2:], (1, _YEARS_IN_A_CHUNK), strict=True))
        chunk = tuple(min(size, most.get(str(dim), size)) for dim, size in variable.sizes.items())
        variable.encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunk}
        yield xr.Dataset({name: variable}, attrs=draws.attrs)


def rounded(values: np.ndarray) -> np.ndarray:
    """To the nearest float32 with `KEPT_BITS` bits after the point. NaN stays NaN."""
    dropped = np.uint32(23 - KEPT_BITS)
    bits = np.ascontiguousarray(values).view(np.uint32) + (np.uint32(1) << dropped - np.uint32(1))
    bits >>= dropped
    bits <<= dropped
    return bits.view(np.float32)
