import pandas as pd
import pytest

from pyb3.inputs.observations.table import read_observations

HISTORY = "simulated_birth_history.csv.gz"


def test_counts_become_observations_that_are_read_back_whole(cli, fixtures, tmp_path):
    arguments = ("direct", fixtures / "simulated_registration.csv", "--out", tmp_path / "vr.csv")
    assert cli(*arguments).status == 0
    read = read_observations(tmp_path / "vr.csv")
    assert read.table["include"].sum() == len(pd.read_csv(tmp_path / "vr.csv"))
    assert set(read.table["source_type"]) == {"VR"}
    assert cli(*arguments).status == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--ages-out", "ages.csv"], "needs a birth history"),
        (["--ages-out", "out.csv"], "different files"),
        (["--columns", "birth"], "ROLE=NAME"),
        (["--years-back", "5"], "does not apply to registration"),
    ],
)
def test_bad_options_write_nothing(cli, fixtures, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("direct", fixtures / "simulated_registration.csv", "--out", "out.csv", *options)
    assert (outcome.status, list(tmp_path.iterdir())) == (2, [])
    assert message in outcome.err


@pytest.mark.parametrize("content", [b"a,b\n1,2\n", b"<stata_dta><header>", b"$FL2 cut short"])
def test_other_files_are_refused(cli, tmp_path, content):
    (tmp_path / "in").write_bytes(content)
    assert cli("direct", tmp_path / "in", "--out", tmp_path / "out.csv").status == 2


@pytest.mark.slow
def test_the_tutorial_s_survey_moves_the_estimate_and_feeds_logquad(cli, fixtures, tmp_path):
    survey, ages = tmp_path / "survey.csv", tmp_path / "ages.csv"
    options = ("--area", "SIM02", "--out", survey, "--ages-out", ages)
    assert cli("direct", fixtures / HISTORY, *options).status == 0

    def latest(name, *files):
        options = ("--areas", "SIM02", "--indicators", "u5mr", "--end-year", 2024, "--workers", 1)
        assert cli("estimate", *files, *options, "--out", tmp_path / name).status == 0
        return pd.read_csv(tmp_path / name / "estimates.csv").query("year == 2023.5").iloc[0]

    before = latest("before", fixtures / "observations.csv")
    after = latest("after", fixtures / "observations.csv", survey)
    assert after["median"] > 1.15 * before["median"]
    assert before["projected"]
    assert not after["projected"]

    pd.read_csv(ages).head(22).to_csv(ages, index=False)
    assert cli("logquad", ages, "--use", "heaping", "--out", tmp_path / "smooth.csv").status == 0


def test_groups_come_with_their_nation_and_the_next_step(cli, fixtures, tmp_path):
    small, out = tmp_path / "small.csv", tmp_path / "out.csv"
    pd.read_csv(fixtures / HISTORY)[::20].to_csv(small, index=False)
    outcome = cli("direct", small, "--by", "v024", "--strata", "v024,v022", "--out", out)
    assert f"pyb3 estimate {out} --nation National" in outcome.out
    for taken in ("August 2024 to October 2024", "4 strata from v024 and v022", "from v005"):
        assert taken in outcome.err
    rows = read_observations(out).table
    assert set(rows["area"]) == {"National", "North", "South"} and rows["series"].nunique() == 1


def test_a_census_table_becomes_observations(cli, fixtures, tmp_path):
    out = tmp_path / "census.csv"
    arguments = ("indirect", fixtures / "simulated_census.csv", "--out", out, "--area", "A")
    outcome = cli(*arguments, "--survey-year", 2020, "--family", "north")
    assert all(said in outcome.err for said in ("dated 2020.5", "Trussell", "family North"))
    assert read_observations(out).table["include"].sum() == 5 * 2 * 3
    assert (
        cli("direct", fixtures / "simulated_registration.csv", "--out", out, "--overwrite").status
        == 2
    )
