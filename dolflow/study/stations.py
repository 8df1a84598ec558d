"""One [loads] table as many stations: a folder of files, a long file, or a table with a row for each."""

import logging
import time
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from dolflow.errors import InputError
from dolflow.loads.base import Kind, Load
from dolflow.loads.declared import Role
from dolflow.loads.site import Site
from dolflow.loads.weather.file import WeatherFile
from dolflow.study import limits
from dolflow.study.forked import results_of
from dolflow.study.station_files import is_many, station_files
from dolflow.study.station_table import FILE_KEYS, Row, read_rows

_log = logging.getLogger(__name__)

_ALL = "all"
_PATIENCE = 15.0  # seconds between words of progress


class Station(NamedTuple):
    name: str
    load: Load
    weight: float = 1.0


class _Bad(NamedTuple):
    name: str
    why: str


_Job = Callable[[], list[Station | _Bad]]  # reads at most one file


def holds_stations(table: dict[str, Any], base: Path) -> bool:
    return "stations" in table or any(is_many(base, table.get(key)) for key in FILE_KEYS)


def _printable(name: str) -> str:
    """The same on every system, since a station's name seeds its random numbers."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "�" for c in unicodedata.normalize("NFC", name))


class Country:
    """`settle` checks the table with some keys replaced. A station's fault goes into `left_out`."""

    def __init__(
        self, settle: Callable[[dict[str, Any]], tuple[Role, Kind]], base: Path, find: Callable[[str], Load]
    ) -> None:
        self._settle, self._base, self._find = settle, base, find
        self._role, self._common = settle({})
        self._last: tuple[Any, WeatherFile | InputError] | None = None
        self.left_out: dict[str, str] = {}
        self.notes: list[str] = []

    def read(self, chosen: Any) -> list[Station]:
        """In the order of their names. `chosen` is the key 'stations'."""
        found, counts, notice = {}, Counter[str](), time.monotonic() + _PATIENCE
        for each in chain.from_iterable(results_of(self._jobs(chosen))):
            counts[name := _printable(each.name)] += 1
            if isinstance(each, _Bad):
                self.left_out[name] = _printable(each.why)
            else:
                found[name] = each._replace(name=name)
            if time.monotonic() > notice:
                _log.info("Reading stations: %d so far", len(counts))
                notice += _PATIENCE
        for name in (name for name, count in counts.items() if count > 1):
            found.pop(name, None)
            self.left_out[name] = f"{counts[name]} files or rows have this name. Keep one, or join them."
        _check_count(len(found), spare=0)
        return [found[name] for name in sorted(found)]

    def _jobs(self, chosen: Any) -> list[_Job]:
        common = self._common
        if chosen is not None and isinstance(common, Site) and common.station is not None:
            raise InputError("give 'station' or 'stations', not both.")
        if isinstance(chosen, str) and chosen.strip().lower() != _ALL:
            return self._for_rows(read_rows(self._base / chosen, type(common), self.notes))
        if not isinstance(common, Site) or common.weather_file is None:
            raise InputError("'stations' needs a 'record' or 'maxima' to choose from, or must name a table of them.")
        if isinstance(chosen, list) and chosen and all(type(name) in (str, int) for name in chosen):
            return self._for_rows([Row(str(name), {}) for name in chosen])
        if not isinstance(chosen, str | None):
            raise InputError(f"""'stations' is {chosen!r}. Give "all", a list of stations, or a table's file.""")
        if not is_many(self._base, common.weather_file):
            return [partial(self._of_long_file, common)]
        return [
            partial(self._of_file, name, _reading(common, file), bool(chosen)) for name, file in self._files(common)
        ]

    def _of_long_file(self, site: Site) -> list[Station | _Bad]:
        named = self._opened(site).stations
        if list(named.rows) == [""]:
            raise InputError(
                f"{site.weather_file} has no column that names stations. If they stand side by side, give 'stations' a "
                "table with the columns 'station' and 'column'."
            )
        if "" in named.rows:
            named.find("")  # refuses the file, since such a row could be any station's
        _check_count(len(named.rows))
        return [_tried(name, partial(self._at, self._role, site, name)) for name in named.rows]

    def _of_file(self, name: str, site: Site, split: bool) -> list[Station | _Bad]:
        """One station, or with `split` those that the file names."""
        try:
            if split and any(self._opened(site).stations.rows):
                return self._of_long_file(site)
            return [Station(name, self._at(self._role, site, site.station))]
        except InputError as error:
            return [_Bad(name, str(error))]

    def _for_rows(self, rows: list[Row]) -> list[_Job]:
        """Rows that read the same file go together."""
        _check_count(len(rows))
        files: dict[str, list[str]] = {}
        if isinstance(common := self._common, Site) and is_many(self._base, common.weather_file):
            for name, file in self._files(common):
                files.setdefault(_printable(name), []).append(file)
        groups: dict[tuple[str, Any], list[Row]] = {}
        for row in rows:
            groups.setdefault((row.file or (row.name if files else ""), row.keys.get("column")), []).append(row)
        return [partial(self._of_rows, group, files) for group in groups.values()]

    def _of_rows(self, rows: list[Row], files: dict[str, list[str]]) -> list[Station | _Bad]:
        shared = len(rows) > 1 or not (rows[0].file or "column" in rows[0].keys)
        return [_tried(row.name, partial(self._of_row, row, files, shared), row.weight) for row in rows]

    def _of_row(self, row: Row, files: dict[str, list[str]], shared: bool) -> Load:
        """A file that is `shared` must name the station. One that is the row's own need not."""
        if row.fault:
            raise InputError(row.fault)
        role, load = self._settle(row.keys)
        if not isinstance(load, Site) or load.weather_file is None:
            return role.on(load.resolved(self._base, self._find))
        if files and not row.file:
            if len(own := files.get(_printable(row.name), [])) != 1:
                raise InputError(f"{load.weather_file} has {len(own) or 'no'} files of this name. It needs one.")
            load, shared = _reading(load, own[0]), False
        return self._at(role, load, row.name if shared or len(self._opened(load).stations.rows) > 1 else None)

    def _at(self, role: Role, site: Site, station: str | int | None) -> Load:
        return role.on(site.at_station(self._opened(site), station))

    def _files(self, site: Site) -> list[tuple[str, str]]:
        files = station_files(self._base, Path(site.weather_file or ""), self.notes)
        _check_count(len(files))
        return files

    def _opened(self, site: Site) -> WeatherFile:
        """Only the last file is held."""
        key = (site.weather_file, site.model_dump(include=site.file_keys))
        if self._last is None or self._last[0] != key:
            self._last = None
            try:
                self._last = key, site.open_file(self._base)
            except InputError as error:
                self._last = key, error
        if isinstance(file := self._last[1], InputError):
            raise InputError(str(file))
        return file


def _tried(name: str, make: Callable[[], Load], weight: float = 1.0) -> Station | _Bad:
    try:
        return Station(name, make(), weight)
    except InputError as error:
        return _Bad(name, str(error))


def _reading(site: Site, file: str) -> Site:
    return site.model_copy(update={key: file for key in FILE_KEYS if getattr(site, key, None) is not None})


def _check_count(stations: int, spare: int = limits.SCENARIOS // 10) -> None:
    """Before they are read, allow for some that will be left out."""
    if stations > limits.SCENARIOS + spare:
        limits.within(stations, limits.SCENARIOS, "stations", "Split it by region.")
