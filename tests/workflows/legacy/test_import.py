"""The expected figures are those that R itself worked out and saved in the simulated folders."""

import shutil

import numpy as np
import pandas as pd
import pytest
import rdata

import pyb3
from pyb3 import legacy
from pyb3.formats.r_files import RValue
from tests.support import QUICK, series

pytestmark = [
    pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning"),
    pytest.mark.filterwarnings("ignore::UserWarning:rdata"),
]
YEARS = np.arange(1985.5, 2021)
FITTED = YEARS < 2013
EVERY_CODE = ("SIM_all", "IMR_SIMA", "NMR", "SEX")


def in_r(folder, name):
    return rdata.read_rda(folder / f"{name}.rda")[name]


def published(folder, name="res.cqt.Lw"):
    """Country by lower, median and upper by year."""
    return np.asarray(in_r(folder, name)["0.5"])


def bands(table, area, indicator="u5mr", sex="total"):
    own = table.query("area == @area and indicator == @indicator and sex == @sex")
    return own[["lower", "median", "upper"]].to_numpy().T


def said(run):
    return " ".join(run.info["warnings"])


def test_an_import_is_an_ordinary_run_of_the_published_draws(saved, cli, tmp_path):
    outcome = cli("legacy", "import", saved / "SIM_all", "--out", tmp_path / "run", "--workers", 1)
    assert outcome.status == 0
    run = pyb3.open_run(tmp_path / "run")
    for c, area in enumerate(["SIMA", "SIMB"]):
        assert bands(run.estimates, area) == pytest.approx(published(saved / "SIM_all")[c], 1e-6)
        free = in_r(saved / "SIM_all", "res.U5MR")["res.ct"][c]
        assert bands(run.tables["unadjusted"], area)[1] == pytest.approx(np.asarray(free), 1e-5)
    assert run.draws.sizes["chain"] == 2 and (run.diagnostics["rhat"] < 1.05).all()
    rates = run.estimates.query("indicator == 'u5mr'")
    assert (rates["projected"] == ((rates["year"] > 2015) | (rates["year"] < 1986))).all()
    crises = run.tables["additions"].query("cause == 'crises'")
    assert crises[["area", "year", "rate"]].to_numpy().tolist() == [["SIMA", 2010.5, 12]]
    # The births come from the input folder: 200,000 a year, of whom about U5MR's share die.
    deaths = bands(run.estimates, "SIMB", "u5_deaths")[1, -1]
    assert deaths == pytest.approx(200 * bands(run.estimates, "SIMB")[1, -1], rel=0.03)
    assert len(run.tables["regions"]) and "Simulated B" in (tmp_path / "run/report.html").read_text(
        "utf-8"
    )


def test_observations_and_settings_are_carried_over(imported):
    run = imported("SIM_all")
    rows = run.observations.query("area == 'SIMA'")
    assert rows.groupby(["source_type", "include"]).size().to_dict() == {
        ("Census Indirect", False): 2, ("Census Indirect", True): 4, ("DHS Direct", True): 4,
        ("VR", True): 2,
    }  # fmt: skip
    assert rows.loc[rows["lower_bound"], "year"].tolist() == [2012.5, 2014.5]
    assert set(rows.query("source_type == 'DHS Direct'")["survey_year"]) == {2005.7}
    assert run.info["settings"]["config"]["areas"]["SIMB"]["constant"] == [[1992, 1999]]
    assert run._hyperparameters["u5mr"].values["level_bias_sd"]["Census Indirect"] == 0.1


@pytest.mark.parametrize("area", ["SIMA", "SIMB"])
def test_rebuilt_curves_are_those_of_r_draw_by_draw(output, remove, area):
    folder = output / f"SIM_{area}"
    expected = np.asarray(in_r(folder, "u5new5.ctj"))[0].T
    remove(folder, "u5*")
    run = legacy.import_results(folder)
    rebuilt = run.draws["u5mr"].to_numpy().reshape(expected.shape)
    assert rebuilt[:, FITTED] == pytest.approx(expected[:, FITTED], rel=1e-4)
    assert np.log(rebuilt[:, -1]).std() == pytest.approx(np.log(expected[:, -1]).std(), rel=0.15)
    assert np.median(rebuilt[:, -1]) == pytest.approx(np.median(expected[:, -1]), rel=0.05)
    assert "not those in res.cqt.Lw" not in said(run)


