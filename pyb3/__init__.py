"""The UN IGME child-mortality estimation methods. The names in `__all__` are the public API."""

from pyb3._version import __version__
from pyb3.errors import InputError, Pyb3Error, Pyb3Warning

__all__ = ["InputError", "Pyb3Error", "Pyb3Warning", "__version__"]
