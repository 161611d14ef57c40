"""`direct --by`, then `estimate --nation`, with nothing else."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from tests.support import estimate


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_provinces_are_weighted_by_the_surveys_own_births(fixtures):
    births = pd.read_csv(fixtures / "simulated_birth_history.csv.gz")
    births["side"] = np.where(births["v021"] % 4 == 0, "East", "West")
    found = pyb3.direct_estimates(births, by=["side"], series="Simulated DHS")
    recent = births[births["v008"] - births["b3"] < 120]
    east = np.average(recent["side"] == "East", weights=recent["v005"])
    shares = found.observations.groupby("area")["birth_share"].first().dropna()
    assert shares.tolist() == pytest.approx([east, 1 - east], abs=1e-3)

    run = estimate(found.observations, nation=found.nation, indicators=["u5mr"])
    draws = run.draws["u5mr"].sel(year=2015.5)
    total = sum(share * draws.sel(area=area) for area, share in shares.items())
    np.testing.assert_allclose(total, draws.sel(area=found.nation), rtol=1e-4)
    assert any("birth_share" in warning for warning in run.info["warnings"])
