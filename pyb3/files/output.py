"""The place of a command's result: checked and locked before any work, and filled in one step.

    with output_folder(out, overwrite=overwrite, inputs=[...], manifest=...) as output:
        ...  # the work
        write_csv(table, output.aside / "table.csv")

Whatever is in `aside` when the block ends well takes the place of the earlier result. A file is
replaced or removed only under `overwrite`, only if pyb3 wrote it, and never if it is an input.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, overload

from pyb3.errors import InputError
from pyb3.files import marks
from pyb3.files.marks import Manifest, Mark
from pyb3.files.paths import (
    NEW,
    WORK,
    PathLike,
    as_path,
    check_name,
    check_not_open,
    explained_faults,
    split_statement,
)
from pyb3.files.swap import locked, swap

_OPEN: ContextVar[tuple["Output", ...]] = ContextVar("outputs", default=())


@dataclass
class Output:
    """A folder that this process may write to. Names are relative to it, with `/`."""

    folder: Path
    _work: Path
    _overwrite: bool
    _mark: Mark
    _manifest: str = ""
    _earlier: dict[str, str | None] = field(default_factory=dict)  # names and their hashes
    _expected: dict[tuple[int, int], str] = field(default_factory=dict)  # by identity on disk
    _inputs: set[tuple[int, int]] = field(default_factory=set)
    _written: set[str] = field(default_factory=set)

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    @property
    def aside(self) -> Path:
        """The folder in which to write the result."""
        with explained_faults(self.folder):
            (self._work / NEW).mkdir(exist_ok=True)
        return self._work / NEW

    def expect(self, *names: str) -> None:
        """Refuse now what `commit` would refuse, if the result is to have these files."""
        # An input is named before all else, since no --overwrite will help.
        for name in sorted(names, key=lambda n: _identity(self.folder / n) not in self._inputs):
            path = self.folder / name
            check_name(path)
            with explained_faults(path):
                self._check_way_to(path)
                if os.path.lexists(path) and name not in self._written:
                    self._check_replaceable(name)

    def retire(self, name: str) -> None:
        """If this file is ours, it is part of the earlier result, and goes with it."""
        if self._is_ours(name) and name not in self._written:
            self._check_overwrite(name)
            self._earlier.setdefault(name, None)

    def commit(self) -> None:
        """Put what is aside in the place of the earlier result. The end of the block does so."""
        with explained_faults(self.folder):
            if not (new := marks.files_in(self._work / NEW)):
                return
            self.expect(*new)
            stale = [name for name in self._earlier if name not in new and self._may_remove(name)]
            swap(self._work, sorted([*new, *stale], key=lambda name: name != self._manifest))
        self._written.update(new)
        self._earlier.clear()
        self._expected = {file: name for file, name in self._expected.items() if name not in new}

    def _protect(self, path: Path) -> None:
        if (file := _identity(path)) is None:
            return
        if file in self._expected:
            raise _is_input(self.folder / self._expected[file])
        self._inputs.add(file)

    def _check_way_to(self, path: Path) -> None:
        nearest = next(parent for parent in path.parents if os.path.lexists(parent))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            raise InputError(f"{path}: cannot be written: {nearest} is not a writable folder.")
        if nearest.stat().st_dev != self._work.stat().st_dev:
            raise InputError(f"{path}: cannot be written: {nearest} is on another disk.")

    def _check_replaceable(self, name: str) -> None:
        path = self.folder / name
        file = _identity(path)
        if file in self._inputs:
            raise _is_input(path)
        if not (file and self._is_ours(name)):
            cause = "has changed since pyb3 wrote it"
            raise InputError(
                f"{path} already exists, and"
                f" {cause if name in self._earlier else 'is no earlier result of this command'}."
                " Not even --overwrite replaces it: move it, or choose another place."
            )
        self._check_overwrite(name)
        check_not_open(path)
        self._expected[file] = name

    def _check_overwrite(self, name: str) -> None:
        if not self._overwrite:
            raise InputError(
                f"{self.folder / name} already exists. Choose another place, or pass --overwrite."
            )

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        if name in self._earlier and self._earlier[name] is None:
            return True
        return _bears(self._mark, path) or (
            name in self._earlier and self._earlier[name] == marks.digest(path)
        )

    def _may_remove(self, name: str) -> bool:
        return self._is_ours(name) and _identity(self.folder / name) not in self._inputs


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every spelling of a path, and for every link to its file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino or hash(path.resolve())  # some network disks give 0


def _bears(mark: Mark, path: Path) -> bool:
    try:
        return path.is_file() and mark(path)
    except (OSError, ValueError, KeyError):
        return False


def _is_input(path: Path) -> InputError:
    return InputError(f"{path} is an input, and the result would replace it. Choose another place.")


def reading(path: PathLike) -> Path:
    """The path of a file that is about to be read. No result that is under way may replace it."""
    found = as_path(path)
    for output in _OPEN.get():
        output._protect(found)
    return found


def _paths_among(inputs: Iterable[object]) -> Iterator[Path]:
    for source in inputs:
        if isinstance(source, str | os.PathLike):
            yield as_path(split_statement(source)[0])
        elif isinstance(source, list | tuple):
            yield from _paths_among(source)


@contextmanager
def _held(output: Output, result: Path, inputs: Iterable[object]) -> Iterator[Output]:
    check_name(result)
    with locked(output._work, result):
        before = _OPEN.set((*_OPEN.get(), output))
        try:
            for path in _paths_among(inputs):
                output._protect(path)
            yield output
            output.commit()
        except KeyboardInterrupt as interrupt:
            if not output._written and output._expected:
                interrupt.add_note(f"The earlier result in {result} is as it was.")
            raise
        finally:
            _OPEN.reset(before)


@overload
def output_folder(folder: PathLike, **options: Any) -> AbstractContextManager[Output]: ...
@overload
def output_folder(folder: None, **options: Any) -> AbstractContextManager[None]: ...
@contextmanager  # type: ignore[misc]
def output_folder(
    folder: PathLike | None,
    *,
    overwrite: bool,
    inputs: Iterable[object] = (),
    names: Iterable[str] = (),
    manifest: Manifest | None = None,
    mark: Mark = marks.nothing,
) -> Iterator[Output | None]:
    """Hold a folder, which may also have files of the user's.

    Args:
        folder: Made if need be. None, and an `Output` that is held already, are passed through.
        overwrite: Whether an earlier result may be replaced.
        inputs: The caller's arguments; what is no path is ignored. Files that are read
            inside the block count too.
        names: Files that the result will have. `expect` adds more, and `commit` checks the rest.
        manifest: The kind of manifest that lists the earlier result, all of which is replaced.
        mark: Knows files of ours that no manifest lists.
    """
    if folder is None:
        yield None
        return
    with ExitStack() as stack:
        if isinstance(folder, Output):
            output = folder
        else:
            path = as_path(folder)
            if os.path.lexists(path) and not path.is_dir():
                raise InputError(f"{path}: cannot be made a folder: a file has that name.")
            output = stack.enter_context(
                _held(Output(path, path / WORK, overwrite, mark), path, inputs)
            )
        if manifest:
            output._manifest, output._earlier = manifest.name, manifest.files(output.folder)
            names = [manifest.name, *names]
        output.expect(*names)
        yield output


@dataclass(frozen=True)
class OutputFiles:
    """Files that this process may write, perhaps in several folders."""

    _folders: dict[Path, Output]

    def aside(self, path: PathLike) -> Path:
        """Where to write what is to become `path`."""
        target = _through_link(path)
        return self._folders[target.parent.resolve()].aside / target.name

    def retire(self, path: Path) -> None:
        if output := self._folders.get(path.parent.resolve()):
            output.retire(path.name)

    def commit(self) -> None:
        for output in self._folders.values():
            output.commit()


def _through_link(path: PathLike) -> Path:
    """A link that the user names stays, and the file that it leads to is written."""
    found = as_path(path)
    return Path(os.path.realpath(found)) if os.path.islink(found) else found  # noqa: PTH114


@contextmanager
def output_files(
    files: Mapping[Path, Mark],
    *,
    overwrite: bool,
    inputs: Iterable[object] = (),
) -> Iterator[OutputFiles]:
    """Hold files, each with the mark of an earlier result. Those of a folder change in one step.

    The other arguments are those of `output_folder`.
    """
    inputs, by_folder = list(inputs), dict[Path, dict[Path, Mark]]()
    for path, mark in files.items():
        target = _through_link(path)
        if os.path.isdir(target):  # noqa: PTH112
            raise InputError(f"{path} is a folder. Name a file.")
        by_folder.setdefault(target.parent.resolve(), {})[target] = mark
    with ExitStack() as stack:
        outputs = {}
        for folder, own in by_folder.items():
            outputs[folder] = stack.enter_context(_held_files(own, overwrite, inputs))
        yield OutputFiles(outputs)


@contextmanager
def _held_files(
    files: Mapping[Path, Mark], overwrite: bool, inputs: Iterable[object]
) -> Iterator[Output]:
    """The lock is that of the first file, so that other results can be written beside it."""
    first, by_name = next(iter(files)), {path.name: mark for path, mark in files.items()}
    key = hashlib.sha256(os.fsencode(first.name.casefold())).hexdigest()[:12]

    def mark(path: Path) -> bool:
        return by_name[path.name](path)

    output = Output(first.parent, first.parent / f"{WORK}-{key}", overwrite, mark)
    with _held(output, first, inputs):
        output.expect(*by_name)
        yield output


@contextmanager
def output_file(
    path: PathLike, mark: Mark, *, overwrite: bool, inputs: Iterable[object] = ()
) -> Iterator[Path]:
    """Hold one file, and give the path at which to write it aside."""
    with output_files({as_path(path): mark}, overwrite=overwrite, inputs=inputs) as files:
        yield files.aside(path)