@pytest.mark.slow
def test_a_rebuild_never_leaves_hiv_out_in_silence(output, remove):
    remove(output / "SIM_SIMB", "u5*", "res*")
    table = output.parent / "input/dataUNAIDS_U5MR.csv"
    shutil.copy(table, table.with_name("dataUNAIDS_IMR.csv"))  # which must not be added too
    with_table = legacy.import_results(output / "SIM_SIMB")
    assert with_table.tables["additions"].query("year == 2002.5")["rate"].tolist() == [20]
    assert bands(with_table.estimates, "SIMB")[1, FITTED] == pytest.approx(
        published(output / "SIM_all")[1, 1, FITTED], rel=1e-4
    )
    moved = shutil.move(table, output.parent)
    with pytest.raises(pyb3.InputError, match=r"SIMB from input/dataUNAIDS_U5MR.csv.*--hiv"):
        legacy.import_results(output / "SIM_SIMB")
    given = legacy.import_results(output / "SIM_SIMB", hiv=moved)
    pd.testing.assert_frame_equal(given.estimates, with_table.estimates)


def test_quantiles_alone_are_kept_and_said_to_have_no_draws(output, remove):
    remove(output / "SIM_SIMA", "u5new5*", "mcmc.array*")  # u5.ctj is left, and must not be taken
    run = legacy.import_results(output / "SIM_SIMA")
    assert bands(run.estimates, "SIMA") == pytest.approx(published(output / "SIM_SIMA")[0], 1e-5)
    assert "Only quantiles were saved" in said(run)
    assert run.tables["rates_of_reduction"]["lower"].isna().all()


def test_an_unfinished_imr_run_is_read_from_its_steps(output, imported):
    folder, run = output / "IMR_SIMA", imported("IMR_SIMA")
    truth = 0.75 * 70 * np.exp(-0.035 * (YEARS - 1985))  # as the script simulated it
    assert bands(run.estimates, "SIMA", "imr")[1, FITTED] == pytest.approx(truth[FITTED], rel=0.1)
    assert run.draws.sizes["draw"] == 200
    assert run.observations["include"].all() and set(run.observations["indicator"]) == {"imr"}
    (folder / "temp.JAGSobjects/jags_mod2update_2.Rdata").unlink()
    run = legacy.import_results(folder)
    assert run.draws.sizes["draw"] == 100 and "1 of 2 steps" in said(run)
    shutil.rmtree(output / "SIM_all")
    with pytest.raises(pyb3.InputError, match=r"output/SIM_all/res\.U5MR\.rda"):
        legacy.import_results(folder)


@pytest.mark.slow
def test_four_codes_make_one_run(output, imported):
    run = imported(*EVERY_CODE)
    total = published(output / "SIM_all")[1]
    assert bands(run.estimates, "SIMB") == pytest.approx(total, 1e-6)
    assert bands(run.estimates, "SIMB", sex="male") == pytest.approx(1.1 * total, 1e-4)
    neonatal = np.median(np.asarray(in_r(output / "NMR", "finalresults.jtc"))[..., 1], axis=0)
    assert bands(run.estimates, "SIMB", "nmr")[1] == pytest.approx(neonatal, 1e-6)
    assert run.tables["imported_sex_ratios"]["median"].to_numpy() == pytest.approx(11 / 9)
    with pytest.raises(pyb3.InputError, match="u5mr of SIMA is in another folder too"):
        legacy.import_results([output / "SIM_all", output / "SIM_SIMA"])


def test_a_validation_run_is_imported_without_its_test_rows_and_not_refitted(output, doctor):
    meta = output / "SIM_SIMB/mcmc.meta.rda"
    doctor(meta, ["settings", "is.validation"], 1)
    tested = RValue(np.array([5.0, 6, 7, 8]), {"dim": RValue(np.array([1, 4]))})
    doctor(meta, ["data.val"], RValue.named({"geti.test.cj": tested}))
    run = legacy.import_results(meta.parent)
    assert set(run.observations.query("not include")["survey_year"]) == {2016.8}
    assert "left out the later series" in said(run)
    for command in (legacy.check, legacy.run_model):
        with pytest.raises(pyb3.InputError, match="is a validation run"):
            command(meta.parent)


def test_draws_that_are_not_those_of_the_saved_quantiles_are_reported(output, doctor):
    doctor(output / "SIM_SIMA/u5new5.ctj.rda", [], lambda draws: draws * 1.02)
    assert "SIMA (by up to 2.0%)" in said(legacy.import_results(output / "SIM_SIMA"))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file, _: file.write_bytes(file.read_bytes()[:500]), "damaged or cut short"),
        (lambda file, _: file.write_text("a,b\n"), "not a file that R's save"),
        (lambda file, edit: edit(file, [], 1), "not an array with three axes"),
        (lambda file, edit: edit(file, [], lambda x: x / 1000), "holds probabilities"),
        (lambda file, edit: edit(file, [], lambda x: np.where(x > 75, np.nan, x)), "are missing"),
    ],
)
def test_a_damaged_object_is_named(output, doctor, damage, message):
    damage(output / "SIM_SIMA/u5new5.ctj.rda", doctor)
    with pytest.raises(pyb3.InputError, match=rf"u5new5\.ctj\.rda: .*{message}"):
        legacy.import_results(output / "SIM_SIMA")


