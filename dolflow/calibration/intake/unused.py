"""Columns that were not used, and could change the answer."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np

from dolflow.calibration.intake.reading import Reading
from dolflow.calibration.intake.record import Record
from dolflow.calibration.intake.vocabulary import NONE
from dolflow.errors import InputError
from dolflow.numerics import Array
from dolflow.tables import units
from dolflow.tables.names import is_called, words
from dolflow.units import PSI_PER_MPA

_MOST_LABELS = 6
_SMALL = 100  # pieces that a row may stand for
_NUMBERING = re.compile(r"(column \d+|(piece|specimen|sample|board|beam|test|row)?\W*(id|no|nr|number|index)?)")
_TEST_NAME = re.compile(r"(test |load )?(group|test|type|kind|series|phase|method|regime)")
_NOT_STRESS = re.compile(
    r"\b(moisture|mc|density|sg|width|depth|height|thickness|length|span|[bhdlt]|moe|e|modulus|stiffness|temp\w*|rh|"
    r"humidity|knots?|kar|rings?|mass|weight|year|date|deflection|strain|age|slope|grain)\b"
)
_STRESS = re.compile(r"\b(stress|strength|load|mor|force|pressure|level|sigma|fm|σ)\b")
_DOUBTFUL = re.compile(r"\b(exclu\w*|invalid|discard\w*|omit\w*|ignore|do not use|void|faulty?|aborted|outlier)\b")


def warn_of_unused(record: Record, typical: float, reading: Reading) -> None:
    """`typical` is the stress that a typical piece bore."""
    account, table = record.account, record.account.table
    for column in table.extra:
        header = table.headers[column]
        settled = any(is_called(header, name) for name in [*reading.ignore, *reading.where])
        if settled or any(f"'{header}'" in warning for warning in account.warnings):
            continue
        cells = ["" if cell.strip() in NONE else cell.strip() for cell in table.cells(column)]
        name = words(re.sub(r"[(\[].*", "", header))
        values = None
        with suppress(InputError):
            values = table.numbers(column, blank_ok=True, blanks=NONE)
        if doubt := _doubt(record, header, name, cells, values, typical, table.unit(column)):
            account.warn(f"the column '{header}' is not used. {doubt} If it does not matter, give --ignore '{header}'.")
        flagged = np.array([bool(_DOUBTFUL.search(cell.lower())) for cell in cells])
        account.warn(f"'{header}' casts doubt on this row, which is used. A column 'exclude' leaves rows out.", flagged)
        if _NUMBERING.fullmatch(name):
            account.warn(f"this row repeats an earlier one, '{header}' too, and counts twice.", _repeats(record, cells))


def _doubt(
    record: Record, header: str, name: str, cells: list[str], values: Array | None, typical: float, unit: str | None
) -> str:
    labels = Counter(cells)
    if not any(cells):
        return ""
    doubts = []
    if values is not None:
        known = values[~np.isnan(values)]
        numbering = (_NUMBERING.fullmatch(name) and len(set(known)) > 0.5 * len(known)) or (np.diff(known) == 1).all()
        measured = _NOT_STRESS.search(name) or unit
        if not numbering and _is_stress(name, unit, float(np.median(known)), typical, bool((known % 1 != 0).any())):
            return f"It looks like a stress. To use it, give --column 'strength={header}' or 'load={header}'."
        small = ((known % 1 == 0) & (known >= 0) & (known <= _SMALL)).all() and known.max() > 1
        if small and not numbering and not measured and "count" not in record.account.table.columns:
            doubts.append(f"It holds small whole numbers. If they count pieces, give --column 'count={header}'.")
    repeated = len(cells) >= 3 * len(labels) and sorted(labels.values())[-2:][0] > 1
    if 2 <= len(labels) <= _MOST_LABELS and repeated and not _says_nothing_new(record, name, cells):
        first = next(label for label, _ in labels.most_common() if label)
        listed = ", ".join(f"'{label}' ({count})" for label, count in labels.most_common())
        doubts.append(
            f"It parts the rows into {listed}, which are pooled. To fit each and compare them, give --by "
            f"'{header}'. To fit one, give --where '{header}={first}'."
        )
    return " ".join(doubts)


def _is_stress(name: str, unit: str | None, median: float, typical: float, fractional: bool) -> bool:
    if unit and units.is_stress(unit):
        return 1 / 10 < median * units.stress_factor(unit) / typical < 10
    if _STRESS.search(name) or (unit and units.is_force(unit) and not _NOT_STRESS.search(name)):
        return True
    if unit or _NOT_STRESS.search(name):
        return False
    return (fractional and 1 / 3 < median / typical < 3) or 1 / 2 < median / PSI_PER_MPA / typical < 2


def _says_nothing_new(record: Record, name: str, cells: list[str]) -> bool:
    """Whether the labels only name the test, or its outcome."""
    tests = list(zip(np.round(np.log(record.load), 1), np.round(np.log(record.rate)), strict=True))
    known = [record.failed.tolist(), *[tests] * bool(_TEST_NAME.fullmatch(name))]
    return any(len(set(zip(own, cells, strict=True))) == len(set(own)) for own in known)


def _repeats(record: Record, cells: list[str]) -> np.ndarray:
    numbers = np.nan_to_num(np.column_stack([record.time, record.strength, record.load])).tolist()
    first: dict[tuple[object, ...], int] = {}
    rows = enumerate(zip(cells, numbers, strict=True))
    repeats = np.array([first.setdefault((cell, *row), index) != index and bool(cell) for index, (cell, row) in rows])
    return repeats & (len(set(cells)) > 0.4 * len(cells))
