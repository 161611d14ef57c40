"""Real rjags runs an exported fit, and draws what a session here draws."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.fitting.sampling import BURN_IN
from pyb3.jags.diagnostics import bulk_ess
from pyb3.jags.session import Session, jags_version
from pyb3.workflows.export import export
from tests.support import rounding_error

pytestmark = [pytest.mark.needs_r("rjags"), pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")]

RUN_IN_R = """
invisible(capture.output(source("fit/run.R", chdir = TRUE)))
draws <- as.matrix(readRDS("fit/draws.rds"))
write.csv(draws[, startsWith(colnames(draws), "coefficient[")], "draws.csv", row.names = FALSE)
cat(as.character(jags.version()))
"""
SAMPLING = {"chains": 2, "draws": 100, "rhat": 2.0, "ess": 10, "max_iterations": 1000}
SAMPLING |= {"global_iterations": 100, "global_max_iterations": 100}


def schedule(script):
    patterns = (r"n.adapt = (\d+)", r"update\(model, (\d+)", r"n.iter = (\d+)", r"thin = (\d+)")
    return [int(re.search(pattern, script)[1]) for pattern in patterns]


@pytest.mark.parametrize(
    ("form", "area"), [("blocked", "SIM04"), ("published", "SIM04"), ("blocked", "global")]
)
def test_rjags_draws_the_same(fixtures, tmp_path, rscript, monkeypatch, form, area):
    monkeypatch.setitem(BURN_IN, "published", 200)
    run = pyb3.estimate(
        fixtures / "observations.csv",
        indicators=["u5mr"],
        areas=["SIM04"],
        form=form,
        refit=area == "global",
        config={"sampling": SAMPLING},
        workers=1,
    )
    folder = export(run, to="rjags", out=tmp_path / "fit", areas=[area])
    version = rscript(RUN_IN_R)

    fit = json.loads(run._jags_inputs["u5mr", area])
    assert fit["form"] == form
    adapt, burnin, iterations, thin = schedule((folder / "run.R").read_text())
    session = Session(fit["code"], fit["data"], fit["inits"], fit["modules"])
    session.adapt(adapt)
    session.update(burnin)
    ours = session.sample(fit["monitors"], iterations // thin, thin)["coefficient"]
    theirs = pd.read_csv(tmp_path / "draws.csv").to_numpy().reshape(ours.shape)
    assert ours.std(axis=(0, 1)).min() > 0
    if version == jags_version():
        np.testing.assert_allclose(theirs, ours, atol=1e-6, rtol=1e-7 + rounding_error())
    else:
        error = np.sqrt(sum(draws.var(axis=(0, 1)) / bulk_ess(draws) for draws in (ours, theirs)))
        assert (abs((ours - theirs).mean(axis=(0, 1))) < 5 * error).all()
