"""`dolflow run` and `dolflow init`."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dolflow.cli.options import Cluster, MaxJobs, Out, Overwrite, Scheduler, Workers
from dolflow.clusters import Target, local
from dolflow.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from dolflow.study.study import Study

_log = logging.getLogger(__name__)

_MOST_LINES = 64
_DRAWERS = 3  # most processes for the figures; this may be a shared login node


def run(
    study: Annotated[
        str, typer.Argument(help="A TOML file, a fit's folder, or a bundled study: paper, hemlock-public, eurocode.")
    ],
    out: Out,
    workers: Workers = None,
    cluster: Cluster = None,
    scheduler: Scheduler = None,
    max_jobs: MaxJobs = None,
    overwrite: Overwrite = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the cells, cost, disk space and job script; run nothing.")
    ] = False,
    performance_report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save Dask's profile as HTML.")
    ] = None,
) -> None:
    """Compute a study's φ-β curves and report. Repeat the command to resume."""
    from dolflow.study.study import read_study

    target = Target(workers, cluster, scheduler, max_jobs)
    checked = read_study(study)
    if performance_report and performance_report.parent != out and not performance_report.parent.is_dir():
        raise InputError(f"--performance-report: the folder {performance_report.parent} does not exist.")
    if dry_run:
        print(_plan(checked, target, out))
        return

    @contextmanager
    def connect() -> Iterator["Client"]:
        with target.connect(out) as client, ExitStack() as profiling:
            if performance_report:
                import distributed

                profiling.enter_context(distributed.performance_report(str(performance_report)))
            yield client

    from dolflow.pipeline import run_study

    prepare = partial(target.prepare, ["dolflow.graph.reduce"], ["dolflow.graph.preload"])
    cores, here = target.cores or 0, min(workers or _DRAWERS, local.cores(), _DRAWERS)
    results = run_study(checked, out, connect, overwrite, cores=cores, prepare=prepare, processes=here)
    from dolflow.reporting.terminal import run_text

    print(run_text(results))
    _log.info("The report is %s", out / "report.html")


def _plan(study: "Study", target: Target, out: Path) -> str:
    from dolflow.graph.cost import core_seconds
    from dolflow.graph.resume import new_layout

    layout = new_layout(study, out, {scenario.name: study.effort.histories for scenario in study.scenarios})
    cost, (draws, phis) = core_seconds(study), study.block_shape(study.effort.histories)
    description, grid = layout.record.description, layout.grid
    lines = [
        *_some([f"{name}: {text}" for name, text in description.loads.items()], "loads"),
        *(f"Note: {note}" for note in description.notes),
        *_some([f"WARNING: {warning}" for warning in description.warnings], "warnings"),
        *(f"LEFT OUT: {name}: {why}" for name, why in description.left_out.items()),
        f"Scenarios: {len(study.scenarios):,}",
        f"Cells: {grid.cells:,}",
        f"Tasks: {grid.tasks:,}, in blocks of {draws} draws × {phis} φ",
        f"Disk: about {_size(grid.bytes)} in {grid.files:,} files, as a {'compact' if grid.compact else 'full'} store",
        f"Cost: about {_duration(cost)} on one core, from timing a few draws on this machine",
    ]
    if target.cores:
        lines.append(f"Time: at best {_duration(cost / target.cores)} on {target.cores} cores, plus start-up")
    if study.settings.precision:
        lines.append(
            f"This is for {study.effort.histories} histories. A pilot run will choose more, to reach the precision."
        )
    if target.profile:
        from dolflow.clusters.jobs import job_script

        lines += [
            f"Jobs: up to {target.profile.max_jobs}, each with this script",
            "",
            job_script(target.profile, out),
        ]
    return "\n".join(lines)


def _some(lines: list[str], what: str) -> list[str]:
    return lines if len(lines) <= _MOST_LINES else [*lines[:10], f"… and {len(lines) - 10:,} more {what}"]


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count > 1e9 else f"{count / 1e6:.1f} MB"


def _duration(seconds: float) -> str:
    return (
        f"{seconds / 3600:.1f} h"
        if seconds > 5400
        else f"{seconds / 60:.0f} min"
        if seconds > 300
        else f"{seconds:.1f} s"
    )


def init(
    file: Annotated[Path, typer.Argument(help="The study file to write.")] = Path("study.toml"),
    overwrite: Overwrite = False,
) -> None:
    """Write a commented study to start from."""
    file = file / "study.toml" if file.is_dir() else file
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists. Choose another name, or give --overwrite.")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes((Path(__file__).parents[1] / "study" / "template.toml").read_bytes())
    except OSError as error:
        raise InputError(f"{file}: cannot write here ({error.strerror}). Choose another place.") from None
    print(f"Wrote {file}. Edit it, then: dolflow run {file} --out DIR")
