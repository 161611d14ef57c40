"""Data and initial values, from any of the files in which R and Python users keep them."""

from pyb3.jags.values.arrays import data_for, inits_for, read_data, used_values
from pyb3.jags.values.files import open_value, split_choice

__all__ = ["data_for", "inits_for", "open_value", "read_data", "split_choice", "used_values"]
