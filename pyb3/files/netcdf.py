"""Writing netCDF files so that a full disk is an error, where HDF5 alone would crash."""

import io
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, TypeAlias

import h5netcdf
import xarray as xr

from pyb3.files.paths import PathLike
from pyb3.files.whole import atomic_path

Groups: TypeAlias = Mapping[str | None, xr.Dataset | Iterable[xr.Dataset]]


class _NeverFailing:
    """A file for HDF5, which cannot close one after a failed write. It goes on in memory."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.fault: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return lambda *arguments: getattr(self._stream, name)(*arguments)

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        while rest:
            rest = rest[self._attempt("write", rest) :]
        return len(data)

    def truncate(self, size: int) -> int:
        return self._attempt("truncate", size)

    def _attempt(self, action: str, argument: Any) -> int:
        position = self._stream.tell()
        try:
            return getattr(self._stream, action)(argument)
        except OSError as error:
            self.fault = error
            self._stream.seek(0)
            self._stream = io.BytesIO(self._stream.read())
            self._stream.seek(position)
            return getattr(self._stream, action)(argument)


def write_netcdf(groups: Groups, path: PathLike) -> None:
    """Each Dataset, which may come in parts, as the group of its name. None names the root."""
    # Ctrl-C reaches only the main thread, so it cannot fail one of HDF5's writes either.
    with atomic_path(path) as scratch, ThreadPoolExecutor(1) as thread:
        thread.submit(_write, groups, scratch).result()


def _write(groups: Groups, path: Path) -> None:
    with path.open("w+b", buffering=0) as stream:
        file = _NeverFailing(stream)
        with h5netcdf.File(file, "w", decode_vlen_strings=True) as root:
            for name, group in groups.items():
                store = xr.backends.H5NetCDFStore(root, group=name, mode="w")
                for part in [group] if isinstance(group, xr.Dataset) else group:
                    part.dump_to_store(store)
    if file.fault:
        raise file.fault
