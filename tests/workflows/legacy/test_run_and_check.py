import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3 import legacy
from pyb3.formats.r_files import RValue
from pyb3.jags import sampling
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.objects import axis_names, load
from pyb3.workflows.legacy import global_check, running
from pyb3.workflows.legacy.causes import Evidence

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
SHORT = {"burnin": 100, "draws": 30, "thin": 1, "workers": 1}
LESS = {"chains": 2, "draws": 300, "ess": 200, "rhat": 1.05}


def periods(*pairs):
    return RValue([RValue(np.array(pair, dtype=float)) for pair in pairs])


def cause_of(folder, sampling=LESS):
    found = legacy.check(folder, sampling=sampling, workers=1)
    assert found.verdict == "differ" and not found
    return found.countries["cause"].item()


@pytest.mark.slow
def test_the_model_file_gives_what_rjags_gave(output, cli, tmp_path):
    run = tmp_path / "run"
    assert (
        cli("legacy", "run", output / "SIM_all", "--out", run, "--thin", 40, "--workers", 1).status
        == 0
    )
    assert pyb3.compare(output / "SIM_all", run, strict=True), pyb3.compare(output / "SIM_all", run)
    assert not (run / ".checkpoints").exists()


@pytest.mark.slow
def test_it_is_the_folders_own_text_that_runs(output):
    model = output / "SIM_SIMB/model.txt"
    plain = legacy.run_model(model.parent, **SHORT)
    model.write_text(model.read_text().replace("+ spline[c, i]", "+ spline[c, i] + log(2)"))
    halved = legacy.run_model(model.parent, **SHORT)
    early = (
        run.estimates.query("indicator == 'u5mr'")["median"].iloc[3] for run in (halved, plain)
    )
    assert np.divide(*early) == pytest.approx(0.5, abs=0.1)
    assert halved.info["models"] != plain.info["models"]


@pytest.mark.slow
def test_a_stopped_run_goes_on_from_its_checkpoint(output, tmp_path, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    whole = legacy.run_model(output / "IMR_SIMA", **SHORT)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "assemble", stop)
        legacy.run_model(output / "IMR_SIMA", out=tmp_path / "run", **SHORT)
    monkeypatch.setattr(sampling, "run_chain", stop)  # nothing may be sampled again
    resumed = legacy.run_model(output / "IMR_SIMA", out=tmp_path / "run", **SHORT)
    pd.testing.assert_frame_equal(resumed.estimates, whole.estimates)


def test_a_global_run_gives_hyperparameters(output):
    run = legacy.run_model(output / "SIM", **SHORT)
    values = run._hyperparameters["u5mr"].values
    assert values["level_bias_mean"]["DHS Direct"] == pytest.approx(-0.0123, abs=0.01)  # its prior
    steps = np.diff(np.log(run.draws["u5mr"].sel(year=[1986.5, 1998.5]).median(["chain", "draw"])))
    assert steps == pytest.approx(-0.035 * 12, abs=0.2)  # the simulated truth
    assert len(run.tables["series_biases"]) == 8 and "pooling_mean" in values
    assert {"area": "global", "indicator": "u5mr"} in run.info["unconverged"]
    assert run.global_fits["u5mr"]["level_bias_sd"].shape == (2, 30, 2)


def test_a_true_folder_passes(output, cli, tmp_path):
    outcome = cli(
        "legacy", "check", output / "SIM_SIMB", "--workers", 1, "--out", tmp_path / "v.csv"
    )
    assert outcome.status == 0 and "1 of 1 agree" in outcome.out
    assert pd.read_csv(tmp_path / "v.csv")["verdict"].tolist() == ["agree"]


@pytest.mark.slow
def test_a_true_folder_of_imr_passes(saved):
    pyb3.testing.assert_legacy_agrees(saved / "IMR_SIMA", sampling=LESS, workers=1)


@pytest.mark.slow
def test_only_the_doctored_country_of_a_combined_folder_is_listed(output, cli, doctor):
    scale = (
        np.where(np.arange(1985.5, 2021) > 2005, 1.08, 1)[:, None]
        ** np.array([0, 1])[:, None, None]
    )
    doctor(output / "SIM_all/u5new5.ctj.rda", [], lambda draws: draws * scale)
    outcome = cli("legacy", "check", output / "SIM_all", "--workers", 1)
    assert outcome.status == 1 and "1 of 2 agree" in outcome.out
    assert "SIMB: differ in 2005-" in outcome.out and "not those of its own chains" in outcome.out


