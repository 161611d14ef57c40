"""The input folder of UN IGME's R code, and each of its tables."""

import logging

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.demography.additions import Additions
from pyb3.errors import InputError
from pyb3.fitting.hyperparameters import read_hyperparameters
from pyb3.fitting.inputs import read_inputs
from pyb3.inputs.auxiliary.country_table import read_country_table, with_codes
from pyb3.inputs.auxiliary.populations import read_births, read_crises, read_hiv, read_regions
from pyb3.workflows.reconcile.settings import tables_of
from tests.legacy_inputs import INPUT, LEGACY, copy_of_input, database
from tests.support import estimate

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


def test_a_run_takes_every_file_and_says_so(caplog):
    with caplog.at_level(logging.INFO, "pyb3"):
        run = estimate(INPUT)
    names = {path.name for path in INPUT.iterdir()}
    said = " ".join(message for message in caplog.messages if ": took " in message)
    assert {entry["name"] for entry in run.info["inputs"]} == names
    assert all(name in said for name in names) and not run.info["failures"]
    methods = run.tables["methods"].query("indicator == 'imr'").set_index("area")
    assert methods["method"].to_dict() == {"SMA": "life_table", "SMB": "sahel", "SMC": "b3"}
    assert methods["detail"][["SMA", "SMB"]].tolist() == ["West", "intercept -0.200"]
    assert {"North", "South", "Coast"} <= set(run.tables["regions"]["area"])
    assert run.estimates.query("indicator == 'u5_deaths'")["area"].nunique() == 3
    crisis = run.estimates.query("area == 'SMC' and indicator == 'imr'").set_index("year")["median"]
    assert crisis[1994.5] - crisis[[1993.5, 1995.5]].mean() == pytest.approx(2, abs=0.1)


def test_what_is_named_goes_before_the_folder_and_other_files_are_listed(tmp_path):
    folder = copy_of_input(tmp_path)
    database("SMC").to_csv(newer := folder / "data_U5MR_20020101.csv", index=False)
    with pytest.raises(InputError, match=r"several files like data_U5MR_\*.csv: .*20020101"):
        pyb3.check(folder)
    config = {"areas": {"SMC": {"infant": {"method": "logquad"}}}}
    births = pd.DataFrame({"area": ["SMC"], "year": 2000, "births": 5})
    inputs = read_inputs([tmp_path, newer], births=births, config=config)
    assert set(inputs.rows.query("indicator == 'u5mr'")["area"]) == {"SMC"}
    assert inputs.latest_births("SMC") == 5 and inputs.config.area("SMC").infant.method == "logquad"
    assert "not read: data_U5MR_20010601.csv, data_livebirths.csv." in inputs.observations.notes[-1]


def test_another_folder_is_refused_with_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match=r"not the input folder .* no data_U5MR_"):
        pyb3.check(tmp_path)


def test_a_method_that_cannot_be_followed_is_reported(tmp_path):
    folder = copy_of_input(tmp_path)
    for name in ("data_lt.csv", "data_IMR_20010601.csv"):
        (folder / name).unlink()
    found = pyb3.check(folder)
    said = " ".join(found.warnings)
    assert found.faults.empty
    assert "IMR of SMA from a model life table, but" in said and "IMR of SMC by B3, but" in said


@pytest.mark.parametrize(
    ("cells", "place"), [(("MLT", 0), "imrmethod.c"), (("Sahel", None), "sahel.c")]
)
def test_a_fault_in_the_country_table_names_its_cell(cells, place):
    table = pd.DataFrame([("SMA", *cells)], columns=["iso.c", "imrmethod.c", "sahel.c"])
    with pytest.raises(InputError, match=f"row 1.*{place}"):
        read_country_table(table)


@pytest.mark.parametrize("name", ["U5MR", "IMR"])
def test_hiv_follows_the_original_rules_from_either_file(name):
    hiv = Additions(read_hiv(INPUT / f"dataUNAIDS_{name}.csv"), is_hiv=True)
    dates = np.array([1990.2, 1990.5, 1990.54, 1991.06, 2030])
    assert hiv.at("SMB", "u5mr", dates) == pytest.approx([0, 0, 1.5, 2.4, 16.5])
    assert hiv.at("SMB", "imr", dates) == pytest.approx([0, 0, 0.6, 0.96, 6.6])


