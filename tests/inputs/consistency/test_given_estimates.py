"""Finished estimates that contradict their own scale, in `progress` and `aggregate`."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.messages import collected_warnings

PLACES = pd.DataFrame({"area": "A", "year": np.arange(2010, 2017)})
SOUND = PLACES.assign(u5mr=60.0, imr=40.0, nmr=25.0, u5_deaths=6000, u5mr_male=65, u5mr_female=55)


def said(table):
    with collected_warnings() as warnings:
        pyb3.aggregate(table, births=PLACES.assign(births=100_000))
    return " ".join(own for own in warnings if "IMR by sex" not in own)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"nmr": 2.5}, "NMR is out of scale with U5MR for A"),
        ({"nmr": 45.0}, "NMR exceeds IMR"),
        ({"u5_deaths": 60_000}, "in A they are 10 times those implied"),
        ({"u5mr_male": 6.5, "u5mr_female": 5.5}, "by sex do not fit"),
        ({"nmr": [25, 25, 25, 25, 25, 2.5, 2.5]}, "sixfold"),
        ({"imr_lower": 350, "imr_upper": 450}, "outside their own bounds"),
    ],
)
def test_each_sign_of_another_scale_is_told(change, words):
    assert words in said(SOUND.assign(**change))


def test_a_sound_table_passes_and_an_impossible_one_is_refused():
    assert said(SOUND) == ""
    with pytest.raises(pyb3.InputError, match=r"NMR is 4\.2 times U5MR"):
        pyb3.progress(SOUND.assign(u5mr=6.0))


def test_a_files_name_can_contradict_its_scale(tmp_path):
    PLACES.assign(u5mr=6).to_csv(path := tmp_path / "rates_per100.csv", index=False)
    assert "its name says per 100" in said(path)
    assert "its name says" not in said(f"{path}:unit=per100")
