"""Which list of a file is taken, what is said about it, and WinBUGS's formats."""

import json

import numpy as np
import pytest

from pyb3 import InputError, jags
from pyb3.jags.values import data_for, inits_for, used_values
from pyb3.messages import collected_warnings

NORMAL = ["y", "N", "mu", "tau"]
DATA, OTHER = {"y": [1, 2], "N": 2}, {"y": [8, 9], "N": 2}


@pytest.fixture
def cases(fixtures, monkeypatch):
    monkeypatch.chdir(fixtures / "cases" / "bridge")


@pytest.fixture
def saved(tmp_path, monkeypatch):
    def save(content):
        monkeypatch.chdir(tmp_path)
        (tmp_path / "d").write_text(content if isinstance(content, str) else json.dumps(content))
        return "d"

    return save


def run(model, data, node, **options):
    with collected_warnings() as said:
        fit = jags.run(model, data, monitors=node, chains=2, draws=4000, workers=1, **options)
    return fit.posterior[node].median().item(), " ".join(said)


def test_a_descending_range_keeps_every_value(cases):
    slope = np.polyfit([6, 5, 4, 3, 2, 1], [6, 5, 4, 3, 20, 30], 1)[0]
    assert run("slope.bug", "descending.rds", "b")[0] == pytest.approx(slope, abs=0.01)


def test_a_workspace_whose_lists_disagree(cases):
    with pytest.raises(InputError, match=r"disagree on y.*RData:dat', 'workspace_tie\.RData:\.'"):
        run("normal.bug", "workspace_tie.RData", "mu")
    assert run("normal.bug", "workspace_tie.RData:dat", "mu")[0] == pytest.approx(4.65, abs=0.03)
    assert data_for("workspace_tie.RData:.", NORMAL)["y"].tolist() == [100, 120, 90, 110]


def test_a_function_is_refused_only_if_the_model_needs_it(cases):
    for data in ("function_as_data.rds", jags.read_data("function_as_data.rds")):
        with pytest.raises(InputError, match="'y', which is a function"):
            run("normal.bug", data, "mu")
    value, said = run("model { z <- N; u ~ dnorm(0, 1) }", "function_as_data.rds", "z")
    assert value == 4 and "does not use y" in said


def test_nan_is_not_imputed_in_silence(cases):
    assert "nan.rds: y[2] is NaN" in run("normal.bug", "nan.rds", "mu")[1]


def test_a_glm_spoils_nothing_beside_it(cases):
    with collected_warnings() as said:
        for source in ("workspace_glm.RData:dat", "workspace_glm.RData"):
            assert data_for(source, NORMAL)["y"].tolist() == [100, 120, 90, 110]
    assert said == ["workspace_glm.RData: the data were taken from 'dat'."]
    for source in ("draws_and_glm.RData:s", "draws_and_glm.RData"):
        assert jags.read_draws(source)["mu"].shape == (2, 200)


def test_data_and_initial_values_from_one_file(cases):
    said = run("normal.bug", "dat_and_inits.RData", "mu", inits="dat_and_inits.RData")[1]
    assert "data were taken from 'dat'" in said and "from 'inits$1', 'inits$2', one for" in said


@pytest.mark.parametrize(
    ("content", "taken"),
    [
        ({"dat": DATA}, "'dat'."),
        ({"dat": DATA, "copy": DATA, **DATA}, "'dat'."),
        ({"dat": DATA, "mu": 5}, "'dat'. Not read: mu in the top level."),
        ({"dat": {"y": [1, 2]}, "inits": {"mu": 1, "tau": 1}}, "'dat'. Not read: mu in 'inits'"),
        ({"s": [{"mu": 1, "tau": 1}, {"mu": 2, "tau": 1}], "y": [1, 2]}, "the top level."),
        ({"old": OTHER, "jags.data": DATA}, "'jags.data'. Not read: y in 'old'."),
    ],
)
def test_the_list_that_was_taken_is_named(saved, content, taken):
    with collected_warnings() as said:
        assert data_for(saved(content), NORMAL)["y"].tolist() == [1, 2]
    assert f"d: the data were taken from {taken}" in said[0]


@pytest.mark.parametrize(
    "content",
    [
        {"a": DATA, "b": OTHER},
        {"a": DATA, "b": {"y": [8, 9]}},
        {"a": DATA, "y": [8, 9]},
        {"a": {"y": [1, 2]}, "N": 2},
        {"a": {"y": [1, 2]}, "truth": {"mu": 1, "tau": 1}},
        {"a": {"y": [1, 2]}, "mu": 1, "tau": 1},
        {"a": {"jags.data": DATA}, "b": {"jags.data": OTHER}},
        [DATA, OTHER],
    ],
)
def test_no_choice_is_made_between_lists_that_disagree(saved, content):
    with pytest.raises(InputError, match="Name one") as refusal:
        data_for(saved(content), NORMAL)
    offer = str(refusal.value).split("Name one: '")[1].split("'")[0]
    assert data_for(offer, NORMAL).keys() & set(NORMAL)


