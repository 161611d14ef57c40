import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from r_compat import _r

pytestmark = pytest.mark.needs_rpy2


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    "source",
    [
        "c(TRUE, NA, FALSE)",
        "c(1L, NA, -3L)",
        "c(1.5, NA, NaN, Inf)",
        "c('a', NA, 'NA', '', 'C\\u00f4te')",
        "c(1i, NA)",
        "factor(c('b', NA, 'a'), levels = c('b', 'unused', 'a'))",
        "factor(c('low', 'high'), levels = c('low', 'high'), ordered = TRUE)",
        "array(as.numeric(1:210), c(2, 3, 5, 7))",
        "matrix(c(1L, NA, 3L, 4L, 5L, 6L), 2)",
        "numeric()",
        "list(a = 1, b = list(2L, 'x'), c = NULL)",
        "as.Date('2020-02-29')",
        "data.frame(l = c(NA, TRUE), i = c(NA, 1L), d = c(NA, NaN), s = c(NA, 'NA'),"
        " f = factor(c(NA, 'x')))",
    ],
)
def test_values_come_back_to_r_identical(source):
    is_identical = _r.evaluate(f"function(x) identical(x, {source})")
    assert _r.call(is_identical, _r.evaluate(source))[0]


def test_python_s_missing_values_are_na():
    frame = pd.DataFrame(
        {
            "real": [1.0, np.nan],
            "integer": pd.array([1, None]),
            "logical": pd.array([True, None]),
            "text": ["NA", None],
            "factor": pd.Categorical(["a", None]),
        }
    )
    assert _r.call("base::is.na", frame).tolist() == [[False] * 5, [True] * 5]
    classes = _r.call("base::sapply", frame, "class")
    assert list(classes) == ["numeric", "integer", "logical", "character", "factor"]


def test_axes_keep_their_order():
    array = np.arange(210.0).reshape(2, 3, 5, 7)
    assert _r.call("base::[", array, 2, 1, 4, 6)[0] == array[1, 0, 3, 5]


def test_integers_too_large_for_r_become_doubles():
    assert _r.call("base::identity", [2**40, -(2**31)]).tolist() == [2**40, -(2**31)]


def test_a_fit_stays_in_r_between_calls():
    x = np.arange(20.0)
    frame = pd.DataFrame({"x": x, "y": 3 + 2 * x})
    fit = _r.call("stats::loess", _r.formula("y ~ x"), data=frame, degree=1, weights=x + 1)
    assert fit["n"][0] == 20
    predicted = _r.call("stats::predict", fit, newdata=pd.DataFrame({"x": [2.5]}))
    assert predicted == pytest.approx([8.0])


def test_text_is_never_run():
    text = "'); stop('ran'); ('"
    assert _r.call("base::identity", text)[0] == text


def test_warnings_and_errors_become_python_s():
    with pytest.warns(_r.RWarning, match="first"), pytest.raises(_r.RError, match="second"):
        _r.evaluate("warning('first'); stop('second')")
    assert _r.evaluate("1 + 1")[0] == 2


def test_the_global_environment_and_search_path_are_left_as_found():
    from rpy2 import rinterface

    search_path = list(_r.call("base::search"))
    rinterface.globalenv["mine"] = rinterface.IntSexpVector([1])
    try:
        with pytest.raises(_r.RError):
            _r.evaluate("leak <<- runif(1); mine <<- 2L; library(splines); stop('late')")
        assert list(rinterface.globalenv.keys()) == ["mine"]
        assert rinterface.globalenv["mine"][0] == 1
        assert list(_r.call("base::search")) == search_path
    finally:
        del rinterface.globalenv["mine"]


def test_a_fresh_process_starts_r_late_from_any_thread_and_ignores_other_converters():
    done = python("""
import sys
from concurrent.futures import ThreadPoolExecutor
from r_compat import _r
assert "rpy2" not in sys.modules
with ThreadPoolExecutor(4) as pool:
    assert list(pool.map(lambda n: _r.call("base::sum", [n, 1])[0], range(8))) == [*range(1, 9)]
from rpy2.robjects import conversion
with conversion.Converter("knows no type").context():
    assert _r.call("base::rev", [1, 2]).tolist() == [2, 1]
""")
    assert done.returncode == 0, done.stderr


def test_threads_get_their_own_results():
    def total(n):
        return _r.call("base::colSums", pd.DataFrame({"x": np.arange(n + 1.0)}))[0]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(total, range(60))) == [n * (n + 1) / 2 for n in range(60)]


def test_data_sets_and_versions():
    assert _r.dataset("datasets", "iris")["Species"].value_counts().tolist() == [50, 50, 50]
    assert _r.package_version("stats").startswith("4.")


def test_an_absent_package_is_named():
    with pytest.raises(_r.RUnavailableError, match=r'install.packages\("notapackage"\)'):
        _r.call("notapackage::f")


def test_a_broken_package_is_named(tmp_path):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "DESCRIPTION").write_text("Package: broken\nVersion: 1.0\n")
    paths = _r.call("base::.libPaths")
    _r.call("base::.libPaths", str(tmp_path))
    try:
        with pytest.raises(_r.RUnavailableError, match="broken is installed but does not load"):
            _r.require("broken")
    finally:
        _r.call("base::.libPaths", paths)


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        ("sys.modules['rpy2'] = None", "This needs rpy2"),
        ("sys.modules['rpy2.rinterface'] = None", "rpy2 cannot start R"),
        ("os.environ.pop('R_HOME', None); os.environ['PATH'] = ''", "R was not found"),
        ("os.environ['R_HOME'] = 'nowhere'", "The R in nowhere does not run"),
    ],
)
def test_an_absent_or_broken_r_is_explained(setup, message):
    done = python(f"import os, sys; {setup}; from r_compat import _r; _r.call('base::sum', 1)")
    assert f"RUnavailableError: {message}" in done.stderr


@pytest.mark.needs_rpy2
def test_starting_r_leaves_the_library_path_of_child_processes_alone():
    code = (
        "import os; from r_compat import _r; before = os.environ.get('LD_LIBRARY_PATH');"
        "_r.call('base::sum', 1); assert os.environ.get('LD_LIBRARY_PATH') == before"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
