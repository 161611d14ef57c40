"""What an import takes from a folder beside its curves, and what it says that it lacks."""

import shutil

import numpy as np
import pytest

import pyb3
from pyb3 import legacy
from pyb3.results.legacy.objects import axis_names, load

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


def test_each_series_has_the_biases_that_it_was_simulated_with(output):
    run = legacy.import_results(output / "SIM")
    biases = run.tables["series_biases"].set_index(["bias", "area", "source_type"])["median"]
    # The script's, in the order SIMA's census and DHS, then SIMB's.
    assert biases["level"].sort_index().to_numpy() == pytest.approx([-0.4, 0.3, 0.4, -0.3], abs=0.2)
    assert np.sign(biases["slope"].sort_index()).tolist() == [1, 1, -1, -1]
    residuals = pyb3.residuals(run)
    assert residuals["bias"].notna().all() and residuals["residual"].std() < 0.1
    assert {"area": "global", "indicator": "u5mr"} not in run.info["unconverged"]
    assert "series' biases" not in " ".join(run.info["warnings"])


def test_biases_that_were_not_saved_are_said_to_be_lacking(imported):
    assert "biases were found for SIMA, SIMB" in " ".join(imported("SIM_all").info["warnings"])
    with pytest.warns(pyb3.Pyb3Warning, match="none were taken off"):
        pyb3.residuals(imported("SIM_all"))


def test_hyperparameters_that_have_not_mixed_are_reported(output, doctor):
    short = {"area": "global", "indicator": "u5mr"}
    chains = output / "SIM/mcmc.array.rda"
    is_moved = np.array(axis_names(load(chains)[1], 2)) == "dft"
    doctor(chains, [], lambda draws: draws + np.outer([0, 20], is_moved))
    info = legacy.import_results(chains.parent).info
    said = " ".join(info["warnings"])
    assert short in info["unconverged"] and "chains have not converged" in said
    assert "its cap" not in said


def test_both_final_arrays_of_a_folder_are_read(saved, tmp_path, doctor):
    for name in ("u5mr", "imr"):
        shutil.copy(saved / "SIM_all/u5new5.ctj.rda", tmp_path / f"{name}final.ctj.rda")
    doctor(tmp_path / "imrfinal.ctj.rda", [], lambda draws: 0.7 * draws)
    run = legacy.import_results(tmp_path)
    assert (run.draws["imr"] / run.draws["u5mr"]).to_numpy() == pytest.approx(0.7, rel=1e-5)
    assert "does not tell what was added for HIV" in " ".join(run.info["warnings"])


def test_lost_additions_are_reported(output, remove, imported):
    remove(output.parent, "input/dataPostAdj*", "output/SIM_SIMA/res.crisis*")
    said = " ".join(legacy.import_results(output / "SIM_SIMA").info["warnings"])
    assert "what was added for crises" in said and "--crises" in said and "for HIV" not in said
    assert "what was added" not in " ".join(imported("SIM_all").info["warnings"])
