"""Progress on standard error: a bar in a terminal, and a few lines in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_log = logging.getLogger(__name__)


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of tasks just finished. `total` is None if it is not yet known."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda count: bar.advance(task, count)
        return
    start = last = time.monotonic()
    finished = 0

    def advance(count: int) -> None:
        nonlocal finished, last
        finished, now = finished + count, time.monotonic()
        if count and (finished == total or now - last > max(2.0, (now - start) / 5)):
            last = now
            _log.info("%s: %d%s tasks, %.1f s", label, finished, "" if total is None else f" of {total}", now - start)

    yield advance
