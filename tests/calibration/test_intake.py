import csv
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

import dolflow
from dolflow.calibration.intake.experiment import Reading, read_experiment, read_pieces
from dolflow.calibration.intake.rounding import resolution
from dolflow.calibration.intake.sources import EXAMPLE, open_sources
from dolflow.calibration.options import Options
from dolflow.calibration.prepared import prepare
from dolflow.errors import InputError
from dolflow.units import STANDARD_RATE

INF = np.inf
CLEAN = "time,failed,rate,load,hold\n0.02,1,1800,,\n48,1,1800,30,\n72,0,1800,30,\n72.025,1,1800,30,72\n"
RAMPS = "".join(f"{0.0081 + 0.0004 * k + 1e-5 * (k % 2):.5f},1,\n" for k in range(41))


def write(tmp_path, text, name="t.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def pieces(path, **reading):
    return read_pieces(open_sources(path, Reading(**reading)), Reading(**reading))[1][0]


def plan(tmp_path, rows, **options):
    return prepare(read_experiment(write(tmp_path, "time,failed,load\n" + rows), Reading()), Options(**options))


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (CLEAN, {}),
        (CLEAN.replace(",\n", ",NA\n").replace(",,", ",-,"), {}),
        (
            "Lab 3\nPiece;Time [min];FAILED;Rate (MPa/s);Load (ksi);Hold (days)\n"
            "a;1,2;yes;0,5;;\nb;2880;TRUE;0,5;4,351131;\n\nc;4320;No;0,5;4,351131;3\nd;4321,5;1,0;0,5;4,351131;3\n",
            {},
        ),
        (
            "time,failed,rate,load,hold\n72,1,500,,\n172800,1,500,30000,259200\n259200,0,500,30000,\n"
            "259290,1,500,30000,259200\n",
            {"time_unit": "s", "stress_unit": "kPa"},
        ),
    ],
)
def test_units_and_spellings(tmp_path, text, reading):
    trials = pieces(write(tmp_path, text), **reading)
    np.testing.assert_allclose(trials.time, [0.02, 48, 72, 72.025])
    assert trials.failed.tolist() == [True, True, False, True]
    np.testing.assert_allclose(trials.tests, [[1800, INF, INF], *[[1800, 30, INF]] * 2, [1800, 30, 72]])


def test_a_workbook_in_another_order_gives_the_same_tests(tmp_path):
    header, *rows = csv.reader(EXAMPLE.read_text().splitlines())
    book = openpyxl.Workbook()
    for row in [["Tests"], [], header[:5], *([float(c) if c else None for c in r[:5]] for r in rows[::-1])]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    one, other = (prepare(read_experiment(source, Reading()), Options()) for source in ("example", tmp_path / "t.xlsx"))
    for name in ("time", "failed", "tests", "resolution"):
        np.testing.assert_array_equal(getattr(one.trials, name), getattr(other.trials, name))
    assert "synthetic" in one.note and not other.note


@pytest.mark.parametrize(
    ("name", "time", "test"),
    [
        ("ramp_388440.txt", 0.02, [STANDARD_RATE, INF, INF]),
        ("ramp_1450.377.txt", 3.0, [10, INF, INF]),
        ("RCR_4500_1Y.txt", 8760.02, [STANDARD_RATE, 31.0264, 8760]),
        ("my_lab_3000_3M.txt", 2190.02, [STANDARD_RATE, 20.6843, 2190]),
        ("RCR_3000_4Y.txt", 35064.02, [STANDARD_RATE, 20.6843, 35064]),
    ],
)
def test_the_authors_file_names(tmp_path, name, time, test):
    trials = pieces(write(tmp_path, f"{time}\n", name))
    np.testing.assert_allclose(trials.tests, [test], rtol=1e-5)


