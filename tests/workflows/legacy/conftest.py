"""A copy of the simulated folders that R wrote, and ways to doctor them."""

import copy
import functools
import shutil

import numpy as np
import pytest

from pyb3 import legacy
from pyb3.fitting import step
from pyb3.fitting.problem import fingerprint
from pyb3.formats.r_files import RValue
from pyb3.formats.r_files.writer import workspace_bytes
from pyb3.results.legacy.objects import load, numbers

_FITS = {}


@pytest.fixture
def output(fixtures, tmp_path):
    """Without the births, whose deaths and regions few tests need."""
    births = shutil.ignore_patterns("data_livebirths.csv")
    folder = shutil.copytree(fixtures / "legacy/simulated", tmp_path / "team", ignore=births)
    return folder / "output"


@pytest.fixture(scope="session")
def saved(fixtures):
    """The folders themselves, to be read only."""
    return fixtures / "legacy/simulated/output"


@pytest.fixture(scope="session")
def imported(saved):
    return functools.cache(lambda *names: legacy.import_results([saved / n for n in names]))


@pytest.fixture(autouse=True)
def each_fit_once(monkeypatch):
    """Most doctoring leaves the refit as it was. Its key is that of its checkpoint."""
    fit = step._fit

    def remembered(run):
        if (key := fingerprint(run)) not in _FITS:
            _FITS[key] = fit(run)
        return copy.deepcopy(_FITS[key])

    monkeypatch.setattr(step, "_fit", remembered)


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
