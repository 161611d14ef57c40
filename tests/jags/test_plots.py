"""Trace, rank and density plots, with whichever ArviZ is installed."""

import sys

import numpy as np
import pytest
from matplotlib import pyplot

from pyb3 import InputError, Pyb3Error, Pyb3Warning, jags
from pyb3.jags.cells import dataset
from pyb3.jags.plots import _ranks

VALUES = np.random.default_rng(1).normal(size=(2, 200, 2, 2))
VALUES[1, :, 1, 0] += 5
DRAWS = dataset({"m": VALUES, "fixed": np.ones((2, 200))}, {"m": [[1, 2]] * 2, "fixed": []}, 1, 1)


def names(figure):
    return [axes.get_title().split("\n")[0] for axes in figure.axes if axes.get_title()]


def test_each_chain_of_each_cell_is_traced():
    with pytest.warns(Pyb3Warning, match="constant or not finite: fixed"):
        figure = jags.plot(DRAWS)
    assert names(figure) == ["m[1,1]", "m[2,1]", "m[1,2]", "m[2,2]"] and not pyplot.get_fignums()
    np.testing.assert_allclose([own.get_ydata() for own in figure.axes[1].lines], VALUES[..., 1, 0])


def test_each_chain_has_its_own_density():
    (axes,) = jags.plot(DRAWS.isel(draw=slice(50)), "density", nodes=["m[2, 1]"]).axes
    means = [np.average(own.get_xdata(), weights=own.get_ydata()) for own in axes.lines]
    assert means == pytest.approx([0, 5], abs=0.45)
    assert all(0 < own.get_ydata().argmax() < len(own.get_ydata()) - 9 for own in axes.lines)
    assert axes.lines[0].get_color() != axes.lines[1].get_color()


def test_tied_draws_get_even_ranks_and_a_stuck_chain_is_named():
    coin = (VALUES[..., 0, 0] > 0).astype(float)
    ranks = _ranks(coin)
    assert (
        sorted(ranks.flat) == list(range(400)) and ranks[coin == 0].max() < ranks[coin == 1].min()
    )
    assert abs(ranks[0][coin[0] == 0].mean() - ranks[1][coin[1] == 0].mean()) < 25
    stuck = dataset({"z": coin * [[1], [0]]}, {"z": []}, 1, 1)
    assert "a chain never moved" in jags.plot(stuck, "density").axes[0].get_title()


def test_of_too_many_cells_the_worst_are_shown(monkeypatch):
    monkeypatch.setattr("pyb3.jags.plots.MOST_PANELS", 1)
    with pytest.warns(Pyb3Warning, match="Of 4 cells"):
        assert names(jags.plot(DRAWS, "rank", nodes="m")) == ["m[2,1]"]


def test_the_command_plots_coda_files(cli, tmp_path):
    jags.write_draws(DRAWS, tmp_path / "coda")
    options = ["--kind", "rank", "--nodes", "m[1,1],m[2,2]", "--out", tmp_path / "rank.png"]
    assert cli("jags", "plot", tmp_path / "coda", *options).status == 0
    assert (tmp_path / "rank.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("draws", "options", "message"),
    [
        (DRAWS, {"kind": "pairs"}, "not one of trace, rank, density"),
        (DRAWS, {"nodes": ["fixd"]}, "Did you mean 'fixed'"),
        (DRAWS, {"nodes": ["fixed"]}, "nothing to plot"),
        (DRAWS[["m"]].isel(draw=[0, 1]), {}, "needs 5 draws"),
        (DRAWS[["m"]].isel(chain=[0]), {"kind": "rank"}, "only one"),
    ],
)
def test_bad_requests_are_explained(draws, options, message):
    with pytest.raises(InputError, match=message):
        jags.plot(draws, **options)


def test_without_arviz_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(Pyb3Error, match="pip install arviz"):
        jags.plot(DRAWS)