def test_the_hemlock_files(shared):
    found = prepare(read_experiment(sorted((shared / "data" / "hemlock").glob("*.txt")), Reading()), Options())
    ramps, holds = found.trials.groups()
    assert (len(ramps), len(holds), holds.reloaded.sum()) == (139, 300, 146)
    np.testing.assert_allclose(holds.resolution[holds.reloaded], 0.001)
    assert not ramps.coarse.any() and not found.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.01\n0.02\n", "name must say"),
        ("time\n0.01\n-1\n", "row 3: the time is negative"),
        ("time\n0.01\n60\n70\n", r"row 3 \(and 1 more\).*not wood"),
        ("time,load\n5,4500\n", "row 2.*'load \\(psi\\)'"),
        ("time,load\n5,30\n500,\n", "row 3.*its load on every row"),
        ("time,load\n0.01,0\n", "row 2.*empty for a ramp"),
        ("time,rate\n0.01,0\n", "row 2.*rate must be above 0"),
        ("time,hold\n0.01,5\n", "row 2.*hold but no load"),
        ("time,load,hold\n5,30,0\n", "row 2.*hold ends before"),
        ("time,failed\n0.01,2\n", "row 2, column 'failed'"),
        ("time,failed\n0.01,\n", "row 2, column 'failed'"),
        ("time,cens\n0.01,0\n", "'cens' but none named 'failed'"),
        ("time,Stress in member (MPa)\n0.01,30\n", "none named 'load'"),
        ("time,laod\n0.01,30\n", "none named 'load'"),
        ("time,load,TimeHeld\n0.01,30,5\n", "none named 'hold'"),
        ("time,load (kN)\n5,3\n", "'kN' is a force.*--stress-per-force"),
        ("time (days),load,hold\n5,30,10\n", "'hold' has no unit"),
        ("time,load (psi),rate\n5,4500,2678\n", "'rate' has no unit"),
        ("time,load,rate (psi/h)\n5,450,388440\n", "'load' has no unit"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        pieces(write(tmp_path, text))


def test_harmless_columns_are_listed(tmp_path):
    rows = RAMPS.replace(",1,", ",May,2,knot")
    found = read_experiment(write(tmp_path, "time,date,width,failure mode\n" + rows), Reading())
    assert "  not used: date, width, failure mode" in found.account and not found.warnings


@pytest.mark.parametrize(
    ("values", "steps"),
    [
        ([8760.02, 8760.021, 8760.0], [0.001] * 3),
        ([0.01234567, 1234.567, 188.8], [1e-8, 1e-3, 1e-4]),
        ([0.5, 12.25, 3000.75], [0.01] * 3),
        ([100, 2000], [1, 1]),
        ([24, 48, 96, 240, 264, 1200, 2400, 8736], [24] * 8),
        ([(8760 + k / 1000) / 24 for k in (13, 14, 14, 16, 17, 20, 21, 29, 40)], [0.001 / 24] * 9),
    ],
)
def test_rounding_is_read_from_the_digits(values, steps):
    np.testing.assert_allclose(resolution(np.array(values, float), np.zeros(len(values))), steps, rtol=1e-5)


def test_a_time_of_zero_is_an_interval(tmp_path):
    trials = plan(tmp_path, RAMPS + "0,1,30\n0.1,1,30\n25.3,1,30\n").trials
    assert (trials.intact_at[trials.inspected], trials.time[trials.inspected]) == (0, pytest.approx(0.05))


def test_second_ramps_timed_to_the_hour_are_accepted(tmp_path):
    text = "time,load,hold\n" + "".join(f"{time},30,2000\n" for time in (0, 0, 3, 41, 500, 1777, 2000, 2000))
    trials = prepare(read_experiment(write(tmp_path, text), Reading()), Options(characteristic_strength=20)).trials
    assert trials.coarse[trials.reloaded].tolist() == [True, True]


def test_characteristic_strength_is_the_ramp_fifth_percentile(tmp_path):
    assert plan(tmp_path, RAMPS + "0.001,1,30\n").characteristic_strength == pytest.approx(0.0089 * STANDARD_RATE)
    for rows in (RAMPS[:110], RAMPS + "0.005,0,\n", RAMPS.replace(",\n", ",30\n")):
        with pytest.raises(InputError, match="--characteristic-strength"):
            plan(tmp_path, rows)
        assert plan(tmp_path, rows, characteristic_strength=20).characteristic_strength == 20


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (RAMPS, "Ramp tests only"),
        (RAMPS + "8760,1,30\n" * 20, "20 pieces failed together"),
        ("".join(f"{2.1**k:.3f},1,30\n" for k in range(-5, 12)), "Holds only"),
        (RAMPS + "8760,0,10\n" * 50, "Only 0 pieces failed after"),
        (RAMPS + "".join(f"{k}.5,1,30\n" for k in range(9)), "too short"),
    ],
)
def test_designs_that_cannot_identify_a_model(tmp_path, rows, warning):
    assert warning in " ".join(plan(tmp_path, rows, characteristic_strength=20).warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": "us,canadain"}, "Did you mean 'canadian'"),
        ({"models": []}, "no model"),
        ({"methods": {"us": "abc"}}, "no method 'abc'"),
        ({"methods": {"canadian": "abc"}, "weights": "stacking"}, "Stacking needs"),
        ({"breakpoints": 4}, "0, 1, 2, 3 or bic"),
        ({"chains": 1}, "--chains"),
        ({"characteristic_strength": 3000}, "in MPa"),
        ({"median_strength": float("nan")}, "in MPa"),
        ({"priors": {"canadian": {"sigma_0": [0.3, 0.6]}}}, "Did you mean 'sigma0'"),
        ({"priors": {"canadian": {"sigma0": [0.3, 1.0]}}}, "between 0 and 1"),
        ({"priors": {"us": {"A": [10, 90]}}}, "above 15"),
        ({"priors": {"us": {"w": 0.4}}}, r"\[low, high\]"),
        ({"priors": "missing.toml"}, "missing.toml"),
    ],
)
def test_bad_options_leave_nothing_behind(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        dolflow.calibrate("example", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_tests_that_make_no_sense_together(tmp_path):
    with pytest.raises(InputError, match="count twice"):
        prepare(read_experiment(["example", EXAMPLE], Reading()), Options())
    with pytest.raises(InputError, match="different failure times"):
        plan(tmp_path, RAMPS.replace(",1,", ",0,"))
    with pytest.raises(InputError, match=r"row 43.*over 8 times"):
        plan(tmp_path, RAMPS + "900,0,450\n")


def test_input_is_checked_before_the_heavy_imports():
    code = (
        "import sys, dolflow.cli; import dolflow.calibrating as c; from dolflow.calibration import prepared;"
        "prepared.prepare(c.read_experiment('example', c.Reading()), c.Options(priors={'us': {'w': [0.1, 1]}}));"
        "print({'scipy', 'numba', 'dask', 'xarray', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
