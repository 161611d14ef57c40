import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyb3

ROOT = Path(pyb3.__file__).parent.parent


@pytest.mark.slow
def test_the_manuals_new_indicator_takes_one_folder_and_one_line(tmp_path, fixtures):
    shutil.copytree(ROOT / "pyb3", tmp_path / "pyb3")
    page = (ROOT / "docs/architecture.md").read_text()
    folder = tmp_path / "pyb3/indicators/postneonatal"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "step.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    registry = folder.with_name("registry.py")
    last = '    "older_children",\n'
    registry.write_text(registry.read_text().replace(last, last + '    "postneonatal",\n'))

    command = [sys.executable, "-m", "pyb3", "estimate", fixtures / "observations.csv"]
    options = ["--indicators", "pnmr", "--areas", "SIM02", "--out", "run"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}  # the copy comes first, as the cwd
    subprocess.run([*command, *options], cwd=tmp_path, env=environment, check=True)

    draws = pyb3.open_run(tmp_path / "run").draws.sel(area="SIM02", year=2010.5)
    surviving = (1 - draws["nmr"] / 1000) * (1 - draws["pnmr"] / 1000)
    assert surviving.to_numpy() == pytest.approx(1 - draws["imr"].to_numpy() / 1000)
    assert "Postneonatal mortality rate" in (tmp_path / "run/report.html").read_text()
