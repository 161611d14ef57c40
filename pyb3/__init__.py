"""The UN IGME child-mortality estimation methods. The names in `__all__` are the public API."""

from typing import TYPE_CHECKING

from pyb3._lazy import lazy_attributes
from pyb3._version import __version__
from pyb3.errors import InputError, Pyb3Error, Pyb3Warning

if TYPE_CHECKING:
    from pyb3.pipeline.estimate import estimate
    from pyb3.results.folder import open_run
    from pyb3.results.run import Run

__all__ = ["InputError", "Pyb3Error", "Pyb3Warning", "Run", "__version__", "estimate", "open_run"]

__getattr__ = lazy_attributes(
    __name__,
    {
        "Run": "pyb3.results.run",
        "estimate": "pyb3.pipeline.estimate",
        "open_run": "pyb3.results.folder",
    },
)