@pytest.mark.filterwarnings("ignore:.*were taken from")
@pytest.mark.parametrize(
    ("content", "starts"),
    [
        ({"mu": 1}, [1]),
        ([{"mu": 1}, {}, {"mu": 3}], [1, None, 3]),
        ({"low": {"mu": 1}, "high": {"mu": 2}}, [1, 2]),
        ({"dat": DATA, "inits": {"mu": 1}}, [1]),
        ({"dat": DATA, "s": [{"mu": 1}, {"mu": 2}]}, [1, 2]),
        ({**DATA, "mu": 9, "inits1": {"mu": 1}, "inits2": {"mu": 2}}, [1, 2]),
        ({"dat": DATA, "guess": {"mu": 1}}, None),
        ({"dat1": DATA, "dat2": OTHER, "guess": {"mu": 1}}, None),
        ({"a": [{"mu": 1}, {"mu": 2}], "b": [{"mu": 3}, {"mu": 4}]}, None),
        ({"inits1": [{"mu": 1}, {"mu": 2}], "inits2": [{"mu": 3}, {"mu": 4}]}, None),
    ],
)
def test_initial_values_are_found_or_refused(saved, content, starts):
    if starts is None:
        with pytest.raises(InputError, match="Name one"):
            inits_for(saved(content), NORMAL)
    else:
        assert [values.get("mu") for values in inits_for(saved(content), NORMAL)] == starts


@pytest.mark.needs_r
def test_what_else_a_workspace_holds(rscript, tmp_path):
    rscript("""
        e <- list2env(list(dat = list(y = 6:1, huge = 1:1e12, tau = as.raw(1))))
        s4 <- setClass("Held", representation(dat = "list"))(dat = e$dat)
        inits <- function() list(mu = 0)
        save(e, s4, inits, file = "w.RData")
        saveRDS(list2env(e$dat), "e.rds")
    """)
    for source in ("w.RData:e$dat", "w.RData:s4$dat", "e.rds"):
        values = data_for(tmp_path / source, NORMAL)
        assert values["y"].tolist() == [6, 5, 4, 3, 2, 1]
        with pytest.raises(InputError, match="'tau', which is raw bytes"):
            used_values(values, NORMAL, "data")
    with pytest.raises(InputError, match="past the limit"):
        data_for(tmp_path / "e.rds", ["huge"])
    with pytest.raises(InputError, match="'inits' is a function"):
        inits_for(tmp_path / "w.RData", NORMAL)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y <- c(1, NA, NaN, NaN)", "y[3] and 1 more are NaN"),
        ('{"y": [[1, "NaN"], [null, 2]]}', "y[1,2] is NaN"),
        ("y <- NULL", "no values of y"),
        ("y <- numeric(0)", "no values of y"),
        ("y <- c(1, NA); z <- c(NA_real_, NaN)", ""),
        ('{"y": [null, NaN, "NA"]}', ""),
    ],
)
def test_values_that_become_missing_are_named(saved, text, words):
    with collected_warnings() as said:
        used_values(data_for(saved(text), NORMAL), NORMAL, "d")
    assert [words in message for message in said] == [True] * bool(words)


def test_winbugs_order_is_offered_and_taken_on_request(cases):
    value, said = run("cell.bug", "winbugs_named.txt", "z")
    assert value == 13 and "'winbugs_named.txt:by-row' for WinBUGS's order" in said
    for choice, expected in {"by-row": 12, "data:by-row": 12, "by-column": 13}.items():
        value, said = run("cell.bug", f"winbugs_named.txt:{choice}", "z")
        assert value == expected and "WinBUGS" not in said
    with pytest.raises(InputError, match="Leave out :by-row"):
        jags.read_data("nan.rds:by-row")


def test_the_last_subscript_runs_fastest_in_winbugs(saved):
    cells = ", ".join(f"{i}{j}{k}" for i in (1, 2) for j in (1, 2, 3) for k in (1, 2, 3, 4))
    array = jags.read_data(
        saved(f"list(a = structure(.Data = c({cells}), .Dim = c(2,3,4)))") + ":by-row"
    )
    assert array["a"].shape == (2, 3, 4) and array["a"][1, 0, 2] == 213
    with pytest.warns(match="looks like WinBUGS"):
        jags.read_data(saved(f"list(a = structure(c({cells}), .Dim = c(6, 4)))"))


def test_rectangular_data(cases, saved):
    assert {n: v.tolist() for n, v in jags.read_data("rectangular.txt").items()} == {
        "x": [1, 3],
        "y": [2, 4],
    }
    text = "list(N = 2)\r\n# rats\r\nY[,3]\tx.1[] Y[, 1] Z[,1,2]\r\n"
    values = jags.read_data(saved(text + "1 2 3 4\r\n\r\n5 NA 7.0E+0 8 # b\r\nEND\r\n"))
    np.testing.assert_array_equal(values["Y"], [[3, np.nan, 1], [7, np.nan, 5]])
    np.testing.assert_array_equal(values["Z"], [[[np.nan, 4]], [[np.nan, 8]]])
    assert (values["N"], values["x.1"][0]) == (2, 2)
    with pytest.warns(match="no line END"):
        assert jags.read_data(saved("x[] y[]\nz[]\n1 2\n3\n"))["z"] == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x[] y[]\n1 2\n3\n4\nEND", "line 3: has 1 values for 2 columns"),
        ("x[] y[]\n1 2,5\nEND", "line 2: '2,5' is not a number"),
        ("x[] x[,1]\n1 2\nEND", "line 1: the columns of x"),
        ("x[,999999999]\n1\nEND", "limit"),
        ("x[]\nEND", "cut short"),
        ("x[]\n1\nEND\nx[]\n2\nEND", "twice"),
    ],
)
def test_wrong_rectangles(saved, text, words):
    with pytest.raises(InputError, match=words):
        jags.read_data(saved(text))
