"""Scripts with slips in them end as they do in the `jags` program, and seeds are new each time."""

import re
import shutil
import subprocess

import pytest

from pyb3 import InputError, Pyb3Warning, jags

FILES = {
    "grid.bug": "model { for (i in 1:3) { for (j in 1:2) { th[i,j] ~ dnorm(i, 1) } }\n"
    "  part[1] <- th[1,1]; part[3] <- th[3,2] }\n",
    "it's.R": '".RNG.name" <- "base::Super-Duper"\n".RNG.seed" <- 3\n',
}
START = "/* don't */ model in 'grid.bug'\ncompile\nparameters in \"it's.R\"\ninitialize\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ours").mkdir()
    for name, text in FILES.items():
        (tmp_path / "ours" / name).write_text(text)
    return tmp_path / "ours"


def script(folder, text):
    (folder / "s.cmd").write_text(text.replace("; ", "\n") + "\n")
    return folder / "s.cmd"


@pytest.mark.needs_r("rjags")
@pytest.mark.parametrize(
    ("commands", "said"),
    [
        ("monitor th; update 4; coda thh, stem(a); coda *, stem('b #1')", "Did you mean 'th'"),
        ("coda *, stem(a); monitor th; update 4; coda th[1,1], stem(b); coda *", "line 8: there"),
        ("monitor no; monitor no[1]; monitor th[1,2]; update 3; coda *", "no array 'no'"),
        ("monitor th[2,1]; monitor th[2,1]; update 3; coda *", "monitored already"),
        ("monitor th; update 3; monitor clear no; monitor clear th[9,1]; coda *", "to clear"),
        ("monitor th; update 3; parameters to p.R, chain(3); coda *", "no chain 3"),
        ("monitor th; update 3; load no; cd no; coda *", "no module 'no'"),
        ("monitor th; update 3; set factory 'no' off, type(sampler); coda *", "no sampler factory"),
        ("monitor th[1:2,1:2]; monitor th[3,1]; monitor th; update 3; coda *", ""),
        (
            "monitor th[1,1]; monitor th[2,1:2]; monitor th[3,2], type(mean); update 3;"
            " monitor th[3,1], thin(2); monitor clear th[1,1]; update 5; coda *;"
            " coda th[2,1:2], stem(one)",
            "",
        ),
        ("monitor th; monitor part[1:3]; update 3; monitor part[3], thin(2); update 5; coda *", ""),
    ],
)
def test_the_files_are_those_of_jags(commands, said, folder, cli):
    path = script(folder, START + commands)
    theirs = shutil.copytree(folder, folder.with_name("theirs"))
    subprocess.run(["jags", "s.cmd"], cwd=theirs, check=True, capture_output=True)
    outcome = cli("jags", "script", path)
    assert outcome.status == 0
    assert said in outcome.err if said else not outcome.err
    written = [{file.name: file.read_text() for file in f.glob("*.txt")} for f in (folder, theirs)]
    assert written[0] == written[1] != {}


def test_a_slice_outside_its_node_is_refused_before_any_sampling(folder, monkeypatch):
    path = script(folder, START + "update 5; monitor th[1,1]; monitor th[9,1]; update 5; coda *")
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"line 7: .*is 3 x 2"):
        patch.setattr("pyb3.jags.session.Console.update", None)
        jags.run_script(path)
    with pytest.raises(InputError, match=r"line 8: .*outside th"):
        jags.run_script(script(folder, START + "monitor th; update 5; coda *; monitor th[9,1]"))
    assert jags.read_draws(folder)["th"].shape == (1, 5, 3, 2)


def test_a_script_without_a_seed_draws_anew_and_says_how_to_repeat_it(folder, cli):
    def draws(*options, seeding=""):
        text = f"model in grid.bug; compile; {seeding}initialize; monitor th; update 3; coda *"
        outcome = cli("jags", "script", script(folder, text), "--overwrite", *options)
        return (folder / "CODAchain1.txt").read_text(), re.findall(r"--seed (\d+)", outcome.err)

    (first, seed), (second, _) = draws(), draws()
    assert first != second
    assert draws("--seed", *seed) == (first, [])
    assert draws(seeding=f"set seed {seed[0]}; ") == (first, [])


def test_identical_chains_are_said(folder):
    text = START.replace("compile", "compile, nchains(2)") + "monitor th; update 50; coda *"
    with pytest.warns(Pyb3Warning) as said:
        jags.run_script(script(folder, text))
    assert "Chains 1, 2 share their random numbers" in str(said[0].message)
    assert "chains 1, 2 are identical" in str(said[1].message)


def test_an_error_names_the_phase_the_iteration_and_the_seed(folder):
    (folder / "m.bug").write_text("model { z ~ dnorm(2, 1)\n x ~ dnorm(0, z) }")
    text = "model in m.bug; compile; initialize; monitor x; update %d"
    with pytest.raises(
        jags.JagsError, match=r"in sampling, at iteration \d+, with seed 4"
    ) as error:
        jags.run_script(script(folder, text % 9999), seed=4)
    iteration = int(re.search(r"iteration (\d+)", str(error.value))[1])
    jags.run_script(script(folder, text % (iteration - 1)), seed=4)
    with pytest.raises(jags.JagsError):
        jags.run_script(script(folder, text % iteration), seed=4)


def test_a_node_of_a_random_data_block_is_monitored_and_dumped(folder):
    (folder / "m.bug").write_text("data { truth[2] ~ dnorm(9, 1e4) }\nmodel { m ~ dnorm(0, 1) }")
    text = "model in m.bug; compile; initialize; monitor truth[2]; update 2; coda *; data to d.R"
    jags.run_script(script(folder, text + "; monitors to m.R"), seed=1)
    assert jags.read_draws(folder)["truth"].mean() == pytest.approx(9, abs=0.1)
    assert [*jags.read_data(folder / "d.R")] == ["truth"]
    assert '"truth[2]" = structure' in (folder / "m.R").read_text()
