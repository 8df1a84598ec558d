"""Histories from a file."""

import hashlib
import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
from helpers import study

from dolflow import Histories, InputError, Noise
from dolflow.histories import stack
from dolflow.loads.library import Library, Packed
from dolflow.study.study import read_study

START = datetime(2001, 1, 13)
SEGMENTS = [("a", 0, 100, 0.2), ("a", 100, 150, 0.9), ("a", 250, 150, 0.1), ("b", 0, 200, 0.4), ("b", 200, 200, 0.3)]


@pytest.fixture
def load(tmp_path):
    def read(header, rows, **keys):
        (tmp_path / "h.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))
        table = {"kind": "histories", "file": str(tmp_path / "h.csv")} | keys
        return read_study(study(models=["us"], years=1, scenarios=["h"], loads={"h": table})).scenarios[0].load

    return read


def day(number, form="%Y-%m-%d"):
    return (START + timedelta(number)).strftime(form)


@pytest.mark.parametrize(
    ("header", "cells", "keys"),
    [
        ("timestamp", lambda start, days: [day(start, "%Y-%m-%dT%H:%M:%SZ")], {}),
        ("Date", lambda start, days: [day(start, "%d/%m/%Y")], {}),
        ("logged", lambda start, days: [day(start)], {"date_column": "logged"}),
        ("date", lambda start, days: [36904 + start], {}),
        ("time (days)", lambda start, days: [start], {}),
        ("from,to", lambda start, days: [day(start), day(start + days)], {}),
        ("start,end", lambda start, days: [day(start), day(start + days - 1)], {}),
        ("date,duration (d)", lambda start, days: [day(start), days], {}),
    ],
)
def test_timestamps_give_the_histories_of_their_durations(load, header, cells, keys):
    twin = load("history,duration,load", [(name, 24 * days, level) for name, _, days, level in SEGMENTS])
    interleaved = sorted(SEGMENTS, key=lambda segment: segment[1])
    rows = [(name, *cells(start, days), level) for name, start, days, level in interleaved]
    stamped = load(f"history,{header},load", rows, **keys)
    assert stamped.identity() == twin.identity()
    assert len(stamped.cautions()) == 1


def test_newest_first_and_offsets_from_utc(load):
    rows = [("2002-01-01T00:00+01:00", 3), ("2001-07-01T00:00+02:00", 2), ("2001-01-01T00:00+01:00", 1)]
    recorded = load("time,load (kPa)", rows, nominal=10)
    history = recorded.simulate(8760, Noise(1, np.random.default_rng(1)))
    assert (history.level.tolist(), history.duration.tolist()) == ([[0.1, 0.2]], [[181 * 24 - 1, 184 * 24 + 1]])
    assert "until the next row's time" in recorded.describe()


@pytest.mark.parametrize(
    ("header", "rows", "warning"),
    [
        ("date,load", [(day(k), 0.1) for k in [*range(300), *range(350, 400)]], "1224 h pass after row 301"),
        ("date,duration,load", [(day(0), 9000, 0.1), (day(9), 24, 0.2)], "not the time to the next 'date' in row 2"),
        ("date,load", [(day(k), 0.1) for k in (0, 400, 1, 401)], "out of time order"),
        ("floor,duration,load", [(1, 9000, 0.1), (2, 9000, 0.2)], "all rows form one history"),
    ],
)
def test_doubts(load, header, rows, warning):
    assert warning in " ".join(load(header, rows).cautions())


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("date,load", [(day(0), 0.1), (day(400), 0.2), (day(400), 0.3)], "row 3: another row has the same time"),
        ("date,load", [("01/02/2001", 0.1), ("01/03/2002", 0.2)], "'date_order'"),
        ("date,load", [(day(0), 0.1)], "has no other row"),
        ("time,load", [(0, 0.1), (9000, 0.2)], "add their unit"),
        ("start,end,load", [(day(0), day(9), 0.1), (day(20), day(400), 0.2)], "row 2: it does not end when"),
        ("date,weight", [(day(0), 0.1)], "'date', 'weight'.*'column'"),
        ("hours,load", [(9000, 0.1)], "'hours', 'load'.*'date_column'"),
    ],
)
def test_refusals(load, header, rows, message):
    with pytest.raises(InputError, match=message):
        load(header, rows)


@pytest.mark.parametrize("digits", [2, 12])
@pytest.mark.parametrize("hours", [500.0, 1e9])
def test_packed_histories_equal_padded_ones_bit_for_bit(digits, hours):
    rng = np.random.default_rng(1)
    lengths = rng.integers(100, 900, 400)
    level, duration = rng.random(lengths.sum()).round(digits), rng.integers(1, 20, lengths.sum()) / 1.1
    parts = zip(*(np.split(values, np.cumsum(lengths)[:-1]) for values in (level, duration)), strict=True)
    padded = stack([Histories(levels[None], durations[None]) for levels, durations in parts])
    library = Library(Packed.of(level), Packed.of(duration), lengths)
    assert len(pickle.dumps(library)) < len(level) * (2.1 if digits == 2 else 9.1)
    assert library.digest() == hashlib.sha256(padded.level.tobytes() + padded.duration.tobytes()).hexdigest()[:16]
    expected, rows = padded.until(hours), rng.integers(0, 400, 20)
    np.testing.assert_array_equal(library.cut(hours).order, np.argsort(expected.peak, kind="stable"))
    np.testing.assert_array_equal(library.take(rows, hours).level, expected.level[rows])
    np.testing.assert_array_equal(library.take(rows, hours).duration, expected.duration[rows])
