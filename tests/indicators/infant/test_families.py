import numpy as np
import pandas as pd
import pytest

from pyb3.indicators.infant.families import closest_family, family_infant_mortality, find_family
from pyb3.inputs.auxiliary.life_tables import read_life_tables

TABLES = pd.DataFrame(
    {"family": ["West"] * 2 + ["North"] * 2, "u5mr": [10, 300] * 2, "imr": [8, 211, 7, 152]}
)


@pytest.mark.needs_data
def test_mortcast_tables_have_the_known_order_of_families(data):
    tables = read_life_tables(data / "auxiliary" / "MLTlookup.rda")
    names = ("North", "coale-demeny west", "East", "UN Chilean")
    infant = [family_infant_mortality(np.array(150.0), find_family(tables, name)) for name in names]
    assert tables["family"].nunique() == 9 and infant == sorted(infant) and 85 < infant[0] < 95


def test_imr_is_linear_on_the_table_and_keeps_its_share_off_it():
    found = family_infant_mortality(np.array([5, 155, 600]), find_family(TABLES, "west"))
    assert found == pytest.approx([4, 109.5, 422])


@pytest.mark.parametrize(("infant", "family"), [(105, "West"), (85, "North")])
def test_the_closest_family_is_chosen(infant, family):
    paired = pd.DataFrame({"under_five": [155.0], "value": infant})  # West 109.5, North 79.5
    assert set(closest_family(TABLES, paired)["family"]) == {family}
