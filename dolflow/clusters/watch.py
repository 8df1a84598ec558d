"""Watching the jobs that have no worker: replace those that died, and say why none arrives."""

import asyncio
import logging
import subprocess
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

from distributed import Client

from dolflow.clusters.profile import Profile

_log = logging.getLogger(__name__)

# SLURM's reasons for a pending job that waiting does not cure.
_HOPELESS = (
    "PartitionConfig",
    "PartitionTimeLimit",
    "PartitionNodeLimit",
    "BadConstraints",
    "Invalid",
    "PerJob",
)
_STRIKES = 3  # sets of jobs in a row that end without a worker
_FIRST_NOTICE = 15.0  # seconds


@dataclass
class Ledger:
    jobs: dict[str, str | None] = field(default_factory=dict)  # id by worker name; None if it was refused
    closed: set[str | None] = field(default_factory=set)
    refusal: str | None = None


class Watch(threading.Thread):
    """On giving up it sets `verdict` and closes the client, which ends whatever waits on it."""

    def __init__(self, profile: Profile, client: Client, ledger: Ledger, logs: Path) -> None:
        super().__init__(daemon=True)
        self.stopped, self.verdict = threading.Event(), ""
        self._profile, self._client, self._ledger, self._logs = profile, client, ledger, logs
        self._cluster = client.cluster
        self._arrived: set[str] = set()
        self._strikes, self._since, self._notice = 0, time.monotonic(), _FIRST_NOTICE

    def run(self) -> None:
        pause = 2.0
        while not self.verdict and not self.stopped.wait(pause):
            # A long wait in the queue is polled gently.
            pause = min(pause * 1.1, 60.0) if self._look() else 2.0
        if self.verdict:
            self._client.close()

    def _look(self) -> bool:
        """Whether some job is still awaited."""
        connected = {worker.name for worker in list(self._cluster.scheduler.workers.values())}
        self._arrived |= connected
        if connected:
            self._strikes, self._since, self._notice = 0, time.monotonic(), _FIRST_NOTICE
        planned = set(self._cluster.worker_spec) - connected
        absent = {name: job for name, job in list(self._ledger.jobs.items()) if name in planned}
        queue = self._queue([job for job in absent.values() if job])
        dead = [name for name, job in absent.items() if job is None or (queue is not None and job not in queue)]
        if dead:
            asyncio.run_coroutine_threadsafe(self._cluster.scale_down(dead), self._cluster.loop.asyncio_loop)
            self._strikes += not self._arrived.issuperset(dead)
        if not connected:
            self._judge(queue or {})
        return bool(absent)

    def _judge(self, queue: dict[str, str]) -> None:
        waited, limit = time.monotonic() - self._since, self._profile.wait_minutes
        if self._ledger.refusal and not queue and not self._arrived:
            self.verdict = f"The queue refused the job: {self._ledger.refusal}\nCorrect the --cluster file."
        elif queue and all(any(word in state for word in _HOPELESS) for state in queue.values()):
            self.verdict = f"The jobs can never start as they are requested.\n{self._evidence(queue)}"
        elif self._strikes >= _STRIKES:
            self.verdict = f"Jobs keep ending without a worker having connected.\n{self._evidence(queue)}"
        elif limit and waited > limit * 60:
            self.verdict = f"No worker arrived within 'wait-minutes'.\n{self._evidence(queue)}"
        elif waited > self._notice:
            self._notice *= 4
            _log.warning("No worker for %.0f s.\n%s", waited, self._evidence(queue))

    def _queue(self, jobs: list[str]) -> dict[str, str] | None:
        """State and reason by job, or None where that cannot be known."""
        if not jobs or self._profile.kind != "slurm":
            return None
        try:
            command = ["squeue", "--noheader", "--format=%i %T (%r)", f"--jobs={','.join(jobs)}"]
            answer = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
        except (OSError, subprocess.TimeoutExpired):
            return None
        if answer.returncode and "Invalid job id" not in answer.stderr:
            return None
        return dict(line.split(" ", 1) for line in answer.stdout.splitlines())

    def _evidence(self, queue: dict[str, str]) -> str:
        lines = [f"  job {job}: {state}" for job, state in list(queue.items())[:8]]
        if any(state.startswith("PENDING") for state in queue.values()):
            lines.append(
                "A job stays pending while the queue is busy, or if no node has its cores, memory and walltime."
            )
        if self._ledger.refusal:
            lines.append(f"The queue refused a job: {self._ledger.refusal}")
        for job in reversed(list(self._ledger.jobs.values())):
            if texts := [(log, log.read_text(errors="replace").strip()) for log in self._logs.glob(f"*[!0-9]{job}.*")]:
                log, text = max(texts, key=lambda pair: len(pair[1]))
                lines += [f"The end of {log}:", *(f"  {line}" for line in text.splitlines()[-12:])]
                lines.append(
                    f"Workers must be able to import dolflow and to reach {self._cluster.scheduler_address}. If login "
                    "and compute nodes differ, set 'interface' for workers and, for this node, "
                    "'scheduler-options: interface'."
                )
                break
        return "\n".join(lines)