def test_an_edited_observation_is_the_cause(output, doctor):
    for data in ("data", "data.hivremoved"):
        doctor(output / "SIM_SIMB/mcmc.meta.rda", [data, "u.Lcs.j", 0, 1], lambda u: u * 1.3)
    with pytest.raises(AssertionError, match=r"(?s)SIMB: differ.*not those that JAGS was given"):
        pyb3.testing.assert_legacy_agrees(output / "SIM_SIMB", sampling=LESS, workers=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (
            ["data.global", "mcmc.post", "mu.beta.tr[2,1]"],
            0.1,
            "JAGS was given other values of mu0",
        ),
        (["settings", "periods.constant.list"], periods((2003, 2012), (1992, 1999)), "an error in"),
        (["settings", "global.gamma.median"], 0.05, "only projected years differ"),
    ],
)
def test_a_changed_setting_is_the_cause(output, doctor, path, value, cause):
    doctor(output / "SIM_SIMB/mcmc.meta.rda", path, value)
    assert cause_of(output / "SIM_SIMB").startswith(cause)


@pytest.mark.slow
def test_a_changed_table_and_unpooled_draws_are_causes(output):
    table = output.parent / "input/dataPostAdj_U5MR.csv"
    table.write_text(table.read_text().replace(",12", ",30"))
    (output / "SIM_SIMA/u5.ctj.rda").replace(output / "SIM_SIMA/u5new5.ctj.rda")
    first, second = cause_of(output / "SIM_SIMA").split("; or ")
    assert "weight 0" in first and second.startswith("input/dataPostAdj_U5MR.csv does not have")


def test_rows_of_zero_in_a_crisis_table_are_named_as_the_originals_slip(output):
    rows = ["countrycode.adj,year.adj,add.adj", "SIMA,2009.5,0", "SIMA,2010.5,30"]
    (output.parent / "input/dataPostAdj_U5MR.csv").write_text("\n".join(rows))
    evidence = Evidence(Folder(output / "SIM_SIMA"))
    curve = evidence.rebuilt[0.5]["SIMA"]
    (cause,) = evidence.causes("SIMA", curve, curve, np.array([2010.5]))
    assert cause.startswith("an error in the R code: with rows of 0")


@pytest.mark.slow
def test_a_global_folder_passes_by_its_hyperparameters(output, doctor, monkeypatch):
    runs, compared = [], global_check.of_hyperparameters
    monkeypatch.setattr(
        global_check, "of_hyperparameters", lambda *both: runs.append(both[1]) or compared(*both)
    )
    short = LESS | {"global_ess": 150, "global_rhat": 1.05}
    found = legacy.check(output / "SIM", areas=["SIMB"], sampling=short, workers=1)
    assert found and found.countries["verdict"].tolist() == ["agree", "agree"], found
    doctor(output / "SIM/mcmc.meta.rda", ["settings", "dhsdirect.prior.mu.mubeta1"], 0.0077)
    chains = output / "SIM/mcmc.array.rda"
    shift = 0.02 * (np.array(axis_names(load(chains)[1], 2)) == "mu.beta.tr[2,1]")
    doctor(chains, [], lambda draws: draws + shift)
    row = compared(Folder(output / "SIM"), runs[0])
    assert row["verdict"] == "differ" and row["cause"].startswith("for level_bias_mean[DHS Direct]")
    assert "dhsdirect.prior.mu.mubeta1 = 0.0077" in row["cause"]
    chains.unlink()
    assert compared(Folder(output / "SIM"), runs[0])["verdict"] == "too few draws to tell"


def test_a_pass_names_the_countries_that_it_does_not_cover(output, doctor):
    only_second = np.array([np.nan, 1])[:, None, None]
    doctor(output / "SIM_all/u5new5.ctj.rda", [], lambda draws: draws * only_second)
    with pytest.warns(pyb3.Pyb3Warning, match="does not cover SIMA"):
        pyb3.testing.assert_legacy_agrees(output / "SIM_all", workers=1)


def test_chains_that_have_not_met_never_pass(output, doctor, remove):
    remove(output / "SIM_SIMB", "mcmc.array*")
    apart = np.repeat([0.9, 1.1], 200)
    doctor(output / "SIM_SIMB/u5new5.ctj.rda", [], lambda draws: draws * apart)
    found = legacy.check(output / "SIM_SIMB", workers=1)
    assert not found and "its saved chains have not converged" in found.countries["cause"].item()


@pytest.mark.slow
def test_quantiles_alone_can_be_checked(output, doctor, remove):
    folder = output / "SIM_SIMB"
    remove(folder, "u5*", "mcmc.array*")
    assert legacy.check(folder, workers=1)
    for name in ("res.cqt.Lw", "res.hivremoved.cqt.Lw"):
        doctor(folder / f"{name}.rda", ["0.5"], lambda bands: bands * 1.05)
    doctor(folder / "mcmc.meta.rda", ["settings", "add.dhsdirect.bias"], 1)
    assert "pyb3's model lacks: add.dhsdirect.bias = 1" in cause_of(folder, sampling=None)
