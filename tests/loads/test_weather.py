"""Weather files in many shapes, against maxima that are known by construction."""

import calendar
import math
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from helpers import study
from scipy import integrate

from dolflow import InputError
from dolflow.loads.snow import SNOW
from dolflow.loads.weather.file import WeatherFile
from dolflow.loads.weather.keys import FileKeys
from dolflow.loads.weather.maxima import too_high
from dolflow.study.recording import record_of
from dolflow.study.study import read_study

SNOWS = [13.8, 21.0, 8.1, 14.4, 27.6, 11.3, 19.0, 23.6, 9.7, 13.5, 18.0, 12.4]
SPEEDS = [24, 27, 22, 31, 25, 23, 28, 26, 21, 29, 24, 26]


class Fitted:
    def __init__(self, path, kind, **keys):
        read = read_study(
            study(models=["us"], scenarios=["s"], loads={"s": {"kind": kind, "maxima": str(path)} | keys})
        )
        record = record_of(read)
        self.load, self.identity = read.scenarios[0].load, read.loads["s"]
        self.description, self.warnings = record.description.loads["s"], " ".join(record.description.warnings)

    def assert_of(self, maxima):
        mean, sd = np.mean(maxima), np.std(maxima, ddof=1)
        if self.identity["kind"] == "wind":
            assert self.load.cov == pytest.approx(sd / mean)
        else:
            assert (math.pi / math.sqrt(6) / self.load.a, self.load.b + 0.5772157 / self.load.a) == pytest.approx(
                (sd, mean)
            )
        assert f"{len(maxima)} annual maxima" in self.warnings
        return self


@pytest.fixture
def fit(tmp_path):
    def fitted(header, rows, kind="snow", **keys):
        lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
        (tmp_path / "site.csv").write_text("\n".join([header, *lines, ""]), encoding="utf-8")
        return Fitted(tmp_path / "site.csv", kind, **keys)

    return fitted


def annual(values):
    return list(enumerate(values, 2001))


def winters(peak=(1, 10), step=1):
    """Each winter's snow lies for 70 days either side of its peak, so over New Year in the north."""
    rows = []
    for year, top in annual(SNOWS):
        days = [k for k in range(-193, 172) if k % step == 0]
        rows += [(date(year, *peak) + timedelta(k), round(top * max(1 - abs(k) / 70, 0), 1)) for k in days]
    return rows


def monthly():
    largest = {}
    for day, value in winters():
        largest[day.year, day.month] = max(value, largest.get((day.year, day.month), 0))
    return largest


def breezes():
    days = (date(2001, 1, 1) + timedelta(k) for k in range(4383))
    return [(day, SPEEDS[day.year - 2001] if (day.month, day.day) == (3, 5) else 3 + day.day % 9) for day in days]


def test_readings_every_thirty_days_give_their_annual_twin(fit):
    shape = {1: 0.55, 2: 1, 3: 1, 4: 0.6, 5: 0.2}
    days = (date(2001, 1, 1) + timedelta(30 * k) for k in range(147))
    series = fit("date,snow", [(day, SNOWS[day.year - 2001] * shape.get(day.month, 0)) for day in days])
    assert series.identity == fit("year,snow", annual(SNOWS)).identity
    assert "147 dated readings" in series.description
    assert "1 winter (2012/13) left out" in series.warnings
    assert series.load.read_anew


def test_clean_annual_maxima_keep_the_identity_that_stores_hold(fit):
    snow = fit("year,snow", annual(SNOWS), completeness=0.5)
    assert snow.identity == {
        "kind": "snow", "a": 0.21789502631320726, "b": 13.384279453269869, "segments": 10, "winter_hours": 3650.0,
        "return_period": 50.0, "roof_bias": 0.6, "roof_cov": 0.42, "roof": "segment",
    }  # fmt: skip
    assert fit("year,speed", annual(SPEEDS), "wind").identity == {
        "kind": "wind", "cov": 0.11524584581279582, "storm_hours": 3.0, "return_period": 50.0, "eta_cov": 0.22,
        "eta_bias": 0.68, "speed_bias": None, "nominal": None,
    }  # fmt: skip
    assert len(snow.load.cautions()) == 1
    assert not snow.load.read_anew


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date", "%Y-%m-%d"),
        ("Zeitpunkt", "%d.%m.%Y"),
        ("DATE", "%m/%d/%Y"),
        ("MESS_DATUM", "%Y%m%d"),
        ("time", "%Y-%m-%dT00:00:00+01:00"),
        ("day", "%d-%b-%y"),
        ("year,month,day", "%Y,%m,%d"),
        ("Day,Month,Year", "%d,%B,%Y"),
        ("YEAR,DOY", "%Y,%j"),
        ("Date/Time,Year,Month,Day", "%Y-%m-%d,%Y,%m,%d"),
    ],
)
def test_daily_snow_is_reduced_by_winter(fit, header, form):
    fitted = fit(f"{header},snow", [(day.strftime(form), value) for day, value in winters()]).assert_of(SNOWS)
    assert len(fitted.load.cautions()) == 1


