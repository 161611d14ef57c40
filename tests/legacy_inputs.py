"""The simulated input folder in the layout of UN IGME's R code, and copies of it to change."""

import shutil
from pathlib import Path

import pandas as pd

LEGACY = Path(__file__).parents[1] / "fixtures" / "legacy"
INPUT, MODEL = LEGACY / "input", LEGACY / "model.txt"


def copy_of_input(tmp_path):
    return Path(shutil.copytree(INPUT, tmp_path / "input"))


def database(area=None, indicator="U5MR"):
    (path,) = INPUT.glob(f"data_{indicator}_*.csv")
    table = pd.read_csv(path, encoding="latin-1")
    return table if area is None else table[table["Country.Code"] == area].reset_index(drop=True)
