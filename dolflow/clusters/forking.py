"""The process that local workers are forked from, so that they start at once and share its imports."""

import gc
import multiprocessing
import os
import signal
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from multiprocessing import forkserver, util
from pathlib import Path

from dolflow.clusters.interrupts import interrupts_ignored

_OWN_FILES = ".dolflow"  # how the names of a folder's locks begin


def start_server(shared: Sequence[str], own: Sequence[str]) -> None:
    """This process needs the modules `shared` too. The server goes on to import its `own` while the caller works."""
    multiprocessing.set_forkserver_preload([*shared, *own])
    if _can_copy():
        for module in shared:
            import_module(module)
    # Workers inherit the first, and so leave Ctrl-C to the driver.
    with interrupts_ignored(), _copying() if _can_copy() else nullcontext():
        forkserver.ensure_running()


def _can_copy() -> bool:
    """A copy would lack other threads, such as BLAS's, and share any file or socket that a plug-in holds open."""
    try:
        return len(list(Path("/proc/self/task").iterdir())) == 1 and not any(map(_is_held, _descriptors()))
    except OSError:
        return False


def _descriptors() -> list[int]:
    links = list(Path("/proc/self/fd").iterdir())
    return [int(link.name) for link in links if int(link.name) > 2 and link.is_symlink()]  # the listing's own is gone


def _is_held(descriptor: int) -> bool:
    kind, name = stat.S_IFMT(os.fstat(descriptor).st_mode), Path(f"/proc/self/fd/{descriptor}").readlink().name
    return kind in (stat.S_IFREG, stat.S_IFSOCK) and not name.startswith(_OWN_FILES)


@contextmanager
def _copying() -> Iterator[None]:
    """Have multiprocessing start its server as a copy of this process, and not as a new Python that imports it all."""
    spawn = util.spawnv_passfds

    def start(program: str, arguments: Sequence[str], kept: Sequence[int]) -> int:
        if "multiprocessing.forkserver" not in str(arguments[-1]):
            return spawn(program, arguments, kept)  # type: ignore[arg-type]
        sys.stdout.flush()
        sys.stderr.flush()
        gc.freeze()  # a collection would write to every shared page
        if pid := os.fork():
            return pid
        try:
            _disinherit(kept)
            exec(arguments[-1], {})  # what `python -c` would have run
        finally:
            os._exit(0)

    util.spawnv_passfds = start  # type: ignore[assignment]
    try:
        yield
    finally:
        util.spawnv_passfds = spawn


def _disinherit(kept: Sequence[int]) -> None:
    """Let go of the folder's lock and the driver's signal handlers."""
    inherited, nothing = set(_descriptors()) - set(kept), os.open(os.devnull, os.O_RDWR)
    for descriptor in inherited:  # closing would free a number that some object still takes for its own
        with suppress(OSError):
            os.dup2(nothing, descriptor)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
