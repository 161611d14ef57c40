"""The UN IGME child-mortality estimation methods.

The public API is the names in `__all__`, and those of `pyb3.jags`, `pyb3.legacy`,
`pyb3.logquad` and `pyb3.testing`. Every other module is internal.
"""

from typing import TYPE_CHECKING

from pyb3._lazy import lazy_attributes
from pyb3._version import __version__
from pyb3.errors import InputError, Pyb3Error, Pyb3Warning

if TYPE_CHECKING:
    from pyb3 import jags, legacy, logquad, testing
    from pyb3.results.compare.comparison import Comparison, compare
    from pyb3.results.folder import open_run
    from pyb3.results.run import Run
    from pyb3.workflows.aggregate import aggregate
    from pyb3.workflows.check import Check, check
    from pyb3.workflows.direct import DirectEstimates, direct_estimates
    from pyb3.workflows.estimate import estimate
    from pyb3.workflows.export import export, plot
    from pyb3.workflows.figure import figure, residuals
    from pyb3.workflows.indirect import IndirectEstimates, indirect_estimates
    from pyb3.workflows.loess import loess
    from pyb3.workflows.reconcile.run import Reconciliation, reconcile
    from pyb3.workflows.report import report
    from pyb3.workflows.targets import Progress, progress
    from pyb3.workflows.template import template
    from pyb3.workflows.validate.run import Validation, validate

__all__ = [
    "Check",
    "Comparison",
    "DirectEstimates",
    "IndirectEstimates",
    "InputError",
    "Progress",
    "Pyb3Error",
    "Pyb3Warning",
    "Reconciliation",
    "Run",
    "Validation",
    "__version__",
    "aggregate",
    "check",
    "compare",
    "direct_estimates",
    "estimate",
    "export",
    "figure",
    "indirect_estimates",
    "jags",
    "legacy",
    "loess",
    "logquad",
    "open_run",
    "plot",
    "progress",
    "reconcile",
    "report",
    "residuals",
    "template",
    "testing",
    "validate",
]

__getattr__ = lazy_attributes(
    __name__,
    {
        **dict.fromkeys(("Check", "check"), "pyb3.workflows.check"),
        **dict.fromkeys(("Comparison", "compare"), "pyb3.results.compare.comparison"),
        **dict.fromkeys(("DirectEstimates", "direct_estimates"), "pyb3.workflows.direct"),
        **dict.fromkeys(("IndirectEstimates", "indirect_estimates"), "pyb3.workflows.indirect"),
        **dict.fromkeys(("Progress", "progress"), "pyb3.workflows.targets"),
        **dict.fromkeys(("Reconciliation", "reconcile"), "pyb3.workflows.reconcile.run"),
        **dict.fromkeys(("Validation", "validate"), "pyb3.workflows.validate.run"),
        **dict.fromkeys(("export", "plot"), "pyb3.workflows.export"),
        **dict.fromkeys(("figure", "residuals"), "pyb3.workflows.figure"),
        **{name: f"pyb3.{name}" for name in ("jags", "legacy", "logquad", "testing")},
        "Run": "pyb3.results.run",
        "aggregate": "pyb3.workflows.aggregate",
        "estimate": "pyb3.workflows.estimate",
        "loess": "pyb3.workflows.loess",
        "open_run": "pyb3.results.folder",
        "report": "pyb3.workflows.report",
        "template": "pyb3.workflows.template",
    },
)


def __dir__() -> list[str]:
    return __all__
