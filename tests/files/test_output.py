"""What is refused before any work, and what is left alone."""

import errno
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, PngImagePlugin

import pyb3
from pyb3 import InputError, Pyb3Warning, jags
from pyb3.files import marks, output_file, write_text
from pyb3.parallel import Workers
from pyb3.results.saving import run_folder, save_run
from tests.files.watching import Fault, before_each_change, strays, visible
from tests.support import QUICK, estimate, series

ROWS = series(np.arange(2000.5, 2011), 30.0)
BIRTHS = pd.DataFrame({"area": "A", "year": range(1985, 2012), "births": 10_000})
MODEL = "model { m ~ dnorm(0, 1) }\n"
FIT = {"monitors": "m", "chains": 2, "adapt": 0, "burnin": 0, "draws": 5, "workers": 1}

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    ROWS.to_csv(folder / "data.csv", index=False)
    BIRTHS.to_csv(folder / "births.csv", index=False)
    estimate(
        ROWS, out=folder / "run", indicators=["u5mr"], seed=np.int64(3), end_year=np.int16(2011)
    )
    (folder / "m.bug").write_text(MODEL)
    jags.run(MODEL, out=folder / "fit.nc", seed=np.uint8(3), **FIT)
    return folder


@pytest.fixture
def here(made, tmp_path, monkeypatch):
    """A folder with inputs and results, in which no model may be fitted."""
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "here"))
    monkeypatch.setattr("pyb3.fitting.step._fit", lambda _: pytest.fail("The work began."))
    return tmp_path / "here"


def save_again(run, folder):
    with run_folder(folder, True, ()) as (output, _):
        save_run(run, output, Workers(1))


@pytest.mark.parametrize(
    "command",
    [
        "estimate run/observations.csv --out run",
        "estimate run/../run/observations.csv --out ./run/",
        "estimate soft.csv --out run",
        "estimate hard.csv --out run",
        "estimate run/observations.csv --out linked",
        "loess run/observations.csv --out run",
        "estimate data.csv --u5mr run --out run",
        "estimate data.csv --u5mr run/estimates.csv:unit=per1000 --out run",
        "estimate data.csv --hyperparameters run/hyperparameters.json --out run",
        "aggregate sums --births births.csv --out sums",
        "jags convert fit.nc --out fit.nc",
        "jags convert coda --out coda",
        "jags run m.bug --monitor m --out m.bug",
        "jags script again.cmd",
    ],
)
def test_an_input_is_never_replaced(here, cli, command):
    Path("soft.csv").symlink_to("run/observations.csv")
    Path("hard.csv").hardlink_to("run/observations.csv")
    Path("linked").symlink_to("run")
    Path("state.R").write_text('"m" <- 1\n')
    steps = "model in m.bug\ncompile\nparameters in state.R\ninitialize\nparameters to state.R\n"
    Path("again.cmd").write_text(steps)
    if "sums" in command:
        pyb3.aggregate("run", births=BIRTHS, out="sums")
    jags.write_draws(jags.read_draws("fit.nc"), "coda")
    before = visible(here)
    outcome = cli(*command.split(), "--overwrite")
    assert outcome.status == 2 and visible(here) == before
    assert "is an input" in outcome.err


def test_the_folder_of_an_opened_run_is_an_input_too(here):
    with pytest.raises(InputError, match="is an input"):
        estimate(ROWS, u5mr=pyb3.open_run("run"), out="run", overwrite=True)


def test_a_users_table_in_the_way_is_found_before_the_first_fit(here):
    Path("regions.csv").write_text("area,region\nA,North\n")
    two = pd.concat([ROWS, ROWS.assign(area="B")])
    with pytest.raises(InputError, match=r"regions\.csv already exists, and is no earlier"):
        estimate(two, births=pd.concat([BIRTHS, BIRTHS.assign(area="B")]), out=".", overwrite=True)


def test_a_result_that_was_edited_is_the_users(here):
    with Path("run/methods.csv").open("a") as table:
        table.write("my note\n")
    with pytest.raises(InputError, match=r"methods\.csv .* has changed since pyb3 wrote it"):
        estimate(ROWS, out="run", overwrite=True)
    fit = jags.load("fit.nc")
    fit.export_for_rjags("r")
    Path("r/model.jags").write_text("# mine\n" + MODEL)
    with pytest.raises(InputError, match=r"model\.jags"):
        fit.export_for_rjags("r", overwrite=True)


def test_observations_that_a_user_compiled_are_not_taken_for_a_result(here, cli, fixtures):
    shutil.copy(fixtures / "observations.csv", "mine.csv")
    outcome = cli(
        "direct", fixtures / "simulated_registration.csv", "--out=mine.csv", "--overwrite"
    )
    assert outcome.status == 2 and "no earlier result" in outcome.err


