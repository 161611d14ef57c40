import pytest

from pyb3 import InputError
from pyb3.config import read_config
from tests.support import estimate, series


def test_toml_from_notepad_equals_the_mapping(tmp_path):
    (tmp_path / "c.toml").write_text(
        "[areas.A]\r\nconstant = [[1991.5, 2008]]\r\n", encoding="utf-16"
    )
    assert read_config(tmp_path / "c.toml") == read_config(
        {"areas": {"A": {"constant": [(1991.5, 2008)]}}}
    )


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"pooling_wieght": 0.3}, "Did you mean 'pooling_weight'"),
        (
            {"areas": {"MDA": {"incomplete_vr": {"trends": [1, 2]}}}},
            "at areas.MDA.incomplete_vr.*'trend'",
        ),
        ({"areas": {"MAD": {"global_smoothing": True}}}, "unknown area 'MAD'. Did you mean 'MDA'"),
        ({"areas": {"MDA": {"leave_out": ["VRR"]}}}, "no series 'VRR'. Did you mean 'VR'"),
        ({"areas": {"MDA": {"constant": [[2005, 1995]]}}}, "in that order"),
        ({"areas": {"MDA": {"infant": {"family": "West"}}}}, "needs --life-tables"),
        ({"pooling_weight": 2}, "at pooling_weight.*less than or equal to 1"),
    ],
)
def test_a_mistake_is_refused_with_the_nearest_name(config, message):
    with pytest.raises(InputError, match=message):
        estimate(series([2000.5, 2001.5], 30, area="MDA"), config=config)


def test_broken_toml_names_the_line(tmp_path):
    (tmp_path / "c.toml").write_text("\npooling_weight = 0,5")
    with pytest.raises(InputError, match=r"c\.toml: not valid TOML.*line 2"):
        read_config(tmp_path / "c.toml")
