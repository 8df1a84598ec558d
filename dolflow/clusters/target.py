"""Where the work is to run."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from dolflow.clusters import existing, local
from dolflow.clusters.dashboard import directions
from dolflow.clusters.profile import Profile, read_profile
from dolflow.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger(__name__)


@dataclass
class Target:
    """One of: local worker processes, a dask-jobqueue file, a scheduler's address. Checked on creation."""

    workers: int | None = None
    cluster: Path | None = None
    scheduler: str | None = None
    max_jobs: int | None = None
    profile: Profile | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        if sum(option is not None for option in (self.workers, self.cluster, self.scheduler)) > 1:
            raise InputError("Give only one of --workers, --cluster and --scheduler.")
        for flag, count in (("--workers", self.workers), ("--max-jobs", self.max_jobs)):
            if count is not None and count < 1:
                raise InputError(f"{flag} is {count}. Give 1 or more.")
        if self.cluster is not None:
            self.profile = read_profile(self.cluster, self.max_jobs)
        elif self.max_jobs is not None:
            raise InputError("--max-jobs goes with --cluster. For local processes, give --workers.")

    @property
    def cores(self) -> int | None:
        """The most cores that a run would use, where that is known before it starts."""
        if self.profile:
            return self.profile.max_jobs * self.profile.options["cores"]
        return None if self.scheduler else self.workers or local.cores()

    def prepare(self, shared: Sequence[str], own: Sequence[str] = ()) -> None:
        """Import for local workers: the modules `shared` with the caller, and their `own` while the caller goes on."""
        if self.profile is None and self.scheduler is None:
            local.preload(shared, own)

    @contextmanager
    def connect(self, out: Path) -> Iterator["Client"]:
        """Start the cluster, and stop it on leaving. Job logs go under `out`."""
        with self._client(out) as client:
            for line in directions(client, remote=self.profile is not None):
                _log.info("%s", line)
            yield client

    def _client(self, out: Path) -> AbstractContextManager["Client"]:
        if self.profile:
            from dolflow.clusters import queue

            return queue.connect(self.profile, out)
        if self.scheduler is not None:
            return existing.connect(self.scheduler)
        return local.connect(self.workers or local.cores())
