"""One output folder: which files it has, and what its mcmc.meta says of the run."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from pyb3.errors import InputError
from pyb3.files import PathLike, as_path
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.original.hyperparameters import POOLING, values_of
from pyb3.fitting.splines import KNOT_SPACING
from pyb3.formats.r_files import RValue
from pyb3.indicators.under_five.design import DHS_LEVEL_PRIOR
from pyb3.results.legacy.objects import Record, as_the_original_writes, load, numbers, texts

META, CHAINS, STEPS, MODEL = "mcmc.meta.rda", "mcmc.array.rda", "temp.JAGSobjects", "model.txt"
EXPORT_MANIFEST = "pyb3_export.json"

# RunMCMC's options that change the model, with the values for which it is pyb3's.
_FIXED_SETTINGS = {
    "I": KNOT_SPACING,
    "recall.mid": 10,
    "se.censusindirect.missing": 0.025,
    "se.othernonvr.missing": 0.1,
    "se.vr.min": 0.025,
    "se.vr.missing": 0.1,
    "fit.B2.model": 0,
    "input.vr.se": 1,
    "add.dhsdirect.bias": 0,
    "set.dhsdirect.prior": 1,
    "use.constant.sigma.u": 0,
    "use.country.variance.multipliers": 0,
}
_DHS_PRIOR = ("dhsdirect.prior.mu.mubeta1", "dhsdirect.prior.sigma.mubeta1")


@dataclass(frozen=True, eq=False)
class Folder:
    """Without an mcmc.meta, whatever rests on it is empty."""

    path: Path

    @classmethod
    def at(cls, place: PathLike) -> "Folder":
        path = as_path(place)
        if not path.is_dir():
            raise InputError(f"{path}: not a folder. Give one run's folder, as in output/RUN.")
        inner = sorted([*path.glob(f"*/{META}"), *path.glob(f"output/*/{META}")])
        if inner and not any(path.glob("*.rda")):
            raise InputError(f"{path}: holds runs, and is not one. Name one: {inner[0].parent}.")
        return cls(path)

    @property
    def name(self) -> str:
        return self.path.resolve().name

    def has(self, name: str) -> bool:
        return (self.path / name).exists()

    def object(self, name: str) -> RValue:
        return load(self.path / f"{name}.rda")[1]

    @cached_property
    def meta(self) -> Record:
        value = self.object("mcmc.meta") if self.has(META) else RValue([])
        return Record(value, f"{self.path / META}: mcmc.meta")

    def need_meta(self, purpose: str) -> None:
        if not self.has(META):
            raise InputError(f"{self.path}: has no {META}, which is needed to {purpose}.")
        if self.is_validation:
            raise InputError(
                f"{self.path}: is a validation run, of which only the saved results can be read:"
                f" it is not possible to {purpose}. `pyb3 validate` does that exercise."
            )

    @cached_property
    def settings(self) -> Record:
        return self.meta.part("settings")

    @cached_property
    def data(self) -> Record:
        """A combined IMR folder has only the list with the excluded rows in it."""
        return self.meta.part("data" if "data" in self.meta else "data.all")

    @cached_property
    def jags_data(self) -> Record:
        return self.meta.part("jags.data")

    @cached_property
    def areas(self) -> list[str]:
        return self.data.texts("iso.c")

    @cached_property
    def _exported(self) -> dict[str, Any]:
        try:
            content = json.loads((self.path / EXPORT_MANIFEST).read_text(encoding="utf-8"))
            return {"indicator": str(content["indicator"]), "chains": int(content["chains"])}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    @cached_property
    def indicator(self) -> str:
        """'' if nothing says: the original calls its arrays `u5` in IMR runs too."""
        if stated := self.settings.text("indicator.type") or self._exported.get("indicator"):
            if stated.lower() not in ("u5mr", "imr", "nmr"):
                raise InputError(f"{self.path}: its indicator {stated!r} is not U5MR or IMR.")
            return str(stated).lower()
        if self.has("Results.csv"):
            with (self.path / "Results.csv").open("rb") as table:
                return "imr" if b"Infant Mortality" in table.read(2**16) else "u5mr"
        return "imr" if self.has("imrfinal.ctj.rda") and not self.has("u5mrfinal.ctj.rda") else ""

    @property
    def chains(self) -> int:
        return max(1, int(self.meta.part("general").number("nchains", 0) or self._own_chains))

    @property
    def _own_chains(self) -> int:
        return int(self._exported.get("chains", 1))

    @property
    def kind(self) -> str:
        """`global`, `country` or `combined`."""
        return self.settings.text("run.type")

    @property
    def is_validation(self) -> bool:
        return bool(self.settings.number("is.validation", 0))

    @property
    def last_year(self) -> float:
        return float(self.settings.array("year.lastestimate").ravel()[0])

    def dates(self, area: str) -> np.ndarray:
        """Of the area's fitted observations, in the order of the JAGS data."""
        c = self.areas.index(area)
        with as_the_original_writes(self.path / META):
            series = [item for _, item in self.data.at("year.Lcs.j", c).items()]
            return np.concatenate([numbers(v) for v in (*series, self.data.at("yearvr.Lc.j", c))])

    def flagged(self, flag: str) -> list[str]:
        """The areas for which `hiv.c` or the like is true."""
        flags = self.data.array(flag) if flag in self.data else np.empty(0)
        return [area for area, is_set in zip(self.areas, flags, strict=False) if is_set == 1]

    def country_folders(self) -> list["Folder"]:
        """Of a combined folder, those of its countries that stand beside it."""
        place = self.path.resolve()
        beside = (place.with_name(f"{place.name.removesuffix('_all')}_{a}") for a in self._codes)
        return [Folder(path) for path in beside if (path / META).is_file()]

    @property
    def _codes(self) -> list[str]:
        return [area for area in self.areas if area.isalnum()] if self.kind == "combined" else []

    def input_file(self, key: str) -> Path | None:
        """A table that the run read, if it is still in the `input` folder beside `output`."""
        name = PureWindowsPath(self.meta.part("files").text(key)).name  # either kind of slash
        path = self.path.resolve().parent.parent / "input" / name
        return path if name and path.is_file() else None

    def names(self) -> dict[str, str]:
        if self.areas or not (self.has("iso.c.rda") and self.has("name.c.rda")):
            return dict(zip(self.areas, self.data.texts("name.c"), strict=False))
        return dict(zip(texts(self.object("iso.c")), texts(self.object("name.c")), strict=False))

    def other_settings(self) -> list[str]:
        """Those with which the run's model is not pyb3's."""
        ours = dict(_FIXED_SETTINGS)
        if self.kind == "global":
            ours |= zip(_DHS_PRIOR, DHS_LEVEL_PRIOR.get(self.indicator, ()), strict=False)
        found = {name: self.settings.number(name, own) for name, own in ours.items()}
        # Our prior has the paper's three digits.
        return [f"{n} = {v:g}" for n, v in found.items() if not np.isclose(v, ours[n], rtol=2e-3)]

    def pooling(self) -> dict[str, float]:
        """Empty for a global run whose GetGammaParameters was never called."""
        found = {name: self.settings.number(key) for name, key in POOLING.items()}
        return found if np.isfinite(list(found.values())).all() else {}

    def hyperparameters(self) -> Values:
        """Those that a country run was given, or that a global run saved. May be empty."""
        if "data.global" in self.meta:
            return values_of(self.meta["data.global"], str(self.path / META)) | self.pooling()
        if self.kind == "global" and self.has("data.global.rda"):
            return values_of(self.object("data.global"), str(self.path / "data.global.rda"))
        return {}
