"""Each command that writes, with a fault or a kill at each write, among files of the user's."""

import functools
import itertools
import shlex
import shutil
from importlib import import_module

import pytest
from matplotlib.figure import Figure

import pyb3
from pyb3 import jags
from pyb3.cli import app
from pyb3.fitting.problem import fingerprint
from tests.files.watching import Fault, before_each_change, strays, visible
from tests.support import QUICK, world

CONFIG = "[sampling]\n" + "".join(f"{k} = {v}\n" for k, v in QUICK["sampling"].items())
SCRIPT = """model in m.bug
compile, nchains({})
initialize
monitor m
update 5
coda *, stem(s_)
parameters to state.R
"""
FIT = "--config c.toml --workers 1 --out ."
JAGS = "jags run m.bug --monitor m --chains 2 --adapt 0 --burnin 0 --workers 1 --out f.nc"
SHORT_CHAINS = "--burnin 20 --draws 10 --thin 1 --workers 1"
MINE = ("notes.txt", "regions.csv", "global_mine.nc", "plots/logo.png", "hyperparameters.txt")

# Each command, and the options of an earlier result and of the one that replaces it.
COMMANDS = {
    "estimate": (f"estimate obs.csv --indicators u5mr {FIT}", "--areas SIM01", "--areas SIM02"),
    "loess": (f"loess obs.csv --bootstrap 20 {FIT}", "--areas SIM01", "--areas SIM02"),
    "validate": (f"validate obs.csv --cutoff 2008 --min-u5mr 0 {FIT}", "--seed 1", "--seed 2"),
    "reconcile": (
        f"reconcile obs.csv --published est.csv --areas SIM01 {FIT}",
        "--seed 1",
        "--seed 2",
    ),
    "demo": ("demo --workers 1 --out .", "--seed 1", "--seed 2"),
    "check": ("check obs.csv --out .", "--areas SIM01", "--areas SIM02"),
    "aggregate": ("aggregate est.csv --out .", "--births births.csv", "--births twice.csv"),
    "progress": ("progress est.csv --out .", "--births births.csv", "--start 2010"),
    "direct": ("direct history.csv.gz --out d.csv --ages-out ages.csv", "--area A", "--area B"),
    "indirect": (
        "indirect census.csv --survey-year 2020.2 --out i.csv --groups-out g.csv",
        "--area A",
        "--area B",
    ),
    "logquad": ("logquad ages_in.csv --out q.csv", "--use heaping", "--use smooth"),
    "compare": ("compare est.csv est.csv --out c.csv", "", "--rtol 0.5"),
    "template": ("template --out blank", "hiv", "hiv crises"),
    "report": ("report run --out r.html", "", "--overlay run"),
    "figure": ("figure run residuals --out r.png", "--areas SIM01", "--areas SIM02"),
    "figure table": ("figure run residuals --out r.csv", "--areas SIM01", "--areas SIM02"),
    "export xlsx": ("export run --to xlsx --out e.xlsx", "--indicator u5mr", "--indicator imr"),
    "export pdf": ("export run --to pdf --out e.pdf", "--indicator u5mr", "--indicator imr"),
    "export png": ("export run --to png --out plots", "--indicator u5mr", "--indicator imr"),
    "export igme": ("export run --to igme --out e.csv", "--indicator u5mr", "--indicator imr"),
    "export rjags": ("export run --to rjags --out .", "--areas SIM01", "--areas SIM02"),
    "export legacy": ("export run --to legacy --out .", "--indicator u5mr", "--indicator imr"),
    "export draws": ("export run --to draws --out d.rds", "--indicator u5mr", "--indicator imr"),
    "legacy import": ("legacy import --workers 1 --out .", "old/SIM_SIMA", "old/SIM_SIMB"),
    "legacy run": (f"legacy run old/SIM_SIMB {SHORT_CHAINS} --out .", "--seed 1", "--seed 2"),
    "legacy check": ("legacy check --workers 1 --out v.csv", "old/SIM_SIMB", "old/IMR_SIMA"),
    "jags run": (JAGS, "--draws 5 --seed 1", "--draws 6 --seed 2"),
    "jags extend": ("jags extend fit.nc --workers 1", "--draws 1", "--draws 2"),
    "jags script": ("jags script", "three.cmd", "two.cmd"),
    "jags convert coda": ("jags convert --out .", "fit.nc", "other.nc"),
    "jags convert rds": ("jags convert --out c.rds", "fit.nc", "other.nc"),
    "jags convert nc": ("jags convert --out c.nc", "fit.nc", "other.nc"),
    "jags plot": ("jags plot --out t.png", "fit.nc", "other.nc"),
    "jags export": ("jags export --out .", "other.nc", "fit.nc"),
}
# Work that writes nothing, and need not be done again after each fault.
COSTLY = {
    "pyb3.workflows.estimate": ["assemble_run"],
    "pyb3.workflows.preparation": ["read_inputs"],
    "pyb3.workflows.loess": ["read_inputs", "estimate_by_loess", "assemble_run"],
    "pyb3.workflows.validate.run": ["read_inputs", "set_up", "predictions", "measure_table"],
    "pyb3.workflows.legacy.importing": ["assemble"],
    "pyb3.workflows.legacy.running": ["assemble"],
    "pyb3.legacy": ["check"],
    "pyb3.workflows.check": ["check"],
    "pyb3.workflows.direct": ["direct_estimates"],
    "pyb3.workflows.indirect": ["indirect_estimates"],
    "pyb3.results.saving": ["report_page", "area_charts"],
    "pyb3.logquad": ["solve_table"],
}
DRAWINGS = (
    "pyb3.results.plots.files.draw",
    "pyb3.logquad.plot_table",
    "pyb3.results.figures.residuals.in_sample",
    "pyb3.jags.plots._figure",
    "pyb3.workflows.validate.plots.residuals",
    "pyb3.workflows.validate.plots.prediction_intervals",
)

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