@pytest.mark.parametrize("peak", [(7, 20), (8, 30), (4, 1)])
def test_winter_is_found_in_either_hemisphere_and_any_row_order(fit, peak):
    fit("date,SWE (mm)", winters(peak)[::-1]).assert_of(SNOWS)


def test_the_year_can_be_given(fit):
    by_calendar = [max(value for day, value in winters() if day.year == year) for year in range(2001, 2013)]
    assert by_calendar != SNOWS
    fit("date,snow", [row for row in winters() if row[0].year > 2000], year_starts=1, completeness=0.5).assert_of(
        by_calendar
    )


@pytest.mark.parametrize("form", ["%Y-%m", "%Y%m", "%b %Y", "%b-%y", "%m/%Y", "%Y-%m-01"])
def test_monthly_readings(fit, form):
    fit("month,snow", [(date(*month, 1).strftime(form), value) for month, value in monthly().items()]).assert_of(SNOWS)


def test_months_under_a_water_year(fit):
    rows = [(year + (month >= 10), month, value) for (year, month), value in monthly().items()]
    fit("water_year,month,snow", rows).assert_of(SNOWS)


@pytest.mark.parametrize(("first", "names"), [(1, calendar.month_abbr), (1, range(13)), (10, calendar.month_name)])
def test_a_table_of_years_by_months(fit, first, names):
    months, known = [(first + k - 1) % 12 + 1 for k in range(12)], monthly()
    rows = [(year, *(known.get((year + (m < first), m), "M") for m in months), 0) for year in range(2000, 2013)]
    fit(",".join(["Year", *(str(names[m]) for m in months), "Annual"]), rows).assert_of(SNOWS)


def test_rows_that_are_no_years_maximum(fit):
    assert (
        "2 rows (14, 15) left out: a summary"
        in fit("year,snow", [*annual(SNOWS), "Total,192", "Max,27.6"]).assert_of(SNOWS).warnings
    )
    assert "no year in row 14" in fit("year,snow", [*annual(SNOWS), ",16"]).warnings
    assert fit("year,depth", ["yyyy,cm", *annual(SNOWS)]).identity == fit("year,depth (cm)", annual(SNOWS)).identity


def test_workbook_date_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Date", "Snow"), *winters(step=14)]:
        book.active.append(row)
    notes = book.create_sheet("Moves")
    notes.append(["Year", "Height"])
    notes.append([2004, 310])
    book.save(tmp_path / "site.xlsx")
    assert "sheet 'Moves' left out" in Fitted(tmp_path / "site.xlsx", "snow").assert_of(SNOWS).warnings


def test_a_date_that_the_file_cannot_settle_needs_a_key(fit):
    rows = [(f"01/{month:02}/{year}", value) for (year, month), value in monthly().items()]
    with pytest.raises(InputError, match=r"row 2.*2000-07-01 or 2000-01-07.*'date_order'"):
        fit("date,snow", rows)
    fit("date,snow", rows, date_order="DMY").assert_of(SNOWS)


@pytest.mark.parametrize(
    "label",
    [
        lambda year: date(year, 2, 3) if year % 3 else date(year - 1, 12, 20),
        lambda year: f"02/03/{year}",
        lambda year: f"{year - 1}-{year % 100:02}",
    ],
)
def test_annual_maxima_that_carry_their_dates_stay_annual(fit, label):
    fitted = fit("date,snow", [(label(year), value) for year, value in annual(SNOWS)]).assert_of(SNOWS)
    assert len(fitted.load.cautions()) == 1


