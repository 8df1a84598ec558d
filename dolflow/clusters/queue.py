"""Workers as jobs in a batch queue."""

import logging
import math
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
from distributed import Adaptive, Client
from distributed.core import Status

from dolflow.clusters.jobs import cluster_class, dask_settings, job_folder
from dolflow.clusters.profile import Profile
from dolflow.clusters.watch import Ledger, Watch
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


def _recording(base: Any, ledger: Ledger) -> type:
    class Job(base):
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                # Raised here, it would only be logged by the event loop while the run waits.
                ledger.refusal = str(error).split("stderr:")[-1].strip()
                self.status = Status.running
            ledger.jobs[self.name] = self.job_id

        async def close(self) -> None:
            await super().close()
            ledger.closed.add(self.job_id)
            self.status = Status.closed

    return Job


@contextmanager
def connect(profile: Profile, out: Path) -> Iterator[Client]:
    kind, ledger, folder = cluster_class(profile), Ledger(), job_folder(out)
    submit = shlex.split(kind.job_cls.submit_command)[0]
    if not shutil.which(submit):
        raise InputError(f"--cluster: '{submit}' is not on the PATH. Run this on a node that can submit jobs.")
    folder.mkdir(parents=True, exist_ok=True)
    with dask_settings(profile, folder):
        logs = Path(dask.config.get(f"jobqueue.{profile.kind}.log-directory"))
        try:
            cluster = kind(
                job_cls=_recording(kind.job_cls, ledger),
                cores=profile.options["cores"],
                security=profile.tls or None,
                silence_logs=logging.CRITICAL,
            )
        except (ValueError, TypeError, RuntimeError, OSError) as error:
            raise InputError(f"--cluster: dask-jobqueue cannot start with these settings: {error}") from None
        with cluster, Client(cluster) as client:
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
                if live := [job for job in list(ledger.jobs.values()) if job and job not in ledger.closed]:
                    subprocess.run([*shlex.split(kind.job_cls.cancel_command), *live], capture_output=True, check=False)
