import json

import numpy as np
import pandas as pd
import pytest

from pyb3.errors import InputError
from r_compat.loess import loess

X = np.arange(1.0, 31)
Y = np.sin(X / 4) + np.cos(X * 7) / 5 + 3 * (X == 12)


@pytest.mark.needs_rpy2
@pytest.mark.needs_r("jsonlite")
def test_the_adapter_gives_what_an_r_session_gives(rscript):
    script = """
    x <- 1:30; y <- sin(x / 4) + cos(x * 7) / 5 + 3 * (x == 12)
    fit <- loess(y ~ x, span = 0.5, degree = 1, weights = sqrt(x), family = "symmetric")
    p <- predict(fit, data.frame(x = c(2.5, 17)), se = TRUE)
    cat(jsonlite::toJSON(c(p$fit, p$se.fit, p$residual.scale, p$df, fit$enp, fit$s), digits = NA))
    """
    fit = loess(X, Y, span=0.5, degree=1, weights=np.sqrt(X), family="symmetric")
    at = fit.predict([2.5, 17], se=True)
    found = [*at.fit, *at.se_fit, at.residual_scale, at.df, fit.enp, fit.s]
    assert found == pytest.approx(json.loads(rscript(script)), rel=1e-10)


@pytest.mark.needs_rpy2
def test_missing_rows_keep_their_places_and_columns_are_matched_by_name():
    x = pd.DataFrame({"age (years)": X, "y": (X * 7) % 11})
    plane = (2 * x["age (years)"] - x.y).mask(X == 5)
    fit = loess(x, plane, degree=1, surface="direct")
    np.testing.assert_allclose(fit.fitted, plane, atol=1e-9)
    new = pd.DataFrame({"y": [1, np.nan], "age (years)": [40, 3]})
    np.testing.assert_allclose(fit.predict(new), [79, np.nan])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": Y[1:]}, "each of the 30 rows"),
        ({"y": ["a"] * 30}, "numbers"),
        ({"y": Y, "degree": 3}, "degree"),
        ({"y": Y, "span": 0}, "span"),
        ({"y": Y, "weights": -X}, "weights"),
        ({"y": Y, "family": "robust"}, "symmetric"),
    ],
)
def test_bad_arguments_are_refused_before_r_is_called(arguments, message):
    with pytest.raises(InputError, match=message):
        loess(X, **arguments)