def test_the_wrong_folder_is_refused_with_the_right_one(output):
    for place, message in [
        (output, "Name one: .*IMR_SIMA"),
        (output.parent / "input", "no results"),
    ]:
        with pytest.raises(pyb3.InputError, match=message):
            legacy.import_results(place)
    with pytest.raises(pyb3.InputError, match="a folder of its own"):
        legacy.import_results(output / "SIM_SIMA", out=output / "SIM_SIMA")


def test_compare_takes_a_folder_or_any_of_its_objects(output):
    folder = output / "SIM_SIMA"
    assert "Monte Carlo" not in pyb3.compare(folder, folder / "res.cqt.Lw.rda").criterion
    assert pyb3.compare(
        folder / "u5new5.ctj.rda", folder / "res.cqt.Lw.rda", rtol=1e-6, strict=True
    )
    assert "same draws" in pyb3.compare(folder, output / "SIM_all").criterion
    assert pyb3.compare(shutil.copy(folder / "u5new5.ctj.rda", folder / "kept.RData"), folder)
    with pytest.warns(pyb3.Pyb3Warning, match=r"not the published trajectories.*u5new5\.ctj"):
        assert not pyb3.compare(folder / "u5.ctj.rda", folder / "res.cqt.Lw.rda")
    with pytest.warns(pyb3.Pyb3Warning, match="free of crises,"):
        found = pyb3.compare(folder, folder / "res.crisisremoved.cqt.Lw.rda")
    assert set(found.differences.query("differs")["year"]) == {2010.5}


@pytest.mark.slow
@pytest.mark.parametrize("source", ["SIM_all", "SIM_all/u5new5.ctj.rda", "SIM_all/res.cqt.Lw.rda"])
def test_u5mr_and_overlay_take_them(output, source):
    rows = series([2000.5], [80], area="SIMB")
    run = pyb3.estimate(
        rows, u5mr=output / source, indicators=["u5mr"], end_year=2020, config=QUICK, workers=1
    )
    expected = published(output / "SIM_all")[1, 1]
    assert bands(run.estimates, "SIMB")[1] == pytest.approx(expected, rel=0.04)
    assert ("additions" in run.tables) == ("res." not in source)
    lines = pyb3.plot(run, "SIMB", overlay=output / source).axes[0].lines
    drawn = [np.asarray(line.get_ydata()) for line in lines]
    assert any(y.shape == expected.shape and np.allclose(y, expected, 1e-5) for y in drawn)


@pytest.mark.slow
def test_an_export_is_read_back_as_it_was(imported, tmp_path):
    run = imported(*EVERY_CODE)
    for indicator in ("u5mr", "imr", "nmr"):
        folder = pyb3.export(run, to="legacy", out=tmp_path / indicator, indicator=indicator)
        back = legacy.import_results(folder)
        for area in back.draws["area"].to_numpy():
            expected = bands(run.estimates, area, indicator)
            assert bands(back.estimates, area, indicator) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.needs_r
def test_r_finds_its_own_objects_in_an_export(output, imported, tmp_path, rscript):
    pyb3.export(imported("SIM_all"), to="legacy", out=tmp_path / "new")
    printed = rscript("""
        for (name in c("iso.c", "name.c", "year.t", "u5new5.ctj", "res.U5MR", "res.cqt.Lw",
                       "res.hivremoved.cqt.Lw", "res.crisisremoved.cqt.Lw")) {
          both <- lapply(c("team/output/SIM_all", "new"), function(folder) {
            stopifnot(load(file.path(folder, paste0(name, ".rda"))) == name)
            get(name)
          })
          cat(isTRUE(all.equal(both[[1]], both[[2]], tolerance = 1e-6)), "")
        }
        load("new/res.U5MR.rda")
        cat(read.csv("new/Results.csv")$X2010.5[2] - res.U5MR$res.ct["SIMA", "2010.5"])
    """)
    *same, crisis = printed.split()
    assert same == ["TRUE"] * 8 and float(crisis) == pytest.approx(12, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_CODE)
def test_later_commands_take_the_import_of_any_one_code(saved, imported, tmp_path, name):
    births = saved.parent / "input/data_livebirths.csv"  # B3's folders find it themselves
    run = imported(name) if "SIM" in name else legacy.import_results(saved / name, births=births)
    assert pyb3.export(run, to="xlsx", out=tmp_path / "run.xlsx").stat().st_size > 5000
    assert pyb3.plot(run, "SIMA").axes[0].lines
    with pytest.raises(pyb3.InputError):
        pyb3.export(run, to="rjags", out=tmp_path / "fit", areas=["SIMA"])


def test_deaths_come_straight_from_a_folder(saved, imported):
    found = pyb3.aggregate(saved / "SIM_all", births=saved.parent / "input/data_livebirths.csv")
    assert pyb3.compare(found, imported("SIM_all").tables["regions"], rtol=1e-4)
