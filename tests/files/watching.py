"""Seeing, and failing, each change that this process makes to a folder.

Python's audit events report them, so the code under test cannot write unseen through Python.
"""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path

_CHANGES = ("os.rename", "os.link", "os.symlink", "os.mkdir", "os.remove", "os.rmdir")
_listeners = []


def _audit(event, arguments):
    if not _listeners:
        return
    is_write = event == "open" and arguments[2] & os.O_CREAT
    if (is_write or event in _CHANGES) and not isinstance(arguments[0], int):
        path = arguments[1] if event in _CHANGES[:3] else arguments[0]
        listener = _listeners.pop()  # it does not hear itself
        try:
            listener(event, str(Path(os.fsdecode(path)).absolute()))
        finally:
            _listeners.append(listener)


sys.addaudithook(_audit)


@contextmanager
def before_each_change(folder, action):
    """Call `action(event, path)` just before each change, which is where a kill can strike."""
    _listeners.append(lambda event, path: path.startswith(str(folder)) and action(event, path))
    try:
        yield
    finally:
        _listeners.pop()


class Fault:
    """Fails the change of this number. One that `lasts` fails all later ones but removals too."""

    def __init__(self, number, error=None, lasts=False, events=("open", *_CHANGES[:-1])):
        self.left, self.lasts, self.events = number, lasts, events
        self.error = error or OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    @property
    def has_struck(self):
        return self.left < 0

    def __call__(self, event, path):
        if event in self.events:
            self.left -= 1
            goes_on = self.lasts and event != "os.remove"
            if self.left == -1 or (self.has_struck and goes_on):
                raise self.error


def is_scratch(name):
    return any(part.startswith(".") or part.endswith(".partial") for part in Path(name).parts)


def visible(folder):
    """What someone finds who just reads the files."""
    files = {str(path.relative_to(folder)): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not is_scratch(name)}


def strays(folder):
    """Links, empty folders and scratch files. Checkpoints are there to be used."""
    found = []
    for path in folder.rglob("*"):
        name = str(path.relative_to(folder))
        if path.is_symlink() or (path.is_dir() and not any(path.iterdir())):
            found.append(name)
        elif path.is_file() and is_scratch(name):
            is_fit = path.parent.name == ".checkpoints" and path.suffix == ".nc"  # of `legacy run`
            is_kept = is_fit or path.suffix == ".npz" or path.name in ("start.nc", "replaces")
            found += [] if is_kept else [name]
    return found
