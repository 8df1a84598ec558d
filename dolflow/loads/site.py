"""A snow or wind site, from a file of annual maxima."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dolflow.errors import InputError
from dolflow.tables import read_table

GUMBEL_SCALE = math.sqrt(6) / math.pi  # per standard deviation
_FEWEST_YEARS = 10


class Record(NamedTuple):
    name: str
    years: int
    mean: float
    sd: float
    unit: str | None

    def caution(self) -> str:
        return (
            f"The site is fitted to {self.years} annual maxima from {self.name}. "
            "The uncertainty of that fit is not in the bands."
        )


def read_maxima(path: Path, names: list[str]) -> Record:
    """The moments of the one column that has any of `names`. Its unit cancels in the standardised load."""
    table = read_table(path, names, required=[], headerless=names[:1])
    if len(table.columns) != 1:
        raise InputError(
            f"{path}: expected one column named {' or '.join(names)}, and found {len(table.columns)}. "
            "Name the column of annual maxima with the load's key 'column'."
        )
    values = table.numbers(table.columns[0])
    if (values < 0).any():
        raise InputError(
            f"{table.where(int(np.argmax(values < 0)))}: an annual maximum cannot be negative. "
            "Leave out years with no record."
        )
    if len(values) < _FEWEST_YEARS or values.std() == 0:
        raise InputError(f"{path}: a site needs at least {_FEWEST_YEARS} annual maxima that are not all equal.")
    return Record(path.name, len(values), float(values.mean()), float(values.std(ddof=1)), table.unit(table.columns[0]))
