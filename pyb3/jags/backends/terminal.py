"""A running `jags` program, which takes one command at a time, and its folder of files."""

import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO

from pyb3.files.paths import explained_faults
from pyb3.jags.backends.finding import environment, how_to_install
from pyb3.jags.backends.interface import JagsError, NoJagsError

SECONDS_TO_START = 60

_TEMPORARY = "The folder for temporary files"
_MARK = "pyb3.done"
# JAGS answers the unloading of a module that it lacks with its name, which ends each answer.
# It reads a pipe in blocks of up to 16 kB, so comments fill the block that holds the command.
_END = f"unload {_MARK}\n".encode() + (b"#" * 127 + b"\n") * 128


class _Waited(threading.local):
    seconds = 0.0


waited = _Waited()  # how long this thread has waited for programs to answer


class Terminal:
    """JAGS runs in a folder of its own and is given only plain names there, so that no spaces,
    quotation marks or letters of a path ever reach it.

    It ends with this object. If Python is killed, it ends at the end of its command, since its
    input closes.
    """

    def __init__(self, program: Path) -> None:
        with explained_faults(_TEMPORARY):
            self._folder = Path(tempfile.mkdtemp(prefix="pyb3-jags-"))
            self._errors = (self._folder / "errors").open("a+b", buffering=0)
        try:
            self._process = _started(program, self._folder, self._errors)
        except OSError as error:
            _clear_away(self._errors, self._folder)
            raise _unusable(program, error.strerror or str(error)) from None
        self._errors_read = 0
        # Threads do the waiting: Ctrl-C cannot interrupt a read or write of a pipe on Windows.
        self._commands: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        for job, arguments in (
            (_feed, (self._commands, self._process.stdin)),
            (_listen, (self._process.stdout, self._answers)),
        ):
            threading.Thread(target=job, args=arguments, daemon=True).start()
        self._finalizer = weakref.finalize(
            self, _end, self._process, self._commands, self._errors, self._folder
        )
        try:
            greeting = self.ask("", SECONDS_TO_START)[0]
        except JagsError as error:
            raise _unusable(program, str(error)) from None
        found = re.search(r"Welcome to JAGS (4\.\S+)", greeting)
        if not found or greeting.count(": ok") < 2:
            self.close()
            raise _unusable(program, f"it began with {' '.join(greeting.split())[:300]!r}")
        self.version = found[1]

    def close(self) -> None:
        self._finalizer()

    def ask(self, command: str, seconds: float = float("inf")) -> tuple[str, str]:
        """What JAGS wrote, on standard output and on standard error, in answer to a command."""
        if not self._finalizer.alive:
            raise JagsError("The JAGS program of this model has ended.")
        began = time.monotonic()
        try:
            self._commands.put(command.encode("ascii") + b"\n" + _END)
            answer = self._next_answer(began + seconds)
            if answer is None:
                status, said = self._process.wait(), self._new_errors().strip()
                how = f"signal {-status}" if status < 0 else f"status {status}"
                raise JagsError(
                    f"{said}\nThe JAGS program ended with {how}: it crashed, ran out of memory"
                    " or was stopped.".strip()
                )
        except BaseException:
            self.close()  # it may be far from the end of its command
            raise
        finally:
            waited.seconds += time.monotonic() - began
        return _text(answer), self._new_errors()

    def _next_answer(self, deadline: float) -> bytes | None:
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                return self._answers.get(timeout=0.2)
        raise JagsError("it gave no answer")

    def _new_errors(self) -> str:
        with explained_faults(_TEMPORARY), (self._folder / "errors").open("rb") as stream:
            stream.seek(self._errors_read)
            said = stream.read()
        self._errors_read += len(said)
        return _text(said)

    def put(self, name: str, text: str) -> None:
        with explained_faults(_TEMPORARY):
            (self._folder / name).write_bytes(text.encode())

    def take(self, name: str) -> str:
        """A file that JAGS has written, which is then removed."""
        with explained_faults(_TEMPORARY):
            content = (self._folder / name).read_bytes()
            (self._folder / name).unlink()
        return _text(content)


def _text(content: bytes) -> str:
    return content.decode(errors="replace").replace("\r\n", "\n")


def _unusable(program: Path, cause: str) -> NoJagsError:
    return NoJagsError(
        f"{program} does not work as JAGS 4: {cause.rstrip('.')}. {how_to_install()}"
    )


def _started(program: Path, folder: Path, errors: IO[bytes]) -> "subprocess.Popen[bytes]":
    """Apart from the console, so that Ctrl-C reaches Python alone."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    return subprocess.Popen(
        [program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=errors,
        cwd=folder,
        env=environment(program),
        start_new_session=True,
        creationflags=flags,
    )


def _feed(commands: "queue.SimpleQueue[bytes]", pipe: IO[bytes]) -> None:
    with suppress(OSError), pipe:
        while command := commands.get():
            pipe.write(command)
            pipe.flush()


def _listen(pipe: IO[bytes], answers: "queue.SimpleQueue[bytes | None]") -> None:
    lines: list[bytes] = []
    with suppress(OSError), pipe:
        for line in pipe:
            if line.rstrip().endswith(f"module: {_MARK}".encode()):
                answers.put(b"".join(lines))
                lines = []
            else:
                lines.append(line)
    answers.put(None)


def _end(
    process: "subprocess.Popen[bytes]",
    commands: "queue.SimpleQueue[bytes]",
    errors: IO[bytes],
    folder: Path,
) -> None:
    process.kill()
    process.wait()  # Windows cannot remove a folder in which a process runs
    commands.put(b"")
    _clear_away(errors, folder)


def _clear_away(errors: IO[bytes], folder: Path) -> None:
    errors.close()
    shutil.rmtree(folder, ignore_errors=True)
