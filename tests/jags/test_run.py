from itertools import combinations

import numpy as np
import pytest
import xarray as xr

from pyb3 import InputError, Pyb3Warning, jags
from pyb3.jags import diagnostics

NORMAL = "model { mu ~ dnorm(0, 1)\n for (i in 1:length(y)) { y[i] ~ dnorm(mu, 1) } }"
Y = {"y": [1, 2, np.nan, 5]}


def run(model=NORMAL, data=Y, monitors="mu", **options):
    return jags.run(model, data, monitors=monitors, **{"workers": 1, "draws": 50} | options)


def test_the_posterior_and_dic_have_their_closed_forms():
    fit = run(monitors="mu,deviance", draws=5000)
    mu = fit.summary().loc["mu"]
    assert mu["mean"] == pytest.approx(2, abs=4 * mu["mcse"])
    assert mu["sd"] == pytest.approx(0.5, rel=0.03)
    assert fit.dic["deviance"] == pytest.approx(3 * np.log(2 * np.pi) + 10.75, rel=0.01)
    assert fit.dic["pD"] == pytest.approx((2 * 0.75**2 + 4) / 2, rel=0.1)
    assert fit.is_converged()
    assert "DIC" in str(fit)


def test_axes_keep_their_order_and_length():
    array = np.arange(210.0).reshape(2, 3, 1, 5, 7)
    model = "model { z ~ dnorm(0, 1)\n total <- sum(a)\n one[1] <- z\n draw <- z }"
    slices = "a[2,2:3,1,4,1:2],a[1,,1,4,7]"
    assert run(model, {"a": array}, "one,z,draw").posterior["one"].shape == (4, 50, 1)
    np.testing.assert_array_equal(run(model, {"a": array}, "a").posterior["a"][3, 9], array)
    means = run(model, {"a": array}, slices).summary()
    assert len(means) == 7
    for cell, mean in means["mean"].items():
        assert mean == array[tuple(int(i) - 1 for i in cell[2:-1].split(","))]


def test_undefined_cells_are_nan_and_left_out_of_the_summary():
    fit = run("model { x[2, 2] ~ dnorm(0, 1)\n x[1, 1] <- 3 }", {}, "x", draws=500)
    assert np.isnan(fit.posterior["x"][:, :, 0, 1]).all()
    assert fit.summary().index.tolist() == ["x[1,1]", "x[2,2]"]
    assert fit.is_converged()


def test_a_single_draw_is_not_converged():
    assert "Not converged" in str(run(draws=1, chains=1))


def test_a_seed_fixes_the_draws_and_chains_differ():
    one, same, other = (run(seed=seed).posterior["mu"].to_numpy() for seed in (1, 1, 2))
    np.testing.assert_array_equal(one, same)
    assert not any(np.isin(a, b).any() for a, b in combinations([*one, *other], 2))
    with pytest.warns(Pyb3Warning, match="seed of its own was given to chain 2, 3"):
        twins = run(inits={".RNG.seed": 1}, chains=3).posterior["mu"].to_numpy()
    assert not any(np.isin(a, b).any() for a, b in combinations(twins, 2))


def test_a_random_data_block_is_drawn_once_from_the_seed():
    model = "data { z ~ dnorm(0, 1) }\nmodel { m ~ dnorm(0, 1)\n z ~ dnorm(m, 1) }"
    one, same, other = (np.unique(run(model, {}, "z", seed=s).posterior["z"]) for s in (1, 1, 2))
    assert len(one) == 1
    assert one == same != other


def test_no_seed_is_seed_1_and_none_is_a_new_one_that_the_fit_keeps(tmp_path, fixtures):
    xr.testing.assert_identical(run().posterior, run(seed=np.int64(1)).posterior)
    first, second = run(seed=None, out=tmp_path / "fit.nc"), run(seed=None)
    assert not first.posterior.equals(second.posterior)
    seed = jags.extend(tmp_path / "fit.nc", draws=1, workers=1).seed
    assert f"seed {seed})" in str(jags.load(tmp_path / "fit.nc"))
    xr.testing.assert_identical(run(seed=seed).posterior, first.posterior)
    assert jags.load(fixtures / "saved" / "version_1" / "fit.nc").seed is None


def test_what_only_a_random_data_block_names_can_be_monitored():
    model = "data { truth ~ dnorm(centre, 1e6)\n y ~ dnorm(truth, 1) }\nmodel { y ~ dnorm(0, 1) }"
    means = run(model, {"centre": 7}, "truth,centre").summary()["mean"]
    assert means.to_dict() == pytest.approx({"truth": 7, "centre": 7}, abs=0.01)


def test_dic_with_censoring_comes_with_a_caution():
    model = "model { m ~ dnorm(0, 1)\n t ~ dnorm(m, 1)\n y ~ dinterval(t, -1) }"
    with pytest.warns(Pyb3Warning, match="DIC.*dinterval"):
        fit = run(model, {"y": 1}, "m,deviance")
    with pytest.warns(Pyb3Warning, match="censored observations add nothing"):
        assert fit.dic["deviance"] == 0
    assert "dinterval" in str(fit)
    assert "dinterval" not in str(run(NORMAL + "# y ~ dinterval(t, 1)", monitors="deviance"))


