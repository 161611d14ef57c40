from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pyb3 import InputError, logquad
from pyb3.formats.r_files import read_r_objects
from pyb3.formats.sources import read_bytes
from pyb3.logquad.ages import BOUNDARY_DAYS, WIDTH_YEARS
from pyb3.logquad.coefficients import SEXES, Coefficients, table_2
from pyb3.logquad.estimation import estimate_pattern

NAMES = [f"q({age})" for age in logquad.AGES]


@pytest.fixture(scope="module")
def u5md(data):
    return pd.read_csv(data / "logquad" / "u5md.csv")


def simulated_tables():
    q5, k = np.meshgrid([0.01, 0.02, 0.05, 0.1], [-0.5, 0, 0.5])
    return pd.DataFrame(logquad.solve({"q(5y)": q5.ravel()}, k=k.ravel())["q"], columns=NAMES)


def test_simulated_tables_return_their_coefficients():
    estimate = logquad.estimate_coefficients(simulated_tables())
    np.testing.assert_allclose(estimate.to_frame(), table_2().to_frame().tail(22), atol=2e-5)
    assert estimate.pattern().k_range == pytest.approx((-0.5, 0.5), abs=1e-4)
    result = logquad.solve({"q(5y)": 0.05}, coefficients=estimate)
    assert result.attrs["coefficients"].startswith("an estimate from 12 life tables")


def test_incomplete_or_too_few_tables_are_refused():
    tables = simulated_tables()
    with pytest.raises(InputError, match="at least 5"):
        logquad.estimate_coefficients(tables[:4])
    tables.iloc[2, 5] = np.nan
    with pytest.raises(InputError, match=r"row 3: .* lacks some"):
        logquad.estimate_coefficients(tables)


@pytest.mark.needs_data
def test_the_database_gives_table_2(u5md):
    columns = [f"m({a},{b})" for a, b in pairwise(BOUNDARY_DAYS)]
    tables = pd.concat(
        pd.DataFrame(u5md[f"mx_{sex}"].to_numpy().reshape(-1, 22), columns=columns).assign(sex=sex)
        for sex in SEXES
    )
    estimate = logquad.estimate_coefficients(tables)
    gap = (estimate.to_frame() - table_2().to_frame()).abs()
    assert estimate.pattern().k_range == pytest.approx((-1.1270, 1.5047), abs=0.5e-4)
    assert estimate.pattern().k_interval == pytest.approx((-0.6300, 0.9314), abs=0.5e-4)
    assert gap.max(axis=None) <= 0.5e-4


@pytest.mark.needs_data
def test_held_out_errors_are_those_of_table_3(u5md):
    q = 1 - np.exp(-np.cumsum(u5md["mx_total"].to_numpy().reshape(-1, 22) * WIDTH_YEARS, axis=1))
    rng, errors = np.random.default_rng(3), []
    for _ in range(20):
        training, test = np.split(rng.permutation(q), [len(q) - 487])
        estimate = Coefficients("a sample", {("A", "total"): estimate_pattern(training)})
        fits = (
            logquad.solve({"q(5y)": test[:, -1]}, k=0, coefficients=estimate),
            logquad.smooth(pd.DataFrame(test, columns=NAMES), coefficients=estimate),
        )
        squares = [np.nanmean(np.log(fit["q"].to_numpy() / test) ** 2, axis=0) for fit in fits]
        errors.append(np.sqrt(np.array(squares) @ WIDTH_YEARS / 5))
    at_k_zero, at_best_k = np.mean(errors, axis=0)
    assert 0.038 < at_k_zero < 0.042
    assert 0.0165 < at_best_k < 0.0184


@pytest.mark.needs_data
def test_finland_1933_as_in_the_paper(data):
    finland = read_r_objects(read_bytes(data / "logquad" / "fin1933.RData"), "")["fin1933"]
    result = logquad.smooth(dict(zip(NAMES, finland["rate"][:22], strict=True)))
    assert round(result["k"].item(), 2) == 0.95
    assert round(result["rmse"].item(), 3) == 0.020
