"""How one [loads] table becomes many scenarios."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from helpers import posix, python, study

from dolflow import InputError
from dolflow.study.study import read_study

PEAKS = {name: np.random.default_rng(k).gumbel(25, 2 + k, 15).round(1) for k, name in enumerate(["007", "=Å <b>", "c"])}
COVS = {f"net/{name}": pytest.approx(values.std(ddof=1) / values.mean()) for name, values in PEAKS.items()}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dolflow.study.forked._ALONE", 1e9)  # so that reads can be counted
    Path("each").mkdir()
    rows = []
    for name, values in PEAKS.items():
        write(f"each/{name.replace('<b>', 'b')}.csv", "speed", *values)
        rows += [f"{name},{2000 + year},{value}" for year, value in enumerate(values)]
    write("long.csv", "station,year,speed", *rows, "short,2000,20", "short,2001,21")


def write(name, *lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines), "utf-8")


def read(settings=None, **table):
    return read_study(study("hemlock-point", ["us"], scenarios=["net"], loads={"net": table}) | (settings or {}))


def covs(found):
    return {scenario.name: getattr(scenario.load, "inner", scenario.load).cov for scenario in found.scenarios}


@pytest.fixture
def reads(monkeypatch):
    counts, real = Counter(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: counts.update([path.name]) or real(path))
    return counts


@pytest.mark.parametrize("files_named", ["each", "each/*.csv", "each/**/*.csv"])
def test_a_folder_gives_a_station_for_each_file_and_bad_ones_are_left_out(files_named, reads, caplog):
    write("each/short.csv", "speed", 20, 21)
    write("each/word.csv", "speed", *PEAKS["c"], "calm")
    Path("each/empty.csv").touch()
    write("each/.hidden.csv", "speed", *PEAKS["c"])
    found = read(kind="wind", maxima=files_named)
    assert covs(found) == {name.replace("<b>", "b"): cov for name, cov in COVS.items()}
    assert list(found.left_out) == ["net/empty", "net/short", "net/word"]
    assert "at least 10" in found.left_out["net/short"]
    assert "row 17" in found.left_out["net/word"]
    assert "3 of 6 stations left out" in caplog.text
    assert reads["007.csv"] == reads["short.csv"] == 1


@posix
def test_forked_readers_give_the_same_stations():
    write("each/short.csv", "speed", 20, 21)
    tables = study("hemlock-point", ["us"], scenarios=["net"], loads={"net": {"kind": "wind", "maxima": "each"}})
    code = f"""
