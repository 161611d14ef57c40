"""Our data list for the original's model file, against one that R builds from the same files."""

import functools
import subprocess

import numpy as np
import pytest

from pyb3.config import CurveOptions
from pyb3.fitting.hyperparameters import read_hyperparameters
from pyb3.fitting.inputs import read_inputs
from pyb3.formats.r_files import read_r_value
from pyb3.indicators.under_five.area import design_area, global_smoothing_reason, with_data_model
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.original.data_list import DataList
from pyb3.inputs.observations.table import by_area, included
from tests.legacy_inputs import INPUT, LEGACY

RUNS = {
    "every_flag": ("u5mr", ["SMA"]),
    "hiv_and_every_type": ("u5mr", ["SMB"]),
    "crisis": ("u5mr", ["SMC"]),
    "global": ("u5mr", ["SMA", "SMB", "SMC"]),
    "infant": ("imr", ["SMA"]),
    "infant_global": ("imr", ["SMA", "SMC"]),
}
SCRIPT = """
source("data_list.R"); medians <- simulated_data_global()$mcmc.post
lists <- lapply(strsplit(commandArgs(TRUE)[-1], ","), function(run)
  data_list("input", run[-1], if (length(run) == 2) medians, toupper(run[1]), function(...) 500))
saveRDS(lists, commandArgs(TRUE)[1], compress = FALSE)
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lists")
    (folder / "lists.R").write_text(SCRIPT)
    runs = [",".join([indicator, *areas]) for indicator, areas in RUNS.values()]
    subprocess.run(["Rscript", folder / "lists.R", folder / "a.rds", *runs], cwd=LEGACY, check=True)
    lists = read_r_value((folder / "a.rds").read_bytes(), "a.rds").items()
    return {run: dict(own.items()) for run, (_, own) in zip(RUNS, lists, strict=True)}


@functools.cache
def inputs():
    return read_inputs(INPUT)


@pytest.mark.slow
@pytest.mark.needs_r
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
@pytest.mark.parametrize("run", RUNS)
def test_every_item_is_as_r_builds_it(run, from_r):
    indicator, areas = RUNS[run]
    rows = with_data_model(included(inputs().rows, indicator))
    rows = by_area(rows.assign(under_five=500.0) if indicator == "imr" else rows)
    designs = [design_area(area, rows[area], CurveOptions(), as_original=True) for area in areas]
    fixed = smoothing = None
    if len(areas) == 1:
        fixed = read_hyperparameters(INPUT / "data.global.rda")["u5mr"].values
        if global_smoothing_reason(rows[areas[0]], np.inf, CurveOptions()):
            smoothing = np.exp(fixed["smoothing_mean"])
    ours = DataList(Design(indicator, designs, fixed, smoothing)).data()
    assert sorted(ours) == sorted(from_r[run])
    for name, theirs in from_r[run].items():
        own = np.array(ours[name], dtype=float, ndmin=1)
        assert own.shape == theirs.array().shape, name
        np.testing.assert_allclose(own, theirs.array(), rtol=1e-6, atol=1e-9, err_msg=name)
