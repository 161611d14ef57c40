"""Print the lowest version of each dependency that pyproject.toml allows, as pip's constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["arviz"], *extras["dask"]):
    versions, semicolon, marker = requirement.partition(";")
    print(versions.replace(">=", "==") + semicolon + marker)