from dolflow.study import forked, study
forked._ALONE, forked._processes = -1, lambda: 2
found = study.read_study({tables})
print(found.loads, found.left_out)"""
    found, forked = read_study(tables), python(code)
    assert forked.stdout.strip() == f"{found.loads} {found.left_out}", forked.stderr


def test_a_long_file_is_read_once(reads):
    found = read(kind="wind", maxima="long.csv", stations="all")
    assert (covs(found), list(found.left_out), reads["long.csv"]) == (COVS, ["net/short"], 1)
    chosen = read(kind="wind", maxima="long.csv", stations=["c", "nowhere"])
    assert covs(chosen) == {"net/c": COVS["net/c"]}
    assert "no station 'nowhere'" in chosen.left_out["net/nowhere"]


def test_a_table_of_parameters():
    rows = ["Oslo;0,1;20;3;59", "007;0,2;30;1;60", "blank;;30;1;0", "minus;-1;30;1;0", "light;0,1;20;;0"]
    write("sites.csv", "Station;a;b;weight;lat", *rows, ";1;2;1;0", "twice;1;2;1;0", "twice;1;3;1;0")
    found = read({"dead_to_live": [0.25, 1]}, like="snow-ottawa", stations="sites.csv", segments=4)
    assert [(s.name, s.load.a, s.load.b, s.load.segments, s.weight) for s in found.scenarios] == [
        (f"net/{name}@{ratio}", a, b, 4, weight / 2)
        for name, a, b, weight in (("007", 0.2, 30, 1), ("Oslo", 0.1, 20, 3))
        for ratio in (0.25, 1)
    ]
    causes = {"blank": "'a' is empty", "minus": "greater than 0", "light": "weight", "row 7": "names no", "twice": "2 "}
    assert {name: cause in found.left_out[f"net/{name}"] for name, cause in causes.items()} == dict.fromkeys(
        causes, True
    )
    assert found.notes == ["net: sites.csv: columns not used: 'lat'."]


@pytest.mark.parametrize("source", ["each", "long.csv"])
def test_a_table_weights_and_classes_the_stations_of_files(source, reads):
    write("sites.csv", "id,weight,duration_class", "c,2,long", "007,5,", "lost,1,")
    found = read({"code": "eurocode"}, kind="wind", maxima=source, stations="sites.csv")
    assert covs(found) == {name: COVS[name] for name in ("net/007", "net/c")}
    assert [(s.weight, s.load.demands()[0].duration_class) for s in found.scenarios] == [(5, None), (2, "long")]
    assert list(found.left_out) == ["net/lost"]
    assert max(reads[name] for name in ("long.csv", "c.csv")) == 1


def test_a_table_names_files_beside_itself_or_columns():
    write("each/list.txt", "name,maxima,cov", "first,007.csv,", "given,,0.2", "neither,,")
    assert covs(read(kind="wind", stations="each/list.txt")) == {"net/first": COVS["net/007"], "net/given": 0.2}
    write("wide.csv", "x,y", *(f"{x},{y}" for x, y in zip(PEAKS["007"], PEAKS["c"], strict=True)))
    write("sites.csv", "station,column", "007,x", "c,y")
    found = read(kind="wind", maxima="wide.csv", stations="sites.csv")
    assert covs(found) == {name: COVS[name] for name in ("net/007", "net/c")}


def test_a_sum_has_the_stations_that_its_parts_share():
    write("snow.csv", "station,a,b,weight", "c,0.1,20,4", "elsewhere,0.1,20,1")
    parts = {"s": {"kind": "snow", "stations": "snow.csv"}, "w": {"kind": "wind", "maxima": "each"}}
    found = read({"loads": parts | {"net": {"kind": "sum", "of": ["residential", "s", "w"]}}})
    (only,) = found.scenarios
    assert (only.name, only.weight, only.load.parts()[2].cov) == ("net/c", 4, COVS["net/c"])
    assert "'w' has no such station" in found.left_out["net/elsewhere"]


def test_a_file_whose_name_looks_like_a_pattern_is_one_load():
    write("site[1].csv", "speed", *PEAKS["c"])
    assert covs(read(kind="wind", maxima="site[1].csv")) == {"net": COVS["net/c"]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"maxima": "each", "column": "gust"}, "no station can be used.\n  007: .*'gust'"),
        ({"maxima": "each/*.xlsx"}, "there is no file in"),
        ({"maxima": "each", "storm_hour": 1}, "Did you mean 'storm_hours'"),
        ({"maxima": "long.csv"}, "holds 4 stations"),
        ({"maxima": "each/c.csv", "stations": "all"}, "no column that names stations"),
        ({"maxima": "long.csv", "stations": "all", "station": "c"}, "not both"),
        ({"maxima": "long.csv", "stations": 3}, "'stations' is 3"),
        ({"cov": 0.1, "stations": "all"}, "needs a 'record' or 'maxima'"),
        ({"stations": "percent.csv"}, "is in percent"),
        ({"stations": "weightless.csv"}, "weight of 0"),
        ({"stations": "many.csv"}, "5,001 stations, and the limit is 5,000"),
    ],
)
def test_what_stops_the_whole_study(table, message):
    write("percent.csv", "station,cov (%)", "a,0.9")
    write("weightless.csv", "station,cov,weight", "a,0.1,0")
    write("many.csv", "station,cov", *(f"s{k},0.1" for k in range(5001)))
    with pytest.raises(InputError, match=message):
        read(kind="wind", **table)


def test_a_users_class_keeps_a_key_that_it_takes(caplog):
    write(
        "own.py",
        "import dolflow, numpy as np",
        "class Plain(dolflow.Load):",
        "    def simulate(self, hours, noise):",
        "        return dolflow.Histories(np.ones((noise.count, 1)), np.full((noise.count, 1), hours))",
        "class Takes(Plain):",
        "    def __init__(self, model_cov): self.model_cov = model_cov",
        "class Any(Plain):",
        "    def __init__(self, **keys): self.keys = keys",
    )
    mixed = read(python="own.py:Takes", model_cov=7, model_mean=2).scenarios[0].load
    assert (mixed.inner.model_cov, mixed.role.identity) == (7, {"model_mean": 2})
    assert read(python="own.py:Any", action=3).scenarios[0].load.keys == {"action": 3}
    assert "the class takes 'action'" in caplog.text
    assert read(python="own.py:Plain", model_cov=0.1).loads["net"]["model_cov"] == 0.1
