"""The indicators of `estimate`, and which of them a run takes up."""

from collections.abc import Sequence
from importlib import import_module

from pyb3 import draws
from pyb3.errors import InputError, suggestion
from pyb3.fitting.indicator import Indicator
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step_result import step_that_reads

# In the order in which they run. Each folder's step.py has an `INDICATOR`.
_FOLDERS = (
    "under_five",
    "neonatal",
    "infant",
    "sex_ratios",
    "older_children",
)

_REGISTERED: list[Indicator] = [
    import_module(f"pyb3.indicators.{folder}.step").INDICATOR for folder in _FOLDERS
]
INDICATORS = {indicator.name: indicator for indicator in _REGISTERED}
# The title and unit of each rate, in the order of tables and menus.
_LABELS = {name: label for own in _REGISTERED for name, label in own.rates.items()}
RATES = {name: _LABELS[name] for name in (*draws.RATES, *_LABELS)}


def checked_names(names: Sequence[str]) -> set[str]:
    asked = {step_that_reads(name.lower()) for name in names}
    for name in asked - set(INDICATORS) or ([] if asked else [""]):
        hint = suggestion(name, INDICATORS)
        raise InputError(f"{name!r} is not one of the indicators {', '.join(INDICATORS)}.{hint}")
    return asked


def indicators_to_run(asked: set[str] | None, inputs: Inputs) -> list[Indicator]:
    """Those asked for, or else those that the input supports, and all that they rest on."""
    supported = {
        name
        for name, own in INDICATORS.items()
        if (own.is_supported(inputs) if own.is_supported else inputs.is_observed(name))
    }
    chosen = set(asked or supported or ["u5mr"])  # whose check then says what is lacking
    for own in reversed(_REGISTERED):
        if own.name in chosen:
            chosen |= {*own.needs, *(supported & set(own.uses))}
    indicators = [own for own in _REGISTERED if own.name in chosen]
    for own in indicators:
        own.check(inputs)
    return indicators