@pytest.fixture(scope="module")
def users_folder(tmp_path_factory, fixtures):
    folder, simulated = tmp_path_factory.mktemp("user"), world(8, 6)
    rows = simulated.observations.query("sex == 'total' and indicator == 'u5mr'")
    rows.to_csv(folder / "obs.csv", index=False)
    simulated.births.to_csv(folder / "births.csv", index=False)
    simulated.births.eval("births = 2 * births").to_csv(folder / "twice.csv", index=False)
    truth = simulated.truth.query("sex == 'total' and indicator == 'u5mr' and area == 'SIM01'")
    truth.rename(columns={"truth": "median"}).to_csv(folder / "est.csv", index=False)
    shutil.copy(fixtures / "simulated_birth_history.csv.gz", folder / "history.csv.gz")
    shutil.copy(fixtures / "simulated_census.csv", folder / "census.csv")
    shutil.copy(fixtures / "logquad_simulated.csv", folder / "ages_in.csv")
    shutil.copytree(fixtures / "legacy/simulated/output", folder / "old")
    two = {"areas": ["SIM01", "SIM02"], "indicators": ["imr"], "workers": 1}
    pyb3.estimate(rows, config=QUICK, out=folder / "run", **two)
    texts = {"c.toml": CONFIG, "m.bug": "model { m ~ dnorm(0, 1) }\n"}
    texts |= {"two.cmd": SCRIPT.format(2), "three.cmd": SCRIPT.format(3)}
    for name, text in (texts | dict.fromkeys(MINE, "mine\n")).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    for name, chains in (("fit.nc", 3), ("other.nc", 2)):
        options = {"chains": chains, "seed": chains, "draws": 5, "workers": 1}
        jags.run(folder / "m.bug", monitors="m", out=folder / name, **options)
    return folder


