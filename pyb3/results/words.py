"""A reader's words for what a run saves in a modeller's.

They are put in when a run is shown, so methods.csv and run.json keep the values that programs read.
"""

import re

import pandas as pd

FIT_NAMES = {"u5mr": "U5MR", "imr": "IMR", "nmr": "NMR", "sex": "Sex ratios"}

_METHODS = {
    "b3": "A smooth curve through the data, allowing for each source's bias (B3)",
    "loess": "A smooth curve through the data (loess)",
    "splines": "A share of U5MR, fitted to the neonatal data",
    "expected from U5MR": "The share that is usual at this level of U5MR",
    "logquad": "A typical pattern of deaths by age",
    "life_table": "The pattern of deaths by age in a model life table",
    "sahel": "The pattern of deaths by age in the Sahel",
    "relation": "Worked out from U5MR",
    "sex ratios": "Ratios of boys' to girls' mortality, fitted to the data",
    "expected ratios": "The ratios that are usual at this level of mortality",
    "regression on U5MR": "Predicted from U5MR, by how the two go together in other areas",
    "province": "Fitted with the other provinces, to add up to the total",
    "total of its provinces": "The total of its provinces",
    "supplied": "Supplied in the settings, not fitted",
    "legacy": "B3, as fitted by UN IGME's own model file",
    "given run": "Taken from an earlier run",
    "given table": "Taken from a table of estimates",
}
_DETAILS = {
    r"^its own smoothing": "its own data set how far the curve bends",
    r"^global smoothing: ([^;]*)": r"the curve bends as far as is usual elsewhere (\1)",
    r"^model A, ": "that of countries with good registration, ",
    r"^model B, ": "that of surveys in sub-Saharan Africa, ",
    r"^intercept (-?[\d.]+)": r"with a level of its own (\1)",
    r"^slope -?[\d.]+, residual sd [\d.]+": "",
    r"^span [\d.e+-]+; ": "",
    r"; VR errors .*": "",
    r"\bVR points\b": "registered values",
    r"\bVR\b": "vital registration",
    r"^under-five ratios only": "only under-five ratios were observed",
}
_PHRASES = {
    r"^rests on the prior$": "too few data",
    r"^VR (?=known|far)": "registration ",
    r"^at the cap$": "at the highest possible rate",
    r"the curve rests on the prior and on": "the curve follows the model's assumptions and",
    r"its hyperparameters rest largely on their priors": "what areas share is largely assumed",
    r"\brests on the priors\b": "is assumed, not measured",
    r"\brest on the priors\b": "are assumed, not measured",
    r"\bdraws reach the cap\b": "the possible values reach the limit",
    r"\b([Ss])ampling reached its cap before converging": r"\1ampling stopped before converging",
}


def methods_in_words(table: pd.DataFrame) -> list[str]:
    """For each row of methods.csv. A method that is not known here is shown as it was saved."""
    cells = table.reindex(columns=["method", "detail"]).astype(object)
    return [_method(*pair) for pair in cells.where(cells.notna(), "").to_numpy()]


def _method(method: str, detail: str) -> str:
    detail = in_words(_replaced(detail, _DETAILS)).strip(", ")
    joint = " " if method == "province" else "; "
    return joint.join(part for part in (_METHODS.get(method, method), detail) if part)


def in_words(text: str) -> str:
    """A warning, or a caution's label or message."""
    return _replaced(text, _PHRASES)


def _replaced(text: str, words: dict[str, str]) -> str:
    for pattern, replacement in words.items():
        text = re.sub(pattern, replacement, text)
    return text
