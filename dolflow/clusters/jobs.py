"""What one worker job is: the site's settings, plus what makes them safe and lasting."""

import logging
import re
import shlex
import sys
from pathlib import Path
from typing import Any

import dask

from dolflow.clusters.dashboard import LOOPBACK, dashboard_address
from dolflow.clusters.interrupts import interrupts_ignored
from dolflow.clusters.profile import CLUSTER_CLASSES, Profile
from dolflow.errors import InputError

_log = logging.getLogger(__name__)

# numba's cache is not safe on NFS, and an install may be read-only, so each node keeps its own.
_NODE_CACHE = [
    'if [ -z "${NUMBA_CACHE_DIR:-}" ]; then',
    '  export NUMBA_CACHE_DIR="${TMPDIR:-/tmp}/dolflow-numba-$(id -u)"',
    '  mkdir -p -m 700 "$NUMBA_CACHE_DIR"',
    '  [ -O "$NUMBA_CACHE_DIR" ] && [ ! -L "$NUMBA_CACHE_DIR" ] || NUMBA_CACHE_DIR=$(mktemp -d)',
    "fi",
]


def cluster_class(profile: Profile) -> Any:
    # Importing dask-jobqueue makes Ctrl-C exit with status 0, as if the run had succeeded.
    with interrupts_ignored():
        import dask_jobqueue
    return getattr(dask_jobqueue, CLUSTER_CLASSES[profile.kind])


def job_folder(out: Path) -> Path:
    """For logs and TLS keys. dask-jobqueue pastes this path into scripts unquoted, so it must be plain."""
    for folder in (out.resolve() / "jobs", Path.home() / ".cache" / "dolflow" / "jobs"):
        if re.fullmatch(r"[\w./+-]+", str(folder)):
            return folder
    raise InputError(f"{out}: a batch script cannot hold this path. Use letters, digits and . _ - in --out.")


def dask_settings(profile: Profile, folder: Path) -> dask.config.set:
    cluster_class(profile)  # its import loads the defaults that these settings build on
    options = dict(profile.options)
    if (options["processes"] or 1) > 1:
        _log.info("Using one process per job: with more, a job that reaches its lifetime is never replaced.")
    scheduler = {key.replace("-", "_"): value for key, value in options["scheduler-options"].items()}
    dashboard = str(scheduler.get("dashboard_address") or dashboard_address())
    scheduler["dashboard_address"] = re.sub(r"^:?(\d+)$", rf"{LOOPBACK}:\1", dashboard)
    options |= {
        "processes": 1,
        "python": options["python"] or shlex.quote(sys.executable),
        "scheduler-options": scheduler,
        "log-directory": options["log-directory"] or str(folder),
        "shared-temp-directory": options["shared-temp-directory"] or str(folder),
        "job-script-prologue": [
            *(options["job-script-prologue"] or options["env-extra"] or []),
            *_NODE_CACHE,
        ],
        "worker-extra-args": _worker_arguments(profile, scheduler.get("host")),
        "env-extra": None,
        "extra": None,
    }
    distributed = dask.config.merge(dask.config.get("distributed"), profile.distributed)
    return dask.config.set({"distributed": distributed, f"jobqueue.{profile.kind}": options})


def _worker_arguments(profile: Profile, scheduler_host: str | None) -> list[str]:
    given = [str(word) for word in profile.options["worker-extra-args"] or profile.options["extra"] or []]
    ours = {"--dashboard-address": f"{LOOPBACK}:0"}
    if scheduler_host in (LOOPBACK, "localhost") and not profile.options["interface"]:
        ours["--host"] = LOOPBACK
    flags = {re.split(r"[= ]", word)[0] for word in given}
    if profile.walltime and "--lifetime" not in flags:
        # Retire in good order before the queue kills the job, and not all at once.
        margin = min(max(0.1 * profile.walltime, 30), 600, profile.walltime / 2)
        ours |= {
            "--lifetime": f"{profile.walltime - margin:.0f}s",
            "--lifetime-stagger": f"{margin / 3:.0f}s",
        }
    return given + [word for flag, value in ours.items() if flag not in flags for word in (flag, value)]


def job_script(profile: Profile, out: Path) -> str:
    """As it would be submitted, but for the address and the keys. Nothing is written."""
    folder = job_folder(out)
    with dask_settings(profile, folder):
        logs = Path(dask.config.get(f"jobqueue.{profile.kind}.log-directory"))
        absent = [path for path in (logs, *logs.parents) if not path.exists()]
        address = f"{'tls' if profile.tls else 'tcp'}://SCHEDULER:PORT"
        script = cluster_class(profile).job_cls(address, name="WORKER").job_script()
    for path in absent:  # dask-jobqueue made them
        if path.exists():
            path.rmdir()
    return str(script)