def test_reconcile_passes_on_the_hiv_that_the_folder_adds():
    inputs, years = read_inputs(INPUT), np.arange(1988.5, 2005)
    written = read_hiv(tables_of(inputs, {}, False)["hiv"])
    for indicator in ("u5mr", "imr"):
        a, b = (
            Additions(t, is_hiv=True).at("SMB", indicator, years) for t in (inputs.hiv, written)
        )
        assert a == pytest.approx(b) and a.any()


def test_un_numbers_are_matched_however_they_are_written():
    rows = pd.DataFrame({"area": ["991", "9.92E+02", "993.0", "XYZ"], "year": 2000.5})
    found = with_codes(rows, read_country_table(INPUT / "infoUNinclHIV.csv"))
    assert found["area"].tolist() == ["SMA", "SMB", "SMC", "XYZ"]


def test_zeros_and_empty_tables_add_nothing(tmp_path):
    folder, header = copy_of_input(tmp_path), "countrycode.adj,year.adj,add.adj\n"
    (folder / "dataPostAdj_U5MR.csv").write_text(header + "SMA,1990.5,0\nSMA,1991.5,3\n")
    (folder / "dataPostAdj_IMR.csv").write_text(header + "SMB,1990.5,0\n")
    rows = read_crises(folder / "dataPostAdj_U5MR.csv")[["year", "indicator", "rate"]]
    assert rows.to_numpy().tolist() == [[1991.5, "imr", 0], [1991.5, "u5mr", 3]]
    (folder / "dataPostAdj_U5MR.csv").write_text(header)
    assert read_inputs(folder).crises is None


def test_a_table_of_the_wrong_kind_or_without_its_u5mr_is_refused(tmp_path):
    with pytest.raises(InputError, match="table of crises, not of HIV"):
        read_hiv(INPUT / "dataPostAdj_U5MR.csv")
    (copy_of_input(tmp_path) / "dataUNAIDS_U5MR.csv").unlink()
    with pytest.raises(InputError, match="needs the file of U5MR"):
        read_hiv(tmp_path / "input" / "dataUNAIDS_IMR.csv")


def test_births_of_regions_are_passed_over_and_every_grouping_is_read():
    births = pd.DataFrame({"uncode": [288, 900, 903], "iso3code": ["GHA", "NA", None]})
    found = read_births(births.assign(sex="b", year=2000.5, lb=[7e5, 13e7, 3e7]))
    assert found.to_numpy().tolist() == [["GHA", 2000.5, 7e5]]
    members = read_regions(INPUT / "country.info.CME.csv").groupby("region")["area"].agg(list)
    assert members.to_dict() == {"Coast": ["SMA", "SMB"], "North": ["SMA", "SMC"], "South": ["SMB"]}


def test_data_global_is_read_by_the_names_of_its_types():
    values = read_hyperparameters(INPUT / "data.global.rda")["u5mr"].values
    assert values["level_bias_mean"]["Others Life Table"] == pytest.approx(0.04)
    assert values["slope_bias_sd"]["Others Indirect"] == pytest.approx(0.01)
    assert values["nonsampling_sd"]["MICS Indirect without SE"] == 0.09
    assert values["area_smoothing_sd"]["SMB"] == pytest.approx(np.exp(-2.9))
    assert (values["pooling_mean"], values["smoothing_spread"]) == (-0.08, 0.3)
    assert "Others" not in values["nonsampling_sd"] and len(values["level_bias_sd"]) == 6
    assert list(read_hyperparameters(f"{INPUT / 'data.global.rda'}:indicator=imr")) == ["imr"]


@pytest.mark.needs_r
def test_a_data_global_of_imr_of_another_model_or_with_gaps(rscript, tmp_path):
    rscript(
        """source(commandArgs(TRUE)); base <- simulated_data_global()
        keep <- function(data.global, name) save(data.global, file = paste0(name, ".rda"))
        keep(simulated_data_global("IMR20190314"), "infant")
        keep(within(base, mcmc.post$dft <- NULL), "short")
        keep(within(base, mcmc.post$mu.biasatzerorecall <- 0), "other")
        keep(within(base, rm(global.gamma.sd)), "unpooled"); keep(1:3, "numbers")""",
        LEGACY / "data_list.R",
    )
    assert list(read_hyperparameters(tmp_path / "infant.rda")) == ["imr"]
    with pytest.warns(pyb3.Pyb3Warning, match="shipped pooling_sd"):
        read_hyperparameters(tmp_path / "unpooled.rda")
    for name, cause in {
        "short": "no dft",
        "other": "dhsdirect",
        "numbers": "no data.global",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_hyperparameters(tmp_path / f"{name}.rda")
