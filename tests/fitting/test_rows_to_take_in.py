import pandas as pd

from pyb3.fitting.inclusion import can_be_taken_in
from pyb3.inputs.observations.table import EXCLUDED_IN_FILE


def test_only_a_whole_row_with_a_positive_value_can_be_taken_in():
    row = {"source": "DHS", "method": "Direct", "year": 2000, "value": 0.5}
    faults = [{"value": 0}, {"value": -1}, {"year": None}, {"method": ""}, {"reason": "other"}]
    table = pd.DataFrame([row | {"reason": EXCLUDED_IN_FILE} | fault for fault in [{}, *faults]])
    assert can_be_taken_in(table).tolist() == [True] + [False] * len(faults)
