"""The bridge to JAGS: run any model, and read and write data and draws in the formats of R."""

from typing import TYPE_CHECKING

from pyb3._lazy import lazy_attributes

if TYPE_CHECKING:
    from pyb3.jags.draw_files import read_draws, write_draws
    from pyb3.jags.fit import Fit
    from pyb3.jags.plots import plot
    from pyb3.jags.resuming import load
    from pyb3.jags.sampling import extend, run
    from pyb3.jags.script import run_script
    from pyb3.jags.session import JagsError
    from pyb3.jags.values import read_data

__all__ = [
    "Fit",
    "JagsError",
    "extend",
    "load",
    "plot",
    "read_data",
    "read_draws",
    "run",
    "run_script",
    "write_draws",
]

__getattr__ = lazy_attributes(
    __name__,
    {
        "Fit": "pyb3.jags.fit",
        "JagsError": "pyb3.jags.session",
        "extend": "pyb3.jags.sampling",
        "load": "pyb3.jags.resuming",
        "plot": "pyb3.jags.plots",
        "read_data": "pyb3.jags.values",
        "read_draws": "pyb3.jags.draw_files",
        "run": "pyb3.jags.sampling",
        "run_script": "pyb3.jags.script",
        "write_draws": "pyb3.jags.draw_files",
    },
)
