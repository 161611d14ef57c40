"""The readers of data and initial values, against files that R itself wrote."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from pyb3 import InputError
from pyb3.jags import read_data
from pyb3.jags.export import dump_text
from pyb3.jags.r_dump import parse_dump
from pyb3.jags.values import inits_for, used_values

pytestmark = pytest.mark.filterwarnings("ignore:.*(NaN was taken|were taken from)")

# Random arrays of every type. The truth is each one's shape, and its cells one index at a time.
WRITE = """
set.seed(1)
values <- lapply(1:150, function(i) {
  shape <- sample(1:4, sample(1:4, 1), replace = TRUE)
  n <- prod(shape)
  x <- switch(i %% 5 + 1, rnorm(n) * 10^sample(-200:200, n, TRUE), sample(-9:9, n, TRUE),
              runif(n) < 0.5, sample(-3:3, 1) + (1:n) * sample(c(-1L, 1L), 1),
              sample(c(Inf, -Inf, NaN, 1e5, 0), n, TRUE))
  if (i %% 2) x[runif(n) < 0.3] <- NA
  if (length(shape) > 1 || i %% 7 == 0) dim(x) <- shape
  if (i %% 3 == 0 && !is.null(dim(x))) dimnames(x) <- lapply(shape, function(k) paste0("é),", 1:k))
  if (i %% 3 == 0 && is.null(dim(x))) names(x) <- paste("a", 1:n)
  x
})
names(values) <- paste0("x.", seq_along(values))
list2env(values, globalenv())
dump(names(values), "dump.R")
dump(names(values), "hex.R", control = c("all", "hexNumeric"))
dump(names(values), "old.R", control = c("keepInteger", "showAttributes", "digits17"))
dput(values, "dput.R", control = c("all", "digits17"))
saveRDS(values, "list.rds")
saveRDS(values, "ascii.rds", ascii = TRUE, compress = FALSE)
save(list = names(values), file = "all.RData", compress = "xz", version = 2)
mcmc.meta <- list(general = list(x.1 = 3), f = function(x) x, e = new.env(), jags.data = values)
save(mcmc.meta, file = "mcmc.meta.rda")
writeLines(unlist(lapply(names(values), function(name) {
  x <- as.array(values[[name]])
  at <- as.matrix(expand.grid(lapply(dim(x), seq_len)))
  paste(name, apply(at, 1, paste, collapse = ","), sprintf("%a", as.numeric(x[at])))
})), "truth.txt")
inits <- list(list(mu = 1, .RNG.name = "base::Super-Duper"), list(mu = 2))
saveRDS(inits, "inits.rds")
save(inits, file = "inits.rda")
dump("inits", "inits.R")
saveRDS(list(X = data.frame(a = 1:2, b = c(NA, 4)), g = factor(c("b", NA, "a")), z = NULL),
        "odd.rds")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("from_r")
    (folder / "write.R").write_text(WRITE, encoding="utf-8")
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


@pytest.mark.needs_r
@pytest.mark.parametrize(
    "name",
    ["dump.R", "hex.R", "old.R", "dput.R", "list.rds", "ascii.rds", "all.RData", "mcmc.meta.rda"],
)
def test_every_cell_is_where_r_had_it(from_r, name):
    values, last = read_data(from_r / name), {}
    for line in (from_r / "truth.txt").read_text().splitlines():
        variable, at, number = line.split()
        last[variable] = tuple(map(int, at.split(",")))
        found = values[variable][tuple(i - 1 for i in last[variable])]
        expected = np.nan if number == "NA" else float.fromhex(number)
        assert found == pytest.approx(expected, rel=1e-15, abs=0, nan_ok=True), line
    assert len(last) == 150
    assert {variable: array.shape for variable, array in values.items()} == last


@pytest.mark.needs_r
@pytest.mark.parametrize("name", ["dput.R", "list.rds", "all.RData", "ascii.rds"])
def test_a_file_cut_anywhere_is_refused(from_r, tmp_path, name):
    content = (from_r / name).read_bytes()
    for size in np.random.default_rng(1).integers(0, len(content) - 12, 6):
        (tmp_path / name).write_bytes(content[:size])
        with pytest.raises(InputError, match=name):
            read_data(tmp_path / name)


