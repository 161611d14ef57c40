"""The executor behind `--scheduler`."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from pyb3.errors import InputError


@contextmanager
def executor_at(scheduler: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask cluster at this address, or None for a local run."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install pyb3 with its `dask` extra.") from None
    # The client logs a traceback for each failed connection; our own error says what happened.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
