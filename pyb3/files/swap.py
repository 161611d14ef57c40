"""Replacing several files of a folder in one step, and the lock under which that is done.

The new files wait in `new`, inside a hidden work folder. Each name that is to change first becomes
a link through `current` to its old content. One rename then turns `current` from `old` to `new`.
Last, `settle` puts real files in the place of the links. So whoever reads the folder sees all the
old files or all the new ones, also after a kill.

On a disk without links, the old files are moved out before any new one is moved in. A kill can
then leave some missing until `settle` runs, but never a mixture.
"""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pyb3.errors import InputError, Pyb3Error
from pyb3.files.paths import NEW, WORK, explained_faults, made_folder, remove_if_empty
from pyb3.files.whole import write_text

_OLD, _CURRENT, _NEXT, _LINK, _JOURNAL, _LOCK = "old", "current", "next", "link", "names", "lock"


@contextmanager
def locked(work: Path, result: Path) -> Iterator[None]:
    """Hold the work folder of `result`. The system frees the lock of a process that is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(work / _LOCK, timeout=0)
    with ExitStack() as stack:
        with explained_faults(result):
            stack.enter_context(made_folder(work))
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"Another run is writing {result}. Wait for it, or choose another place."
                ) from None
            stack.callback(remove_if_empty, [work])
            stack.callback(lock.release)
            stack.callback(_tidy, work)
            settle(work)
        yield


def _tidy(work: Path) -> None:
    """What cannot be done now is done by the next run."""
    with suppress(OSError):
        settle(work)
    with suppress(OSError):  # while it is held, so that no other run has just taken it
        (work / _LOCK).unlink()


def swap(work: Path, names: Sequence[str]) -> None:
    """Give each name its content in `new`, or remove it if there is none.

    The first name is the first to go and the last to come, which suits a manifest.
    """
    try:
        if len(names) == 1 and "/" not in names[0] and (work / NEW / names[0]).exists():
            (work / NEW / names[0]).replace(work.parent / names[0])
            return
        has_links = _begin(work)
        write_text(json.dumps(list(names)), work / _JOURNAL)
        for name in names:
            _set_aside(work, name, has_links)
        (work / _NEXT).replace(work / _CURRENT)
    finally:
        try:
            settle(work)
        except OSError:  # a virus scanner or a network disk can fail a rename for a moment
            settle(work)


def _begin(work: Path) -> bool:
    """Make `next`, which exists for as long as the old files count. Say if the disk has links."""
    # Windows cannot rename one link to a folder over another, nor remove a link to an open file.
    if os.name == "posix":
        with suppress(OSError):
            (work / _CURRENT).symlink_to(_OLD, target_is_directory=True)
            (work / _LINK).hardlink_to(work / _LOCK)
            (work / _LINK).unlink()
            (work / _NEXT).symlink_to(NEW)
            return True
    (work / _CURRENT).unlink(missing_ok=True)
    (work / _NEXT).touch()
    return False


def _set_aside(work: Path, name: str, has_links: bool) -> None:
    target, old = work.parent / name, work / _OLD / name
    if target.is_symlink():  # done already under another spelling, on a disk that ignores case
        return
    for path in (target, old):
        path.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        try:
            if not has_links:
                raise PermissionError
            old.hardlink_to(target)
        except PermissionError:  # Linux also refuses a hard link to a colleague's file
            target.replace(old)
    if has_links:
        route = os.path.relpath(work.resolve() / _CURRENT / name, target.parent.resolve())
        (work / _LINK).symlink_to(route)
        (work / _LINK).replace(target)


def settle(work: Path) -> None:
    """Complete a swap that has passed its turning point, undo any other, and empty `work`."""
    if (journal := work / _JOURNAL).exists():
        side = work / (_OLD if os.path.lexists(work / _NEXT) else NEW)
        for name in reversed(_names_in(journal)):
            target = work.parent / name
            is_link = target.is_symlink() and work.name in target.readlink().parts
            if (side / name).exists() and (is_link or not os.path.lexists(target)):
                target.parent.mkdir(parents=True, exist_ok=True)
                (side / name).replace(target)
            elif is_link:
                target.unlink()
            remove_if_empty(work.parent / inner for inner in Path(name).parents[:-1])
        journal.unlink()
    for path in work.iterdir():
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        elif path.name != _LOCK:
            path.unlink()


def _names_in(journal: Path) -> list[str]:
    try:
        return [name for name in json.loads(journal.read_bytes()) if is_inside(name)]
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{journal} is damaged. The results are in the folders by it.") from None


def is_inside(name: str) -> bool:
    """Whether a name that was read from a file stays within its folder."""
    return not Path(name).anchor and ".." not in Path(name).parts


def recover(folder: Path) -> None:
    """Before reading a folder: settle a swap that was killed, if the folder can be written."""
    if os.path.lexists(folder / WORK / _JOURNAL):
        with suppress(Pyb3Error), locked(folder / WORK, folder):
            pass
