"""A scheduler that someone else started."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from dolflow.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """The scheduler and its workers are left running."""
    from distributed import Client

    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler {address}: cannot connect ({error}). Give a running scheduler's address, as tcp://HOST:PORT."
        ) from None
    with client:
        if not client.run_on_scheduler(importlib.util.find_spec, "dolflow"):
            raise InputError(f"--scheduler {address}: install dolflow where the scheduler and its workers run.")
        yield client
