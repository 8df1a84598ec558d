"""From a study's scenario names and [loads] tables to loads."""

import logging
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dolflow.errors import InputError, located, suggest
from dolflow.loads import KINDS, SCENARIOS
from dolflow.loads.base import Kind, Load
from dolflow.loads.combination import Sum
from dolflow.loads.declared import Declared, Role
from dolflow.plugins import find_plugin, load_plugin
from dolflow.study.plugins import keys_taken, try_load
from dolflow.study.roles import split_role
from dolflow.study.schema import check
from dolflow.study.station_table import FILE_KEYS, SITE_KEYS
from dolflow.study.stations import Country, Station, holds_stations

_log = logging.getLogger(__name__)

_LISTED = 5


class Site(NamedTuple):
    name: str
    load: Load
    weight: float = 1.0


class LoadFinder:
    def __init__(self, tables: dict[str, Any], base: Path, hours: float) -> None:
        if taken := sorted(tables.keys() & SCENARIOS.keys()):
            raise InputError(
                f"[loads.{taken[0]}] has a bundled scenario's name. "
                f'Give it another, and start from the bundled one with like = "{taken[0]}".'
            )
        self._tables, self._base, self._hours = SCENARIOS | tables, base, hours
        self._fingerprints: dict[int, str] = {}
        self.found: dict[str, list[Station] | None] = {}  # a load that is not of many stations has one, named ''
        self.left_out: dict[str, str] = {}  # why, by the name that the station would have had
        self.notes: list[str] = []

    def sites(self, name: str) -> list[Site]:
        """The load of this name, or one for each of its stations."""
        return [Site(f"{name}/{own}" if own else name, load, weight) for own, load, weight in self._stations(name)]

    def find(self, name: str) -> Load:
        """Of many stations, the first."""
        return self._stations(name)[0].load

    def identity(self, load: Load) -> dict[str, Any]:
        """All that the load's histories depend on."""
        if isinstance(load, Declared):
            return self.identity(load.inner) | load.role.identity
        if id(load) in self._fingerprints:
            return {"python": self._fingerprints[id(load)]}
        assert isinstance(load, Kind)
        parts = {f"part {k + 1}": self.identity(part) for k, part in enumerate(load.parts())}
        return {"kind": next(name for name, kind in KINDS.items() if kind is type(load))} | load.identity() | parts

    def _stations(self, name: str) -> list[Station]:
        if name not in self._tables:
            raise InputError(f"there is no scenario or load '{name}'. {suggest(name, self._tables)}")
        if name not in self.found:
            self.found[name] = None
            self.found[name] = self._build(name, self._tables[name])
        if (stations := self.found[name]) is None:
            raise InputError(f"the load '{name}' contains itself.")
        return stations

    def _build(self, name: str, table: Any) -> list[Station]:
        place = f"loads.{name}"
        if not isinstance(table, dict):
            raise InputError(f"'{place}' must be a table: put its keys under [{place}].")
        table = dict(table)
        with located(f"[{place}]"):
            if "python" in table:
                return [Station("", self._plugin(table.pop("python"), table, place))]
            table = _lowered(table)
            like = _like(table.pop("like", None))
            kind = _kind(table.pop("kind", like.pop("kind", None)))
        many, chosen = holds_stations(table, self._base), table.pop("stations", None)
        settle = partial(_settled, kind, like, table, place)
        role, settings = settle({})
        with located(f"[{place}]"):
            if many:
                country = Country(settle, self._base, self.find)
                stations = country.read(chosen)
                self.notes += [f"{name}: {note}" for note in country.notes]
                return self._kept(name, stations, country.left_out)
            if isinstance(settings, Sum):
                return [station._replace(load=role.on(station.load)) for station in self._sums(name, settings)]
            return [Station("", role.on(settings.resolved(self._base, self.find)))]

    def _plugin(self, given: Any, table: dict[str, Any], place: str) -> Load:
        """A class that takes keys such as 'action' gets them, and they mean what it makes of them."""
        given, text = find_plugin(given, self._base)
        own = {key: table.pop(key) for key in keys_taken(given, [key for key in table if key in Role.model_fields])}
        for key in own:
            _log.warning("[%s]: the class takes '%s', so dolflow passes it on and does not apply it.", place, key)
        role, table = split_role(table, place)
        load, source = load_plugin(given, self._base, Load, table | own)  # type: ignore[type-abstract]
        self._fingerprints[id(load)] = try_load(load, text or source, self._hours)
        return role.on(load)

    def _sums(self, name: str, total: Sum) -> list[Station]:
        """One for each station that all the parts with stations have, weighted as in the first of those."""
        parts = {part: {station.name: station for station in self._stations(part)} for part in total.of}
        many = {part: stations for part, stations in parts.items() if "" not in stations}
        sums, left_out = [], {}
        for station in sorted(set().union(*many.values())) or [""]:
            if lacking := [part for part in many if station not in many[part]]:
                left_out[station] = f"the load '{lacking[0]}' has no such station."
                continue
            own = {part: stations[station if part in many else ""] for part, stations in parts.items()}
            load = total.resolved(self._base, {part: each.load for part, each in own.items()}.__getitem__)
            sums.append(Station(station, load, own[next(iter(many or parts))].weight))
        return self._kept(name, sums, left_out)

    def _kept(self, name: str, stations: list[Station], left_out: dict[str, str]) -> list[Station]:
        reasons = "".join(f"\n  {station}: {why}" for station, why in list(left_out.items())[:_LISTED])
        reasons += f"\n  and {len(left_out) - _LISTED:,} more" * (len(left_out) > _LISTED)
        if not stations:
            raise InputError(f"no station can be used.{reasons}")
        if not any(station.weight for station in stations):
            raise InputError("every station that can be used has a weight of 0.")
        if taken := [own.name for own in stations if f"{name}/{own.name}" in self._tables]:
            raise InputError(f"the station '{taken[0]}' would have the name of another table. Rename that.")
        if left_out:
            total = len(stations) + len(left_out)
            _log.warning("%s: %s of %s stations left out.%s", name, f"{len(left_out):,}", f"{total:,}", reasons)
        self.left_out |= {f"{name}/{station}": why for station, why in left_out.items()}
        return stations


def _settled(
    kind: type[Kind], like: dict[str, Any], table: dict[str, Any], place: str, row: dict[str, Any]
) -> tuple[Role, Kind]:
    """A station's row replaces keys of the table, and the table those of the scenario that it is like."""
    if row.keys() & FILE_KEYS:
        table = {key: value for key, value in table.items() if key not in FILE_KEYS}
    if (table | row).keys() & FILE_KEYS:
        like = {key: value for key, value in like.items() if key not in SITE_KEYS}
    role, keys = split_role(like | table | row, place)
    return role, check(kind, keys, place)


def _like(given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if (name := str(given).strip().lower()) not in SCENARIOS:
        raise InputError(f"'like' must name a bundled scenario. {suggest(name, SCENARIOS)}")
    return dict(SCENARIOS[name])


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    lowered = {str(key).lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("two keys differ only in their letter case. Remove one.")
    return lowered


def _kind(given: Any) -> type[Kind]:
    if given is None:
        raise InputError(f"it needs 'kind', 'like' or 'python'. The kinds are: {', '.join(KINDS)}.")
    name = str(given).strip().lower()
    if name not in KINDS:
        remedy = f'To start from that scenario, write like = "{name}".' if name in SCENARIOS else suggest(name, KINDS)
        raise InputError(f"there is no kind {given!r}. {remedy}")
    return KINDS[name]
