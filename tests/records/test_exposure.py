import pandas as pd
import pytest

from pyb3.records.codes import DAY
from pyb3.records.exposure import has_days, lives


def deaths(*spans, interview=100):
    table = pd.DataFrame(spans, columns=["earliest", "latest"], dtype=float)
    return table.assign(dead=True, birth=0, interview=interview, weight=1.0)


@pytest.mark.parametrize(
    ("span", "interview", "exits"),
    [
        ((3, 4), 100, [3.25, 3.75]),
        ((24, 36), 26, [24.25, 24.75, 25.25, 25.75]),
        ((24, 36), 24, [24.25, 24.75]),
    ],
)
def test_a_death_is_spread_by_half_months_as_far_as_the_interview(span, interview, exits):
    spread = lives(deaths(span, interview=interview))
    assert list(spread["exit"]) == pytest.approx(exits)
    assert list(spread["weight"]) == pytest.approx([1 / len(exits)] * len(exits))


def test_a_survey_has_days_if_most_deaths_in_the_first_month_do():
    dated, undated = (0, DAY), (0, 1)
    assert has_days(deaths(dated, dated, undated, (5, 6)))
    assert not has_days(deaths(dated, undated, (5, 6), (5, 6)))
