"""Monitors given cell by cell keep the right cells, at the cost of one monitor."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyb3 import InputError, jags
from pyb3.jags import chain, session
from pyb3.jags.monitors import Monitor, merged, split_cell

SHAPE = (4, 3, 5)
ARRAY = np.arange(60.0).reshape(SHAPE)
COPY = """model { z ~ dnorm(0, 1)
  for (i in 1:4) { for (j in 1:3) { for (k in %d:5) { b[i, j, k] <- a[i, j, k] + 0 * z } } } }"""
QUICK = {"chains": 1, "adapt": 0, "burnin": 0, "draws": 2, "workers": 1}


def spans(length):
    ends = st.lists(st.integers(1, length), min_size=1, max_size=2)
    return st.none() | ends.map(lambda ends: range(min(ends), max(ends) + 1))


slices = st.lists(st.builds(Monitor, st.just("b"), st.tuples(*map(spans, SHAPE))), min_size=1)


def cells_of(monitors):
    return {cell for monitor in monitors for cell in product(*monitor.within(SHAPE))}


@given(slices)
def test_merging_keeps_the_cells(monitors):
    few = merged(Monitor.parse(str(monitor)) for monitor in monitors)
    assert cells_of(few) == cells_of(monitors)
    assert len(few) <= len(monitors)


@given(slices, st.sampled_from([1, 2]))
def test_any_slices_give_their_own_cells_and_no_others(monitors, first_defined):
    fit = jags.run(COPY % first_defined, {"a": ARRAY}, monitors=[*map(str, monitors)], **QUICK)
    kept = fit.posterior["b"][0, 1].to_series().dropna().to_dict()
    wanted = [cell for cell in cells_of(monitors) if cell[2] >= first_defined]
    assert kept == {cell: ARRAY[tuple(np.subtract(cell, 1))] for cell in wanted}


def test_all_the_cells_of_a_node_are_one_slice():
    cells = (Monitor.parse(f"x[{i}, {j}]") for j in (3, 1, 2) for i in range(9, 0, -1))
    assert [*map(str, merged(cells))] == ["x[1:9,1:3]"]


@pytest.fixture
def set_monitors(monkeypatch):
    """The nodes for which JAGS walked its graph."""
    names, set_monitor = [], session.Console.set_monitor

    def noting(console, name, *options):
        names.append(name)
        set_monitor(console, name, *options)

    monkeypatch.setattr(session.Console, "set_monitor", noting)
    return names


def test_scattered_cells_take_one_monitor_in_a_run_and_in_a_script(set_monitors, cli, tmp_path):
    model = "model { for (i in 1:600) { x[i] ~ dnorm(i, 1e6); w[1, i] <- -x[i] } }"
    cells = [cell for i in range(1, 600, 2) for cell in (f"x[{i}]", f"w[1,{i}]")]
    (tmp_path / "m.bug").write_text(model)
    (tmp_path / "cells.txt").write_bytes("\r\n".join(f'"{c}"' for c in cells).encode("utf-8-sig"))
    lines = ["model in m.bug", "compile", "initialize", *(f"monitor {cell}" for cell in cells)]
    (tmp_path / "s.cmd").write_text("\n".join([*lines, "update 2", "coda *"]))
    command = ["jags", "run", tmp_path / "m.bug", "--monitor-file", tmp_path / "cells.txt"]
    outcome = cli(*command, "--draws", 2, "--workers", 1, "--out", tmp_path / "fit.nc")
    assert outcome.status == 0
    jags.run_script(tmp_path / "s.cmd", seed=1)
    assert len(set(set_monitors)) == 2
    for source in ("fit.nc", "CODAindex.txt"):
        draws = jags.read_draws(tmp_path / source)
        np.testing.assert_allclose(draws["x"][0, 1], range(1, 600, 2), atol=0.01)
        np.testing.assert_array_equal(draws["w"][:, :, 0], -draws["x"].to_numpy())
    (tmp_path / "cells.txt").write_text("x[1]\n\nx[one]\n")
    assert "cells.txt, row 3: 'x[one]' is not a monitor" in cli(*command, "--dry-run").err


def test_a_cell_outside_its_node_is_refused_among_others():
    for monitors in (["b[1,1,1]", "b[1,4,1]"], ["b", "b[1,4,1]"], ["b[1,1,1]", "b[1,1]"]):
        with pytest.raises(InputError, match="outside b, whose shape is 4 x 3 x 5"):
            jags.run(COPY % 1, {"a": ARRAY}, monitors=monitors, **QUICK)


def test_steps_grow_though_setting_monitors_takes_longer_than_a_step(monkeypatch):
    now, pace = [0.0], chain.Pace()
    monkeypatch.setattr(chain.time, "monotonic", lambda: now[0])
    for size in pace.steps(10_000):
        pace.overhead = 2.0
        now[0] += pace.overhead + size * 0.01
    assert now[0] < 1.2 * 10_000 * 0.01


def test_a_slice_of_one_cell_is_that_cell():
    assert split_cell("x[2:2, 11:11]") == split_cell("x[2,11]") == ("x", (2, 11))
    assert split_cell("x[1:11]") == ("x[1:11]", ())
