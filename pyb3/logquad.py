"""The log-quadratic model of under-five mortality by detailed age (Guillot et al. 2022).

Rates here are probabilities and deaths per person-year, not per 1,000.
"""

from pyb3.models.logquad.ages import AGES
from pyb3.models.logquad.coefficients import Coefficients
from pyb3.models.logquad.estimation import estimate_coefficients
from pyb3.models.logquad.infant import infant_mortality
from pyb3.models.logquad.package_data import load_coefficients
from pyb3.models.logquad.plot import plot_table
from pyb3.models.logquad.solver import solve
from pyb3.models.logquad.table import solve_table
from pyb3.models.logquad.uses import adjust_neonatal, correct_heaping, smooth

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
