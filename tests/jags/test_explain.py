import re

import numpy as np
import pytest

from pyb3 import jags
from pyb3.jags.explain import explain, failing_node
from pyb3.jags.model_text import relations
from pyb3.jags.session import JagsError, Session

NESTED = """model {
  # y[i, j] ~ dnorm(0, 1)
  for (i in 1:2) { for (j in 1:n[i]) {
    y[i, j + 1] ~ dnorm(mu[group.of[i]],
                        tau.y[i, j]) T(0, )
    tau.y[i, j] <- 1 / se[i, j]^2 - 1
  }}
  for (g in 1:2) { mu[g] ~ dnorm(0, 1) }
}"""


def explained(code, data, inits=None):
    with pytest.raises(JagsError) as failure:
        Session(code, data, [inits or {}]).update(10_000)
    text = explain(str(failure.value), code, data, inits or {})
    assert text.startswith(str(failure.value))
    return text


def test_the_line_the_counters_and_the_parents_are_named():
    data = {"y": np.ones((2, 3)), "n": [1, 2], "group.of": [2, 1], "se": [[0.5, 0.5], [0.5, 2]]}
    text = explained(NESTED, data, {"mu": [7, 8]})
    assert failing_node(text) == ("y", (2, 3))
    for words in ["Model line 4: y[i, j + 1]", "i = 2, j = 2", "mu[1] = 7", "tau.y[2,2] = -0.75"]:
        assert words in text
    assert "dnorm needs tau.y[i, j] to be finite and above 0" in text


@pytest.mark.parametrize(
    ("body", "data", "words"),
    [
        ("p ~ dbeta(1, 1)\ny ~ dbin(p, n)", {"y": 7, "n": 5}, ["line 3", "n = 5", "above its"]),
        ("for (i in 1:3) { y[i] ~ dnorm(0, 1) }", {"y": [1, 2]}, ["y has the shape 2"]),
        ("y ~ dnorm(x[2], 1)", {"x": [1, np.nan]}, ["line 2", "missing (NA)"]),
        ("y ~ dnrm(0, 1)", {}, ["line 2: y ~ dnrm", "misspelt"]),
        ("m ~ dnorm(0, 1)\ny ~ dnorm(m, sqrt(m - 3))", {"y": 1}, ["line 3", "root of"]),
        ("p ~ dbeta(.01, .01)\ny ~ dbin(p * 1^2, 9)", {"y": 9}, ["line 2", "Truncate"]),
        ("y ~ dnorm(0, 1", {}, ["line 3", "bracket"]),
    ],
)
def test_common_mistakes(body, data, words):
    text = explained(f"model {{\n{body}\n}}", data)
    assert all(word in text for word in words), text


GRID = "for (i in 1:3) { for (j in 1:2) { th[i, j] ~ dnorm(i, 1) } }"


@pytest.mark.parametrize(
    ("body", "data", "inits", "words"),
    [
        (GRID, {"th": np.ones((2, 3))}, {}, "shape 2 x 3, and the model asks for th[1:3,1:2]"),
        (GRID, {"th": np.ones(6)}, {}, "shape 6, and the model asks for th[1:3,1:2]"),
        (GRID, {}, {"th": np.ones((2, 3))}, "shape 2 x 3, and the model's th has 3 x 2"),
        (GRID + "\nz <- th[k, 1]", {"k": 4}, {}, "shape 3 x 2, and the model asks for th[4,1]"),
        ("z <- A %*%\nb", {"A": np.eye(2), "b": [1, 2, 3]}, {}, "2 x 2\n  b has the shape 3"),
        ("q <- 1 + 2\nz <- a + b", {"a": [1, 2], "b": [1, 2, 3]}, {}, "2\n  b has the shape 3"),
        ("m[1:3] ~ dmnorm(a, R)", {"a": [1, 2], "R": np.eye(2)}, {}, "3\n  a has the shape 2"),
        ("m ~ dnorm(0, 1)\ny ~ dnorm(0, 1)", {"y": [1, 2]}, {}, "y has the shape 2"),
        ("for (i in 1:N) {\nz[i] <- 1 }", {"N": [1, 2]}, {}, "N has the shape 2"),
    ],
)
def test_wrong_shapes_are_named(body, data, inits, words):
    assert words in explained(f"model {{\n{body}\n}}", data, inits)


def test_an_error_names_its_phase_iteration_and_seed():
    def run(model="z ~ dnorm(2, 1)\n x ~ dnorm(0, z)", **options):
        options = {"chains": 1, "seed": 4, "workers": 1, "adapt": 0, "burnin": 0} | options
        return jags.run(f"model {{ {model} }}", monitors="x", **options)

    def moment(call, *arguments, **options):
        with pytest.raises(JagsError) as failure:
            call(*arguments, **options)
        last = str(failure.value).splitlines()[-1]
        found = re.fullmatch(r"This happened in (.*), .*iteration ?(.*), with seed 4 \(.*", last)
        return found[1], int(found[2].replace(",", "") or 0)

    phase, iteration = moment(run)
    before = run(draws=iteration - 1)
    assert (phase, iteration) == moment(run, draws=iteration) == ("sampling", iteration)
    assert moment(jags.extend, before, draws=9, workers=1) == ("sampling", iteration)
    assert moment(run, burnin=500) == ("sampling", 500 + iteration)
    assert moment(run, "x ~ dnorm(0, -1)") == ("initialisation", 0)
    assert moment(run, "x ~ dnrm(0, 1)") == ("compilation", 0)
    stuck = {"model": "x ~ dbeta(.01, .01)\ny ~ dbin(x * 1^2, 9)", "data": {"y": 9}}
    assert moment(run, **stuck, adapt=10**6)[0] == "adaptation"
    assert moment(run, **stuck, burnin=10**6)[0] == "burn-in"


def test_failing_node():
    assert failing_node("Error in node a.b[1:3,12]\nInvalid parent values") == ("a.b", (1, 12))
    assert failing_node("Error in node sigma\nSlicer stuck") == ("sigma", ())
    assert failing_node("Error in node (sqrt((m-3)))\nInvalid parent values") is None
    assert failing_node("syntax error on line 3") is None


def test_relations_need_no_separator():
    found = relations("model{a~dnorm(0,1)T(0,) logit(p[1])<-a*2; b=a==1 c[k[1],]<-M%*%v}")
    assert [(r.name, r.link, r.right) for r in found] == [
        ("a", None, "dnorm(0,1)T(0,)"),
        ("p", "logit", "a*2"),
        ("b", None, "a==1"),
        ("c", None, "M%*%v"),
    ]
