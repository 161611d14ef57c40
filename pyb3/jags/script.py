"""Scripts for the `jags` program, run as that program runs them: all chains in one process."""

import sys
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from pyb3.errors import InputError, Pyb3Error, suggestion
from pyb3.files import PathLike, as_path, write_text
from pyb3.files.paths import final_path
from pyb3.jags import script_files, session
from pyb3.jags.chain import Pace
from pyb3.jags.export import dump_text
from pyb3.jags.model_text import OWN_PREFIX, with_probes, with_relations
from pyb3.jags.plan import (
    MOMENT,
    dic_caution,
    explained,
    gather_data,
    read_model,
    seeded,
    warn_of_shared_streams,
    with_generated_data,
)
from pyb3.jags.script_monitors import ScriptMonitors, batch_nodes, slice_batches
from pyb3.jags.script_text import Command, read_script
from pyb3.jags.session import Console, JagsError, ModelError
from pyb3.jags.shapes import probed
from pyb3.jags.values import data_for, used_values
from pyb3.messages import warn
from pyb3.seeds import chosen_seed

# After a fault in these, JAGS says so and goes on, so that the draws are not lost.
_SURVIVABLE = ("monitor", "monitor clear", "coda", "parameters to", "load", "set factory", "cd")


def run_script(path: PathLike, *, seed: int | None = None, overwrite: bool = False) -> list[Path]:
    """Run a JAGS command script, and return the files that it wrote.

    As in JAGS, file names start from the current folder; if the model is found only beside the
    script, they start from there. `seed` serves the chains whose initial values set none. Without
    it they get a new one each time, which is printed on standard error.
    """
    commands = _commands(as_path(path))
    interpreter = _Interpreter(commands, seed)
    try:
        with script_files.held_files(as_path(path), commands, overwrite) as files:
            for previous, command in pairwise([commands[0], *commands]):
                with script_files.aside(command, previous, files) as moved:
                    interpreter.run(moved)
    finally:
        if interpreter.compiled:
            interpreter.compiled.close()
        for name, kind, active in reversed(interpreter.switched):
            session.switch_factory(name, kind, active)
    return list(dict.fromkeys(map(final_path, interpreter.written)))


def _commands(script: Path) -> list[Command]:
    def finds_model(commands: list[Command]) -> bool:
        return all(command.path.exists() for command in commands if command.verb == "model in")

    try:
        here = read_script(script, Path())
    except InputError:
        return read_script(script, script.parent)
    return here if finds_model(here) else read_script(script, script.parent)


