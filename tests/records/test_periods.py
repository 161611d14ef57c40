import pytest

from pyb3.records.periods import Estimate, Pooling, pool_backwards


@pytest.mark.parametrize(
    ("deaths", "widest", "widths"),
    [
        ([101, 60, 41, 200], None, [1, 2, 1]),
        ([101, 60, 41, 200, 200], 5, [1, 2, 2]),
        ([10] * 6, 3, [3, 3]),
        ([0, 0, 0, 5, 5, 5], 2, [4, 2]),
        ([101, 101, 30], None, [1, 2]),
    ],
)
def test_a_period_grows_until_it_has_100_deaths_or_its_widest_span(deaths, widest, widths):
    def estimate(span):
        count = sum(deaths[span])
        return {("u5mr", "total"): Estimate(0, count, count**0.5)}

    periods = pool_backwards(len(deaths), estimate, Pooling(), widest=widest)
    assert [span.stop - span.start for span, _ in periods] == widths
