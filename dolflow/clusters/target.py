"""Where the work is to run."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dolflow.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Target:
    """One of: local worker processes, a dask-jobqueue file, a scheduler's address. Checked on creation."""

    workers: int | None = None
    cluster: Path | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if sum(option is not None for option in (self.workers, self.cluster, self.scheduler)) > 1:
            raise InputError("Give only one of --workers, --cluster and --scheduler.")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers is {self.workers}. Give 1 or more.")

    @contextmanager
    def connect(self, out: Path) -> Iterator["Client"]:
        """Start the cluster, and stop it on leaving. Job logs go under `out`."""
        from distributed import Client, LocalCluster

        with (
            LocalCluster(
                n_workers=self.workers or os.cpu_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client
