"""Chains that only look converged, and going on with chains that are stuck."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from pyb3 import Pyb3Warning, jags
from pyb3.jags.chain_checks import twin_chains

NORMAL = (
    "model { for (i in 1:3) { y[i] ~ dnorm(mu, tau) }\n mu ~ dnorm(0, .01); tau ~ dgamma(1, 1) }"
)
TWO_MODES = "model { y ~ dnorm(m * m, 25); m ~ dnorm(2, 0.01); other ~ dnorm(0, 1) }"
LOCKED = "model { a ~ dcat(c(1, 1, 1)); b ~ dcat(c(1, 1, 1)); y ~ dbern(a == b); twice <- 2 * a }"


def run(model, y, monitors, **options):
    return jags.run(model, {"y": y}, monitors=monitors, workers=1, **options)


def extend(fit, **options):
    return jags.extend(fit, until_converged=True, workers=1, **options)


def test_chains_with_one_seed_and_different_starts_are_never_converged(tmp_path):
    inits = [{"mu": mu, ".RNG.seed": seed} for mu, seed in [(-5, 1), (0, 2), (5, 1), (9, 1)]]
    with pytest.warns(Pyb3Warning, match="Chains 1, 3, 4 share their random numbers"):
        run(NORMAL, [4, 5, 7], "mu", inits=inits, out=tmp_path / "fit.nc")
    fit = jags.load(tmp_path / "fit.nc")
    assert not fit.is_converged(rhat=2, ess=0)
    assert "Not converged: chains 1, 3, 4 are identical" in str(fit)
    assert fit.summary().loc["mu", "ess"] < 2400
    with pytest.warns(Pyb3Warning, match="stuck: chains 1, 3, 4 are identical"):
        assert extend(fit).posterior.sizes["draw"] == 1000


@pytest.mark.parametrize("draws", [20, 200, 2000])
def test_independent_chains_of_any_kind_are_not_twins(draws):
    rng = np.random.default_rng(draws)
    noise = rng.normal(size=(6, draws, 100))
    kinds = [noise, noise.cumsum(axis=1), np.exp(noise).cumsum(axis=1), 1e9 + 1e-4 * noise]
    kinds += [noise > 0, noise > 2.5, lfilter([1], [1, 0.7], noise, axis=1), 1 / noise, 0 * noise]
    for kind in kinds:
        assert twin_chains([kind]) == twin_chains([kind[:, :, 0]]) == []


def test_twins_are_found_when_rounded_shifted_or_merged_late():
    values = np.random.default_rng(1).normal(size=(5, 400, 3))
    values[1, 200:], values[4] = values[0, 200:], 0.1 + values[2].round(1)
    assert twin_chains([values]) == [[0, 1], [2, 4]]
    assert twin_chains([values[:, -20:]]) == [[0, 1]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "All chains began at one point, "),
        ({"inits": lambda chain: {"m": 1, ".RNG.seed": chain}}, "All chains began at one point, "),
        ({"inits": [{"other": 1}, {"other": 2}]}, "All chains began at one point in m, "),
        ({"inits": [{"m": 1}, {"m": 2}]}, None),
        ({"chains": 1}, None),
    ],
)
def test_a_common_start_is_said(options, words):
    text = str(run(TWO_MODES, 9, "m", draws=10, **options))
    assert words in text if words else "began" not in text


def test_a_start_does_not_matter_without_data():
    assert "began" not in str(jags.run("model { x ~ dnorm(0, 1) }", monitors="x", workers=1))


@pytest.mark.parametrize("node", ["a", "twice"])
def test_chains_that_never_left_their_common_start_are_not_converged(node):
    fit = run(LOCKED, 1, node)
    assert f"Not converged: {node} never moved" in str(fit)
    with pytest.warns(Pyb3Warning, match=f"stuck: {node} never moved"):
        assert not extend(fit).is_converged()


def test_one_stuck_cell_of_a_continuous_node_is_enough():
    model = "model { for (i in 1:2) { x[i] ~ dnorm(0, 1) }\n y ~ dbern(x[1] == 0) }"
    fit = run(model, 1, "x")
    assert fit.summary().loc["x[2]", "ess"] > 400
    assert "Not converged: x never moved" in str(fit)


def test_data_and_a_discrete_node_that_is_as_good_as_certain_may_be_constant():
    model = "model { k ~ dbern(0.5); m ~ dnorm(0, 1); y ~ dnorm(100 * k + m, 1) }"
    assert run(model, 100, "k,m,y").is_converged()
    assert run(model, 100, "y").is_converged()
    assert run("model { p ~ ddirch(c(1, 0, 1)); y ~ dcat(p) }", 1, "p").is_converged()


@pytest.mark.parametrize(
    ("model", "y", "node", "starts"),
    [
        (TWO_MODES, 9, "m", [{"m": 3}, {"m": -3}]),
        (LOCKED, 1, "a", [{"a": 1, "b": 1}, {"a": 3, "b": 3}]),
    ],
)
def test_extend_shows_its_rounds_and_stops_when_chains_stay_apart(
    model, y, node, starts, cli, tmp_path
):
    run(model, y, node, inits=starts, out=tmp_path / "fit.nc")
    outcome = cli("jags", "extend", tmp_path / "fit.nc", "--until-converged", "--workers", 1)
    assert outcome.status == 1
    assert re.search(rf"2,000 draws of each chain: largest R-hat \S+ \({node}\)", outcome.err)
    assert f"stuck: each keeps to its own values of {node} (means" in outcome.err
    assert "4,000 draws" in outcome.out


def test_extend_stops_for_chains_that_drift_and_goes_on_with_those_that_are_only_slow():
    ridge = "model { a ~ dnorm(0, %g); b ~ dnorm(0, %g); y ~ dnorm(a + b, 1) }"
    with pytest.warns(Pyb3Warning, match="stuck: .* times the draws .* may not be identified"):
        extend(run(ridge % (1e-12, 1e-12), 1, "a", draws=100, thin=20))
    assert extend(run(ridge % (0.01, 0.01), 1, "a", draws=10, thin=2)).is_converged()