def test_any_table_comes_and_goes_with_its_run_and_spares_a_users(here):
    run = pyb3.open_run("run")
    more = replace(run, tables={**run.tables, "novel": ROWS})
    save_again(more, "other")
    save_again(run, "other")
    assert not Path("other/novel.csv").exists()
    Path("other/novel.csv").write_text("mine")
    before = visible(here)
    with pytest.raises(InputError, match=r"novel\.csv"):
        save_again(more, "other")
    assert visible(here) == before and not strays(here)


def test_a_run_of_the_first_release_is_replaced_whole_and_alone(here, fixtures):
    old = shutil.copytree(fixtures / "saved" / "version_1" / "run", here / "old")
    (old / "plots").mkdir()
    (mark := PngImagePlugin.PngInfo()).add_text("Software", "pyb3")
    Image.new("RGB", (2, 2)).save(old / "plots" / "SIM01.png", pnginfo=mark)
    Image.new("RGB", (2, 2)).save(old / "plots" / "logo.png")
    mine = {"regions.csv", "global_mine.nc", "plots/logo.png", "unadjusted.csv"}
    for name in mine - {"plots/logo.png"}:
        (old / name).write_text("mine")
    save_again(pyb3.open_run("run"), old)
    assert visible(old).keys() == visible(here / "run").keys() | mine


def test_a_report_made_again_is_still_part_of_its_run(here):
    pyb3.report("run", overlay="run/estimates.csv")
    save_again(pyb3.open_run(shutil.copytree("run", "copy")), "run")
    listed = json.loads(Path("run/run.json").read_text())["files"]
    assert listed["report.html"] == marks.digest(Path("run/report.html"))


def test_a_place_that_cannot_be_written_is_found_before_the_first_fit(here):
    Path("out").mkdir()
    Path("out/plots").write_text("mine")
    for out in ("data.csv", "data.csv/run", "out", "x" * 300):
        with pytest.raises(InputError, match="cannot be"):
            estimate(ROWS, out=out)
    read_only = Fault(0, OSError(errno.EROFS, "Read-only file system"), lasts=True)
    with before_each_change(here, read_only), pytest.raises(InputError, match="Read-only"):
        estimate(ROWS, out=".")


def test_bad_input_leaves_no_folder(here, cli):
    for command in ("estimate", "loess", "progress", "direct", "logquad", "jags convert"):
        assert cli(*command.split(), "m.bug", "--out", "a/b/c").status == 2
        assert not Path("a").exists()


def test_a_link_that_names_the_result_stays_and_other_results_go_on_beside_it(tmp_path):
    write_text("ours 1", tmp_path / "kept" / "a.txt")
    (tmp_path / "latest.txt").symlink_to("kept/a.txt")
    with (
        output_file(tmp_path / "latest.txt", marks.begins("ours"), overwrite=True) as first,
        output_file(tmp_path / "kept" / "b.txt", marks.nothing, overwrite=False) as second,
    ):
        write_text("ours 2", first)
        write_text("other", second)
    assert (tmp_path / "latest.txt").is_symlink()
    assert visible(tmp_path / "kept") == {"a.txt": b"ours 2", "b.txt": b"other"}


def test_ctrl_c_says_how_to_go_on_and_spares_a_users_checkpoints(made, tmp_path, cli, monkeypatch):
    def interrupt(_, path):
        if path.endswith("draws.nc"):
            raise KeyboardInterrupt

    folder = shutil.copytree(made / "run", tmp_path / "run")
    write_text("mine", folder / ".checkpoints" / "epoch1.npz")
    command = ("estimate", made / "data.csv", "--indicators=u5mr", "--out", folder, "--overwrite")
    with before_each_change(folder, interrupt):
        stopped = cli(*command)
    assert stopped.status == 130 and visible(folder) == visible(made / "run")
    assert all(s in stopped.err for s in ("are kept", "is as it was", "the same command"))
    monkeypatch.setattr("pyb3.fitting.step._fit", lambda _: pytest.fail("It was fitted again."))
    assert cli(*command).status == 0
    assert [path.name for path in (folder / ".checkpoints").iterdir()] == ["epoch1.npz"]


