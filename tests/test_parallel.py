import json
import os
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from pyb3 import Pyb3Error, jags
from pyb3.parallel import Workers


def test_a_crash_or_an_error_costs_only_its_own_task():
    def work(number):
        if number == 2:
            os._exit(1)
        if number == 5:
            raise Pyb3Error("refused")
        return number**2

    with Workers(2) as workers:
        outcomes = dict(workers.run(work, {number: number for number in range(8)}))
    assert "died" in str(outcomes.pop(2)) and str(outcomes.pop(5)) == "refused"
    assert outcomes == {number: number**2 for number in (0, 1, 3, 4, 6, 7)}


@pytest.mark.slow
def test_a_scheduler_that_dies_is_an_error_that_keeps_the_draws(tmp_path):
    def start(*arguments, **options):
        command = [sys.executable, "-m", *arguments]
        process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **options))
        stack.callback(process.kill)
        return process

    def wait_for(pattern):
        deadline = time.time() + 120
        while not any(path.stat().st_size for path in tmp_path.glob(pattern)):
            assert time.time() < deadline
            time.sleep(0.1)

    (tmp_path / "m.bug").write_text("model { m ~ dnorm(0, 1) }\n")
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = start("dask", "scheduler", *local, "--port=0", "--scheduler-file=s.json")
        wait_for("s.json")
        address = json.loads((tmp_path / "s.json").read_text())["address"]
        start("dask", "worker", address, *local, "--no-nanny", "--nthreads=1")
        options = f"--monitor m --draws 100000 --thin 5000 --out f.nc --scheduler {address}"
        run = start("pyb3", "jags", "run", "m.bug", *options.split(), stderr=subprocess.PIPE)
        wait_for("f.nc.partial/*/chain*.npz")
        scheduler.kill()
        message = run.communicate(timeout=120)[1].decode()
    assert run.returncode == 1 and "scheduler died" in message and "Traceback" not in message
    assert jags.load(tmp_path / "f.nc").posterior["m"].count() > 0


def test_an_executor_that_is_closed_or_forgets_its_tasks_is_an_error(monkeypatch):
    with ThreadPoolExecutor(1) as closed:
        pass
    with pytest.raises(Pyb3Error, match="takes no more work"):
        Workers(executor=closed).all(abs, {1: 1})
    monkeypatch.setattr("pyb3.parallel._SECONDS_BETWEEN_CHECKS", 0.01)
    lost = SimpleNamespace(submit=lambda *_: Future(), _client=SimpleNamespace(status="closed"))
    with pytest.raises(Pyb3Error, match="scheduler died"):
        Workers(executor=lost).all(abs, {1: 1})
