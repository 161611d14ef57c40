"""Output folders of UN IGME's own R code: import them, run their model, or check pyb3 on them."""

from pyb3.workflows.legacy.checking import LegacyCheck, check
from pyb3.workflows.legacy.importing import import_results
from pyb3.workflows.legacy.running import run_model

__all__ = ["LegacyCheck", "check", "import_results", "run_model"]
