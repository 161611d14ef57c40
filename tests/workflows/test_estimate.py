import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyb3
from pyb3.fitting.problem import shipped_model
from tests.support import estimate, medians, series, world

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

BOYS = 1.05 / 2.05
YEARS = np.arange(1990.5, 2010)
ONE_AREA = series(YEARS, 80 * np.exp(-0.04 * (YEARS - 1990)))


def under_five(areas):
    return world(areas, 7, every_indicator=False).observations


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    simulated, out = world(4, 2), tmp_path_factory.mktemp("run")
    crises = pd.DataFrame({"area": ["SIM02"], "year": 2005, "rate": 30})
    hiv = pd.DataFrame({"area": "SIM04", "year": range(1990, 2024), "rate": 3})
    tables = {name: getattr(simulated, name) for name in ("births", "population", "regions")}
    estimate(simulated.observations, out=out, end_year=2023, crises=crises, hiv=hiv, **tables)
    return out


def test_the_folder_has_the_promised_files_and_columns(folder):
    estimates, diagnostics = (
        pd.read_csv(folder / f"{n}.csv") for n in ("estimates", "diagnostics")
    )
    assert ",".join(estimates) == "area,indicator,sex,year,median,lower,upper,projected"
    assert ",".join(diagnostics) == "area,indicator,rhat,ess,sampling_seconds"
    assert set(estimates["indicator"]) == {
        *("u5mr", "imr", "nmr", "4q1", "10q5", "5q5", "5q10"),
        *("u5_deaths", "infant_deaths", "neonatal_deaths", "10q5_deaths"),
        *("5q5_deaths", "5q10_deaths"),
    }
    assert estimates["median"].between(estimates["lower"], estimates["upper"]).all()
    assert estimates.query("area == 'SIM01' and projected")["year"].unique().tolist() == [
        2022.5,
        2023.5,
    ]
    manifest = json.loads((folder / "run.json").read_text())
    assert manifest["format_version"] == 1 and len(manifest["inputs"][0]["sha256"]) == 64
    assert len(list(folder.glob("plots/*.png"))) == 4 and not list(folder.glob(".*"))


def test_every_draw_is_coherent(folder):
    with xr.open_dataset(folder / "draws.nc") as saved:
        draws = saved.sel(year=slice(1985, None)).load()
    assert (
        (draws["nmr"] > 0) & (draws["nmr"] < draws["imr"]) & (draws["imr"] < draws["u5mr"])
    ).all()
    for name in ("u5mr", "imr"):
        both = BOYS * draws[f"{name}_male"] + (1 - BOYS) * draws[f"{name}_female"]
        np.testing.assert_allclose(both, draws[name], rtol=1e-5)
    surviving = (1 - draws["imr"] / 1000) * (1 - draws["4q1"] / 1000)
    np.testing.assert_allclose(1000 * (1 - surviving), draws["u5mr"], rtol=1e-4)


def test_crises_and_hiv_are_added_to_the_kept_unadjusted_series(folder):
    run, keys = pyb3.open_run(folder), ["area", "indicator", "sex", "year"]
    added = (
        run.estimates.set_index(keys)["median"] - run.tables["unadjusted"].set_index(keys)["median"]
    )
    added = added.xs(("u5mr", "total"), level=[1, 2])
    assert [
        added["SIM02", 2005.5],
        added["SIM02", 2006.5],
        added["SIM04", 2000.5],
    ] == pytest.approx([30, 0, 3], abs=1e-3)
    assert list(run.unadjusted_draws["area"]) == ["SIM02", "SIM04"]


def test_arviz_takes_the_draws(folder):
    import arviz

    draws = pyb3.open_run(folder).draws[["u5mr"]].sel(year=[2000.5]).load()
    assert len(arviz.summary(draws)) == 4 and arviz.rhat(draws)["u5mr"].max() < 1.2


def test_a_finished_run_is_replaced_only_on_request(folder):
    with pytest.raises(pyb3.InputError, match="--overwrite"):
        estimate(ONE_AREA, out=folder)


@pytest.mark.slow
def test_u5mr_from_an_earlier_run_or_from_a_table(folder):
    rows = world(4, 2).observations.query("indicator == 'nmr'")
    earlier = pyb3.open_run(folder).estimates.query("indicator == 'u5mr' and sex == 'total'")
    for source in (folder, folder / "estimates.csv"):
        run = estimate(rows, u5mr=source, indicators=["nmr"], end_year=2023)
        columns = ["median", "lower", "upper"]
        np.testing.assert_allclose(
            run.estimates.query("indicator == 'u5mr'")[columns], earlier[columns], rtol=0.02
        )
        assert set(run.diagnostics["indicator"]) == {"nmr"}


@pytest.mark.slow
def test_one_seed_gives_one_result_wherever_it_runs():
    options = {"indicators": ["u5mr"], "refit": True}
    alone = estimate(under_five(4), **options)
    with ThreadPoolExecutor(3) as threads:
        for place in ({"workers": 2}, {"executor": threads}):
            xr.testing.assert_identical(
                estimate(under_five(4), **options, **place).draws, alone.draws
            )
    shuffled = estimate(under_five(4).sample(frac=1, random_state=1), areas=["sim03"], **options)
    xr.testing.assert_identical(shuffled.draws, alone.draws.sel(area=["SIM03"]).dropna("year"))
    assert not estimate(under_five(4), seed=2, **options).draws.equals(alone.draws)


