"""Legacy results, against files that R itself wrote and opens."""

import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

from pyb3 import InputError, Pyb3Warning, jags
from pyb3.jags.cells import to_cells

pytestmark = pytest.mark.needs_r("rjags")

# A draw's value spells its place: chain, iteration, row, column.
WRITE = """
library(rjags)
at <- expand.grid(row = 1:2, column = 1:3)
chains <- mcmc.list(lapply(1:2, function(chain) {
  values <- outer(1000 * chain + 100 * 1:5, c(10 * at$row + at$column, 0), "+")
  colnames(values) <- c(sprintf("x[%d, %d]", at$row, at$column), "a.b")
  mcmc(values, start = 11, thin = 2)
}))
sims <- aperm(as.array(chains), c(1, 3, 2))
code <- "model { m ~ dnorm(0, 1); z[1, 2] <- m; z[2, 1] <- 7 }"
model <- jags.model(textConnection(code), n.chains = 2)
shuffled <- list(x = array(0, c(10, 2, 3)))
saveRDS(chains, "mcmc.list.rds")
dput(chains, "dput.R")
mcmc.array <- sims
save(mcmc.array, at, file = "mcmc.array.rda")
bugs <- structure(list(sims.list = shuffled, sims.array = sims, n.burnin = 9, n.thin = 2L,
                       n.iter = 19), class = "bugs")
saveRDS(bugs, "bugs.rds")
saveRDS(structure(list(model = model, BUGSoutput = bugs), class = "rjags"), "R2jags.rds")
saveRDS(structure(list(sims.list = shuffled, samples = chains, model = model), class = "jagsUI"),
        "jagsUI.rds")
saveRDS(structure(list(mcmc = chains, pd = chains[[1]], method = sum), class = "runjags"),
        "runjags.rds")
save(chains, sims, file = "two.rda")
saveRDS(jags.samples(model, c("m", "z"), 4), "mcarray.rds")
grid <- "model { m ~ dnorm(0, 1); for (i in 1:3) { for (j in 1:3) { g[i, j] <- 10 * i + j } } }"
grid <- jags.model(textConnection(grid), n.chains = 2)
slices <- c("g[2:3,2]", "g[2,2:3]", "g[1:1,1]", "g[2:3,2:3]")
saveRDS(jags.samples(grid, slices, 4), "slices_mcarray.rds")
saveRDS(coda.samples(grid, slices, 4), "slices_mcmc.rds")
saveRDS(jags.samples(grid, "g[3,2:3]", 4)[[1]], "one_mcarray.rds")
varnames(chains)[2] <- "x[1,1]"
saveRDS(chains, "twice.rds")

set.seed(1)
for (set in 1:20) {
  size <- c(sample(1:9, 1), sample(1:6, 1), sample(1:11, 1))
  values <- array(rnorm(prod(size)) * 10^sample(-30:30, prod(size), TRUE), size)
  stem <- paste0("set", set, "_")
  writeBin(c(size, values), paste0(stem, "truth"))
  last <- size[1] * seq_len(size[2])
  write.table(data.frame(sprintf("v[%d]", seq_len(size[2])), last - size[1] + 1, last),
              paste0(stem, "index.txt"), quote = FALSE, row.names = FALSE, col.names = FALSE)
  for (chain in seq_len(size[3]))
    write.table(data.frame(set * seq_len(size[1]), c(values[, , chain])),
                paste0(stem, "chain", chain, ".txt"), row.names = FALSE, col.names = FALSE,
                sep = sample(c(" ", "\\t"), 1), eol = sample(c("\\n", "\\r\\n"), 1))
}
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("from_r")
    (folder / "write.R").write_text(WRITE)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize(
    "name",
    [
        "mcmc.list.rds",
        "dput.R",
        "mcmc.array.rda",
        "R2jags.rds",
        "jagsUI.rds",
        "runjags.rds",
        "two.rda:sims",
    ],
)
def test_every_draw_is_in_its_place(from_r, name):
    draws = jags.read_draws(from_r / name)
    chain, draw, row, column = np.indices((2, 5, 2, 3)) + 1
    np.testing.assert_array_equal(draws["x"], 1000 * chain + 100 * draw + 10 * row + column)
    assert draws["a.b"].dims == ("chain", "draw")


def test_the_arrays_of_jags_samples(from_r):
    draws = jags.read_draws(from_r / "mcarray.rds")
    np.testing.assert_array_equal(draws["z"][:, :, 0, 1], draws["m"])
    assert draws["m"].shape == (2, 4)
    assert (draws["z"][:, :, 1, 0] == 7).all()


@pytest.mark.parametrize("name", ["R2jags.rds", "bugs.rds", "R2jags.rds:BUGSoutput"])
def test_a_bugs_object_keeps_its_burn_in_and_thinning(from_r, name):
    assert jags.read_draws(from_r / name).attrs == {"first_iteration": 11, "thin": 2}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("slices_mcarray.rds", [11, 22, 32, 23, 33]),
        ("slices_mcmc.rds", [11, 22, 32, 23, 33]),
        ("one_mcarray.rds", [32, 33]),
    ],
)
def test_slices_that_overlap_give_each_cell_once(from_r, name, cells):
    found = to_cells(jags.read_draws(from_r / name))
    assert found.names == [f"g[{cell // 10},{cell % 10}]" for cell in cells]
    assert (found.values == cells).all()


def test_a_cell_given_twice_with_different_draws_is_refused(from_r):
    with pytest.raises(InputError, match=r"x\[1,1\] twice, with different draws"):
        jags.read_draws(from_r / "twice.rds")


@pytest.mark.parametrize("name", ["coda1.txt", "coda2.txt", "codaIndex.txt", "coda"])
def test_the_files_of_r2winbugs_beside_those_of_jags(coda, name):
    (coda / "codaIndex.txt").write_bytes(b"b[1]\t1\t2\r\nb[2]\t3\t4\r\nb[1]\t1\t2\r\n")
    for chain in (1, 2):
        rows = f"501\t{chain}.0\r\n502\t2.5E-1\r\n501\t-3.0\r\n502\t4.0\r\n"
        (coda / f"coda{chain}.txt").write_bytes(rows.encode())
    draws = jags.read_draws(coda / name)
    assert draws["b"].to_numpy().tolist() == [[[n, -3], [0.25, 4]] for n in (1, 2)]
    assert draws.attrs["first_iteration"] == 501
    assert "x" in jags.read_draws(coda / "CODAchain1.txt")


def test_two_sets_of_draws_need_a_choice(from_r):
    with pytest.raises(InputError, match=r"Name one: '.*two.rda:chains'"):
        jags.read_draws(from_r / "two.rda")


def test_random_coda_files(from_r):
    for number in range(1, 21):
        truth = np.fromfile(from_r / f"set{number}_truth")
        cells = to_cells(jags.read_draws(from_r / f"set{number}_"))
        values = truth[3:].reshape(truth[:3].astype(int), order="F").transpose(2, 0, 1)
        np.testing.assert_allclose(cells.values, values, rtol=1e-14, strict=True)
        assert cells.start == number


def test_r_opens_what_convert_writes(from_r, tmp_path, cli, rscript):
    source = from_r / "mcmc.list.rds"
    for name in ("ours.rds", "coda", "ours.nc"):
        assert cli("jags", "convert", source, "--out", tmp_path / name).status == 0
        xr.testing.assert_identical(jags.read_draws(tmp_path / name), jags.read_draws(source))
        assert cli("jags", "convert", source, "--out", tmp_path / name).status == 2
    rscript(
        """library(coda)
        original <- readRDS(commandArgs(TRUE))
        varnames(original) <- gsub(" ", "", varnames(original))
        stopifnot(identical(readRDS("ours.rds"), original))
        from_coda <- read.openbugs("coda/", quiet = TRUE)
        stopifnot(all.equal(from_coda, original, check.attributes = FALSE))
        """,
        source,
    )


@pytest.fixture
def coda(from_r, tmp_path):
    jags.write_draws(jags.read_draws(from_r / "mcmc.list.rds"), tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["CODAindex.txt", "CODAchain2.txt"])
def test_coda_files_cut_anywhere_are_noticed(coda, name):
    content = (coda / name).read_bytes()
    for size in range(0, len(content) - 8, 3):
        (coda / name).write_bytes(content[:size])
        with pytest.raises(InputError, match="CODA"):
            jags.read_draws(coda)


def test_other_faults_of_coda_files(coda):
    second = coda / "CODAchain2.txt"
    text = second.read_text()
    second.write_text(text[:-3])
    with pytest.warns(Pyb3Warning, match="may be cut short"):
        jags.read_draws(coda)
    second.write_text(text.replace("2311.0", "2311,0"))
    with pytest.raises(InputError, match=r"CODAchain2.txt, row 3"):
        jags.read_draws(coda)
    shutil.move(second, coda / "CODAchain3.txt")
    with pytest.raises(InputError, match="numbered from 1"):
        jags.read_draws(coda)


def test_overwriting_with_fewer_chains_leaves_no_old_chain(coda):
    jags.write_draws(jags.read_draws(coda).isel(chain=[0]), coda, overwrite=True)
    assert jags.read_draws(coda).sizes["chain"] == 1
