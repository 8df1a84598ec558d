"""Daily snow records in many states, against winters that are known by construction."""

import json
import pickle

import numpy as np
import pytest
import snowy

from dolflow import InputError, Noise
from dolflow.loads.snow import Snow
from dolflow.loads.weather.depth import load_of

PEAKS = snowy.typical(12)
WINTERS = snowy.courses(PEAKS, np.random.default_rng(2))
DAILY = snowy.series(WINTERS)
NEAR = (0.9 * PEAKS[:, None] <= WINTERS).sum(axis=1).tolist()


@pytest.fixture
def load(tmp_path):
    return lambda readings=DAILY, **keys: snowy.scenario(snowy.write(tmp_path, readings, **keys)).load


def said(load):
    return " ".join(load.cautions())


def without(first, last):
    return {day: value for day, value in DAILY.items() if not first <= day <= last}


@pytest.mark.parametrize("month", [12, 6])
def test_winters_are_found_in_either_hemisphere(load, month):
    shown = json.loads(json.dumps(load(snowy.series(WINTERS, month)).evidence(), allow_nan=False))
    assert shown["peaks"] == pytest.approx(PEAKS, rel=1e-4)
    assert (shown["days_near_peak"], shown["years"], shown["unit"]) == (NEAR, list(range(2008, 2020)), "mm")
    heaviest = WINTERS[np.argsort(PEAKS)[-10:]]
    days = [(heaviest >= share * heaviest.max(axis=1)[:, None]).sum(axis=1) for share in shown["durations"]["share"]]
    assert shown["durations"]["observed"] == np.median(days, axis=1).tolist()


def test_the_nominal_load_is_that_of_the_same_maxima(load, tmp_path):
    nominal = load().evidence()["nominal"]
    sized = snowy.scenario({"kind": "snow", "maxima": str(tmp_path / "daily.csv")}).load
    assert nominal == pytest.approx(sized.b + 3.901939 / sized.a)


def test_heavy_winters_follow_heavy_ones_and_pass_the_record(load):
    flat = [np.full(20 if peak > np.median(PEAKS) else 2, peak) for peak in PEAKS]
    own = load(snowy.series(flat), roof_bias=1, roof_cov=0)
    live = own.simulate(8760, Noise(2000, np.random.default_rng(1)))
    peak, days = live.peak * own.evidence()["nominal"], (live.duration * (live.level > 0)).sum(axis=1) / 24
    assert set(days[peak > PEAKS.max()]) == {20}
    assert set(days[(peak > 0) & (peak < PEAKS.min())]) == {2}


def test_hourly_readings_give_each_days_largest(load):
    hourly = {f"{day} {hour:02}:00": value * k for day, value in DAILY.items() for hour, k in ((6, 1), (18, 0.5))}
    assert load(hourly).identity() == load().identity()


def test_a_short_gap_is_bridged(load):
    own = load(without("2015-01-22", "2015-01-24"))
    assert own.evidence()["days_near_peak"] == NEAR
    assert "3 of" in said(own) and "are interpolated" in said(own)


@pytest.mark.parametrize("gap", [("2015-01-15", "2015-01-24"), ("2015-01-27", "2015-07-31")], ids=["inside", "end"])
def test_a_winter_with_a_long_gap_under_heavy_snow_gives_only_its_peak(load, gap):
    own = load(without(*gap), completeness=0.5)
    assert (len(own._climate.peaks), len(own._climate.courses.peaks)) == (12, 11)
    assert "1 winter (from 2014) left out of the durations" in said(own)


def test_a_winter_without_its_peak_month_is_left_out(load):
    own = load(without("2015-01-01", "2015-01-31"))
    assert 2014 not in own.evidence()["years"]
    assert "(2014/15" in said(own) and "left out as incomplete" in said(own)


def test_a_station_may_write_only_days_with_snow(load):
    twice = snowy.series([np.r_[[peak] * 3, [0] * 4, [peak] * 2] for peak in PEAKS])
    own = load({day: value for day, value in twice.items() if value}, completeness=0)
    assert own.evidence()["days_near_peak"] == [5] * 12
    assert "taken as free of snow" in said(own)


def test_weekly_readings_are_used_with_a_warning(load):
    assert "about 7 days apart" in said(load(dict(list(DAILY.items())[::7])))


