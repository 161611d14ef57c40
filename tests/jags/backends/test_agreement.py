"""The same JAGS and seeds give the same draws on both back ends, to the six digits it writes."""

from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyb3 import Pyb3Warning, estimate, jags
from pyb3.jags import session
from pyb3.jags.session import Console, JagsError, Session
from tests.jags_models.problems import PROBLEMS
from tests.support import QUICK

pytestmark = pytest.mark.needs_program

# Slice samplers, an alias, an undefined cell, a prediction, and names that are JAGS's commands.
MODEL = """model {
  for (i in 1:n) { y[i] ~ dt(type[1 + (i > 3)], seed, 3) }
  for (g in 1:2) { type[g] ~ dunif(-10, 10) }
  seed ~ dgamma(1, 1); alias <- seed; gap[2, 2] <- type[1]; new ~ dnorm(type[2], seed)
  share[1:3] ~ ddirch(ones); count ~ dcat(share); large ~ dpois(12345678); z ~ dnorm(large, 1e-6)
}"""
DATA = {"y": np.sqrt([1, 2, 3, np.nan, 5, 6]), "n": 6, "ones": [1, 1, 1], "count": 2, "z": 12345678}
SEED = {".RNG.name": "base::Mersenne-Twister", ".RNG.seed": 5}


@pytest.fixture
def on_both(monkeypatch):
    def call(function):
        results = []
        for name in ("pyjags", "program"):
            monkeypatch.setenv("PYB3_JAGS", name)
            results.append(function())
        return results

    return call


def six_digits(values):
    return np.array([float(f"{value:g}") for value in np.ravel(values)]).reshape(np.shape(values))


def assert_same_draws(exact, written, versions):
    """Another version of JAGS may draw other numbers, but none so far has."""
    assert list(exact) == list(written)
    for name in exact:
        np.testing.assert_array_equal(six_digits(exact[name]), written[name], f"{name} {versions}")


@pytest.mark.needs_pyjags
def test_a_fit_and_its_extension_have_the_same_draws(on_both):
    def fit():
        monitors = "type, seed, gap, new, share[2:3], deviance"
        options = {"chains": 2, "adapt": 200, "burnin": 10, "draws": 40, "thin": 3, "workers": 1}
        return jags.extend(jags.run(MODEL, DATA, monitors=monitors, **options), draws=60, workers=1)

    binding, program = on_both(fit)
    assert_same_draws(binding.posterior, program.posterior, on_both(session.jags_version))
    assert binding.posterior.attrs["jags"].endswith("(pyjags)")
    assert program.posterior.attrs["jags"].endswith("(program)")
    for ours, theirs in zip(program._progress, binding._progress, strict=True):
        for name in ("alias", "gap", "share", "large", ".RNG.state"):
            np.testing.assert_array_equal(ours.state[name], theirs.state[name])
    assert jags.extend(binding, draws=1, workers=1).posterior.attrs["jags"].count("(") == 2


@pytest.mark.needs_pyjags
def test_the_blocked_b3_has_the_same_draws_and_samplers(on_both):
    problem = PROBLEMS["b3_data_rich"][0]().problem("blocked")

    def sample():
        with problem.session() as own:
            own.adapt(100)
            return own.sample(problem.monitors, 50), own.samplers(), sorted(own.variables)

    (exact, *binding), (written, *program) = on_both(sample)
    assert binding == program
    for name in exact:  # the two builds link other BLAS, whose sums differ in the last bits
        np.testing.assert_allclose(written[name], exact[name], rtol=1e-5, atol=1e-7)


@pytest.mark.needs_pyjags
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_a_run_takes_no_checkpoint_of_the_other_back_end(on_both, fixtures, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def checkpoints():
        options = {"areas": ["SIM02"], "indicators": ["u5mr"], "config": QUICK, "workers": 1}
        with pytest.raises(KeyboardInterrupt):
            estimate(fixtures / "observations.csv", out=tmp_path, **options)
        return len(list(tmp_path.glob(".checkpoints/*.npz")))

    monkeypatch.setattr(import_module("pyb3.workflows.estimate"), "assemble_run", interrupt)
    assert on_both(checkpoints) == [1, 2]


@pytest.mark.needs_pyjags
def test_a_data_block_generates_the_same_data(on_both):
    model = "data { for (i in 2:4) { y[i] ~ dnorm(1e6, 1) } }\nmodel { d ~ dnorm(y[3] - 1e6, 1) }"
    binding, program = on_both(lambda: jags.run(model, monitors="d", draws=5, workers=1))
    np.testing.assert_array_equal(program._plan.data["y"], binding._plan.data["y"])


@pytest.mark.needs_pyjags
@pytest.mark.parametrize(
    ("body", "data", "inits"),
    [
        ("y ~ dnorm(0, 1", {}, {}),
        ("thin ~ dnrm(0, 1)", {}, {}),
        ("p ~ dbeta(1, 1)\nset ~ dbin(p, n)", {"set": 7, "n": 5}, {}),
        ("y ~ dnorm(0, 1)", {}, {"y": [1, 2]}),
        ("y ~ dnorm(0, 1)", {}, {".RNG.name": "no::such"}),
        ("y ~ dnorm(2, 1)\nx ~ dnorm(0, y)", {}, {}),
    ],
)
def test_errors_read_alike(body, data, inits, on_both):
    def failure():
        with pytest.raises(JagsError) as caught:
            model = f"model {{\n{body}\n}}"
            monitor = body.split()[-4] if "x ~" in body else body.split()[0]
            jags.run(model, data, inits=inits, monitors=monitor, chains=1, workers=1)
        return type(caught.value), str(caught.value)

    binding, program = on_both(failure)
    assert binding == program


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=30))
def test_every_bit_goes_into_the_program_and_comes_back(numbers):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYB3_JAGS", "program")
        code, data = "model { for (i in 1:length(x)) { y[i] <- x[i] } }", {"x": numbers}
        drawn = session.first_draw(code, data, SEED, session.DEFAULT_MODULES, ["y"])
    np.testing.assert_array_equal(drawn["y"], numbers)


def test_infinity_missing_values_and_axes_pass_through(monkeypatch):
    monkeypatch.setenv("PYB3_JAGS", "program")
    values = np.arange(30.0).reshape(2, 3, 5)
    values[0, 1, 2], values[1, 0, 0], values[1, 2, 4] = np.nan, np.inf, -np.inf
    own = Session("model { m ~ dnorm(a[1, 1, 1], 1) }", {"a": values, "b": 1}, [SEED])
    np.testing.assert_array_equal(own.sample(["a"], 2)["a"][0, 1], values)
    np.testing.assert_array_equal(own.sample(["a"], 500)["a"][0, -1], values)  # read another way
    assert own.unused == ["b"]
    assert Console("model { for (i in 1:n) { x[i] <- exp(k) } }").variables == ["n", "x", "k"]


def test_a_spread_that_six_digits_blur_is_named(monkeypatch):
    monkeypatch.setenv("PYB3_JAGS", "program")
    model = "model { year ~ dnorm(1995, 1e4); wide ~ dnorm(1995, 1); n ~ dbin(0.9999, 100000) }"
    with pytest.warns(Pyb3Warning, match=r"small spread of year\. "):
        jags.run(model, monitors="wide, year, n", chains=1, draws=200, workers=1)
