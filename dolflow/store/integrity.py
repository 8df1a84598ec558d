"""Which tasks are finished. The chunks themselves are the record: each is written whole and ends in a checksum."""

from pathlib import Path

import google_crc32c

from dolflow.errors import InputError
from dolflow.store.layout import Layout, Unit


def _intact(path: Path) -> bool:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return False
    return len(data) > 4 and google_crc32c.value(data[:-4]) == int.from_bytes(data[-4:], "little")


def finished(store: Path, unit: Unit) -> bool:
    for name, variable in unit.variables.items():
        index = unit.chunk + (0,) * (len(variable.dims) - len(unit.chunk))
        if not _intact(store.joinpath(name, "c", *map(str, index))):
            return False
    return True


def missing(layout: Layout) -> list[Unit]:
    return [unit for unit in layout.units() if not finished(layout.path, unit)]


def require_whole(layout: Layout) -> None:
    if absent := missing(layout):
        raise InputError(
            f"{layout.path} is incomplete: {len(absent)} of {sum(1 for _ in layout.units())} tasks are unfinished or "
            "damaged. Repeat the 'dolflow run' command to compute them."
        )
