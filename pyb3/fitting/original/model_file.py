"""A model.txt of the original, which writes one for each run, with only the blocks it needs."""

import re
from dataclasses import dataclass

from pyb3.errors import InputError
from pyb3.fitting.problem import ModelFile
from pyb3.jags.model_text import NAME, references, relations, without_comments
from pyb3.jags.session import DEFAULT_MODULES

SETS = ("normdist", "tdist", "nonvr", "vr", "vrincomplete", "vrincompminmax")

_TELLING_NAMES = {"y.ci", "b.cm", "u.cq"}
_OF_OTHER_RUNS = {
    "Ctrainnormdist": "a validation run; use `pyb3 validate`",
    "Ctraintdist": "a validation run; use `pyb3 validate`",
    "biasatzerorecall.cs": "add.dhsdirect.bias, which pyb3 has no hyperparameters for",
    "vraw.cr": "use.country.variance.multipliers, which pyb3 has no hyperparameters for",
}
_DATA = {
    *("C", "I", "Q", "n.c", "q.c", "qplus1.c", "y.ci", "BG.cim", "Z.ciq", "useWorldsigmau.c"),
    *("r.q", "q5hat.ci", "mu0.a", "sigma0.a", "a0", "S.c", "year.ci", "series.ci", "se.ynonvr.ci"),
    *("surveyyear.cs", "type.cs", "typenoSE.cs", "is.singleobs.cs", "is.typenoSE.cs", "recall.mid"),
    *("ntypes", "ntypesnoSE", "has.serieslevelbiasatprior.cs", "is.nonvrwithbias.cs", "se.yvr.ci"),
    *("is.vrwithbias.ci", "nmax", "is.splinesabovevr.ci", "logcompincompleteVR.ci2", "dft0"),
    *("mu0.mubeta.tr", "Tau0.mubeta.trr", "sigma0.ynonvr.t", "sigma0.ynonvr.tnoSE", "mu0.beta.tr"),
    "sigma0.beta.tr",
    *(name.format(x) for x in SETS for name in ("C{}", "n{}.c", "getc.{}.d", "geti.{}.cj")),
}


@dataclass(frozen=True)
class OriginalModel(ModelFile):
    """`name` is that of the shipped model that it stands in for."""

    file: str = ""
    is_global: bool = False
    names: tuple[str, ...] = ()  # of its data and nodes
    sampled: tuple[str, ...] = ()
    terms: int | None = None  # Q, where Z u is written out term by term

    @property
    def modules(self) -> tuple[str, ...]:
        return (*DEFAULT_MODULES, "glm")  # as R2jags loads them

    @property
    def indicator(self) -> str:
        return "imr" if self.name == "infant" else "u5mr"


def key_of(indicator: str, is_global: bool) -> str:
    """Among a run's model files, which may have one of each."""
    return f"original {indicator} {'global' if is_global else 'country'} run"


def original_model(code: str, file: str) -> OriginalModel | None:
    """None unless the text has the original's interface."""
    text = without_comments(code)
    names = set(re.findall(NAME, text))
    if not names >= _TELLING_NAMES:
        return None
    for name, kind in _OF_OTHER_RUNS.items():
        if name in names:
            raise InputError(f"{file}: was written for {kind}.")
    found = relations(code)
    defined = {relation.name for relation in found}
    sampled = {relation.name for relation in found if relation.is_stochastic}
    for relation in found:
        parts = [relation.index, relation.right, *(span for _, span in relation.loops)]
        for name, _ in references(" , ".join(parts), dict(relation.loops)):
            if name not in defined and name not in _DATA:
                raise InputError(
                    f"{file}, line {relation.line}: {name} is neither defined there nor among the"
                    " data that UN IGME's code gives to B3."
                )
    is_global = not names & {"mu0.a", "a0"}
    if is_global and not sampled >= {"mu.a", "sigma.a"}:
        raise InputError(
            f"{file}: neither estimates mu.a and sigma.a, as a global run does, nor takes mu0.a or"
            " a0, as a country run does. pyb3 has no global run with use.constant.sigma.u."
        )
    needed = [{"b.cm"}, {"u.cq"}, {"a.c", "a"}, *([{"beta.csr"}] if "Cnonvr" in names else [])]
    if lacking := [max(own, key=len) for own in needed if not own & defined]:
        raise InputError(f"{file}: does not define {lacking[0]}, from which results are read.")
    terms = {int(q) for q in re.findall(r"Z\.ciq\s*\[\s*\w+\s*,\s*\w+\s*,\s*(\d{1,9})\s*\]", text)}
    if terms and max(terms) != len(terms):
        missing = min(set(range(1, len(terms) + 2)) - terms)
        raise InputError(f"{file}: its sum over Z.ciq lacks the term {missing}.")
    return OriginalModel(
        "infant" if "q5hat.ci" in names else "b3", "published", code, True, file, is_global,
        tuple(sorted(names)), tuple(sorted(sampled)), len(terms) or None,
    )  # fmt: skip
