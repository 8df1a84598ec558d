"""One writer per folder. The operating system holds the lock, so it ends with its process."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from dolflow.errors import InputError

_LOCK, _OWNER = ".dolflow.lock", ".dolflow.owner"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0.2)  # `in_use` holds it for an instant
    except Timeout:
        raise InputError(f"{folder} is in use by {_owner(folder)}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another folder.") from None
    try:
        with suppress(OSError):  # only a courtesy, which a full disk must not turn into the error
            (folder / _OWNER).write_text(f"process {os.getpid()} on {socket.gethostname()}")
        yield
    finally:
        (folder / _OWNER).unlink(missing_ok=True)
        lock.release()


def in_use(folder: Path) -> str | None:
    """Who is writing to the folder now."""
    if not (folder / _OWNER).exists():
        return None
    try:
        with FileLock(folder / _LOCK, timeout=0):
            return None
    except Timeout:
        return _owner(folder)
    except OSError:  # a folder that we may only read
        return None


def _owner(folder: Path) -> str:
    try:
        return f"another run ({(folder / _OWNER).read_text()})"
    except OSError:
        return "another run"