def test_repeated_years_are_not_annual_maxima(fit):
    with pytest.raises(InputError, match=r"12 rows .* are all of 2001.*a date or a month"):
        fit("year,snow", [(year, value) for (year, _), value in monthly().items()])
    with pytest.raises(InputError, match=r"where = .*'roof'"):
        fit("year,roof,snow", [(year, roof, value) for roof in (1, 2) for year, value in annual(SNOWS)])
    assert "Years repeat in 2 rows (13, 14)" in fit("year,snow", [*annual(SNOWS), (2012, 15)]).warnings
    assert "Each of the 4,380 rows" in fit("snow", [(value,) for _, value in winters()]).warnings


@pytest.mark.parametrize("summer", [None, ""])
def test_a_station_that_rests_in_summer_is_complete(fit, summer):
    rows = [(day, value if day.month not in range(5, 11) else summer) for day, value in winters()]
    assert "incomplete" not in fit("date,snow", [row for row in rows if row[1] is not None]).assert_of(SNOWS).warnings


@pytest.mark.parametrize("gap", [None, "", "NA", "M", -9999, 999.9])
def test_a_winter_without_its_peak_month_is_left_out(fit, gap):
    rows = [(day, gap if (day.year, day.month) == (2004, 1) else value) for day, value in winters()]
    fitted = fit("date,snow", [row for row in rows if row[1] is not None]).assert_of(SNOWS[:3] + SNOWS[4:])
    assert "1 winter (2003/04) left out as incomplete" in fitted.warnings


def test_an_incomplete_winter_with_the_highest_peak_is_kept(fit):
    rows = [(day, value) for day, value in winters() if not date(2005, 1, 11) < day < date(2005, 7, 1)]
    assert "2004/05 is incomplete, but is kept" in fit("date,snow", rows).assert_of(SNOWS).warnings


def test_too_few_complete_winters_are_refused_with_the_reason(fit):
    rows = [(day, value) for day, value in winters() if day.month != 1 or day.year < 2008]
    with pytest.raises(InputError, match=r"at least 10.*there are 7.*5 winters.*'completeness'"):
        fit("date,snow", rows)


def test_a_list_of_storms_cannot_be_seen_to_be_complete(fit):
    rows = [
        (date(year, 1, 1) + timedelta(year * k % 365), speed - k % 7)
        for year, speed in annual(SPEEDS)
        for k in (77, 131)
    ]
    with pytest.raises(InputError, match=r"11 years .* left out as incomplete"):
        fit("date,speed", rows, "wind")
    fit("date,speed", rows, "wind", completeness=0).assert_of(SPEEDS)


def test_wind_is_reduced_by_year_and_a_stopped_anemometer_is_a_gap(fit):
    rows = [(day, 0 if day.year == 2004 and day.month < 6 else speed) for day, speed in breezes()]
    assert "1 year (2004) left out" in fit("date,Gust (m/s)", rows, "wind").assert_of(SPEEDS[:3] + SPEEDS[4:]).warnings
    autumns = [(day, speed) for day, speed in breezes() if day.month < 11]
    assert "No year has readings in November, December" in fit("date,speed", autumns, "wind").warnings


@pytest.mark.parametrize(("header", "form"), [("timestamp", "%Y-%m-%d %H:%M"), ("date,hour", "%Y-%m-%d,%H")])
def test_several_readings_a_day(fit, header, form):
    rows = [
        (datetime(day.year, day.month, day.day, hour).strftime(form), speed * hour / 12)
        for day, speed in breezes()
        for hour in (6, 12)
    ]
    fit(f"{header},speed", rows, "wind").assert_of(SPEEDS)


@pytest.mark.parametrize(
    "cell", ["NA", "", "n/a", "M", "--", 0, 99, 99.9, 99.99, 999, 999.9, 9999, -9999, -99.9, 32767]
)
def test_a_year_with_no_wind_record_is_left_out_by_row(fit, cell):
    assert "row 14 left out" in fit("year,speed", annual([*SPEEDS, cell]), "wind").assert_of(SPEEDS).warnings


def test_nines_among_their_like_are_readings(fit):
    speeds = [3.6 * speed for speed in SPEEDS]
    assert len(fit("year,speed", annual([*speeds, 99]), "wind").assert_of([*speeds, 99]).load.cautions()) == 1
    doubted = fit("year,speed", annual([*speeds, 99.9]), "wind").assert_of([*speeds, 99.9])
    assert "99.9 in row 14 is used" in doubted.warnings


