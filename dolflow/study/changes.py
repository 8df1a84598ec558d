"""How a study differs from a stored record of it, and whether the user or a new version of dolflow made it so."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from dolflow.loads.traits import is_read_anew
from dolflow.study.record import Computation, Record
from dolflow.study.recording import computation_of
from dolflow.study.source import DATA
from dolflow.study.study import Study

_FITTED = ("a", "b", "cov")  # what a load takes from a file of weather
_MOST = 30  # changes, or values of a list, that a message spells out


class _Change(NamedTuple):
    place: tuple[str, ...]
    before: Any
    after: Any

    def __str__(self) -> str:
        name = ".".join(self.place)
        if isinstance(self.before, dict) or isinstance(self.after, dict):
            return f"{name} was {'added' if self.before is None else 'removed'}"
        if len(self.place) > 1 and self.place[-1] in ("draws", "python", "histories"):
            return f"{name}: the content changed"
        return f"{name}: was {_short(self.before)}, is now {_short(self.after)}"


def _short(value: Any) -> str:
    long = isinstance(value, list) and len(value) > _MOST
    return f"{len(value)} values from {value[0]!r} to {value[-1]!r}" if long else str(value)


def users_changes(stored: Record, study: Study) -> list[str]:
    """What the user has changed of all that p_F depends on."""
    found = [str(change) for change in _changes(stored.computation, study) if not _ours(change, stored, study)]
    return found if len(found) <= _MOST else [*found[:_MOST], f"and {len(found) - _MOST:,} more"]


def our_changes(stored: Record, study: Study) -> list[str]:
    """Why this version of dolflow would give the same study other cells."""
    reasons = (_ours(change, stored, study) for change in _changes(stored.computation, study))
    return list(dict.fromkeys(filter(None, reasons)))


def is_bundled(stored: Record, study: Study) -> bool:
    """Whether both are the same bundled study, which only dolflow can have changed."""
    return study.source.base == DATA and stored.description.source == study.source.name


def _changes(stored: Computation, study: Study) -> Iterator[_Change]:
    return _between(stored.plain(), computation_of(study).plain(), ())


def _between(before: Any, after: Any, place: tuple[str, ...]) -> Iterator[_Change]:
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _between(before.get(key), after.get(key), (*place, key))
    elif before != after:
        yield _Change(place, before, after)


def _ours(change: _Change, stored: Record, study: Study) -> str | None:
    match change.place:
        case ("method",):
            return "its method"
        case ("models", name, "draws"):
            draws = next(candidate.draws for candidate in study.candidates if candidate.name == name)
            if draws.bundled and draws.source == stored.description.models[name].draws:
                return f"the bundled draws '{draws.source}'"
        case ("loads", name, *_, key) if key in _FITTED and stored.computation.method == 1:
            load = next(scenario.load for scenario in study.scenarios if scenario.load_name == name)
            if is_read_anew(load) and study.source.text == stored.description.text:
                return f"how the file of the load '{name}' is read"
    return f"the bundled study '{study.source.name}'" if is_bundled(stored, study) else None
