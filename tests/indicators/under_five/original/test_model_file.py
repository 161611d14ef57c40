"""`--model-file` with a text that has the interface of the original's model.txt."""

import json
import re

import numpy as np
import pytest

import pyb3
from pyb3.errors import InputError
from pyb3.fitting import sampling
from pyb3.fitting.model_files import read_model_files
from pyb3.fitting.original.nodes import basis_of, coefficients
from pyb3.fitting.splines import level_and_slope_weights
from tests.legacy_inputs import INPUT, LEGACY, MODEL, database
from tests.support import QUICK, assert_same_posterior, estimate, medians

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

SETS = ["Cnormdist", "Ctdist", "Cnonvr", "Cvr", "Cvrincomplete", "Cvrincompminmax", "nmax"]
FLAGS = ["has.serieslevelbiasatprior.cs", "is.nonvrwithbias.cs", "is.vrwithbias.ci"]
COUNTRY = [*SETS, *FLAGS, "r.q", "mu0.a", "dft0"]
SHORT = {"sampling": QUICK["sampling"] | {"max_iterations": 200, "global_max_iterations": 300}}


@pytest.fixture
def written(rscript, tmp_path):
    """The text for a run whose data have these names."""

    def write(file, names):
        rscript(
            """a <- commandArgs(TRUE); source(a[1])
            writeLines(model_for(readLines(a[2]), a[-(1:3)]), a[3])""",
            *(LEGACY / "write_model.R", MODEL, file, *names),
        )
        return tmp_path / file

    return write


@pytest.fixture
def short_burn_in(monkeypatch):
    monkeypatch.setitem(sampling.BURN_IN, "published", 200)


def edited(tmp_path, pattern, text):
    code, count = re.subn(pattern, text, MODEL.read_text(), flags=re.DOTALL)
    assert count
    (tmp_path / "model.txt").write_text(code)
    return tmp_path / "model.txt"


def written_out(terms):
    return r"inprod\(Z.ciq.*?Q\]\)", " + ".join(f"u.cq[c, {q}] * Z.ciq[c, i, {q}]" for q in terms)


def test_b_and_u_are_the_line_and_the_bends_of_the_coefficients():
    rng = np.random.default_rng(1)
    b, u = rng.normal(size=(3, 2)), rng.normal(size=(3, 12))
    found = coefficients(b, u, 9)
    assert np.allclose(np.diff(found, 2), u[:, :7])
    assert np.allclose(found @ level_and_slope_weights(9).T, b)
    starts = [basis_of(area, np.array([1990.5, 2001.75])).start for area in ("GHA", "RUS")]
    assert starts == [1985.5, 1970.5]


@pytest.mark.slow
@pytest.mark.needs_r
@pytest.mark.parametrize("indicator", ["u5mr", "imr"])
def test_it_agrees_with_our_model_on_a_country_with_every_flag(indicator, written, short_burn_in):
    model = written("model.txt", [*COUNTRY, "I" if indicator == "u5mr" else "q5hat.ci"])
    config = {"sampling": {"chains": 2, "draws": 1000, "ess": 150, "max_iterations": 20_000}}
    config |= {"areas": {"SMA": {"infant": {"method": "b3"}}}, "infant_ratio_uncertainty": True}
    options = {"areas": ["SMA"], "indicators": [indicator], "config": config}
    runs = [estimate(INPUT, model_file=file, **options) for file in ((), model)]
    assert f"original {indicator} country run (published, edited)" in runs[1].info["models"]
    assert_same_posterior(*(np.log(run.draws[indicator].to_numpy()[:, :, 0]) for run in runs))
    ours, theirs = (
        run.tables["series_biases"].query(f"indicator == {indicator!r}") for run in runs
    )
    spread = (ours["upper"] - ours["lower"]) / 3.3
    assert ((ours["median"] - theirs["median"]).abs() <= 0.3 * spread + 1e-6).all()


