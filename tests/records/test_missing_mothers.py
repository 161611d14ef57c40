import numpy as np
import pandas as pd
import pytest

from fixtures.make_direct import birth_history
from pyb3 import InputError, Pyb3Warning, direct_estimates
from pyb3.records.missing_mothers.adjustment import HIV_COUNTRIES
from pyb3.records.missing_mothers.factors import read_factors

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

# Made up: a hundredth more for each year of recall.
FACTORS = pd.DataFrame(
    [("Malawi", s, s - n, 1 + n / 100) for s in range(2020, 2027) for n in range(26)],
    columns=["area", "survey_year", "estimate_year", "factor"],
)
PERIODS = {"period_years": 5, "years_back": 15}


@pytest.fixture(scope="module")
def survey():
    return birth_history(np.random.default_rng(1), 900, clusters=8).assign(v000="MW8")


@pytest.fixture(scope="module")
def corrected(survey):
    return direct_estimates(survey, missing_mothers=FACTORS, **PERIODS).observations


def test_a_corrected_series_replaces_u5mr_and_nothing_else(survey, corrected):
    with pytest.warns(Pyb3Warning, match="In MWI, UN IGME corrects"):
        plain = direct_estimates(survey, **PERIODS).observations
    is_new = corrected["series"] == "DHS 2024 (MM adjusted)"
    is_old = plain.eval("indicator == 'u5mr' and sex == 'total'")
    kept = corrected[~is_new].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, plain.assign(include=~is_old))
    # A mid-year's factor stands for the year before it, which takes half a year off the recall.
    factors = corrected["value"][is_new].to_numpy() / plain["value"][is_old]
    assert factors.tolist() == pytest.approx([1.12, 1.07, 1.021], abs=0.001)
    assert corrected["se"][is_new].tolist() == plain["se"][is_old].tolist()


def test_a_series_is_never_corrected_twice(corrected):
    with pytest.raises(InputError, match="already"):
        direct_estimates(corrected, missing_mothers=FACTORS)
    other = corrected.query("series == 'DHS 2024'").assign(series="MICS", include=True)
    again = direct_estimates(pd.concat([corrected, other]), missing_mothers=FACTORS).observations
    values = again.query("indicator == 'u5mr' and sex == 'total' and include").groupby("series")
    once = corrected.query("series != 'DHS 2024'")["value"].tolist()
    assert values["value"].agg(list).to_dict() == {
        "DHS 2024 (MM adjusted)": pytest.approx(once),
        "MICS (MM adjusted)": pytest.approx(once, rel=0.002),
    }


def test_provinces_take_their_country_s_factors(survey):
    with pytest.warns(Pyb3Warning, match="factors of their country.*North, South"):
        found = direct_estimates(survey, by=["v024"], missing_mothers=FACTORS, **PERIODS)
    assert set(found.observations.query("series != 'DHS 2024'")["area"]) == {"MW", "North", "South"}


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (FACTORS.assign(area="LSO"), "of MW can be corrected.*factors are for LSO"),
        (FACTORS.query("survey_year < 2024"), "for surveys of 2020.5 to 2023.5"),
        (FACTORS.eval("factor = 1 / factor"), "row 4, column 'factor'.*inverse"),
        ([FACTORS, FACTORS], "one table of factors"),
    ],
)
def test_factors_that_do_not_fit_are_refused(survey, factors, message):
    with pytest.raises(InputError, match=message):
        direct_estimates(survey, missing_mothers=factors, **PERIODS)


def test_spectrum_s_factors_where_mothers_with_hiv_die_at_a_steady_rate():
    """A tenth of births are infected and die only in infancy, and their mothers at 10% a year."""
    years = range(1990, 2020)
    annual = pd.DataFrame({"year": years, "births": 1000, "srb": 1, "hiv_mothers": 100})
    by_age = pd.MultiIndex.from_product([years, range(60)], names=["year", "age"]).to_frame(False)
    infant, adult = by_age["age"] == 0, by_age["age"] > 15
    columns = {"surv": 1 - 0.05 * infant, "aids": 20 * infant + 10 * adult, "hivpop": 100}
    by_age = by_age.assign(**{f"{k}_{sex}": v for k, v in columns.items() for sex in "mf"})
    annual["infant_infections"] = 100
    # Other deaths of the infected at age 1 are those of age 0, as in the workbooks.
    heard = 100 * 0.9**10, 55 * 0.9**11
    true = 1 - (1 - 90 / 1000) * (1 - 0.05 * 55 / 910)
    found = 1 - (1 - (45 + 0.45 * heard[0]) / (900 + heard[0])) * (
        1 - 0.05 * heard[1] / (855 + heard[1])
    )
    assert read_factors([by_age, annual])[""][2010.5, 2000.5] == pytest.approx(true / found)
    with pytest.raises(InputError, match=r"no row for  ?1990 at age 50"):
        read_factors([by_age.query("age < 50"), annual])


@pytest.mark.needs_data
def test_igme_s_factors_follow_from_spectrum(data):
    folder = data / "missing_mothers"
    theirs = read_factors([folder / "factors_2022.csv"])
    ours = read_factors([folder / "spectrum_annual.csv", folder / "spectrum_by_age_LSO_MWI.csv"])
    assert set(theirs) == HIV_COUNTRIES and set(ours) == {"LSO", "MWI"}
    for area, factors in ours.items():
        assert factors.sort_index().index.tolist() == theirs[area].index.tolist()
        np.testing.assert_allclose(factors.sort_index(), theirs[area], rtol=0, atol=1e-9)


@pytest.mark.needs_data
def test_igme_s_adjusted_observations(data):
    folder = data / "missing_mothers"
    theirs = pd.read_csv(folder / "observations_adjusted_2022.csv").assign(Visible=1)
    found = direct_estimates(theirs, missing_mothers=folder / "factors_2022.csv").observations
    assert set(found["area"]) == HIV_COUNTRIES
    assert theirs["Adj factor"].notna().sum() == 1051
    theirs["value"] = theirs["Estimates"] * theirs["Adj factor"].fillna(1)
    ours = found[found["series"].str.endswith("(MM adjusted)")].sort_values(["year", "value"])
    theirs = theirs.sort_values(["Reference.Date", "value"])
    np.testing.assert_allclose(ours["value"], theirs["value"], rtol=1e-9)
