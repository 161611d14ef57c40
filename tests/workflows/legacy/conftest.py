"""A copy of the simulated folders that R wrote, and ways to doctor them."""

import shutil

import numpy as np
import pytest

from pyb3.formats.r_files import RValue
from pyb3.formats.r_files.writer import workspace_bytes
from pyb3.results.legacy.objects import load, numbers


@pytest.fixture
def output(fixtures, tmp_path):
    return shutil.copytree(fixtures / "legacy/simulated", tmp_path / "team") / "output"


@pytest.fixture
def doctor():
    """Replace what `path` leads to in an R file: by a value, or by a function of its array."""

    def changed(value, path, new):
        if not path:
            if not callable(new):
                return new if isinstance(new, RValue) else RValue(np.array([new], dtype=float))
            return RValue(new(numbers(value)).ravel(order="F"), value.attributes)
        if isinstance(path[0], int):
            items = list(value.stored)
            items[path[0]] = changed(items[path[0]], path[1:], new)
            return RValue(items)
        items = dict(value.items())
        return RValue.named(items | {path[0]: changed(items.get(path[0]), path[1:], new)})

    def edit(file, path, new):
        name, value = load(file)
        file.write_bytes(workspace_bytes(name, changed(value, path, new)))

    return edit


@pytest.fixture
def remove():
    def files(folder, *patterns):
        for pattern in patterns:
            for file in folder.glob(pattern):
                file.unlink()

    return files
