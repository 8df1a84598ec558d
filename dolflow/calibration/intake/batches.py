"""A lab's tests parted by one column, as with `--by`. Every row that is used goes to exactly one batch."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from dolflow.calibration.intake.account import Account
from dolflow.calibration.intake.experiment import Experiment, experiment_of, refuse_idle_options
from dolflow.calibration.intake.reading import Reading
from dolflow.calibration.intake.record import Record, read_record
from dolflow.calibration.intake.selection import select
from dolflow.calibration.intake.sources import Sources, open_sources
from dolflow.calibration.intake.vocabulary import NONE
from dolflow.errors import InputError
from dolflow.tables import Table
from dolflow.tables.names import key

MOST_BATCHES = 12
Value: TypeAlias = str | float  # equal for cells that `--where` takes as equal


@dataclass(frozen=True)
class Batch:
    value: Value
    label: str  # as the file first writes it
    experiment: Experiment


@dataclass(frozen=True)
class Parting:
    """Which batch each row is of."""

    header: str
    accounts: list[Account]
    values: list[list[Value]]  # over each account's rows
    spellings: dict[Value, list[str]]  # numbers ascend, and words keep the order of the files

    @property
    def sizes(self) -> str:
        rows = Counter(value for own in self.values for value in own)
        shown = [f"'{texts[0]}' ({rows[value]})" for value, texts in list(self.spellings.items())[:MOST_BATCHES]]
        return ", ".join(shown) + ", …" * (len(rows) > MOST_BATCHES)

    @contextmanager
    def blaming(self, label: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                f"{self.header} = {label}: {error}\nEach group is fitted alone. Their rows: {self.sizes}. "
                "To compare only some, name each with --where, or give only their files or sheets."
            ) from error.__cause__


def read_batches(tests: Any, reading: Reading, by: str) -> tuple[Parting, list[Batch]]:
    """`by` is a column's header or, where no column has that name, 'sheet' or 'file'."""
    if not isinstance(by, str) or not by.strip():
        raise InputError(f"--by is {by!r}. Give the header of one column, as in --by moisture.")
    sources = open_sources(tests, reading)
    in_column = any(table.find(by) for table in sources.tables)
    if not in_column and key(by) not in ("sheet", "file"):
        headers = dict.fromkeys(f"'{header}'" for table in sources.tables for header in table.headers.values())
        raise InputError(
            f"--by: there is no column '{by}' in {', '.join(sources.names)}. There are {', '.join(headers)}. "
            "If each group has a table of its own, give --by sheet or --by file."
        )
    accounts = select(sources, reading)
    parting = _by_column(accounts, by, reading) if in_column else _by_table(accounts, key(by))
    _check_number(parting)
    reading = replace(reading, ignore=[*reading.ignore, by]) if in_column else reading  # no warning that it is unused
    batches, records = [], []
    for value, (label, *_) in parting.spellings.items():
        with parting.blaming(label):
            own = [read_record(account, reading) for account in _rows_of(parting, value)]
            batches.append(Batch(value, label, experiment_of(_sources_of(parting, value, sources, own), own, reading)))
        records += own
    refuse_idle_options(records, reading)
    return parting, batches


def _by_column(accounts: list[Account], by: str, reading: Reading) -> Parting:
    texts, values = [], []
    for account in accounts:
        table = account.table
        column = _column(table, by)
        own = [unicodedata.normalize("NFC", text) for text in table.texts(column)]
        if not any(table.find(header) == column for header in reading.where):  # "NA" or "-" may name a group
            example = next((text for text in own if text not in NONE), "VALUE")
            account.refuse(
                np.isin(own, NONE),
                f"'{table.headers[column]}' gives no value, so this row is of no group. Fill it in on every row, ramps "
                f"and merged cells too. Or name each value to compare, as in --where '{by}={example}'",
            )
        known = {text: table.comparable(column, text) for text in set(own)}
        texts.append([text or "(blank)" for text in own])
        values.append([known[text] for text in own])
    first = accounts[0].table
    return _parting(first.headers[_column(first, by)], accounts, values, texts)


def _column(table: Table, by: str) -> str:
    if (column := table.find(by)) is None:
        raise InputError(
            f"--by: {table.place} has no column '{by}', so its rows are of no group. Its columns: {table.listed}. "
            "Add the column, or leave the table out: --ignore takes a sheet's name."
        )
    if column in table.columns:
        raise InputError(
            f"--by: '{table.headers[column]}' is read as the tests' {column}, but groups are kinds of wood, each with "
            f"its own ramps and holds. If the column means something else, add --ignore '{table.headers[column]}'."
        )
    return column


def _by_table(accounts: list[Account], kind: str) -> Parting:
    tables = [account.table for account in accounts]
    if kind == "sheet":
        if without := [table.place for table in tables if not table.sheet]:
            raise InputError(f"--by sheet: {without[0]} is not a workbook. Give --by file, or a column's header.")
        names = [table.sheet or "" for table in tables]
    else:
        distinct = len({table.path.stem.casefold() for table in tables}) == len({table.path for table in tables})
        names = [table.path.stem if distinct else str(table.path) for table in tables]
    texts = [[name] * len(table) for name, table in zip(names, tables, strict=True)]
    return _parting(
        kind, accounts, [[name.casefold() if kind == "sheet" else name for name in own] for own in texts], texts
    )


def _parting(header: str, accounts: list[Account], values: list[list[Value]], texts: list[list[str]]) -> Parting:
    spellings: dict[Value, list[str]] = {}
    for value, text in dict.fromkeys(
        pair for own in zip(values, texts, strict=True) for pair in zip(*own, strict=True)
    ):
        spellings.setdefault(value, []).append(" ".join(text.split()))
    if all(isinstance(value, float) for value in spellings):
        spellings = dict(sorted(spellings.items()))
    return Parting(header, accounts, values, {value: list(dict.fromkeys(own)) for value, own in spellings.items()})


def _check_number(parting: Parting) -> None:
    count, start = len(parting.spellings), f"--by: '{parting.header}' has"
    if count == 1:
        raise InputError(f"{start} one value in the rows that are used, {parting.sizes}. There is nothing to compare.")
    if count > MOST_BATCHES:
        raise InputError(
            f"{start} {count} different values, and at most {MOST_BATCHES} groups are compared: {parting.sizes} If it "
            "is measured on each piece, add a column of classes, such as 'dry' and 'wet'. Or choose some with --where."
        )


def _rows_of(parting: Parting, value: Value) -> Iterator[Account]:
    texts = parting.spellings[value]
    for account, values in zip(parting.accounts, parting.values, strict=True):
        if value in values:
            others = np.array([own != value for own in values])
            table = account.table.without(others, f"'{parting.header}' is not {' or '.join(map(repr, texts))}")
            yield replace(account, table=table, units={}, notes=list(account.notes), warnings=list(account.warnings))


def _sources_of(parting: Parting, value: Value, sources: Sources, records: list[Record]) -> Sources:
    """Titles name the batch. `paths` stays whole, since no result may replace any input."""
    names = dict.fromkeys(record.account.table.path.name for record in records)
    return replace(sources, names=[*names, f"{parting.header} = {parting.spellings[value][0]}"])
