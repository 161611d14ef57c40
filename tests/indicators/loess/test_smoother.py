import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyb3.errors import InputError
from pyb3.indicators.loess.smoother import design_for, python_engine
from pyb3.indicators.loess.span import LoessOptions, span_of
from r_compat.loess import engine as r_engine

ENGINES = [python_engine, pytest.param(r_engine, marks=pytest.mark.needs_rpy2)]


@pytest.mark.parametrize("engine", ENGINES)
def test_each_engine_gives_the_saved_outputs_of_r(fixtures, engine):
    observed = pd.read_csv(fixtures / "loess" / "simulated_observations.csv")
    expected = pd.read_csv(fixtures / "loess" / "r_estimates.csv").set_index("case")
    assert observed.case.nunique() == 7
    for case, rows in observed.groupby("case"):
        years = expected.year[case].to_numpy()
        trend_only = rows.trend_only.to_numpy(dtype=bool)
        design = design_for(rows.date.to_numpy(), trend_only, years, rows.span.iloc[0])
        found = engine(design, np.log(rows.value.to_numpy())[None])[0]
        np.testing.assert_allclose(found, expected.log_estimate[case], atol=1e-9, rtol=0)


@pytest.mark.parametrize("engine", ENGINES)
@given(
    dates=st.lists(st.integers(0, 25), min_size=2, max_size=15).filter(lambda d: len(set(d)) > 1),
    span=st.floats(0.01, 3),
    vr_points=st.sampled_from([0, 0, 3, 12]),
)
def test_a_line_is_found_whatever_the_ties_the_span_and_the_vr_level(
    engine, dates, span, vr_points
):
    trend_only = np.arange(len(dates) + vr_points) >= len(dates)
    dates = 1990.5 + np.r_[dates, 30 - np.arange(vr_points)]
    years = np.arange(1980, 2030, 3) + 0.5
    values = 5 - 0.03 * (dates - 1990) - 0.5 * trend_only
    found = engine(design_for(dates, trend_only, years, span), values[None])[0]
    np.testing.assert_allclose(found, 5 - 0.03 * (years - 1990), atol=1e-8)


def sources(surveys, vr_points):
    rows = [(f"{s} {year} {m}", s, f"{s} {m}", year) for s, year, m in surveys for _ in range(3)]
    rows += [("VR", "VR", "VR", np.nan)] * vr_points
    return pd.DataFrame(rows, columns=["series", "source", "source_type", "survey_year"])


THREE_SURVEYS = [
    ("DHS", 2000, "direct"),
    ("DHS", 2000, "indirect"),
    ("Census", 2000, "indirect"),
    ("Census", 2000, "household deaths"),
]


@pytest.mark.parametrize(
    ("surveys", "vr_points", "options", "span"),
    [
        (THREE_SURVEYS, 0, {}, 5 / 3),
        (THREE_SURVEYS, 35, {}, 0.5),
        (THREE_SURVEYS, 35, {"vr": "one_survey"}, 1.25),
        (THREE_SURVEYS, 35, {"vr": "trend"}, 5 / 3),
        (THREE_SURVEYS, 35, {"span_factor": 0.25}, 0.125),
        (THREE_SURVEYS, 35, {"span": 0.7}, 0.7),
        ([], 50, {}, 0.25),
        ([], 50, {"small": True}, 0.5),
    ],
)
def test_the_span_follows_the_counts_and_the_overrides(surveys, vr_points, options, span):
    chosen = LoessOptions.checked("GHA", options)
    assert span_of(sources(surveys, vr_points), chosen) == pytest.approx(span)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spam": 1}, "Did you mean 'span'"),
        ({"span": 0}, "over 0"),
        ({"span": "wide"}, "not 'wide'"),
        ({"vr": "level"}, "one of points, one_survey, trend"),
        ({"small": 1}, "true or false"),
        ({"span": 1, "span_factor": 0.5}, "not both"),
    ],
)
def test_bad_overrides_are_refused(options, message):
    with pytest.raises(InputError, match=rf"areas\.GHA\.loess: .*{message}"):
        LoessOptions.checked("GHA", options)
