"""Where each table of a run comes from: the call, the configuration, or an input folder."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pyb3.config import Config
from pyb3.errors import InputError
from pyb3.files import PathLike
from pyb3.fitting.hyperparameters import Hyperparameters, read_hyperparameters
from pyb3.fitting.provenance import as_taken, describe
from pyb3.formats.tables import Source
from pyb3.inputs.auxiliary.original_rates import partner_of
from pyb3.inputs.input_folder import find_input_folder
from pyb3.inputs.observations.table import Observations, as_list, read_observations
from pyb3.messages import collected_notes, note, warn

Given = TypeVar("Given")


class Sources:
    """Reads a run's tables, and keeps their `provenance`."""

    def __init__(self, observations: Source | Sequence[Source], config: Config) -> None:
        self._folder, self._config = find_input_folder(observations), config
        self._taken: list[Source] = []

    @cached_property
    def provenance(self) -> list[dict[str, str]]:
        return [describe("observations", own) for own in self._folder.observations]

    def _chosen(self, role: str, given: Given | None) -> Given | Path | None:
        """What is given directly goes first, then the configuration's, then the folder's."""
        configured = getattr(self._config.tables, role, None)
        if given is not None and configured is not None:
            warn(f"The configuration's {role} table was not used, since another was given.")
        return (configured or self._folder.table(role)) if given is None else given

    def table(self, role: str, given: Source | None, read: Callable[[Source], Any]) -> Any:
        """None if there is no such table, or if it adds nothing."""
        if (source := self._chosen(role, given)) is None:
            return None
        self.provenance.append(entry := describe(role, source))
        with collected_notes() as notes:
            table = read(source)
        entry |= as_taken(notes)
        if role in ("hiv", "crises") and (partner := partner_of(source)):
            self.provenance.append(describe(role, partner) | {"read": f"with {entry['name']}."})
        self._taken.append(source)
        return None if role in ("hiv", "crises") and table.empty else table

    def observations(self, rates: Sequence[str]) -> Observations:
        with collected_notes() as notes:
            found = read_observations(self._folder.observations, rates)
        for entry, said in zip(self.provenance, notes, strict=False):  # a note for each file
            entry |= as_taken([said])
        return found

    def hyperparameters(
        self, given: PathLike | Sequence[PathLike] | None, refit: bool = False
    ) -> tuple[dict[str, Hyperparameters], list[dict[str, str]]]:
        """The sets of one file or several, and the provenance of each file. A refit has none."""
        sets: dict[str, Hyperparameters] = {}
        entries, paths = [], None if refit else self._chosen("hyperparameters", given or None)
        for path in as_list(paths or []):
            with collected_notes() as notes:
                own = read_hyperparameters(path)
            if twice := sets.keys() & own:
                raise InputError(f"{path}: a second file with the hyperparameters of {min(twice)}.")
            sets |= own
            entries.append(describe("hyperparameters", path) | as_taken(notes))
        if paths and paths in self._folder.files:
            note(f"{self._folder.path}: took {entries[0]['name']}.")
        return sets, entries

    def tell_of_folder(self) -> list[str]:
        """Say which of its tables were taken, and return a warning of those that were not."""
        taken, left = self._folder.account(self._taken)
        if taken:
            note(taken)
        return [left] if left else []
