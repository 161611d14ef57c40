"""The files that a command script writes: checked before it runs, and put in place in groups."""

import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pyb3.errors import Pyb3Error, WriteError
from pyb3.files import OutputFiles, marks, output_files
from pyb3.jags import coda
from pyb3.jags.script_text import Command

_CODA_MARKS = {
    "index": coda.is_index,
    "chain": coda.is_chain,
    "table": marks.begins(r"\S+ \S+\n"),
}
# Our dumps, lists of monitors and tables of samplers, any of which may be empty.
_is_dump = marks.begins(r'"[^"\n]+" <- \S|`\w+` <- list\(("|\))|1\t\w+::|\Z')


def _coda_files(command: Command) -> dict[Path, marks.Mark]:
    """The index, and the files of this stem that are there already."""
    index = command.coda_file("index")
    stem, files = index.name.removesuffix("index.txt"), {index: coda.is_index}
    for path in sorted(index.parent.glob(f"{glob.escape(stem)}*.txt")):
        if found := re.fullmatch(r"(index|chain|table)\d+", path.stem[len(stem) :]):
            files[path] = _CODA_MARKS[found[1]]
    return files


@contextmanager
def held_files(script: Path, commands: Sequence[Command], overwrite: bool) -> Iterator[OutputFiles]:
    """A file that the script reads before it has written it is an input."""
    outputs: dict[Path, marks.Mark] = {}
    inputs, written = [script], set()
    for command in commands:
        if command.writes:
            own = _coda_files(command) if command.verb == "coda" else {command.path: _is_dump}
            outputs |= own
            written |= {path.resolve() for path in own}
        elif command.verb.endswith(" in") or command.verb == "run":
            inputs += [] if command.path.resolve() in written else [command.path]
    with output_files(outputs, overwrite=overwrite, inputs=inputs) as files:
        yield files


@contextmanager
def aside(command: Command, previous: Command, files: OutputFiles) -> Iterator[Command]:
    """The command, with what it writes put aside until the script turns to something else.

    So a long script keeps what it has saved along the way, and can read it back.
    """
    if not command.writes:
        if previous.writes:
            files.commit()
        yield command
        return
    if command.verb == "coda":
        stem = str(files.aside(command.coda_file("index"))).removesuffix("index.txt")
        moved = replace(command, folder=Path(), options=command.options | {"stem": stem})
    else:
        moved = replace(command, folder=Path(), argument=str(files.aside(command.path)))
    try:
        yield moved
    except Pyb3Error as error:
        if not isinstance(error, WriteError):
            files.commit()  # a wrong name in one command does not cost the draws of the others
        raise
    if command.verb == "coda" and moved.coda_file("index").exists():
        for chain in coda.chain_files(command.coda_file("index")):
            files.retire(chain)  # one left of a larger set would be read with the new ones