@pytest.mark.slow
def test_blocks_that_the_data_do_not_need_do_no_harm(tmp_path, short_burn_in):
    model = edited(tmp_path, *written_out(range(1, 21)))
    options = {"areas": ["SMB", "SMC"], "indicators": ["u5mr"], "config": SHORT}
    ours, theirs = (estimate(INPUT, model_file=file, **options) for file in ((), model))
    both = ours.estimates.merge(theirs.estimates, on=["area", "indicator", "year"])
    both = both.query("indicator == 'u5mr' and year > 1990")
    assert len(both) == 22 and np.allclose(both["median_x"], both["median_y"], rtol=0.12)
    assert json.loads(theirs._jags_inputs["u5mr", "SMC"])["data"]["Q"] == 20


@pytest.mark.slow
@pytest.mark.needs_r
def test_changed_smoothing_is_held_at_the_level_of_the_global_run(written, short_burn_in):
    model = written("model.txt", ["Cnormdist", "Cvr", "I", "r.q", "a0"])
    options = {"areas": ["SMC"], "indicators": ["u5mr"], "model_file": model}
    assert "sets no more_smoothing" in pyb3.check(INPUT, **options).faults["message"][0]
    periods = {"areas": {"SMC": {"less_smoothing": [[1990, 1996]]}}}
    run = estimate(INPUT, config=SHORT | periods, **options)
    data = json.loads(run._jags_inputs["u5mr", "SMC"])["data"]
    assert data["a0"] == pytest.approx(-3.4) and data["r.q"].count(1000) == 3
    assert medians(run)[1990] == pytest.approx(18, rel=0.1)


@pytest.mark.slow
@pytest.mark.needs_r
def test_a_global_file_serves_the_refit_of_each_indicator(written, short_burn_in):
    files = [written(f"{own}.txt", [*SETS, *FLAGS[2:], own]) for own in ("I", "q5hat.ci")]
    with pytest.raises(InputError, match="Add --refit"):
        estimate(INPUT, model_file=files)
    config = SHORT | {"areas": {"SMA": {"infant": {"method": "b3"}}}}
    run = estimate(INPUT, model_file=files, refit=True, config=config)
    assert not run.info["failures"] and "used pyb3's b3 model" in " ".join(run.info["warnings"])
    for indicator, prior in (("u5mr", -0.0123), ("imr", -0.026)):
        assert f"original {indicator} global run (published, edited)" in run.info["models"]
        # Only this type has a narrow prior, so a cell that was read for another would show.
        draws = run.global_fits[indicator]["level_bias_mean"].sel(
            level_bias_mean_label="DHS Direct"
        )
        assert float(draws.mean()) == pytest.approx(prior, abs=0.005) and draws.std() < 0.01
    assert run._hyperparameters["u5mr"].values["pooling_mean"] == pytest.approx(-0.075, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "text", "areas", "cause"),
    [
        ("# begin Cvrincompminmax.*?# end", "", ["SMA"], "no block for VR with a minimum complet"),
        ("# begin Ctdist.*?# end", "", ["SMA", "SMB"], "no block for series with t-distributed"),
        (*written_out(range(1, 9)), ["SMB"], "at most 8 second differences .* SMB, .* needs 14"),
    ],
)
def test_a_file_that_cannot_fit_an_area_says_why(tmp_path, pattern, text, areas, cause):
    faults = pyb3.check(INPUT, model_file=edited(tmp_path, pattern, text)).faults
    assert list(faults["area"]) == areas and faults["message"].str.contains(cause).all()


@pytest.mark.parametrize(
    ("pattern", "text", "cause"),
    [
        ("Cnormdist", "Ctrainnormdist", "a validation run"),
        ("recall.mid", "recall.centre", r"line \d+: recall.centre is neither defined"),
        (r"\bbeta.csr", "biases", "does not define beta.csr"),
        (*written_out([1, 2, 4]), "lacks the term 3"),
    ],
)
def test_a_file_of_another_kind_is_refused_at_once(tmp_path, pattern, text, cause):
    with pytest.raises(InputError, match=cause):
        read_model_files([edited(tmp_path, pattern, text)])


def test_a_file_that_no_fit_uses_is_reported():
    older = database("SMC").assign(Indicator="Mortality rate age 5-14")
    found = pyb3.check(older, model_file=MODEL)
    assert "had no such fit" in " ".join(found.warnings)
