"""The adapter, in real R, against a stand-in package: Table 2, and a made-up model B."""

import subprocess

import numpy as np
import pytest

from pyb3 import InputError, logquad
from pyb3.logquad.ages import BOUNDARY_DAYS
from pyb3.logquad.coefficients import table_2
from r_compat import _r
from r_compat.logquad5q0 import (
    LogquadWarning,
    NoSolutionError,
    _package,
    compare_engines,
    format_data,
    lagrange5q0,
    load_coefficients,
)

pytestmark = [pytest.mark.needs_r, pytest.mark.needs_rpy2]

MAKE_DATA = """
a <- read.csv("table2.csv")
coef <- rbind(a, transform(a, model = "B", vx = -vx))
sex <- unique(a$sex)
region <- rep(c("Model A", "Model B", "Somewhere"), each = 3)
k_bounds1 <- data.frame(region, sex, min = -1, max = 1.2)[1:6, ]
k_bounds2 <- data.frame(region, sex, p2.5 = -0.4, p50 = rep(c(0, 0, 0.25), each = 3), p97.5 = 0.5)
save(coef, file = "data/coef.RData")
save(k_bounds1, k_bounds2, file = "data/k_bounds.RData")
"""
# Equation 1 for a given q(5y) and k. It finds `coef` only when attached, as the real one does.
SOURCE = """
format_data <- function(...) list(input = data.frame(..., fit = "match"), format = "checked")
lagrange5q0 <- function(data, k, model) {
  if (data$input$rate > 1) stop("no solution")
  if (k > 1.2) warning("value of k extrapolated")
  rows <- coef[coef$model == model & coef$sex == data$input$sex, ]
  h <- log(data$input$rate)
  q <- with(rows, exp(ax + bx * h + cx * h^2 + vx * k))
  ends <- rows$upper_age
  m <- diff(-log(1 - c(0, q))) / diff(c(0, ends)) * 365.25
  list(`q(5y)` = q[22], k = k, predictions = data.frame(
    lower_age_q = 0, lower_age_m = c(0, ends[-22]), upper_age = ends, p_qx = q, p_mx = m
  ))
}
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r") / "standin"
    for name in ("R", "data", "../library"):
        (folder / name).mkdir(parents=True)
    table = table_2().to_frame().add_suffix("x").reset_index()
    table.assign(upper_age=np.tile(BOUNDARY_DAYS[1:], 3)).to_csv(folder / "table2.csv")
    (folder / "R" / "all.R").write_text(SOURCE)
    (folder / "NAMESPACE").write_text("export(format_data, lagrange5q0)\n")
    (folder / "DESCRIPTION").write_text("Package: standin\nVersion: 1.0\nLazyData: true\n")
    install = ["R", "CMD", "INSTALL", "--no-test-load", "-l", "../library", "."]
    for command in (["Rscript", "-e", MAKE_DATA.strip()], install):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def standin(built, monkeypatch):
    paths = _r.call("base::.libPaths")
    _r.call("base::.libPaths", [str(built.parent / "library"), *paths])
    monkeypatch.setattr(_package, "PACKAGE", "standin")
    _package.coefficients.cache_clear()
    yield
    _r.call("base::.libPaths", paths)
    _package.coefficients.cache_clear()


def data(rate=0.1, **options):
    return format_data(0, "5y", rate, "qx", "male", **options)


def test_downloaded_installed_and_running_copies_give_one_set(built, standin):
    loaded = load_coefficients(built)
    assert loaded.label == load_coefficients(built.parent / "library" / "standin").label
    assert loaded.label == lagrange5q0(data(), 0, "B", engine="r").coefficients
    result = logquad.solve({"q(5y)": 0.1}, model="B", region="Somewhere", coefficients=loaded)
    assert [result[name].item() for name in ("k_lower", "k", "k_upper")] == [-0.4, 0.25, 0.5]
    assert (result["q_lower"] < result["q_upper"])[:-1].all()


def test_a_folder_without_the_package_is_explained(tmp_path):
    with pytest.raises(InputError, match=r"holds neither coef\.RData"):
        load_coefficients(tmp_path)


def test_r_s_warnings_and_refusals_cross_over_and_nothing_stays_attached(standin):
    with pytest.warns(LogquadWarning, match="value of k") as caught:
        result = lagrange5q0(data(engine="r"), 1.3, "A", engine="r")
    assert caught[0].message.kind == "k_extrapolated"
    assert (result["k"], result["predictions"].shape) == (1.3, (22, 5))
    with pytest.raises(NoSolutionError):
        lagrange5q0(data(2), 0, "A", engine="r")
    assert "package:standin" not in list(_r.call("base::search"))


def test_the_comparison_reports_agreement_and_each_difference(standin):
    assert compare_engines(data(), 0.2, "B").agree
    comparison = compare_engines(data(), 0.2, "A")  # the stand-in has no nax
    assert list(comparison.differences.query("not agrees").index) == ["1a0", "4a1", "5a0"]
    assert str(comparison).startswith("The engines differ.")
    assert compare_engines(data(2), 0.2, "B").agree


def test_an_absent_package_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(_package, "PACKAGE", "notinstalled")
    with pytest.raises(_r.RUnavailableError, match="install_github"):
        lagrange5q0(data(), engine="r")