def test_depths_become_loads_with_a_warning(load):
    own = load(header="snow depth (cm)")
    assert own.evidence()["peaks"] == pytest.approx(load_of(PEAKS / 100), rel=1e-4)
    assert "settles without losing weight" in said(own)


def test_a_law_that_cannot_explain_the_record_is_doubted(load):
    wild = snowy.series([np.full(3, peak) for peak in (*snowy.typical(39), 900)])
    assert "tail may be too light" in said(load(wild))
    assert "held at its limit, 0.3" in said(load(wild, distribution="GEV"))
    traces = snowy.series([np.full(3, peak) for peak in (*snowy.typical(35), *[0.1] * 5)])
    assert "may be too heavy" in said(load(traces, distribution="lognormal"))
    assert "may be too" not in said(load())


def test_the_identity_follows_the_courses_and_the_law(load):
    changed = load(DAILY | {"2015-01-20": DAILY["2015-01-20"] / 2})
    loads = [load(), changed, load(distribution="gamma"), load(fit_uncertainty=False), load(roof="building")]
    assert len({json.dumps(own.identity()) for own in loads}) == 5


@pytest.mark.parametrize(
    ("readings", "keys", "message"),
    [
        ({day: value for day, value in DAILY.items() if day.endswith("15")}, {}, "31 days apart.*as 'maxima'"),
        ({day: value for day, value in DAILY.items() if day.endswith("01-25")}, {}, "has annual maxima"),
        (snowy.series(WINTERS[:9]), {}, "at least 10 annual maxima"),
        (snowy.series(WINTERS * (np.arange(12) < 4)[:, None]), {}, "at least 5 winters with snow"),
        (snowy.series(WINTERS * (np.arange(12) < 5)[:, None]), {"return_period": 2}, "no snow at a 'return_period'"),
        (DAILY | {"2015-03-04": 1e308}, {}, "no reading in any unit"),
        ({}, {"a": 1.0, "b": 2.0}, "either"),
        ({}, {"maxima": "daily.csv"}, "either"),
        ({}, {"segments": 5}, "Remove 'segments'"),
        ({}, {"roof": "segment"}, "no equal segments"),
        ({}, {"distribution": "weibull"}, "'gamma' or 'gev'"),
    ],
)
def test_what_cannot_give_durations_is_refused(load, readings, keys, message):
    with pytest.raises(InputError, match=message):
        load(readings, **keys)


@pytest.mark.parametrize("keys", [{"distribution": "gev"}, {"roof": "winter"}, {"fit_uncertainty": True}], ids=str)
def test_a_records_keys_need_a_record(keys):
    with pytest.raises(InputError, match="needs a daily 'record'"):
        snowy.scenario({"like": "snow-ottawa"} | keys)


def test_stations_share_one_reading_and_fail_alone(tmp_path):
    rows = [f"good,{day},{value:.2f}" for day, value in DAILY.items()] + [f"bare,{day},0" for day in DAILY]
    rows += [f"typo,{day.replace('2015-03-04', '2015-13-45')},{value:.2f}" for day, value in DAILY.items()]
    (tmp_path / "all.csv").write_text("\n".join(["station,date,SWE", *rows]))
    settings = Snow(record="all.csv")
    file = settings.open_file(tmp_path)
    with pytest.raises(InputError, match="station 'bare'"):
        settings.at_station(file, "bare")
    with pytest.raises(InputError, match=f"row {rows.index('typo,2015-13-45,0.00') + 2}: the date is missing or"):
        settings.at_station(file, "typo")
    good = settings.at_station(file, "good")
    assert len(pickle.dumps(good)) < 6000
    assert "other station" not in said(good)


@pytest.mark.parametrize(("station", "days"), [("Denver", "1 day."), ("Madison", "12.5 days.")])
def test_real_winters_keep_their_durations(shared, station, days):
    path = shared / "data" / "records" / "ghcn-denver-madison.csv"
    own = snowy.scenario({"kind": "snow", "record": str(path), "station": station}).load
    assert f"for a median of {days}" in own.describe()
    shown = {name: np.array(values) for name, values in own.evidence()["durations"].items()}
    assert ((shown["observed_lower"] <= shown["simulated"]) & (shown["simulated"] <= shown["observed_upper"])).all()