class _Interpreter:
    """A method for each command."""

    def __init__(self, commands: list[Command], seed: int | None) -> None:
        self.commands = commands
        self.seed, self.is_seed_known = chosen_seed(seed), seed is not None
        self.modules = list(session.DEFAULT_MODULES)
        self.code = ""
        self.data_files: list[Path] = []
        self.data: dict[str, Any] = {}
        self.inits: dict[str, Any] = {}
        self.starts: list[dict[str, Any]] = []  # what each chain was given, until it is initialised
        self.compiled: Console | None = None
        self.monitors = ScriptMonitors([], [], {})
        self.switched: list[tuple[str, str, bool]] = []
        self.written: list[Path] = []
        session.load_modules(self.modules)

    def run(self, command: Command) -> None:
        try:
            getattr(self, "_" + command.verb.replace(" ", "_"))(command)
        except JagsError as error:
            if command.verb in _SURVIVABLE:
                warn(f"{command.place}: {' '.join(str(error).split())}")
                return
            if command.verb != "model in" and MOMENT not in str(error):
                inits = self.inits if command.verb in ("initialize", "parameters in") else {}
                error = explained(error, self.code, self.data, inits, self._moment(command))
            raise type(error)(f"{command.place}: {error}") from None
        except Pyb3Error as error:
            raise type(error)(f"{command.place}: {error}") from None
        if command.verb == "compile":
            self._check_slices(command)

    def _moment(self, command: Command) -> str:
        seeds = f"seed {self.seed}" if self.is_seed_known else "no seed but those of the script"
        if command.verb == "compile" or self.compiled is None or self.starts:
            phase = "compilation" if command.verb == "compile" else "initialisation"
            return f"in {phase}, before the first iteration, with {seeds}"
        phase = "sampling" if self.monitors.is_recording else "burn-in"
        phase = "adaptation" if self.compiled.is_adapting else phase
        return f"in {phase}, at iteration {self.compiled.iteration + 1:,}, with {seeds}"

    def _of_this_model(self, compiling: Command) -> list[Command]:
        later = self.commands[self.commands.index(compiling) + 1 :]
        return [*takewhile(lambda c: c.verb not in ("compile", "model in", "model clear"), later)]

    def _check_slices(self, compiling: Command) -> None:
        """A slice outside its node ends the script: say so now, unless files are written first."""
        for command in takewhile(lambda c: not c.writes, self._of_this_model(compiling)):
            try:
                if command.verb == "monitor":
                    self.monitors.box(command)
            except InputError as error:
                raise InputError(f"{command.place}: {error}") from None

    def _tell_seed(self) -> None:
        if not self.is_seed_known:
            print(f"Seed {self.seed}: `--seed {self.seed}` repeats this run.", file=sys.stderr)
            self.is_seed_known = True

    @property
    def console(self) -> Console:
        if self.compiled is None:
            raise InputError("this command needs `model in` and `compile` before it.")
        return self.compiled

    def _model_in(self, command: Command) -> None:
        self._model_clear(command)
        self.code = read_model(command.path)[0]

    def _model_clear(self, _: Command) -> None:
        self.code, self.compiled = "", None

    def _data_in(self, command: Command) -> None:
        self.data_files.append(command.path)

    def _data_clear(self, _: Command) -> None:
        self.data_files = []

    def _compile(self, command: Command) -> None:
        if not self.code:
            raise InputError("`compile` needs `model in` before it.")
        chains = int(command.options.get("nchains", 1))
        variables = Console(self.code).variables
        self.data = gather_data(self.data_files, variables)
        code, self.data = with_generated_data(self.code, self.data, self.modules, self.seed)
        if code != self.code:
            self._tell_seed()
        batches = slice_batches(self._of_this_model(command), variables)
        code = with_probes(code, sorted({c.monitor.name for b in batches for c in b if c.monitor}))
        nodes = batch_nodes(batches)
        try:
            self.compiled = Console(with_relations(code, nodes))
            self.compiled.compile(self.data, chains)
        except ModelError:
            if not nodes:
                raise
            self.compiled, nodes = Console(code), {}
            self.compiled.compile(self.data, chains)
        self.monitors = ScriptMonitors(batches, [*nodes], probed(self.compiled) if batches else {})
        self.starts = [{} for _ in range(chains)]
        for chain in range(1, chains + 1):
            self.compiled.set_values(seeded(self.seed, chain), chain)

    def _chains(self, command: Command) -> range:
        chains = range(1, self.console.chains + 1)
        if "chain" not in command.options:
            return chains
        if (chain := int(command.options["chain"])) not in chains:
            raise ModelError(f"there is no chain {chain}: the model has {len(chains)}.")
        return range(chain, chain + 1)

    def _parameters_in(self, command: Command) -> None:
        variables = self.console.variables
        self.inits, unused = used_values(data_for(command.path, ()), variables, str(command.path))
        if unused:
            warn(f"{command.path}: the model does not use {', '.join(unused)}.")
        for chain in self._chains(command):
            lacks_seed = ".RNG.name" in self.inits and ".RNG.state" not in self.inits
            own = seeded(self.seed, chain) if lacks_seed else {}
            self.console.set_values(own | self.inits, chain)
            if self.starts:
                self.starts[chain - 1] |= self.inits

    def _initialize(self, _: Command) -> None:
        for chain, start in enumerate(self.starts, start=1):
            if not start.keys() & {".RNG.seed", ".RNG.state"}:
                self._tell_seed()  # which `set seed` may have changed since `compile`
                self.console.set_values({".RNG.seed": seeded(self.seed, chain)[".RNG.seed"]}, chain)
        warn_of_shared_streams(self.starts)
        self.console.initialize()
        self.starts = []

    def _advance(self, iterations: int) -> None:
        for step in Pace().steps(iterations):
            self.console.update(step)

    def _end_adaptation(self) -> None:
        if self.console.is_adapting and not self.console.end_adaptation():
            warn("Adaptation was incomplete, so the chains may mix slowly.")

    def _adapt(self, command: Command) -> None:
        if self.console.is_adapting:
            self._advance(int(command.argument))

    def _forceadapt(self, command: Command) -> None:
        self._advance(int(command.argument))

    def _autoadapt(self, command: Command) -> None:
        for _ in range(int(command.argument)):
            if not self.console.is_adapting or self.console.is_tuned():
                self.console.end_adaptation()
                return
            self.console.update(1)

    def _update(self, command: Command) -> None:
        """A model that has not yet run adapts for the first half, rounded up to whole `by`s."""
        total, by = int(command.argument), int(command.options.get("by", 0))
        adapting = 0
        if self.console.is_adapting and self.console.iteration == 0:
            adapting = -((total // 2 - total) // by) * by if by else total // 2
        self._advance(min(adapting, total))
        if adapting < total:
            self._end_adaptation()
            self._advance(total - adapting)

    def _monitor(self, command: Command) -> None:
        self._end_adaptation()
        self.monitors.set(self.console, command)
        if command.argument in ("deviance", "pD", "popt") and (caution := dic_caution(self.code)):
            warn(f"{command.place}: {caution}")

    def _monitor_clear(self, command: Command) -> None:
        self.monitors.clear(self.console, command)

    def _coda(self, command: Command) -> None:
        self.written += self.monitors.write_coda(self.console, command)

    def _write(self, text: str, path: Path) -> None:
        write_text(text, path)
        self.written.append(path)

    def _dump(self, values: dict[str, Any], path: Path) -> None:
        self._write(
            dump_text({n: v for n, v in values.items() if not n.startswith(OWN_PREFIX)}),
            path,
        )

    def _data_to(self, command: Command) -> None:
        self._dump(self.console.values("data"), command.path)

    def _parameters_to(self, command: Command) -> None:
        self._dump(self.console.values("parameters", self._chains(command)[0]), command.path)

    def _monitors_to(self, command: Command) -> None:
        kind = command.options.get("type", "trace")
        dump = self.monitors.values(self.console, kind)
        items = [dump_text({str(m): v}).replace(" <- ", " = ", 1) for m, v in dump.items()]
        self._write(f"`{kind}` <- list({','.join(items)})\n", command.path)

    def _samplers_to(self, command: Command) -> None:
        rows = enumerate(self.console.sampler_rows(), start=1)
        self._write(
            "".join(f"{n}\t{r[0]}\t{node}\n" for n, r in rows for node in r[1:]), command.path
        )

    def _load(self, command: Command) -> None:
        modules = list(dict.fromkeys([*self.modules, Path(command.argument).name]))
        session.load_modules(modules)
        self.modules = modules

    def _unload(self, command: Command) -> None:
        self.modules = [name for name in self.modules if name != command.argument]
        session.load_modules(self.modules)

    def _set_factory(self, command: Command) -> None:
        (name, status), kind = (
            command.argument.rsplit(None, 1),
            command.options.get("type", "sampler"),
        )
        before = session.factories(kind)
        if name not in before:
            raise JagsError(f"there is no {kind} factory {name!r}.{suggestion(name, before)}")
        session.switch_factory(name, kind, status == "on")
        self.switched.append((name, kind, before[name]))

    def _set_seed(self, command: Command) -> None:
        self.seed, self.is_seed_known = int(command.argument), True
        warn(f"{command.place}: the draws will not be JAGS's own unless .RNG.seed is set as well.")

    def _list_modules(self, _: Command) -> None:
        print("Modules:", *self.modules, sep="\n  ")

    def _list_factories(self, command: Command) -> None:
        for name, active in session.factories(command.options.get("type", "sampler")).items():
            print(name, "on" if active else "off")

    def _pwd(self, command: Command) -> None:
        print(command.folder.resolve())

    def _dir(self, command: Command) -> None:
        print(*sorted(path.name for path in command.folder.glob("*")), sep="\n")

    def _cd(self, command: Command) -> None:
        if not command.path.is_dir():
            raise JagsError(f"there is no folder {command.path}, so the script stays where it is.")

    def _run(self, _: Command) -> None:
        """The commands of the other script follow this one."""
