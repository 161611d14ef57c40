"""The log-quadratic model of under-five mortality by detailed age (Guillot et al. 2022).

Rates here are probabilities and deaths per person-year, not per 1,000.
"""

from typing import TYPE_CHECKING

from pyb3._lazy import lazy_attributes

if TYPE_CHECKING:
    from pyb3.logquad.ages import AGES
    from pyb3.logquad.coefficients import Coefficients
    from pyb3.logquad.estimation import estimate_coefficients
    from pyb3.logquad.infant import infant_mortality
    from pyb3.logquad.package_data import load_coefficients
    from pyb3.logquad.plot import plot_table
    from pyb3.logquad.solver import solve
    from pyb3.logquad.table import solve_table
    from pyb3.logquad.uses import adjust_neonatal, correct_heaping, smooth

__all__ = [
    "AGES",
    "Coefficients",
    "adjust_neonatal",
    "correct_heaping",
    "estimate_coefficients",
    "infant_mortality",
    "load_coefficients",
    "plot_table",
    "smooth",
    "solve",
    "solve_table",
]

__getattr__ = lazy_attributes(
    __name__,
    {
        "AGES": "pyb3.logquad.ages",
        "Coefficients": "pyb3.logquad.coefficients",
        "adjust_neonatal": "pyb3.logquad.uses",
        "correct_heaping": "pyb3.logquad.uses",
        "estimate_coefficients": "pyb3.logquad.estimation",
        "infant_mortality": "pyb3.logquad.infant",
        "load_coefficients": "pyb3.logquad.package_data",
        "plot_table": "pyb3.logquad.plot",
        "smooth": "pyb3.logquad.uses",
        "solve": "pyb3.logquad.solver",
        "solve_table": "pyb3.logquad.table",
    },
)


def __dir__() -> list[str]:
    return __all__
