"""A chunk's file, which ends in the CRC-32C of the rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import google_crc32c

from dolflow.errors import InputError, RunError


class DamagedChunks(InputError):
    """The reduction found damage that `integrity.missing` had taken on trust, or that has happened since."""


def with_checksum(data: bytes) -> bytes:
    return data + int(google_crc32c.value(data)).to_bytes(4, "little")


@contextmanager
def _unless_lost(path: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise RunError(f"Could not read {path}: {error.strerror}. Mend the cause, then repeat the command.") from None


def checked(path: str) -> bytes | None:
    """A chunk without its checksum. None if it is lost or damaged."""
    with _unless_lost(path):
        data = Path(path).read_bytes()
        if len(data) > 4 and google_crc32c.value(body := data[:-4]) == int.from_bytes(data[-4:], "little"):
            return body
    return None


def intact(path: str, quick: bool) -> bool:
    """If `quick`, only its size is looked at."""
    if not quick:
        return checked(path) is not None
    with _unless_lost(path):
        return Path(path).stat().st_size > 4
    return False