def test_a_code_within_the_range_shows_by_its_number(fit):
    rows = [(day, 99.9 if day.day == 20 else 4 * speed) for day, speed in breezes()]
    assert "144 rows" in fit("date,speed", rows, "wind").assert_of([4 * speed for speed in SPEEDS]).warnings


@pytest.mark.parametrize(("cell", "message"), [(-1, r"negative.*missing = \[-1\]"), ("iced", r"missing = \['iced'\]")])
def test_a_code_of_ones_own(fit, cell, message):
    with pytest.raises(InputError, match=f"row 14.*{message}"):
        fit("year,snow", annual([*SNOWS, cell]))
    fit("year,snow", annual([*SNOWS, cell]), missing=cell).assert_of(SNOWS)


def test_traces_and_flags_in_the_cell(fit):
    rows = [(day, "T" if value == 0 else f"{value}E" if value == 21 else value) for day, value in winters()]
    assert "bad_flags = ['E']" in fit("date,snow", rows).assert_of(SNOWS).warnings
    fit("date,snow", rows, bad_flags=["e"]).assert_of([13.8, 20.7, *SNOWS[2:]])
    fit("year;snow", [f"{year};{value}*".replace(".", ",") for year, value in annual(SNOWS)]).assert_of(SNOWS)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("WESD_ATTRIBUTES", '",,7"', '",G,7"'), ("qflag", "", "X"), ("Q_WESD", 0, 1), ("quality", "good", "suspect")],
)
def test_a_reading_that_failed_its_quality_check_is_left_out(fit, header, good, bad):
    rows = [(day, *((80, bad) if day == date(2003, 2, 1) else (value, good))) for day, value in winters()]
    assert "row 947 left out: flagged" in fit(f"DATE,WESD,{header}", rows).assert_of(SNOWS).warnings


def test_the_flags_of_another_column_do_not_count(fit):
    fit("date,snow,snow flag,temp,temp flag", [(*row, "", "", "M") for row in winters()]).assert_of(SNOWS)


def two_stations(rows):
    return [
        (*station, day, k * value)
        for day, value in rows
        for k, station in ((1, ("007", "Elk Pass")), (2, ("12", "Oslo")))
    ]


@pytest.mark.parametrize(("time", "rows"), [("date", winters(step=7)), ("year", annual(SNOWS))])
def test_stations_are_chosen_and_never_pooled(fit, time, rows):
    header = f"station_id,name,{time},snow"
    with pytest.raises(InputError, match=r"2 stations.*'station'.*'007' \(Elk Pass\), '12' \(Oslo\)"):
        fit(header, two_stations(rows))
    for station in (7, "elk pass", "Elk"):
        assert "1 other station left out" in fit(header, two_stations(rows), station=station).assert_of(SNOWS).warnings
    with pytest.raises(InputError, match="no station 'Bergen'"):
        fit(header, two_stations(rows), station="Bergen")


def test_stations_under_an_unknown_header_show_in_their_dates(fit):
    header, rows = "nr,poste,date,snow,time", [(*row, "07:00") for row in two_stations(winters(step=7))]
    with pytest.raises(InputError, match=r"different readings for 2000-.*where = .*'poste'"):
        fit(header, rows)
    fit(header, rows, where={"poste": "Elk Pass"}).assert_of(SNOWS)


def test_one_bad_station_leaves_the_others_readable(tmp_path):
    rows = [*two_stations(winters(step=7)), ("12", "Oslo", "2013-01-01", "deep")]
    (tmp_path / "all.csv").write_text("\n".join(["id,name,date,snow", *(",".join(map(str, row)) for row in rows)]))
    file = WeatherFile(tmp_path / "all.csv", SNOW, FileKeys())
    readings = file.readings("007")
    assert list(zip(readings.dates.astype("datetime64[D]").tolist(), readings.values, strict=True)) == winters(step=7)
    with pytest.raises(InputError, match="'deep' is not a number"):
        file.readings("12")


def test_rows_that_may_not_belong_together_draw_a_warning(fit):
    rows = [(year, "old" if year < 2006 else "new", value) for year, value in annual(SNOWS)]
    assert "taken as one that moved" in fit("year,station,snow", rows).assert_of(SNOWS).warnings
    assert "'old', 'new' in 'sensor'" in fit("year,sensor,snow", rows).assert_of(SNOWS).warnings


