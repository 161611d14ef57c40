import numpy as np
import pandas as pd
import pytest

from pyb3 import InputError, Pyb3Warning
from pyb3.inputs.estimates.igme_results import to_igme_results, write_igme_results
from pyb3.inputs.estimates.table import read_estimates

LONG = """\
area,indicator,sex,year,median,lower,upper
Côte,imr,female,1990.5,40.25,,
NA,u5mr,total,1990.5,80.5,70.5,90.5
NA,u5mr,total,1991.5,78.5,68.5,88.5
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "estimates.csv").write_text(LONG, encoding="utf-8")
    return tmp_path


def test_a_folder_a_file_and_a_frame_agree(run):
    estimates = read_estimates(run)
    assert estimates["area"].tolist() == ["Côte", "NA", "NA"]
    np.testing.assert_array_equal(estimates["lower"], [np.nan, 70.5, 68.5])
    pd.testing.assert_frame_equal(read_estimates(run / "estimates.csv"), estimates)
    pd.testing.assert_frame_equal(read_estimates(estimates), estimates)


def test_the_wide_layout_keeps_everything(run):
    estimates = read_estimates(run)
    write_igme_results(estimates, run / "Results.csv", names={"NA": "Namibia"})
    lines = (run / "Results.csv").read_text(encoding="utf-8").splitlines()
    assert lines[0] == "Country.Name,ISO.Code,Quantile,Indicator,Subgroup,X1990.5,X1991.5"
    assert lines[5] == "Namibia,NA,Median,Under-five Mortality Rate,Total,80.5,78.5"
    pd.testing.assert_frame_equal(read_estimates(run / "Results.csv"), estimates)


def test_a_bare_table_is_total_u5mr_at_mid_year():
    with pytest.warns(Pyb3Warning, match="read as U5MR"):
        estimates = read_estimates(pd.DataFrame({"area": ["A"], "year": [2000], "median": [5]}))
    assert estimates.iloc[0, :5].tolist() == ["A", "u5mr", "total", 2000.5, 5]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1991.5", "1990.5", "row 4.*twice"),
        ("78.5", "high", "row 4, column 'median'.*not a number"),
        ("female", "lasses", "row 2, column 'sex'"),
        ("median", "middle", "no column 'median'"),
        ("1991.5", "", "not a year"),
    ],
)
def test_faults_are_located(run, old, new, words):
    (run / "estimates.csv").write_text(LONG.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_estimates(run)


@pytest.mark.needs_data
def test_igme_results_come_back_as_published(data):
    path = data / "igme" / "results_2022_u5mr.csv"
    published = pd.read_csv(path, keep_default_na=False, na_values=["", "NA"])
    names = dict(zip(published["ISO.Code"], published["Country.Name"], strict=True))
    ours = to_igme_results(read_estimates(path), names=names)
    published = published.dropna(axis=1, how="all").sort_values(["ISO.Code", "Quantile"])
    pd.testing.assert_frame_equal(ours, published.reset_index(drop=True), check_dtype=False)
