"""The steps of a run, in order. Checks come first, and heavy imports only after them."""

import logging
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from dolflow.errors import InputError, RunError
from dolflow.graph.resume import existing_layout, new_layout, resume
from dolflow.reporting.files import last_targets, outputs, write_tables
from dolflow.store.checksums import DamagedChunks
from dolflow.store.grid import Unit
from dolflow.store.integrity import missing, too_large_to_scan
from dolflow.store.layout import STORE, Layout
from dolflow.store.lock import locked
from dolflow.study.limits import FULL_SCENARIOS
from dolflow.study.study import Study
from dolflow.tables.write import replace_together

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_log = logging.getLogger(__name__)

_PAUSES = (1, 10, 60)  # seconds before each look for chunks that tasks reported as written

Connect = Callable[[], AbstractContextManager["Client"]]


def run_study(
    study: Study,
    out: Path,
    connect: Connect,
    overwrite: bool,
    client: "Client | None" = None,
    cores: int = 0,
    *,
    prepare: Callable[[], None] = lambda: None,
    processes: int = 1,
) -> "xr.DataTree":
    """`prepare` and then `connect` are called only if there is much to compute. Otherwise `client` averages.

    `cores` is how many the cluster may grow to. `processes` draw the figures, once the cluster has stopped.
    """
    with locked(out), file_errors():
        layout = None if overwrite else existing_layout(study, out)
        if layout is None and not overwrite and (found := outputs(out)):
            raise InputError(f"{found[0]} would be replaced. Choose another folder, or give --overwrite.")
        targets = sorted(set(study.settings.target_beta))
        units: list[Unit] | None = None
        if layout is not None:
            if layout.record.averaging.target_beta == study.settings.target_beta:
                targets = last_targets(out) or targets
            with file_errors(out):
                layout, units = resume(layout, study)
        with ExitStack() as cluster:
            if layout is None or units or _is_large(layout):
                prepare()
                connected = cache(lambda: cluster.enter_context(connect()))
                layout = layout or _start(study, out, connected, cores)
                client = connected()
                results = _computed(client, study, layout, units, targets, cores)
            else:
                results = summarise(layout, targets, client)
        publish(results, out, processes)
    return results


def _is_large(layout: Layout) -> bool:
    return len(layout.scenarios) > FULL_SCENARIOS or too_large_to_scan(layout.grid)


def _computed(
    client: "Client", study: Study, layout: Layout, units: list[Unit] | None, targets: Sequence[float], cores: int
) -> "xr.DataTree":
    """`units` are those that the store lacks, or None for all."""
    if units != []:
        _complete(client, study, layout, units, cores)
    try:
        return summarise(layout, targets, client, cores)
    except DamagedChunks:
        _log.warning("Some chunks were damaged. They are computed again.")
    _complete(client, study, layout, missing(layout), cores)
    return summarise(layout, targets, client, cores)


def summarise(layout: Layout, targets: Sequence[float], client: "Client | None", cores: int = 0) -> "xr.DataTree":
    from dolflow.graph.reduce import reduce
    from dolflow.reporting.results import Tables

    tables = Tables(layout, list(targets))
    reduce(client, layout, tables.question, tables.members, tables.add, cores)
    results = tables.results()
    if not layout.has_curves and results["design"].to_dataset().isnull().to_array().any():
        _log.warning("This store gives design values only within its range of φ. A new run finds them anywhere.")
    return results


def publish(results: "xr.DataTree", out: Path, processes: int = 1) -> None:
    """Replace all the tables, figures and the report, or none of them."""
    from dolflow.reporting.page import write_report

    with file_errors(out), tempfile.TemporaryDirectory(dir=out, prefix=".new-") as scratch:
        write_tables(results, Path(scratch))
        write_report(results, Path(scratch), processes)
        replace_together(sorted(Path(scratch).iterdir()), out)


@contextmanager
def file_errors(written: Path | None = None) -> Iterator[None]:
    """An error that names no file is laid to `written`, so give that only around writes to it."""
    try:
        yield
    except OSError as error:
        if not error.strerror:
            raise
        place = error.filename or written
        cause = f"Could not use {place}" if place else "The system reported an error, without naming a file"
        raise RunError(
            f"{cause}: {error.strerror}. Finished work is kept. Mend the cause, then repeat the command."
        ) from None


def _start(study: Study, out: Path, connect: Callable[[], "Client"], cores: int) -> Layout:
    """Old results go only once there is a cluster. The new store is written first, while local workers start."""
    from dolflow.graph.pilot import histories_needed
    from dolflow.store.create import Parameters, drafted

    histories = {scenario.name: study.effort.histories for scenario in study.scenarios}
    if study.settings.precision:
        histories = histories_needed(connect(), study, study.settings.precision, cores)
    layout, parameters = new_layout(study, out, histories), Parameters.of([each.draws for each in study.candidates])
    with ExitStack() as stack:
        with file_errors(out):
            draft = stack.enter_context(drafted(layout, parameters, study.evidence))
        connect()
        with file_errors(out):
            replace_together([], out, [*outputs(out), out / STORE])
            draft.rename(layout.path)
    return layout


def _chores() -> Iterator[Callable[[], object]]:
    """Done while the workers compute, and not afterwards while they wait. Each import is a step too."""
    import xarray as xr

    yield lambda: xr.DataArray([0])  # which imports dask.array
    yield partial(import_module, "dolflow.reporting.results")
    from dolflow.reporting import drawing, page

    yield from (page.templates, drawing.warm_up)


def _complete(client: "Client", study: Study, layout: Layout, units: list[Unit] | None, cores: int) -> None:
    from dolflow.graph.fill import fill

    for leftover in layout.path.rglob("*.partial"):  # from a writer that was killed
        leftover.unlink(missing_ok=True)
    for pause in _PAUSES:
        fill(client, study, layout, units, cores, _chores())
        if units := missing(layout, units):  # a chunk was lost meanwhile, or a network file system is slow to show it
            time.sleep(pause)
            units = missing(layout, units)
        if not units:
            return
    raise RunError(
        f"{len(units or ())} tasks reported success, but their chunks are not in {layout.path}. Check that file system."
    )