@pytest.mark.needs_r
def test_lists_frames_and_factors(from_r):
    for name in ("inits.rds", "inits.rda", "inits.R"):
        first, second = inits_for(from_r / name, ["mu"])
        assert (first["mu"], second["mu"], first[".RNG.name"]) == (1, 2, "base::Super-Duper")
    odd = read_data(from_r / "odd.rds")
    np.testing.assert_array_equal(odd["X"], [[1, np.nan], [2, 4]])
    np.testing.assert_array_equal(odd["g"], [2, np.nan, 1])
    assert "z" not in odd
    assert read_data(f"{from_r}/mcmc.meta.rda:general") == {"x.1": 3}
    with pytest.raises(InputError, match=r"Did you mean 'mcmc.meta\$general'"):
        read_data(f"{from_r}/mcmc.meta.rda:meta$generals")


@given(arrays.arrays(float, arrays.array_shapes(max_dims=4, max_side=3)))
def test_what_is_dumped_is_read_back(array):
    ((_, value),) = parse_dump(dump_text({"a.b": array}), "text").items()
    np.testing.assert_array_equal(value.array(), array, strict=True)


@given(st.lists(st.sampled_from([*"()-:,=`'1Lx.\n", "<-", "c(", "list(", "structure(", "dim="])))
def test_any_text_is_read_or_refused(pieces):
    try:
        value = parse_dump("a <- " + "".join(pieces), "text")
    except InputError as error:
        assert str(error).startswith("text, line ")
    else:
        assert value.items()[0][0] == "a"


def test_old_and_typed_spellings(tmp_path):
    text = '"m" <-\r\nstructure(c(1, 2, 3, NA, 5, 6), .Dim = as.integer(c(2, 3))) # x'
    text += "\r\nk = 3:1; e <- 1.0E-2"
    (tmp_path / "d.txt").write_text(text, encoding="utf-16")
    values = read_data(tmp_path / "d.txt")
    np.testing.assert_array_equal(values["m"], [[1, 3, 5], [2, np.nan, 6]])
    assert (values["k"].tolist(), values["e"]) == ([3, 2, 1], 0.01)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a <- 1\nb <- c(1, 2", "line 2.*cut short"),
        ("a <- rep(1, 3)", "'rep' is R code"),
        ("a <- 1 + 2", "expected a name"),
        ("a <- 1\na <- 2", "twice"),
        ("a <- structure(1:5, dim = 2:3)", "5 values do not fill the dimensions 2 x 3"),
        ("a <- 1:1e12", "limit"),
        ("a <- " + "list(" * 99, "nested more than 50"),
        ("list(a = structure(.Data = c(1, 2, 3, 4), .Dim = c(2, 2)))", "row by row"),
        ('{"a": [1, 2', "cut short"),
        ('{"a": 1, "a": 2}', "twice"),
        ("[" * 99_999, "too deeply"),
        ("area,year\nGHA,2000", "line 1"),
        ("", "no values"),
    ],
    ids=lambda value: value[:20],
)
def test_wrong_files(tmp_path, text, words):
    (tmp_path / "d.R").write_text(text)
    with pytest.raises(InputError, match=words):
        read_data(tmp_path / "d.R")


def test_json_and_npz_keep_the_order_of_subscripts(tmp_path):
    array = np.arange(42.0).reshape(2, 1, 3, 7)
    (tmp_path / "d.json").write_text(json.dumps({"a": array.tolist(), "y": [None, "NA", True]}))
    np.savez(tmp_path / "d.npz", a=array, y=[np.nan, np.nan, 1])
    for name in ("d.json", "d.npz"):
        values = read_data(tmp_path / name)
        np.testing.assert_array_equal(values["a"], array, strict=True)
        np.testing.assert_array_equal(values["y"], [np.nan, np.nan, 1])
    np.savez(tmp_path / "objects.npz", a=np.array([{}]))
    with pytest.raises(InputError, match="plain arrays"):
        read_data(tmp_path / "objects.npz")


def test_every_kind_of_missing_value_in_python():
    given = [[1, None], np.ma.array([1, 5], mask=[0, 1]), pd.Series([1, pd.NA], dtype="Int64")]
    given += [[1, pd.NA], (1, pd.NA), np.array([1, pd.NA]), pd.Series([1, pd.NA])]
    for value in given:
        np.testing.assert_array_equal(used_values({"y": value}, ["y"], "")[0]["y"], [1, np.nan])
    np.testing.assert_array_equal(used_values({"y": pd.NA}, ["y"], "")[0]["y"], [np.nan])
    for value in (["1"], [[1], [1, 2]], {"a": 1}):
        with pytest.raises(InputError, match="'y' is not a number"):
            used_values({"y": value}, ["y"], "data")
