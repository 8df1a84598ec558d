"""Writing files whole or not at all."""

import csv
import io
import math
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from dolflow.errors import InputError, RunError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Windows refuses to move a file while a virus scanner or an indexer reads it.
_PAUSES = (0.05, 0.2, 1.0) if sys.platform == "win32" else ()


class NotReplaced(RunError):
    """The file `path` is open elsewhere, or protected. It is as it was."""

    def __init__(self, path: Path, reason: str | None) -> None:
        super().__init__(path, reason)
        self.path = path

    def __str__(self) -> str:
        return (
            f"{self.path} cannot be replaced ({self.args[1]}). If it is open in another program, such as Excel, "
            "close it. Then repeat the command."
        )


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return "'" + value  # a spreadsheet would otherwise run it
    return "" if value is None else str(value)


def _move(source: Path, target: Path, shown: Path) -> None:
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except OSError as error:
            if pause is None:
                raise NotReplaced(shown, error.strerror) from None
            time.sleep(pause)


def write_bytes(path: Path, data: bytes) -> None:
    """Replace `path` in one step, or raise `NotReplaced`. Any other failure is an OSError that names `path`."""
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _move(partial, path, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if partial.exists():
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))  # a file's name need not be valid Unicode


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Floats keep full precision, None and NaN are empty, and text stays text in a spreadsheet.

    Excel reads UTF-8 only after a byte-order mark, which other readers take for a part of the first column's name.
    So only a file with more than ASCII has the mark, and it repeats its first column at the end, under the plain name.
    """
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    buffer = io.StringIO()
    if not all("".join(line).isascii() for line in lines):
        buffer.write("\ufeff")
        lines = [[*line, line[0]] for line in lines]
    csv.writer(buffer, lineterminator="\n").writerows(lines)
    write_text(Path(path), buffer.getvalue())


def claim_folder(out: Path, files: Iterable[Path], inputs: Iterable[Path], overwrite: bool) -> list[Path]:
    """Before any work, make `out` and check that `files` may be written there. Returns those that exist."""
    try:
        present = [path for path in files if os.path.lexists(path)]
        if clash := {path.resolve() for path in present} & {path.resolve() for path in inputs}:
            raise InputError(f"{clash.pop()} is an input, and a result would replace it. Choose another --out.")
        if present and not overwrite:
            raise InputError(f"{present[0]} exists already. Choose another --out, or pass --overwrite.")
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"{out}: cannot write a folder there ({error.strerror}). Choose another --out.") from None
    return present


def replace_together(new: Sequence[Path], folder: Path, stale: Iterable[Path] = ()) -> None:
    """Move `new` into `folder` and remove `stale`, or raise `NotReplaced` with everything as it was.

    The last of `new` is absent while the others move, so that it never stands beside a mixture of old and new.
    """
    going = dict.fromkeys([*(folder / path.name for path in reversed(new)), *stale])
    aside = Path(tempfile.mkdtemp(dir=folder, prefix=".replaced-"))
    moves = [(path, aside / path.name, path) for path in going if os.path.lexists(path)]
    moves += [(path, folder / path.name, folder / path.name) for path in new]
    begun = []
    try:
        for source, target, shown in moves:
            begun.append((source, target))
            _move(source, target, shown)
    except BaseException:  # Ctrl-C too
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
