"""Finding a study and reading it as plain data."""

import logging
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dolflow.errors import InputError, suggest
from dolflow.fits.folder import refuse_folder_of_fits
from dolflow.tables.encoding import decode

_log = logging.getLogger(__name__)

DATA = Path(__file__).parents[1] / "data"


class Source(NamedTuple):
    name: str  # for messages
    base: Path  # what relative paths start from
    tables: dict[str, Any]
    text: str | None = None


StudyLike: TypeAlias = str | PathLike[str] | Mapping[str, Any] | Source


def _plain(value: Any) -> Any:
    """Python callers pass tuples, arrays and paths where TOML has lists and text."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PathLike) else value


def read_source(study: StudyLike) -> Source:
    if isinstance(study, Source):
        return study
    if isinstance(study, Mapping):
        return Source("the study", Path.cwd(), _plain(study))
    path = Path(study)
    bundled = {file.stem: file for file in sorted(DATA.glob("*.toml"))}
    if not path.is_file() and str(study) in bundled:
        path = bundled[str(study)]
    if (path / "study.toml").is_file():
        path /= "study.toml"
    try:
        text, guessed = decode(path, path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{study}: no such file or bundled study. {suggest(str(study), bundled)}") from None
    except OSError as error:
        if path.is_dir():
            refuse_folder_of_fits(path)
        raise InputError(f"{study}: cannot be read ({error.strerror}). Give a TOML file.") from None
    text = re.sub(r"\r\n?", "\n", text)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Save the file as UTF-8." if guessed else _toml_remedy(text, str(error))
        raise InputError(f"{study}: {error}. {remedy}") from None
    if guessed and not repr(tables).isascii():
        _log.warning("%s is not UTF-8. Its text was read as Windows-1252.", study)
    return Source(str(study), path.parent, tables, text)


def _toml_remedy(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    for pattern, remedy in (
        ("[“”‘’]", 'Use straight quotation marks (").'),
        (r"\\", "Write paths with / instead of \\."),
        ("[\u00a0\u2212\u2013]", "Retype its spaces and minus signs as plain ones."),
        (r"=\s*[\d.]+\s*%", "Write a percentage as a share, such as 0.1 for 10%."),
        (r"=\s*\d+,\d", "Write decimals with a point."),
    ):
        if re.search(pattern, line):
            return f"{remedy} The line is: {line}"
    return f"Correct the TOML in this line: {line}" if line else "Check that every bracket and quote is closed."