@pytest.fixture
def here(users_folder, tmp_path, monkeypatch):
    """A copy of the user's folder as the current one. Pictures and the demo are small."""
    shutil.copytree(users_folder, tmp_path / "here")
    monkeypatch.chdir(tmp_path / "here")
    demo = import_module("pyb3.workflows.demo")

    def small(observations, out, seed, **_):
        options = {"indicators": ["u5mr"], "areas": ["SIM01"], "workers": 1, "config": QUICK}
        return pyb3.estimate(observations, out=out, seed=seed, **options)

    monkeypatch.setattr("os.fsync", lambda _: None)
    shades = itertools.count()
    for drawing in DRAWINGS:
        monkeypatch.setattr(
            drawing, lambda *_: Figure((1, 1), facecolor=str(next(shades) % 97 / 97))
        )
    monkeypatch.setattr("pyb3.workflows.validate.exercise.WEIGHTS", [0.5])
    monkeypatch.setattr("pyb3.workflows.validate.forecasters.BOOTSTRAP_FITS", 20)
    monkeypatch.setattr(demo, "estimate", small)
    monkeypatch.setattr(demo, "simulate_world", functools.partial(world, every_indicator=False))
    return tmp_path / "here"


def remember_costly_work(monkeypatch):
    def remembering(function, key=lambda *_: None):
        results = {}

        def call(*arguments, **options):
            if (name := key(*arguments)) not in results:
                results[name] = function(*arguments, **options)
            return results[name]

        return call

    for module, names in COSTLY.items():
        module = import_module(module)
        for name in names:
            monkeypatch.setattr(module, name, remembering(getattr(module, name)))
    step = import_module("pyb3.fitting.step")
    monkeypatch.setattr(step, "_fit", remembering(step._fit, fingerprint))


def commands(name):
    command, first, second = COMMANDS[name]
    again = "" if name == "jags extend" else "--overwrite"
    return shlex.split(f"{command} {first}"), shlex.split(f"{command} {second} {again}")


def restore(folder, files):
    for path in folder.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def test_no_command_that_writes_is_left_out():
    from typer.main import get_command

    known = dict(get_command(app).commands)
    for group in ("jags", "legacy"):
        known |= {f"{group} {name}": own for name, own in known.pop(group).commands.items()}
    writers = [n for n, own in known.items() if {"out", "overwrite"} & {p.name for p in own.params}]
    assert [
        n for n in writers if not any(f"{name} ".startswith(f"{n} ") for name in COMMANDS)
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_kill_or_a_fault_at_any_write_harms_nothing(name, here, cli, monkeypatch):
    first, second = commands(name)
    mine = visible(here)
    mine.pop("fit.nc" if name == "jags extend" else "", None)
    assert (outcome := cli(*first)).status == 0, outcome.err
    old = visible(here)
    if name != "jags extend":
        assert "--overwrite" in cli(*first).err and visible(here) == old

    remember_costly_work(monkeypatch)
    seen = []
    with before_each_change(here, lambda *_: seen.append(visible(here))):
        assert (outcome := cli(*second)).status == 0, outcome.err
    new = visible(here)
    assert mine.items() <= old.items() and mine.items() <= new.items() and not strays(here)
    assert (new != old or name == "compare") and old in seen
    assert all(files in (old, new) for files in seen)

    for number in itertools.count():
        restore(here, old)
        with before_each_change(here, fault := Fault(number, events=["open"], lasts=True)):
            outcome = cli(*second)
        if not fault.has_struck:
            break
        assert outcome.status == 1 and "No space left on device" in outcome.err, outcome.err
        assert ".pyb3" not in outcome.err and visible(here) == old and not strays(here)
    assert number > 1

    for result in new.keys() - mine.keys():
        restore(here, mine | {result: b"area,year\nmine,2020\n"})
        before, written = visible(here), []
        with before_each_change(here, lambda _, path, into=written: into.append(path)):
            outcome = cli(*second)
        assert outcome.status == 2 and result in outcome.err, (result, outcome.err)
        assert visible(here) == before and not strays(here)
        assert not [path for path in written if path.endswith(".npz")], f"{result} was found late"