def test_initial_values_reach_their_chains():
    # Each label holds the other in place, so a chain stays where it starts.
    model = "model { a ~ dcat(c(1, 1, 1))\n b ~ dcat(c(1, 1, 1))\n one ~ dbern(a == b) }"
    for inits in (
        lambda chain, rng: {"a": chain, "b": chain},
        [{"a": n, "b": n} for n in (1, 2, 3)],
    ):
        fit = run(model, {"one": 1}, "a", inits=inits, chains=3)
        assert fit.posterior["a"][:, -1].to_numpy().tolist() == [1, 2, 3]
    assert "Not converged" in str(fit)


def test_warnings():
    with pytest.warns(Pyb3Warning, match="does not use names"):
        run(data=Y | {"names": ["a", "b"]})
    with pytest.warns(Pyb3Warning, match="Adaptation was incomplete"):
        run(NORMAL.replace("dnorm(0, 1)", "dt(0, 1, 3)"), adapt=0, burnin=0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"monitors": "mew"}, "no node 'mew'"),
        ({"monitors": "y[2:9]"}, "outside y, whose shape is 4"),
        ({"monitors": "y[0]"}, "not a monitor"),
        ({"monitors": "pD"}, "Monitor deviance"),
        ({"draws": 0}, "draws must be"),
        ({"thin": 1.5}, "thin must be"),
        ({"inits": [{}, {}], "chains": 3}, "2 sets of initial values for 3 chains"),
        ({"modules": ["gml"]}, "no module 'gml'"),
        ({"model": "absent.bug"}, "absent.bug: cannot be read"),
        ({"data": {}}, "Model line 2"),
        ({"draws": 10**9, "monitors": "mu,y"}, "take 160.0 GB.*4 of them in y"),
    ],
)
def test_bad_input_leaves_no_file(options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        run(out=tmp_path / "fit.nc", max_memory_gb=1, **options)
    assert not list(tmp_path.iterdir())


def test_a_labelled_fit_is_saved_extended_and_opened_in_arviz(tmp_path):
    import arviz

    fit = run(monitors="y[2:3]").label({"y": ["place"]}, {"place": ["<b>", "Côte"]})
    fit.save(tmp_path / "fit.nc")
    xr.testing.assert_identical(jags.load(tmp_path / "fit.nc").posterior, fit.posterior)
    assert jags.extend(fit, draws=5, workers=1).summary().index.tolist() == ["y[<b>]", "y[Côte]"]
    assert "<b>" not in fit._repr_html_()
    for opened in (fit.to_arviz(), arviz.from_netcdf(tmp_path / "fit.nc")):
        ess = arviz.ess(opened)["y"].sel(place="Côte").item()
        assert ess == pytest.approx(fit.summary()["ess"].iloc[1])
    with pytest.raises(InputError, match="cannot be labelled"):
        fit.label({"y": ["place"]}, {"place": ["one"]})


def test_a_newer_or_damaged_file_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pyb3.jags.fit_file.FORMAT_VERSION", 2)
        run(out=tmp_path / "fit.nc")
    with pytest.raises(InputError, match="newer pyb3"):
        jags.load(tmp_path / "fit.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "fit.nc").read_bytes()[:3000])
    with pytest.raises(InputError, match="not a whole netCDF"):
        jags.load(tmp_path / "cut.nc")


def test_the_ess_of_a_mean_is_that_of_an_autoregression():
    from scipy.signal import lfilter

    draws = lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=(4, 5000, 20)), axis=1)
    assert diagnostics.mean_ess(draws).mean() == pytest.approx(20_000 * 0.2 / 1.8, rel=0.05)


def test_the_command_line(cli, fixtures, tmp_path):
    folder, out = fixtures / "jags", tmp_path / "fit.nc"
    command = ["jags", "run", folder / "clinics.bug", "--data", folder / "clinics_data.R"]
    command += ["--monitor", "mu,p[1:2]", "--draws", 500, "--workers", 1, "--out", out]
    assert "0.048 MB" in cli(*command, "--dry-run").out
    assert "p[2]" in cli(*command).out
    assert cli(*command).status == 2
    assert "600 draws" in cli("jags", "extend", out, "--draws", 100, "--workers", 1).out
    assert cli("compare", folder / "clinics_rjags.rds", out).status == 0
    assert cli("jags", "export", out, "--out", tmp_path / "r").status == 0
    assert "n.iter = 600" in (tmp_path / "r" / "run.R").read_text()


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("model in m.bug\nupdate ten", "line 2: 'update ten' is not a JAGS command"),
        ("model in m.bug\nupdate 10", "line 2: this command needs"),
        ("system ls", "shell commands are not run"),
        ("run s.cmd", "10 levels"),
        ("model in m.bug\ncompile", "Model line 2"),
    ],
)
def test_bad_scripts(script, words, tmp_path):
    (tmp_path / "m.bug").write_text(NORMAL)
    (tmp_path / "s.cmd").write_text(script)
    with pytest.raises(InputError, match=words):
        jags.run_script(tmp_path / "s.cmd")
