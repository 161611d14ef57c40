import pandas as pd
import pytest

import pyb3
from pyb3 import InputError, Pyb3Warning
from pyb3.fitting.inputs import read_inputs
from pyb3.inputs.areas.countries import country
from pyb3.inputs.areas.finding import find_areas
from pyb3.inputs.areas.matching import matched
from pyb3.inputs.observations.table import read_observations

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


def by_year(areas, **columns):
    return pd.DataFrame({"area": areas, "year": 2010.5, **columns})


def observed(areas):
    return by_year(areas, source="VR", value=20)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("RKS", ["XKX", "Kosovo", "412"]),
        ("GHA", ["288", "gha", "GH", "GHANA"]),
        ("AFG", ["4", "004"]),
        ("TUR", ["Turkey", "Türkiye", "Turkiye", "Turquie"]),
        ("CIV", ["cote d'ivoire", "Côte d\u2019Ivoire", "Ivory Coast"]),
        ("COD", ["Congo, Dem. Rep.", "Democratic Republic of the Congo"]),
        ("COG", ["Congo", "Congo, Rep."]),
        ("KOR", ["Korea, Rep.", "Republic of Korea"]),
        ("PRK", ["Dem. People's Republic of Korea"]),
        ("LCA", ["St. Lucia"]),
        (None, ["Korea", "Niger State", "South Georgia", "900", "0", "", "North"]),
    ],
)
def test_a_country_is_found_by_any_code_or_name(code, words):
    assert [country(word) for word in words] == [code] * len(words)


@pytest.mark.needs_data
def test_every_name_of_un_igme_gives_its_code(data):
    listed = pd.read_csv(data / "igme" / "countries.csv")
    assert listed["name"].map(country).tolist() == listed["area"].tolist()


@pytest.mark.parametrize(
    "provinces", [["Georgia", "Texas", "Ohio"], ["Niger", "Kano"], ["GE", "NE", "TX"], ["268", "1"]]
)
def test_a_province_is_not_taken_for_the_country_of_its_name(provinces):
    births = by_year(["GEO", "NER"], births=[5e4, 8e5])
    with pytest.warns(Pyb3Warning, match="did not take"):
        assert matched(births, provinces, "the births")["area"].tolist() == ["GEO", "NER"]
    with pytest.raises(InputError, match="lacks 'GEO'"):
        find_areas(["GEO"], provinces, {}, "lacks")


def test_a_lone_name_is_matched_aloud():
    with pytest.warns(Pyb3Warning, match="'GEO' = 'Georgia'"):
        births = matched(by_year(["GEO"], births=5e4), ["Georgia"], "the births")
    assert births["area"].tolist() == ["Georgia"]


def test_two_spellings_with_different_values_are_refused():
    with pytest.raises(InputError, match="'Turkey', 'Türkiye' are one area"):
        matched(by_year(["Turkey", "Türkiye"], births=[1e6, 2e6]), ["TUR"], "the births")


def test_every_table_and_setting_of_a_run_finds_its_country():
    inputs = read_inputs(
        [observed(["RKS", "GHA", "TUR", "KOR"]), observed(["Ghana"]).assign(year=2011.5)],
        areas=["288", "xkx", "Korea", "Republic of"],
        births=by_year(["Kosovo", "Ghana", "Togo"], births=[2e4, 9e5, 2e5]),
        population=by_year(["288", "768"], population=[7e6, 2e6]),
        regions=pd.DataFrame({"area": ["XKX", "TGO"], "region": "R"}),
        crises=by_year(["Turkey"], u5mr=2).assign(year=1999),
        hiv=by_year(["ghana"], u5mr=1),
        config={"areas": {"Turkey": {"constant_from": 2015}}, "sahel": ["Ghana"]},
    )
    assert inputs.all_areas == ["GHA", "KOR", "RKS", "TUR"]
    assert inputs.areas == ["GHA", "KOR", "RKS"]
    tables = (inputs.births, inputs.population, inputs.regions, inputs.crises, inputs.hiv)
    assert [list(table["area"]) for table in tables] == [
        *(["GHA", "RKS", "Togo"], ["GHA", "Togo"], ["RKS", "Togo"], ["TUR"], ["GHA"])
    ]
    assert (inputs.config.area("TUR").constant_from, inputs.config.sahel) == (2015, ("GHA",))


def test_the_default_lists_of_countries_follow_names_but_not_provinces():
    assert "Niger" in read_inputs(observed(["Niger", "Ghana"])).config.sahel
    assert "Niger" not in read_inputs(observed(["Niger", "Kano"])).config.sahel


def test_a_province_beside_a_file_of_countries_stays_apart():
    found = read_observations([observed(["NER"]), observed(["Niger", "Kano"])])
    assert found.table["area"].tolist() == ["Kano", "NER", "Niger"]


def test_compare_matches_countries():
    assert pyb3.compare(by_year(["RKS"], u5mr=20), by_year(["Kosovo"], u5mr=20), strict=True)


def test_a_repeated_option_adds_its_areas(cli, saved, tmp_path):
    path = saved(observed(["A", "B"]).to_csv(index=False))
    outcome = cli("estimate", path, "--areas", "Z", "--areas", "B", "--out", tmp_path / "run")
    assert "no area 'Z'" in outcome.err
