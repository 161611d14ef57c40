import numpy as np
import pytest
from pydantic import ValidationError

from pyb3.errors import InputError
from pyb3.fitting.hyperparameters import Hyperparameters, as_data, completed, label_of, medians


def test_medians_by_label_and_back_as_data():
    draws = np.array([[[1, 10], [2, 20]], [[3, 30], [90, 900]]])
    labels = {"one": None, "by_type": ["b", "a"]}
    values = medians({"one": draws[..., :1], "by_type": draws}, labels)
    assert values == {"one": 2.5, "by_type": {"b": 2.5, "a": 25}}
    assert list(as_data(values, {"by_type": ["a", "b"]})["by_type"]) == [25, 2.5]


def test_only_what_is_lacking_comes_from_the_fallback():
    whole, taken = completed({"x": 1, "sd": {"a": 2}}, {"x": 7, "y": 8, "sd": {"a": 9, "b c": 6}})
    assert whole == {"x": 1, "y": 8, "sd": {"a": 2, "b c": 6}}
    assert taken == ["y", "sd[b c]"] and [label_of(name) for name in taken] == ["", "b c"]


@pytest.mark.parametrize(("own", "usual"), [(1, {"a": 1}), ({"a": 1}, 1), (1, [1]), ([1], 1)])
def test_a_wrong_shape_is_refused(own, usual):
    with pytest.raises(InputError):
        completed({"x": own}, {"x": usual})


@pytest.mark.parametrize("values", [{"level_sd": {"a": 1, "b": 0}}, {"autocorrelation": 1}])
def test_impossible_values_are_refused(values):
    with pytest.raises(ValidationError):
        Hyperparameters(values=values)