def test_a_fit_stays_until_the_one_that_replaces_it_is_finished(here, monkeypatch):
    from pyb3.jags import sampling

    def only_the_first_chain(task, run_chain=sampling.run_chain):
        if task.chain:
            raise KeyboardInterrupt
        return run_chain(task)

    old = Path("fit.nc").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(sampling, "run_chain", only_the_first_chain)
        jags.run(MODEL, out="fit.nc", overwrite=True, **FIT | {"draws": 7, "seed": 2})
    with pytest.warns(Pyb3Warning, match="this is the earlier fit"):
        assert jags.load("fit.nc").posterior.sizes["draw"] == 5
    assert Path("fit.nc").read_bytes() == old
    whole = jags.run(MODEL, **FIT | {"draws": 7, "seed": 2})
    assert jags.extend("fit.nc", workers=1).posterior.equals(whole.posterior)
    assert jags.load("fit.nc").is_finished and not Path("fit.nc.partial").exists()


FULL_DISK = """
import resource, pyb3
from pyb3.parallel import Workers
from pyb3.results.saving import run_folder, save_run

def save():
    with run_folder("run", True, ()) as (output, _):
        save_run(run, output, Workers(1))

run, fit = pyb3.open_run("run"), pyb3.jags.load("fit.nc")
exports = [lambda to=to: pyb3.export(run, to=to, out=f"a.{to}") for to in ("xlsx", "pdf")]
for size, writes in [(12_000, [save]), *((n, [lambda: fit.save("fit.nc", overwrite=True), *exports])
                                         for n in (0, 1000, 5000))]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
    for write in writes:
        try:
            write()
        except pyb3.Pyb3Error as error:
            print(error)
"""


@pytest.mark.slow
def test_a_disk_that_fills_within_a_file_is_an_error_and_no_crash(here):
    import matplotlib.font_manager  # noqa: F401  it writes its cache at first use

    before = visible(here)
    done = subprocess.run([sys.executable, "-c", FULL_DISK], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("cannot be written") == 10
    assert done.stdout.startswith(f"run/draws.nc: cannot be written: {os.strerror(errno.EFBIG)}")
    assert visible(here) == before and not strays(here)


def test_numpy_integers_are_taken_as_any_other(made):
    saved = pyb3.open_run(made / "run")
    assert saved.info["seed"] == 3
    assert saved.draws.equals(estimate(ROWS, indicators=["u5mr"], seed=3, end_year=2011).draws)
    assert jags.load(made / "fit.nc").posterior.equals(jags.run(MODEL, seed=3, **FIT).posterior)
    with pytest.raises(InputError, match="seed must be a number"):
        estimate(ROWS, seed=np.random.default_rng(1))


def test_every_path_may_start_at_home(made, tmp_path, monkeypatch, fixtures, cli):
    home = shutil.copytree(made, tmp_path / "home")
    for name in ("simulated_registration.csv", "logquad_simulated.csv"):
        shutil.copy(fixtures / name, home)
    np.savez(home / "inits.npz", m=1)
    (home / "s.cmd").write_text(
        "model in ~/m.bug\ncompile\ninitialize\nmonitor m\nupdate 2\ncoda *, stem(~/s)\n"
    )
    (home / "c.toml").write_text(
        "[sampling]\n" + "".join(f"{k} = {v}\n" for k, v in QUICK["sampling"].items())
    )
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(tmp_path)
    given = {"births": "~/births.csv", "config": "~/c.toml", "workers": 1}
    pyb3.estimate("~/data.csv", hyperparameters="~/run/hyperparameters.json", out="~/a", **given)
    pyb3.check(Path("~/data.csv"))
    pyb3.aggregate("~/a", births="~/births.csv", out="~/b")
    pyb3.progress("~/a/estimates.csv:unit=per1000", out="~/c")
    assert (
        pyb3.compare("~/a", "~/a") and pyb3.report("~/a", overlay="~/run") == home / "a/report.html"
    )
    pyb3.export("~/a", to="rjags", out="~/d")
    pyb3.direct_estimates("~/simulated_registration.csv")
    pyb3.logquad.solve_table("~/logquad_simulated.csv", use="smooth")
    jags.run("~/m.bug", inits="~/inits.npz", out="~/e.nc", **FIT).save("~/f.nc")
    jags.extend("~/f.nc", draws=1, workers=1)
    jags.load("~/f.nc").export_for_rjags("~/g")
    jags.run_script("~/s.cmd")
    jags.write_draws(jags.read_draws("~/sindex.txt"), "~/h.rds")
    assert jags.read_data("~/inits.npz")["m"] == 1
    assert str(home / "i.csv") in cli("export", "~/a", "--to=igme", "--out=~/i.csv").out
    assert list(tmp_path.iterdir()) == [home]
    assert {*"abcdg", "e.nc", "f.nc", "h.rds", "i.csv"} <= {path.name for path in home.iterdir()}
