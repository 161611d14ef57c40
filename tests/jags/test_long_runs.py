"""Interrupts, kills and errors keep the draws, and workers do not change them."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from pyb3 import InputError, Pyb3Error, Pyb3Warning, jags
from pyb3.jags import chain

SLICED = "model { m ~ dt(0, 1, 3)\n for (i in 1:20) { y[i] ~ dt(m, 1, 3) } }"
CONJUGATE = SLICED.replace("dt(", "dnorm(").replace(", 3)", ")")
DATA = {"y": np.linspace(-2, 3, 20)}


def run(model=SLICED, **options):
    return jags.run(model, DATA, monitors="m", **{"chains": 2, "workers": 1} | options)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def test_extending_a_model_without_tuning_equals_one_long_run():
    extended = jags.extend(run(CONJUGATE, draws=30, thin=3), draws=70, workers=1)
    xr.testing.assert_identical(extended.posterior, run(CONJUGATE, draws=100, thin=3).posterior)


def test_extend_goes_on_until_converged_or_out_of_time():
    short = run(draws=20)
    assert not short.is_converged()
    longer = jags.extend(short, until_converged=True, workers=1)
    assert longer.summary().loc["m", "ess"] >= 400
    np.testing.assert_array_equal(longer.posterior["m"][:, :20], short.posterior["m"])
    with pytest.warns(Pyb3Warning, match="time is used up"):
        stopped = jags.extend(short, until_converged=True, ess=1e9, max_minutes=0.005, workers=1)
    assert not stopped.is_converged(ess=1e9)


def test_ctrl_c_returns_the_draws_so_far(monkeypatch):
    sample, calls = chain.Recorder.sample, iter(range(99))

    def interrupted(recorder, draws):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return sample(recorder, min(draws, 10))

    with monkeypatch.context() as patch, pytest.warns(Pyb3Warning, match="Interrupted"):
        patch.setattr(chain.Recorder, "sample", interrupted)
        patch.setattr(chain, "STEP_BYTES", 80)
        fit = run(CONJUGATE)
    assert "the chains have 20, 0 draws" in str(fit)
    xr.testing.assert_identical(jags.extend(fit, workers=1).posterior, run(CONJUGATE).posterior)


def test_a_jags_error_keeps_the_draws_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(chain, "STEP_BYTES", 800)
    model = "model { z ~ dnorm(3.5, 1)\n x ~ dnorm(0, z) }"
    with pytest.raises(jags.JagsError, match=r"(?s)Chain 1: .*Model line 2.*draws so far are in"):
        jags.run(model, monitors="x", draws=10**5, workers=1, out=tmp_path / "fit.nc")
    fit = jags.load(tmp_path / "fit.nc")
    assert not fit.is_finished
    assert np.isfinite(fit.posterior["x"][0]).sum() >= 100


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_command_leaves_its_draws(sign, tmp_path):
    (tmp_path / "m.bug").write_text(SLICED)
    np.savez(tmp_path / "d.npz", **DATA)
    out = tmp_path / "fit.nc"
    command = [
        sys.executable,
        "-m",
        "pyb3",
        "jags",
        "run",
        "m.bug",
        "--data",
        "d.npz",
        "--out",
        out,
    ]
    command += ["--monitor", "m", "--draws", "1000000", "--thin", "200", "--chains", "2"]
    # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
    with subprocess.Popen(
        [*command, "--workers", "2"],
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for(lambda: all(list(tmp_path.glob(f"*/*/chain{n}-*.npz")) for n in (1, 2)))
            process.send_signal(sign)
            assert process.wait(30) == (1 if sign == signal.SIGINT else -sign)
        finally:
            process.kill()
    saved = jags.load(out).posterior["m"]
    np.testing.assert_array_equal(saved[:, :5], run(draws=5, thin=200).posterior["m"])
    with pytest.raises(InputError, match="--overwrite"):
        run(out=out)
    with pytest.warns(Pyb3Warning, match="time is used up"):
        longer = jags.extend(out, max_minutes=0.01, workers=1).posterior["m"]
    assert longer.count() > saved.count()
    assert not (tmp_path / "fit.nc.partial").exists()


def test_a_worker_that_keeps_dying_is_an_error(monkeypatch):
    monkeypatch.setattr("pyb3.jags.sampling.run_chain", lambda task: os._exit(1))
    with pytest.raises(Pyb3Error, match="a worker process died"):
        run(workers=2)


@pytest.mark.slow
def test_dask_gives_the_local_draws_even_after_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    options = {"draws": 1000, "thin": 100}
    local = run(**options).posterior
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        (first,) = client.run(os.getpid).values()
        executor = client.get_executor(pure=False)
        running = background.submit(run, **options, executor=executor, out=tmp_path / "fit.nc")
        wait_for(lambda: list(tmp_path.glob("*/*/chain*.npz")))
        os.kill(first, signal.SIGKILL)
        xr.testing.assert_identical(running.result(120).posterior, local)
        assert first not in client.run(os.getpid).values()
