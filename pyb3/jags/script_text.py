"""The commands of a script for the `jags` program, all checked before any is run."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.formats.sources import read_bytes
from pyb3.formats.text import decode
from pyb3.jags.model_text import blanked
from pyb3.jags.monitors import Monitor

MAX_NESTING = 10
MAX_COMMANDS = 100_000
MAX_COMMAND_LENGTH = 4096

_QUOTED = r"\"[^\"\n]*\"|'[^'\n]*'"
_WORD = rf"{_QUOTED}|[^\s,\"'][^\s,\"]*"
_NODE = r"[^\s,\[]+\s*(?:\[[^\]]*\])?"
_COUNT = r"\d{1,9}"
_KIND = r"sampler|monitor|rng"
# Each command's argument, and the options that it takes.
_GRAMMAR: dict[str, tuple[str, dict[str, str]]] = {
    **dict.fromkeys(["model in", "data in", "data to", "samplers to"], (_WORD, {})),
    **dict.fromkeys(["load", "unload", "cd", "run"], (_WORD, {})),
    **dict.fromkeys(["model clear", "data clear", "initialize", "list modules"], ("", {})),
    **dict.fromkeys(["pwd", "dir", "exit"], ("", {})),
    **dict.fromkeys(["parameters in", "parameters to"], (_WORD, {"chain": _COUNT})),
    **dict.fromkeys(["adapt", "forceadapt", "autoadapt", "update"], (_COUNT, {"by": _COUNT})),
    "compile": ("", {"nchains": r"[1-9]\d{0,2}"}),
    "monitors to": (_WORD, {"type": r"\w+"}),
    "monitor clear": (_NODE, {"type": r"\w+"}),
    "monitor": (_NODE, {"thin": r"[1-9]\d{0,8}", "type": r"\w+"}),
    "coda": (_NODE, {"stem": _WORD}),
    "list factories": ("", {"type": _KIND}),
    "set factory": (rf"(?:{_WORD})\s+(?:on|off)", {"type": _KIND}),
    "set seed": (_COUNT, {}),
}
_OPTION = re.compile(rf"[\s,]*+(\w++)\s*+\(\s*+({_QUOTED}|[^)]*?)\s*+\)")


@dataclass(frozen=True, eq=False)
class Command:
    verb: str
    argument: str
    options: dict[str, str]
    folder: Path
    place: str
    monitor: Monitor | None = None  # of a command that names a node

    @property
    def path(self) -> Path:
        return self.folder / as_path(self.argument)

    @property
    def writes(self) -> bool:
        return self.verb == "coda" or self.verb.endswith(" to")

    def coda_file(self, ending: str) -> Path:
        return self.folder / as_path(f"{self.options.get('stem', 'CODA')}{ending}.txt")


def read_script(path: Path, folder: Path) -> list[Command]:
    """The commands up to `exit`, with `run` expanded, each with the folder that `cd` gave it."""
    commands: list[Command] = []
    made: set[Path] = set()  # the folders that earlier commands write into
    pending = [(line, 0) for line in reversed(_lines(path))]
    while pending:
        (place, text), depth = pending.pop()
        command = _parse(text, folder, place)
        if command.verb == "exit":
            break
        if depth > MAX_NESTING or len(commands) > MAX_COMMANDS:
            limits = f"{MAX_NESTING} levels of `run` or {MAX_COMMANDS:,} commands"
            raise InputError(f"{place}: the script is over the limit of {limits}.")
        if command.verb == "run":
            pending += [(line, depth + 1) for line in reversed(_lines(command.path))]
        if command.writes:
            made |= {*(command.coda_file("") if command.verb == "coda" else command.path).parents}
        if command.verb == "cd" and (command.path in made or os.path.isdir(command.path)):  # noqa: PTH112
            folder = command.path
        commands.append(command)
    if not commands:
        raise InputError(f"{path}: the script has no commands.")
    return commands


def _lines(path: Path) -> list[tuple[str, str]]:
    text = re.sub(r"\r\n?", "\n", decode(read_bytes(path), str(path))[0])
    text = re.sub(
        rf"((?<!\w)(?:{_QUOTED}))|#[^\n]*|/\*.*?\*/|(/\*.*)",
        lambda m: m[1] or m[2] or blanked(m[0]),
        text,
        flags=re.S,
    )
    lines = enumerate(text.split("\n"), start=1)
    return [(f"{path}, line {number}", line.strip()) for number, line in lines if line.strip()]


def _unquoted(text: str) -> str:
    return re.sub(f"^(?:{_QUOTED})", lambda quoted: quoted[0][1:-1], text).strip()


@lru_cache
def _patterns(start: str) -> list[tuple[str, re.Pattern[str]]]:
    """The commands that a line may be, from its first three characters."""
    return [
        (verb, re.compile(r"\s+".join(verb.split()) + rf"(?![\w.])\s*+({argument})\s*+(,.*)?"))
        for verb, (argument, _) in _GRAMMAR.items()
        if start.startswith(verb[:3])
    ]


def _parse(text: str, folder: Path, place: str) -> Command:
    if len(text) > MAX_COMMAND_LENGTH:
        raise InputError(f"{place}: is over the limit of {MAX_COMMAND_LENGTH:,} characters.")
    if re.match(r"system\b|!", text):
        raise InputError(f"{place}: shell commands are not run. Take this line out.")
    text = re.sub(r"^inits\s+in\b", "parameters in", re.sub(r"^monitor\s+set\s", "monitor ", text))
    for verb, pattern in _patterns(text[:3]):
        (argument, allowed), found = _GRAMMAR[verb], pattern.fullmatch(text)
        if found is None or _OPTION.sub("", found[2] or "").strip():
            continue
        options = dict(_OPTION.findall(found[2] or ""))
        if all(name in allowed and re.fullmatch(allowed[name], v) for name, v in options.items()):
            monitor = None
            if argument == _NODE and (verb, found[1].strip()) != ("coda", "*"):
                try:
                    monitor = Monitor.parse(found[1])
                except InputError as error:
                    raise InputError(f"{place}: {error}") from None
            options = {name: _unquoted(value) for name, value in options.items()}
            return Command(verb, _unquoted(found[1]), options, folder, place, monitor)
    raise InputError(f"{place}: {text[:80]!r} is not a JAGS command, or its options are wrong.")
