import json

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.config import Sampling
from pyb3.fitting import global_fit
from pyb3.fitting.global_fit import SegmentResult, sample_until_converged
from pyb3.fitting.problem import Problem, shipped_model
from pyb3.messages import collected_notes
from tests.support import QUICK, estimate, series, world

SHORT = {"sampling": QUICK["sampling"] | {"rhat": 9, "ess": 0, "global_iterations": 60}}


def refit(observations=None, **options):
    observations = (
        world(4, 1, every_indicator=False).observations if observations is None else observations
    )
    return estimate(observations, **{"refit": True, "areas": ["SIM01"], "config": SHORT} | options)


def rounds_of(engine, **settings):
    """Chains whose draws are independent, so that R-hat is met at once and ESS is their number."""
    rng, rounds = np.random.default_rng(1), []

    def run_round(number, segments):
        rounds.append(number)
        draws = [rng.normal(size=(1, segment.draws, 1)) for segment in segments.values()]
        return [SegmentResult({"x": own}, {}, 1) for own in draws]

    problem = Problem(shipped_model("b3", "blocked"), {}, [{}, {}], ["x"])
    sampling = Sampling(chains=2, draws=5000, global_rhat=1.2, global_iterations=300, **settings)
    return sample_until_converged(problem, engine, ["x"], sampling, run_round), len(rounds)


@pytest.mark.parametrize("engine", ["native", "jags"])
def test_a_global_run_goes_on_until_it_has_its_ess_and_says_when_it_has_not(engine):
    assert rounds_of(engine, global_ess=0)[1] == 1
    fit, rounds = rounds_of(engine, global_ess=1500)
    assert fit.converged and 1500 <= fit.ess < 2500 and fit.seconds == 2 * rounds
    capped, _ = rounds_of(engine, global_ess=1500, global_max_iterations=300)
    assert not capped.converged and capped.rhat < 1.2


def test_jags_says_early_that_it_may_take_long():
    with collected_notes() as notes:
        rounds_of("jags", global_ess=1500)
        rounds_of("native", global_ess=1500)
    assert len(notes) == 1 and "It may take 50 rounds" in notes[0]


def test_the_engine_is_native_unless_jags_is_asked_for_or_the_model_is_edited(tmp_path):
    (tmp_path / "b3.jags").write_text(shipped_model("b3", "blocked").code)
    cases = [{}, {"global_engine": "jags"}, {"model_file": tmp_path / "b3.jags"}]
    for number, (options, engine) in enumerate(zip(cases, ("native", "jags", "jags"), strict=True)):
        refit(out=tmp_path / str(number), **options)
        settings = json.loads((tmp_path / str(number) / "run.json").read_text())["settings"]
        assert (settings["global_engine"], settings["global_engines"]) == (engine, {"u5mr": engine})
        saved = json.loads((tmp_path / str(number) / "hyperparameters.json").read_text())
        assert saved["models"]["u5mr"]["provenance"]["engine"] == engine
    assert global_fit.checked_engine("native", "published") == "jags"
    with pytest.raises(pyb3.InputError, match="'native' or 'jags', not 'stan'"):
        refit(global_engine="stan")


@pytest.mark.slow
def test_an_interrupted_native_fit_goes_on_to_the_same_draws(tmp_path, monkeypatch):
    config = {"sampling": SHORT["sampling"] | {"global_rhat": 1.001, "global_max_iterations": 30}}
    whole, sample, calls = refit(config=config), global_fit._natively, []

    def failing_once(segment):
        calls.append(segment)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return sample(segment)

    monkeypatch.setattr(global_fit, "_natively", failing_once)
    with pytest.raises(KeyboardInterrupt):
        refit(config=config, out=tmp_path)
    resumed = refit(config=config, out=tmp_path)
    assert len(calls) == 2 * 3 + 1 and resumed.global_fits["u5mr"].equals(whole.global_fits["u5mr"])


def test_data_beyond_the_limits_of_the_prior_are_named_and_do_not_stall_the_chains():
    years, rates = np.arange(1985.5, 1996), 400 * np.exp(-0.4 * np.arange(11))
    steep = series(years, rates, area="STEEP", indicator="u5mr", sex="total", include=True)
    run = refit(pd.concat([world(4, 1, every_indicator=False).observations, steep]))
    assert any("the data of STEEP lie beyond the limits" in text for text in run.info["warnings"])
    assert run.global_fits["u5mr"]["level_bias_mean"].std("draw").min() > 0