@pytest.mark.parametrize(
    ("header", "metres", "keys"),
    [
        ("depth (cm)", 0.01, {}),
        ("snow_depth_in", 0.0254, {}),
        ("Snow Depth (in) Start of Day Values", 0.0254, {}),
        ("Snow on Grnd (cm)", 0.01, {}),
        ("SNWD", 0.001, {"unit": "mm"}),
        ("snow (ft)", 0.3048, {"quantity": "depth"}),
    ],
)
def test_depth_becomes_the_weight_of_snow_that_grows_denser(fit, header, metres, keys):
    def density(below):
        return 5 / (1 + (5 / 1.7 - 1) * math.exp(-below / 0.85))

    loads = [integrate.quad(density, 0, metres * depth)[0] for depth in SNOWS]
    assert " kPa, or a depth of " in fit(f"year,{header}", annual(SNOWS), **keys).assert_of(loads).description


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ("depth", 'Give unit = "cm"'),
        ("snow (cm)", 'give quantity = "depth"'),
        ("Snow water equivalent depth (mm)", None),
        ("SWE_mm", None),
        ("depth (kPa)", None),
    ],
)
def test_what_is_not_known_to_be_depth_is_left_as_it_is(fit, header, warning):
    cautions = fit(f"year,{header}", annual(SNOWS)).assert_of(SNOWS).load.cautions()
    assert warning in cautions[1] if warning else len(cautions) == 1


def test_snowfall_is_not_taken_for_the_snow_on_the_ground(fit):
    rows = [(day, value / 3, value) for day, value in winters(step=7)]
    with pytest.raises(InputError, match=r"'SNOW' and 'SNWD' might each be meant.*'column'"):
        fit("DATE,SNOW,SNWD", rows)
    assert "looks like snowfall" in fit("DATE,SNOW,SNWD", rows, column="SNOW").warnings


@pytest.mark.parametrize("wrong", [[94], [2.6], [250, 270]])
def test_an_outlier_is_named_with_its_row_and_used(fit, wrong):
    warnings = fit("year,speed", annual(SPEEDS + wrong), "wind").assert_of(SPEEDS + wrong).warnings
    assert all(f"{value} in row {row} is an outlier" in warnings for row, value in enumerate(wrong, 14))


@pytest.mark.parametrize("years", [10, 30, 100])
def test_true_gumbel_records_seldom_have_outliers(years):
    records = np.random.default_rng(1).gumbel(size=(1500, years))
    assert np.mean([len(too_high(values)) > 0 for values in records]) < 0.01 + 3 * math.sqrt(0.01 / 1500)


def test_a_refusal_lists_the_columns_and_the_key(fit):
    header, rows = '"","Year","Northfield"', [(f'"{k}"', *row) for k, row in enumerate(annual(SPEEDS), 1)]
    for keys in ({}, {"column": "Southfield"}):
        with pytest.raises(InputError, match="'Year', 'Northfield'") as error:
            fit(header, rows, "wind", **keys)
        assert "'column'" in str(error.value)
    fit(header, rows, "wind", column="northfield").assert_of(SPEEDS)


def test_lisbon(shared):
    fitted = Fitted(shared / "data/records/lisbon.csv", "wind", column="x")
    assert fitted.load.cov == pytest.approx(0.137, abs=5e-4)


def test_tahoe_city(shared):
    fitted = Fitted(shared / "data/records/snotel-tahoe-city.txt", "snow")
    assert fitted.load.b + 3.9019 / fitted.load.a == pytest.approx(36, abs=0.5)
    assert "50-year value is 36.2 in" in fitted.description
    assert "129 rows" in fitted.warnings
    assert "3 winters (1979/80, 1980/81, 2014/15)" in fitted.warnings


@pytest.mark.parametrize(("station", "name"), [("Denver", "DENVER"), ("USW00014837", "MADISON")])
def test_denver_and_madison(shared, station, name):
    import pandas as pd

    path = shared / "data/records/ghcn-denver-madison.csv"
    own = pd.read_csv(path, parse_dates=["DATE"]).query("NAME.str.startswith(@name)")
    Fitted(path, "snow", station=station).assert_of(own.groupby(own.DATE.dt.to_period("Y-JUL")).SWE.max())
