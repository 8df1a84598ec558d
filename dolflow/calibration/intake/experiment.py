"""All of a lab's files as one experiment, with an account of how they were read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.calibration.intake import plausible
from dolflow.calibration.intake.pieces import pieces
from dolflow.calibration.intake.rates import fill_rates
from dolflow.calibration.intake.reading import Reading
from dolflow.calibration.intake.record import Record, read_record
from dolflow.calibration.intake.selection import refuse_too_many, select
from dolflow.calibration.intake.sources import Sources, open_sources
from dolflow.calibration.intake.strengths import place_strengths
from dolflow.calibration.intake.summary import describe
from dolflow.calibration.intake.unused import warn_of_unused
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError
from dolflow.tables import units

__all__ = ["Experiment", "Reading", "experiment_of", "read_experiment", "refuse_idle_options"]


@dataclass(frozen=True)
class Experiment:
    trials: Trials
    names: list[str]  # of the files or tables, for a title
    paths: list[Path]
    account: list[str]  # what was used, assumed and left out
    warnings: list[str]
    synthetic: bool


def read_experiment(tests: Any, reading: Reading) -> Experiment:
    """`tests` is a file, a DataFrame, what `simulate` returns, or several of them."""
    sources = open_sources(tests, reading)
    return experiment_of(sources, _records(sources, reading), reading)


def experiment_of(sources: Sources, records: list[Record], reading: Reading) -> Experiment:
    parts = _pieces(records, reading)
    places = [record.account.table.place for record in records]
    _refuse_copies(places, parts)
    trials = Trials.join(parts)
    plausible.refuse_nonsense(trials)
    typical = plausible.typical_stress(trials)
    for record in records:
        warn_of_unused(record, typical, reading)
    account = [line for record, part in zip(records, parts, strict=True) for line in record.account.lines(len(part))]
    account += sources.left_out + [line for group in trials.groups() for line in describe(group)]
    warnings = sources.warnings + [warning for record in records for warning in record.account.warnings]
    warnings += plausible.doubts_of_tables(dict(zip(places, parts, strict=True))) + plausible.doubts(trials)
    return Experiment(trials, sources.names, sources.paths, account, warnings, sources.synthetic)


def read_pieces(sources: Sources, reading: Reading) -> tuple[list[Record], list[Trials]]:
    """Each table's record, and its pieces in the order of its rows."""
    records = _records(sources, reading)
    return records, _pieces(records, reading)


def _records(sources: Sources, reading: Reading) -> list[Record]:
    records = [read_record(account, reading) for account in select(sources, reading)]
    refuse_idle_options(records, reading)
    return records


def _pieces(records: list[Record], reading: Reading) -> list[Trials]:
    refuse_too_many(sum(record.count.sum() for record in records))
    with np.errstate(invalid="ignore", divide="ignore"):  # blanks are NaN, and ramps have an infinite load
        fill_rates(records, [place_strengths(record) for record in records], reading.stated_rate)
        return [pieces(record, reading) for record in records]


def refuse_idle_options(records: list[Record], reading: Reading) -> None:
    """The user expects a conversion that no header calls for, so one of the two is wrong."""
    found = [unit for record in records for name, unit in record.account.units.items() if name != "rate"]
    for option, given, applies, example in (
        ("--reference-strength", reading.reference, units.is_percent, "%"),
        ("--stress-per-force", reading.per_force, units.is_force, "kN"),
    ):
        if given is not None and not any(map(applies, found)):
            raise InputError(
                f"{option} applies to no column of {records[0].account.table.listed}. "
                f"Correct the header, as in 'load ({example})', or leave the option out."
            )


def _refuse_copies(places: list[str], parts: list[Trials]) -> None:
    """A table that repeats another, or all the others together."""

    def content(own: list[Trials]) -> bytes:
        whole = Trials.join(own)
        return np.column_stack([whole.time, whole.tests]).tobytes()

    seen: dict[bytes, str] = {}
    for place, part in zip(places, parts, strict=True):
        others = [other for other in parts if other is not part]
        if len(others) > 1 and sum(map(len, others)) == len(part):
            seen[content(others)] = "the other tables together"
        if (key := content([part])) in seen:
            raise InputError(
                f"{place} holds the same tests as {seen[key]}, which would count twice. "
                "Give one, or leave out a sheet with --ignore."
            )
        seen[key] = place
