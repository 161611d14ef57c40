"""A set of coefficients, and the one that the paper prints."""

import csv
import functools
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from pyb3.errors import InputError, suggestion
from pyb3.logquad.ages import AGES

if TYPE_CHECKING:
    import pandas as pd

SEXES = ("female", "male", "total")
RULE_OF_THUMB_K = (-1.1, 1.5)


@dataclass(frozen=True, eq=False)
class Pattern:
    """One model for one sex: ln q(x) = a + b ln q(5y) + c (ln q(5y))^2 + v k (equation 1)."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    v: np.ndarray
    k_range: tuple[float, float]  # of the life tables behind the model
    k_interval: tuple[float, float]  # their central 95%
    highest_q5: float
    # By region: the 2.5th, 50th and 97.5th percentiles of k.
    regions: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    always_falls: bool = True  # whether a death rate that rises with age is an extrapolation

    def prior(self, region: str | None = None) -> tuple[float, tuple[float, float]]:
        """The k to assume when the inputs say nothing of it, and its 95% interval."""
        if region is None:
            return 0.0, self.k_interval
        if not self.regions:
            raise InputError("Only model B has regions.")
        if region not in self.regions:
            raise InputError(f"The region {region!r} is not one of {', '.join(self.regions)}.")
        low, median, high = self.regions[region]
        return median, (low, high)


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    """Patterns by model and sex, with where they came from."""

    source: str
    patterns: Mapping[tuple[str, str], Pattern]

    @functools.cached_property
    def label(self) -> str:
        """The source and a fingerprint of the numbers, which tells apart sets of one name."""
        digest = hashlib.sha256()
        for key, p in sorted(self.patterns.items()):
            priors = [value for region in sorted(p.regions) for value in p.regions[region]]
            numbers = np.concatenate([p.a, p.b, p.c, p.v, p.k_range, p.k_interval, priors])
            digest.update(" ".join(key).encode() + numbers.astype("<f8").tobytes())
        return f"{self.source} ({digest.hexdigest()[:12]})"

    def pattern(self, sex: str = "total", model: str = "A") -> Pattern:
        if sex not in SEXES:
            raise InputError(f"The sex {sex!r} is not one of {SEXES}.{suggestion(str(sex), SEXES)}")
        if model not in ("A", "B"):
            raise InputError(f"The model must be 'A' or 'B', not {model!r}.")
        if (model, sex) in self.patterns:
            return self.patterns[model, sex]
        if model == "B":
            raise InputError(
                f"Model B is not in {self.source}. It comes with the R package logquad5q0:"
                " download https://github.com/verhulsta/logquad5q0 and pass its folder to"
                " load_coefficients() or --coefficients. An installed copy serves too."
            )
        raise InputError(f"There are no coefficients for the sex {sex!r} in {self.source}.")

    def to_frame(self) -> "pd.DataFrame":
        """The coefficients a, b, c and v, by model, sex and age."""
        import pandas as pd

        frames = {
            key: pd.DataFrame({"a": p.a, "b": p.b, "c": p.c, "v": p.v}, index=list(AGES))
            for key, p in self.patterns.items()
        }
        return pd.concat(frames, names=["model", "sex", "age"])

    def __repr__(self) -> str:
        return f"<Coefficients: {self.label}>"


@functools.cache
def table_2() -> Coefficients:
    """Model A as Guillot et al. (2022) print it. They give the spread of k for both sexes only."""
    lines = files(__package__).joinpath("table2.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))

    def pattern(sex: str) -> Pattern:
        a, b, c, v = (np.array([float(r[n]) for r in rows if r["sex"] == sex]) for n in "abcv")
        return Pattern(a, b, c, v, (-1.1270, 1.5047), (-0.6300, 0.9314), highest_q5=0.150)

    return Coefficients("Guillot et al. 2022, Table 2", {("A", s): pattern(s) for s in SEXES})
