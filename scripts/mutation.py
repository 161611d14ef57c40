"""What share of small errors in the methods do the quick tests catch?

    python scripts/mutation.py survey               once: which test runs which line, at what cost
    python scripts/mutation.py try --mutants 300 --seed 1

A mutant changes one operator or number in the methods, or one number in a blocked model file. It
meets the quick tests that run its line, those of its own folder and the cheapest first, until one
fails or `--seconds` of CPU time are used. So the share caught is a lower bound. The tests are
collected once, and each mutant is patched into a fork, which needs Linux or macOS. No file changes.
"""

import argparse
import ast
import json
import os
import random
import re
import resource
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Generator
from importlib import import_module
from pathlib import Path
from typing import Any

import coverage
import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings
from mutants import FOLDERS, MODEL_FOLDERS, Mutant, all_mutants, apply

SURVEY = Path(".mutation.json")
QUICK = "not (slow or needs_r or needs_rpy2)"
# Imported at first use by the product, and so again in each fork unless they are loaded before.
HEAVY = ("arviz_stats.base", "h5netcdf", "matplotlib.figure", "pyjags", "scipy.optimize")


def shared_fixtures(item: Any) -> list[str]:
    latest = [definitions[-1] for definitions in item._fixtureinfo.name2fixturedefs.values()]
    return [f"{one.baseid}::@{one.argname}" for one in latest if one.scope != "function"]


class Survey:
    """Notes the lines and the CPU seconds of each test, and of each fixture that tests share."""

    def __init__(self) -> None:
        files = [f"{folder}/*" for folder in FOLDERS]
        self.coverage = coverage.Coverage(data_file=None, config_file=False, include=files)
        self.seconds: dict[str, float] = Counter()
        self.running = [""]

    def measured(self, name: str) -> Generator[None, Any, Any]:
        self.running.append(name)
        self.coverage.switch_context(name)
        started = time.process_time()
        try:
            return (yield)
        finally:
            spent = time.process_time() - started
            self.seconds[self.running.pop()] += spent
            self.seconds[self.running[-1]] -= spent
            self.coverage.switch_context(self.running[-1])

    def pytest_collection_finish(self) -> None:
        self.coverage.start()

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> Generator[None, Any, Any]:
        if fixturedef.scope == "function":
            return (yield)
        return (yield from self.measured(f"{fixturedef.baseid}::@{fixturedef.argname}"))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: Any) -> Generator[None, Any, Any]:
        return (yield from self.measured(item.nodeid))

    def pytest_sessionfinish(self) -> None:
        self.coverage.stop()
        data = self.coverage.get_data()
        lines = {os.path.relpath(f): data.contexts_by_lineno(f) for f in data.measured_files()}
        SURVEY.write_text(json.dumps({"seconds": self.seconds, "lines": lines}))


class Trial:
    """Takes the place of pytest's loop over the tests."""

    def __init__(self, mutants: list[Mutant], seconds: float) -> None:
        self.mutants, self.limit = mutants, seconds
        survey = json.loads(SURVEY.read_text())
        self.seconds, self.lines = defaultdict(float, survey["seconds"]), survey["lines"]

    def pytest_sessionstart(self) -> None:
        settings.register_profile("mutation", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("mutation")  # shrinking a failure would only cost time

    def pytest_runtestloop(self, session: Any) -> bool:
        for name in HEAVY:
            import_module(name)
        outcomes: Counter[str] = Counter()
        for mutant in self.mutants:
            tests = self.tests_for(mutant, session.items)
            outcome = "caught" if self.is_caught(mutant, tests) else "survived"
            outcomes[outcome] += 1
            print(f"{outcome}: {mutant}", file=sys.__stdout__, flush=True)
        print(f"Caught {outcomes['caught']} of {outcomes.total()}.", file=sys.__stdout__)
        return True

    def runners_of(self, mutant: Mutant) -> set[str]:
        """The tests and fixtures that run its line, or for a constant any line that names it."""
        if mutant.model:
            folder = MODEL_FOLDERS[mutant.model]
            own = (lines for file, lines in self.lines.items() if file.startswith(folder))
            return {name for lines in own for names in lines.values() for name in names}
        places = [(mutant.file, line) for line in mutant.statement_lines]
        for file in self.lines if mutant.constant else ():
            uses = [n for n in ast.walk(ast.parse(Path(file).read_text())) if hasattr(n, "lineno")]
            names = [n for n in uses if mutant.constant in vars(n).values()]
            places += [(file, node.lineno) for node in names]  # type: ignore[attr-defined]
        found = {n for file, line in places for n in self.lines.get(file, {}).get(str(line), ())}
        return found or {n for names in self.lines.get(mutant.file, {}).values() for n in names}

    def tests_for(self, mutant: Mutant, items: list[Any]) -> list[Any]:
        runners = self.runners_of(mutant)
        own_folder = re.sub("^(pyb3/)?", "tests/", str(Path(mutant.file).parent))
        own_file = f"{own_folder}/test_{Path(mutant.file).name}"
        costs = {item: {item.nodeid, *shared_fixtures(item)} for item in items}

        def cost(names: set[str]) -> float:
            return sum(self.seconds[name] for name in names)

        def promise(item: Any) -> tuple[bool, bool, float]:
            is_own = item.nodeid.startswith(own_folder) and (mutant.model or "") in item.nodeid
            return not item.nodeid.startswith(own_file), not is_own, cost(costs[item])

        chosen: list[Any] = []
        paid: set[str] = set()
        for item in sorted((item for item in items if costs[item] & runners), key=promise):
            if not chosen or cost(paid | costs[item]) <= self.limit:
                chosen.append(item)
                paid |= costs[item]
        return chosen

    def is_caught(self, mutant: Mutant, tests: list[Any]) -> bool:
        """A mutant that crashes the process, or never ends, counts as caught."""
        if child := os.fork():
            return os.waitpid(child, 0)[1] != 0
        status = 1
        try:
            expected = sum(
                self.seconds[name] for t in tests for name in (t.nodeid, *shared_fixtures(t))
            )
            resource.setrlimit(resource.RLIMIT_CPU, (int(3 * expected + 5),) * 2)
            apply(mutant)
            for test, following in zip(tests, [*tests[1:], None], strict=False):
                if any(r.failed for r in runtestprotocol(test, log=False, nextitem=following)):
                    break
            else:
                status = 0
        finally:
            os._exit(status)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["survey", "try"])
    parser.add_argument("--mutants", type=int, default=300, help="the size of the sample")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=3, help="of tests for each mutant")
    parser.add_argument("--only", default="", help="a regular expression for FILE:LINE:COLUMN")
    options, paths = parser.parse_known_args()
    plugin: object = Survey()
    if options.action == "try":
        mutants = [mutant for mutant in all_mutants() if re.search(options.only, str(mutant))]
        sample = random.Random(options.seed).sample(mutants, min(options.mutants, len(mutants)))
        plugin = Trial(sample, options.seconds)
    capture = ["--capture=sys", "--tb=no"] if options.action == "try" else []
    return pytest.main(["-q", "-m", QUICK, *capture, *paths], [plugin])


if __name__ == "__main__":
    sys.exit(main())
