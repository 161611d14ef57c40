"""A progress bar on standard error; a line at each quarter where that is no terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields a function to call as each of the `total` steps ends."""
    if not shown or not total:
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        columns = (progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
        with progress.Progress(
            "{task.description}", progress.BarColumn(), *columns, console=console
        ) as bar:
            task = bar.add_task(label, total=total)
            yield lambda: bar.advance(task)
        return
    done = 0

    def step() -> None:
        nonlocal done
        done += 1
        if done == total or (total >= 20 and 4 * done // total > 4 * (done - 1) // total):
            print(f"{label}: {done}/{total}", file=sys.stderr, flush=True)

    yield step
