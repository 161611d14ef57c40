"""The same generator, seed and schedule give rjags's draws, and a script gives JAGS's files."""

import shutil
import subprocess

import numpy as np
import pytest

from pyb3 import jags
from pyb3.jags.cells import to_cells
from pyb3.jags.model_text import split_commas
from pyb3.jags.session import jags_version
from pyb3.results.compare.comparison import compare
from tests.support import rounding_error

pytestmark = [
    pytest.mark.needs_r("rjags"),
    pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning"),
]

MODELS = {
    "censored": """
        var t.star[N];
        data { for (i in 1:N) { log.limit[i] <- log(limit[i]) } }
        model {
          for (i in 1:N) {
            is.censored[i] ~ dinterval(t.star[i], log.limit[i])
            t.star[i] ~ dnorm(mu, tau) T(-5, )
          }
          mu ~ dt(0, 1, 4)
          tau ~ dgamma(2, 2)
          for (k in 1:4) { new[k] ~ dnorm(mu, tau) }
        }""",
    "blocked": """
        model {
          for (i in 1:N) { y[i] ~ dnorm(inprod(X[i, ], b), 1 / s^2) }
          for (j in 1:2) { b[j] ~ dnorm(0, 0.01) }
          s ~ dunif(0.5, 5)
          part[1, 2] <- b[1]
          part[3, 1] <- b[2] * s
        }""",
    "matrices": """
        model {
          for (i in 1:N) { X[i, 1:2] ~ dmnorm(m, P) }
          m[1:2] ~ dmnorm(c(0, 0), R)
          P[1:2, 1:2] ~ dwish(R, 3)
        }""",
}
MONITORS = {
    "censored": "mu,t.star,new[4],new[1:2],deviance",
    "blocked": "b,s,part[1:3,1:2]",
    "matrices": "m[2],P",
}
RJAGS = """
library(rjags)
set.seed(1)
N <- 12
jags.data <- list(N = N, limit = rep(3, N), is.censored = c(1, 1, rep(0, N - 2)), y = rnorm(N),
                  t.star = c(NA, NA, -runif(N - 2)), X = matrix(rnorm(2 * N), N), R = diag(2))
inits <- lapply(c("base::Wichmann-Hill", "base::Mersenne-Twister"), function(name)
  list(.RNG.name = name, .RNG.seed = 7, t.star = c(2, 2, rep(NA, N - 2))))
save(jags.data, file = "data.rda")
saveRDS(inits, "inits.rds")
arguments <- commandArgs(TRUE)
load.module("dic")
if (arguments[1] == "blocked") load.module("glm")
model <- jags.model("model.bug", jags.data, inits, n.chains = 2, n.adapt = as.numeric(arguments[2]))
update(model, 100)
saveRDS(coda.samples(model, arguments[-(1:2)], 4500, thin = 3), "rjags.rds")
writeLines(format(jags.version()), "version.txt")
"""


def assert_same_draws(ours, theirs, is_same_jags):
    comparison = compare(theirs, ours, strict=True)
    assert comparison, comparison
    if is_same_jags:
        a, b = to_cells(ours), to_cells(theirs)
        assert (a.start, a.thin) == (b.start, b.thin)
        in_our_order = b.values[..., [b.names.index(name) for name in a.names]]
        np.testing.assert_allclose(a.values, in_our_order, rtol=rounding_error())


@pytest.mark.parametrize(
    ("name", "adapt"), [("censored", 200), ("censored", 10), ("blocked", 200), ("matrices", 200)]
)
def test_draws_equal_those_of_rjags(name, adapt, rscript, tmp_path):
    (tmp_path / "model.bug").write_text(MODELS[name])
    rscript(RJAGS, name, adapt, *split_commas(MONITORS[name]))
    fit = jags.run(
        tmp_path / "model.bug",
        tmp_path / "data.rda",
        inits=tmp_path / "inits.rds",
        monitors=MONITORS[name],
        modules=["glm"] * (name == "blocked"),
        adapt=adapt,
        burnin=100,
        draws=1500,
        thin=3,
        workers=1,
    )
    theirs = jags.read_draws(tmp_path / "rjags.rds")
    is_same_jags = (tmp_path / "version.txt").read_text().strip() == jags_version()
    assert_same_draws(fit.posterior, theirs, is_same_jags)

    fit.export_for_rjags(tmp_path / "for R")
    subprocess.run(["Rscript", tmp_path / "for R" / "run.R"], check=True, capture_output=True)
    assert_same_draws(jags.read_draws(tmp_path / "for R" / "draws.rds"), theirs, True)


def test_slices_with_empty_subscripts_and_nodes_of_a_data_block_are_exported(rscript, tmp_path):
    model = """data { truth ~ dnorm(0, 1) }
        model { for (i in 1:4) { for (j in 1:2) { th[i, j] ~ dnorm(i, 1) } } }"""
    fit = jags.run(model, monitors="th[1:2,],th[4,1],th[1,1],truth", chains=2, workers=1)
    fit.export_for_rjags(tmp_path / "r")
    rscript('source("r/run.R", chdir = TRUE)')
    theirs = jags.read_draws(tmp_path / "r" / "draws.rds")
    assert_same_draws(fit.posterior, theirs, True)


SCRIPT = """
/* Written for
   the jags program */
load dic
model in "a model.bug"
# a comment
data in data.R
set factory "bugs::Conjugate" off, type(sampler)
compile, nchains(2)
parameters in inits1.R, chain(1)
inits in inits2.R, chain(2)
initialize
{warm_up}
run monitors.cmd
update 20
monitor clear tau
monitor tau, type(mean)
update 11, by(4)
coda *, stem("out")
coda mu
samplers to samplers.txt
exit
not read
"""
SCRIPT_FILES = {
    "a model.bug": """model {
        for (i in 1:3) { y[i] ~ dnorm(mu, tau); new[i] ~ dnorm(mu, tau) }
        mu ~ dnorm(0, 1.0E-3); tau ~ dgamma(1, 1); A[1, 1] <- mu * 1e7; A[2, 3] <- tau / 1e6
    }\n""",
    "data.R": "y <- c(1, NA, 2.5)\n",
    "inits1.R": '".RNG.name" <- "base::Super-Duper"\n".RNG.seed" <- 1\nmu <- 0\n',
    "inits2.R": '`.RNG.name` <- "base::Wichmann-Hill"\n`.RNG.seed` <- 2\n',
    "monitors.cmd": "monitor mu, thin(2)\nmonitor set A\nmonitor new[2:3]\nmonitor tau\n"
    "monitor deviance\nmonitor pD\n",
}


@pytest.mark.parametrize("warm_up", ["adapt 70\nupdate 30", "update 201", "update 201, by(30)", ""])
def test_a_script_writes_the_files_of_jags(warm_up, tmp_path, cli):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    ours.mkdir()
    for name, text in (SCRIPT_FILES | {"run.cmd": SCRIPT.format(warm_up=warm_up)}).items():
        (ours / name).write_text(text)
    shutil.copytree(ours, theirs)
    subprocess.run(["jags", "run.cmd"], cwd=theirs, check=True, capture_output=True)
    outcome = cli("jags", "script", ours / "run.cmd")
    assert outcome.status == 0, outcome.err
    written = [{file.name: file.read_text() for file in f.iterdir()} for f in (ours, theirs)]
    assert {"outchain0.txt", "outtable2.txt", "CODAchain2.txt"} < written[1].keys()
    assert written[0] == written[1]
    assert "--overwrite" in cli("jags", "script", ours / "run.cmd").err
