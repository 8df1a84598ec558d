"""Workers as jobs in a batch queue."""

import logging
import math
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Adaptive, Client

from dolflow.clusters.jobs import cluster_class, dask_settings, job_folder
from dolflow.clusters.profile import Profile
from dolflow.clusters.submit import Ledger, recording
from dolflow.clusters.watch import Watch
from dolflow.errors import InputError, RunError

_log = logging.getLogger(__name__)

_UNFINISHED = ("waiting", "queued", "no-worker", "processing")
_IDLE_SECONDS = 60  # before a spare job is given back, so that none is lost between stages


class _ByTasks(Adaptive):
    """A core for each unfinished task. Dask's own target starts from one job and grows only as it times tasks."""

    cluster: Any

    async def target(self) -> int:
        groups = self.cluster.scheduler.task_groups.values()
        tasks = sum(group.states[state] for group in groups for state in _UNFINISHED)
        return math.ceil(tasks / self.cluster.new_spec["options"]["cores"])


@contextmanager
def _keys_removed(cluster: Any) -> Iterator[None]:
    """dask-jobqueue leaves its temporary files of TLS keys to the garbage collector, which may never come."""
    try:
        yield
    finally:
        for name in ("ca_file", "cert", "key"):
            if file := getattr(cluster, f"_job_{name}", None):
                with suppress(OSError):
                    file.close()


@contextmanager
def connect(profile: Profile, out: Path) -> Iterator[Client]:
    kind, ledger, folder = cluster_class(profile), Ledger(), job_folder(out)
    submit = shlex.split(kind.job_cls.submit_command)[0]
    if not shutil.which(submit):
        raise InputError(f"--cluster: '{submit}' is not on the PATH. Run this on a node that can submit jobs.")
    with dask_settings(profile, folder):
        logs = Path(dask.config.get(f"jobqueue.{profile.kind}.log-directory"))
        try:
            Path(dask.config.get(f"jobqueue.{profile.kind}.shared-temp-directory")).mkdir(parents=True, exist_ok=True)
            cluster = kind(
                job_cls=recording(kind.job_cls, ledger),
                cores=profile.options["cores"],
                security=profile.tls or None,
                silence_logs=logging.CRITICAL,
            )
        except (ValueError, TypeError, RuntimeError, OSError) as error:
            raise InputError(f"--cluster: dask-jobqueue cannot start with these settings: {error}") from None
        with _keys_removed(cluster), cluster, Client(cluster) as client:
            _log.info("Submitting up to %d jobs. Their logs are in %s.", profile.max_jobs, logs)
            scaling = cluster.adapt(
                _ByTasks,
                minimum_jobs=1,
                maximum_jobs=profile.max_jobs,
                interval="1s",
                wait_count=_IDLE_SECONDS,
            )
            watch = Watch(profile, client, ledger, logs)
            watch.start()
            try:
                yield client
            except Exception:
                if watch.verdict:
                    raise RunError(watch.verdict) from None
                raise
            finally:
                watch.stopped.set()
                cluster.loop.add_callback(scaling.stop)
                # First and directly: closing Dask can be slow, or be cut short by a second signal.
                ledger.cancel_all()
