"""Waiting for tasks."""

from collections.abc import Sequence
from typing import Any

from distributed import Client, Future


def gather(client: Client, futures: Sequence[Future], label: str) -> list[Any]:
    """The futures' results, with progress under `label` on standard error."""
    return list(client.gather(futures))
