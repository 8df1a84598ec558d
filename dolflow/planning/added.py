"""The user's own candidates."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from dolflow.calibration.synthetic import Group
from dolflow.errors import InputError, located, suggest
from dolflow.planning.experiments import MONTH, Experiment
from dolflow.study.source import read_source
from dolflow.tables import rate_factor, read_table, stress_factor, time_factor

Candidates: TypeAlias = str | PathLike[str] | Mapping[str, Sequence[Mapping[str, float]]]

_FACTORS = {"rate": rate_factor, "load": stress_factor} | dict.fromkeys(("hold", "until", "inspect"), time_factor)
_COLUMNS = ("experiment", "pieces", *_FACTORS)
_MOST_GROUPS = 300


def read_added(given: Candidates, rate: float, pieces: int) -> list[Experiment]:
    """A group that states no rate has `rate`."""
    if not isinstance(given, Mapping | str | PathLike):
        raise InputError("Give the candidates as a file, or as a mapping from each name to a list of groups.")
    tables = given if isinstance(given, Mapping) else _from_file(Path(given))
    found = []
    for name, groups in tables.items():
        with located(f"The candidate '{name}'"):
            found.append(experiment := Experiment(str(name), _groups(groups, rate), "added"))
            if not str(name).strip() or not str(name).isprintable():
                raise InputError("its name is empty or holds a control character. Rename it.")
            if experiment.pieces > pieces:
                raise InputError(f"it has {experiment.pieces} pieces, but --pieces is {pieces}. Change one of them.")
    if (count := sum(len(each.groups) for each in found)) > _MOST_GROUPS:
        raise InputError(f"The candidates have {count} groups in all. Give at most {_MOST_GROUPS}.")
    return found


def refuse_too_long(name: str, hours: float, months: float) -> None:
    if hours > months * MONTH * (1 + 1e-9):
        raise InputError(
            f"The candidate '{name}' lasts {hours:.6g} h, but --months {months:g} is {months * MONTH:.6g} h. "
            "Allow more months, or end it sooner with hold or until."
        )


def stated_hours(experiment: Experiment) -> float:
    """The least that it can last, as is known before the product's strength is."""
    return max(
        end if math.isfinite(end := min(g.hold, g.until)) and g.load < math.inf else 0 for g in experiment.groups
    )


def _groups(given: Any, rate: float) -> tuple[Group, ...]:
    listed = [given] if isinstance(given, Mapping) else given
    if not isinstance(listed, Sequence) or not listed or not all(isinstance(group, Mapping) for group in listed):
        raise InputError("give one or more groups, each with its pieces.")
    for key, value in (item for group in listed for item in group.items()):
        if not isinstance(value, Real) or isinstance(value, bool):
            raise InputError(f"{key} is {value!r}. Give a plain number, in MPa and hours.")
    groups = [Group.of({"rate": rate, **group}) for group in listed]
    return tuple(Group(**vars(group) | {"pieces": int(group.pieces)}) for group in groups)


def _from_file(path: Path) -> Mapping[str, Any]:
    if not path.is_file():
        raise InputError(f"--candidates: {path} is not a file.")
    if path.suffix.lower() == ".toml":
        if not (tables := read_source(path).tables):
            raise InputError(f"{path} holds no candidate. Give each group a table such as [[name]].")
        return tables
    table = read_table(path, _COLUMNS, required=_COLUMNS[:2])
    if table.extra:
        raise InputError(f"{path}: the column '{table.extra[0]}' is not known. {suggest(table.extra[0], _COLUMNS)}")
    columns = {"pieces": table.numbers("pieces")}
    for name in _FACTORS:
        if name in table.columns:
            with located(f"{path}, column '{name}'"):
                factor = _FACTORS[name](unit) if (unit := table.unit(name)) else 1.0
            columns[name] = table.numbers(name, blank_ok=True) * factor
    found: dict[str, list[dict[str, float]]] = {}
    for row, name in enumerate(table.texts("experiment")):
        if not name:
            raise InputError(f"{table.where(row)} names no experiment. Repeat the name in each of its rows.")
        found.setdefault(name, []).append({k: float(v[row]) for k, v in columns.items() if not math.isnan(v[row])})
    return found
