"""Observations from raw records: registration counts and full birth histories."""

from pyb3.inputs.direct.estimates import DirectEstimates, direct_estimates

__all__ = ["DirectEstimates", "direct_estimates"]
