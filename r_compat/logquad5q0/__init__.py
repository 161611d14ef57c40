"""The interface of the R package logquad5q0, solved by pyb3 or by the package itself."""

from pyb3.logquad.package_data import load_coefficients
from r_compat.logquad5q0._compare import Comparison, compare_engines
from r_compat.logquad5q0._format import format_data
from r_compat.logquad5q0._lagrange import lagrange5q0
from r_compat.logquad5q0._results import LogquadWarning, NoSolutionError

__all__ = [
    "Comparison",
    "LogquadWarning",
    "NoSolutionError",
    "compare_engines",
    "format_data",
    "lagrange5q0",
    "load_coefficients",
]
