"""The log-quadratic model of under-five mortality by age. `pyb3.logquad` is its public face."""

from pyb3.models.logquad.infant import infant_mortality

__all__ = ["infant_mortality"]
