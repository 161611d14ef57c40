"""One small run, of areas whose names would break a careless page, workbook or file name."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pytest

import pyb3

SCRIPT = "</script><script>window.ran = 1</script>"
FORMULA = "=1+1"
IMAGE = 'Simulated <img src=x onerror="window.ran = 1"> $\\frac{$ census'
NAMES = {"SIM01": "Côte d'Or", "SIM02": SCRIPT, "SIM03": FORMULA, "SIM04": "NA"}


@dataclass
class Shown:
    run: pyb3.Run
    folder: Path
    script = SCRIPT
    formula = FORMULA
    image = IMAGE


@pytest.fixture(scope="session")
def shown(fixtures, tmp_path_factory):
    tables = {
        name: pd.read_csv(fixtures / f"{name}.csv").replace({"area": NAMES})
        for name in ("observations", "births", "regions")
    }
    rows = tables.pop("observations")
    left_out = pd.DataFrame({"year": [1990.5, 1995.5, 2000.5], "value": [70.0, 60.0, 900.0]})
    left_out = left_out.assign(
        area=SCRIPT, indicator="u5mr", sex="total", series=IMAGE, source="Census",
        method="indirect", survey_year=2002.5, include=False,
    )  # fmt: skip
    folder = tmp_path_factory.mktemp("shown") / "run"
    with warnings.catch_warnings(action="ignore", category=pyb3.Pyb3Warning):
        run = pyb3.estimate(
            pd.concat([rows.astype({"include": bool}), left_out]),
            indicators=["u5mr", "nmr"],
            end_year=2023,
            config={"sampling": {"chains": 2, "draws": 50, "rhat": 1.5, "ess": 10}},
            workers=1,
            out=folder,
            **tables,
        )
    return Shown(run, folder)


@pytest.fixture(scope="session")
def eventful(shown):
    """The run with rates by sex, an outlier of each kind, a failure and a fit that fell short."""
    run = shown.run
    total = run.estimates[run.estimates["indicator"] == "u5mr"]
    female = total.assign(sex="female", **{c: 0.9 * total[c] for c in ("median", "lower", "upper")})
    bounds = {"median": 1.5, "lower": 1.2, "upper": 1.9}
    neonatal = {"area": "NA", "year": [2000.5, 2001.5, 2002.5, 2003.5], **bounds}
    neonatal["outlying"] = ["higher than expected"] * 2 + ["", "higher than expected"]
    ratios = {"area": FORMULA, "indicator": "imr", "year": [2010.5], **bounds}
    ratios["outlying"] = "excess female mortality"
    return replace(
        run,
        estimates=pd.concat([run.estimates, female], ignore_index=True),
        tables=dict(
            run.tables, neonatal_outliers=pd.DataFrame(neonatal), sex_ratios=pd.DataFrame(ratios)
        ),
        info=dict(
            run.info,
            warnings=[f"A warning about {SCRIPT}."],
            failures=[{"area": "Lost", "indicator": "u5mr", "message": "row 7 is negative"}],
            unconverged=[{"area": "NA", "indicator": "u5mr"}],
        ),
    )