@pytest.mark.slow
def test_dask_gives_the_local_result_after_losing_a_worker(cli, tmp_path):
    from distributed import Client, LocalCluster, WorkerPlugin

    class DieOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            import os

            if finish == "executing" and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os._exit(1)

    under_five(3).to_csv(tmp_path / "data.csv", index=False)
    command = ["estimate", tmp_path / "data.csv", "--indicators", "u5mr", "--out"]
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        client.register_plugin(DieOnce())
        assert (
            cli(*command, tmp_path / "dask", "--scheduler", cluster.scheduler_address).status == 0
        )
    assert (
        cli(*command, tmp_path / "local", "--workers", 1).status == 0
        and (tmp_path / "died").exists()
    )
    assert (tmp_path / "dask/estimates.csv").read_bytes() == (
        tmp_path / "local/estimates.csv"
    ).read_bytes()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_the_same_command_resumes(cli, tmp_path, stop):
    under_five(8).to_csv(tmp_path / "data.csv", index=False)
    command = [
        "estimate",
        tmp_path / "data.csv",
        "--indicators",
        "u5mr",
        "--workers",
        "1",
        "--out",
        tmp_path / "run",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "pyb3", *command],
        stderr=subprocess.PIPE,
        # Tests that were started in the background pass on a SIGINT that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("run/.checkpoints/[0-9a-f]*.npz")):
            time.sleep(0.01)
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1] and process.returncode != 0
    resumed = cli(*command)
    assert resumed.status == 0 and "done earlier" in resumed.err
    whole = pyb3.estimate(
        tmp_path / "data.csv", indicators=["u5mr"], areas=["SIM01"], end_year=2021
    )
    xr.testing.assert_equal(pyb3.open_run(tmp_path / "run").draws.sel(area=["SIM01"]), whole.draws)


def test_one_bad_area_does_not_cost_the_others(cli, tmp_path):
    bad = ONE_AREA.assign(area="BAD", value=ONE_AREA["value"] / 1000)
    pd.concat([ONE_AREA.assign(area="NA"), bad]).to_csv(tmp_path / "data.csv", index=False)
    outcome = cli("estimate", tmp_path / "data.csv", "--out", tmp_path / "run")
    assert outcome.status == 1 and "row 22" in outcome.err and "probability" in outcome.err
    assert set(pyb3.open_run(tmp_path / "run").estimates["area"]) == {"NA"}
    assert (
        cli("estimate", tmp_path / "data.csv", "--areas", "BAD", "--out", tmp_path / "other").status
        == 2
    )


@pytest.mark.slow
def test_refitted_hyperparameters_give_the_same_run_again(tmp_path):
    options = {"indicators": ["u5mr"], "areas": ["SIM02"]}
    first = estimate(under_five(6), refit=True, out=tmp_path, **options)
    again = estimate(under_five(6), hyperparameters=tmp_path / "hyperparameters.json", **options)
    assert again.draws.equals(first.draws) and not estimate(under_five(6), **options).draws.equals(
        first.draws
    )
    assert list(first.diagnostics["area"]) == ["global", "SIM02"]


def test_impossible_hyperparameters_are_refused(tmp_path):
    models = {"u5mr": {"values": {"nonsampling_sd": {"DHS Direct": -0.03}}}}
    content = {"format": "pyb3-hyperparameters", "format_version": 1, "models": models}
    (tmp_path / "h.json").write_text(json.dumps(content))
    with pytest.raises(pyb3.InputError, match="nonsampling_sd must be above 0"):
        estimate(ONE_AREA, hyperparameters=tmp_path / "h.json")


def test_the_cap_is_reported():
    sampling = {"chains": 2, "draws": 50, "rhat": 1.0000001, "max_iterations": 100}
    run = estimate(ONE_AREA, indicators=["u5mr"], config={"sampling": sampling})
    assert any("cap before converging: A (u5mr)" in warning for warning in run.info["warnings"])


def test_an_early_end_year_changes_no_estimate():
    short, full = (estimate(ONE_AREA, end_year=year).estimates for year in (2000, 2009))
    pd.testing.assert_frame_equal(short, full.query("year < 2001").reset_index(drop=True))


@pytest.mark.parametrize("form", ["blocked", "published"])
def test_an_edited_model_file_is_what_runs(tmp_path, form):
    code = shipped_model("b3", form).code
    edited = code.replace("dnorm(log_rate[i], 1 /", "dnorm(log_rate[i] + log(0.5), 1 /")
    (tmp_path / "half.jags").write_text(edited)
    run = estimate(ONE_AREA, indicators=["u5mr"], model_file=tmp_path / "half.jags")
    assert medians(run)[2000] == pytest.approx(2 * ONE_AREA["value"][10], rel=0.03)
    assert list(run.info["models"]) == [f"b3 ({form}, edited)"]
    (tmp_path / "half.jags").write_text(code.replace("~ dunif(0, 5)", "~ dunif(0 5)", 1))
    with pytest.raises(pyb3.Pyb3Error, match=r"(?s)syntax error.*dunif\(0 5\)"):
        estimate(ONE_AREA, model_file=tmp_path / "half.jags")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indicators": ["u5rm"]}, "Did you mean 'u5mr'"),
        ({"indicators": ["10q5"]}, "no included 10q5"),
        ({"areas": ["AA"]}, "Did you mean 'A'"),
        ({"end_year": 23}, "end year"),
        ({"hyperparameters": __file__}, "not valid JSON"),
        ({"model_file": __file__}, "not a copy of a file"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(pyb3.InputError, match=message):
        estimate(ONE_AREA, **options)
