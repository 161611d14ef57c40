"""The change of a folder in one step, with a fault, Ctrl-C or a kill at each of its moves."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from pyb3 import InputError, Pyb3Error
from pyb3.files import marks, output_folder, write_text
from pyb3.files.swap import recover
from tests.files.watching import Fault, before_each_change, strays, visible

MANIFEST = marks.Manifest("made.json", "made", 1)
OLD = {"a.csv": "old a", "gone/b.csv": "old b", "plots/c.png": "old c"}
NEW = {"a.csv": "new a", "come/b.csv": "new b", "plots/d.png": "new d"}


def save(folder, files):
    with output_folder(folder, overwrite=True, manifest=MANIFEST) as output:
        for name, text in files.items():
            write_text(text, output.aside / name)
        MANIFEST.write({}, output.aside)


@pytest.fixture(params=["links", "no links"])
def has_links(request, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "fsync", lambda _: None)  # it is slow, and only a power cut shows it
    if request.param == "no links":
        monkeypatch.setattr(Path, "symlink_to", refuse)
    return request.param == "links"


@pytest.fixture
def both(tmp_path):
    """Folders with the old result and with the new, each beside files of the user's."""
    for name, files in (("old", OLD), ("new", NEW)):
        for mine in ("mine.csv", "plots/mine.png"):
            write_text("mine", tmp_path / name / mine)
        save(tmp_path / name, files)
    return visible(tmp_path / "old"), visible(tmp_path / "new")


def test_after_a_kill_at_any_moment_one_result_is_whole(tmp_path, both, has_links):
    folder, copies = tmp_path / "old", []

    def copy(*_):
        copies.append(shutil.copytree(folder, tmp_path / str(len(copies)), symlinks=True))

    with before_each_change(folder, copy):
        save(folder, NEW)
    assert [visible(copies[0]), visible(copies[-1])] == list(both)
    for killed in copies:
        found = visible(killed)
        if has_links or "made.json" in found:
            assert found in both
        assert any(found.items() <= whole.items() for whole in both)
        recover(killed)
        assert visible(killed) in both
        save(killed, NEW)
        assert visible(killed) == both[1] and not strays(killed)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{}, {"lasts": True}, {"error": KeyboardInterrupt()}])
def test_after_a_fault_at_any_moment_one_result_is_whole(tmp_path, both, has_links, fault):
    for number in itertools.count():
        folder, is_saved = shutil.copytree(tmp_path / "old", tmp_path / str(number)), False
        with (
            suppress(Pyb3Error, KeyboardInterrupt),
            before_each_change(folder, failing := Fault(number, **fault)),
        ):
            save(folder, NEW)
            is_saved = True
        if not failing.has_struck:
            break
        if not has_links:
            recover(folder)
        assert visible(folder) in (both if fault else [both[is_saved]])
        save(folder, NEW)
        assert visible(folder) == both[1] and not strays(folder)
    assert number > 20


def test_a_second_run_is_refused_until_the_first_is_killed(tmp_path):
    code = (
        "import sys; from pyb3.files import output_folder, write_text\n"
        "with output_folder(sys.argv[1], overwrite=False) as output:\n"
        "    write_text('half', output.aside / 'half.csv'); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match="Another run is writing"):
            save(tmp_path, NEW)
        os.kill(first.pid, signal.SIGKILL)
    save(tmp_path, NEW)
    assert visible(tmp_path).keys() == {"made.json", *NEW} and not strays(tmp_path)


def test_names_in_a_received_folder_cannot_reach_out_of_it(tmp_path):
    write_text("mine", tmp_path / "mine.csv")
    listed = '{"format": "made", "files": {"../mine.csv": null, "MINE": null}}'
    write_text(listed.replace("MINE", str(tmp_path / "mine.csv")), tmp_path / "sent/made.json")
    save(tmp_path / "sent", NEW)
    assert (tmp_path / "mine.csv").read_text() == "mine"
