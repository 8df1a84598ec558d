"""One simulated experiment, written down in the ways that labs do."""

import datetime
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import dolflow as command

import dolflow
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.errors import InputError
from dolflow.units import STANDARD_RATE

US = {"A": 68.5, "B": 79.7, "w": 0.426, "tau_M": 44.6}
RATE = 600.0


@pytest.fixture(scope="module")
def truth():
    groups = [{"pieces": 40, "rate": RATE}, {"pieces": 60, "rate": RATE, "load": 32, "hold": 2000}]
    frame = dolflow.simulate("us", US, groups, seed=2).to_dataframe().reset_index(drop=True)
    return frame.assign(stress=np.fmin((frame.time - frame.hold.fillna(0)) * RATE, frame.load.where(frame.hold.isna())))


def read(tests, **reading):
    return read_experiment(tests, Reading(**reading))


def assert_reads_as(found, truth, rtol=1e-9):
    twin = read(truth.drop(columns="stress")).trials
    for name in ("time", "failed", "tests", "stress"):
        np.testing.assert_allclose(getattr(found.trials, name), getattr(twin, name), rtol=rtol, err_msg=name)


def in_ramp(truth):
    return truth.stress != truth.load


def by_strength(t):
    return {"time": t.time.mask(in_ramp(t)), "strength": t.stress, "rate": t.rate, "load": t.load, "hold": t.hold}


def without_rate(t):
    return {
        "Time to failure (min)": 60 * t.time,
        "MOR (ksi)": t.stress * 0.1450377,
        "Stress (MPa)": t.load,
        "hold (h)": t.hold,
    }


def with_residual(t):
    again = t.hold.notna()
    columns = {"time": t.hold.fillna(t.time), "Censored": again, "Applied stress": t.load, "rate": t.rate}
    return columns | {"Residual strength": t.stress.where(again)}


def with_durations(t):
    return {
        "time": pd.to_timedelta(t.time, "h"),
        "rate (MPa/h)": t.rate,
        "load": t.load,
        "hold": pd.to_timedelta(t.hold, "h"),
    }


def in_percent(t):
    return {"time": t.time, "rate (%/h)": 2.5 * t.rate, "Stress level (% of MOR)": 2.5 * t.load, "hold": t.hold}


def in_force(t):
    return {"time": t.time, "rate (N/h)": 250 * t.rate, "Load (kN)": t.load / 4, "hold": t.hold}


@pytest.mark.parametrize(
    ("written", "reading"),
    [
        (by_strength, {}),
        (without_rate, {}),
        (with_residual, {}),
        (with_durations, {}),
        (in_percent, {"reference_strength": 40}),
        (in_force, {"stress_per_force": "4 MPa per kN"}),
    ],
)
@pytest.mark.parametrize("saved", [False, True])
def test_each_way_of_recording_gives_the_same_tests(tmp_path, truth, written, reading, saved):
    tests = pd.DataFrame(written(truth))
    if saved:
        tests.to_csv(tests := tmp_path / "t.csv", index=False)
    found = read(tests, **reading)
    assert_reads_as(found, truth, rtol=1e-6)
    assert not found.warnings


def test_a_survivors_strength_beside_the_end_of_its_hold_is_marked_as_assumed(truth):
    tests = pd.DataFrame(with_residual(truth)).rename(columns={"Residual strength": "MOR"})
    found = read(tests)
    assert_reads_as(found, truth)
    assert "second ramp" in found.warnings[0] and any(
        "assumed" in line and "second ramp" in line for line in found.account
    )


def test_predicted_strengths_of_held_pieces_are_not_taken_for_second_ramps(truth):
    tests = truth[["time", "rate", "load", "hold"]].assign(
        strength=truth.stress.where(truth.load.isna(), 40 + truth.index / 9)
    )
    found = read(tests)
    assert_reads_as(found, truth)
    assert "strengths of held pieces are not used" in found.warnings[0]


def test_strength_time_and_rate_are_checked_against_each_other(truth):
    tests = truth.rename(columns={"stress": "strength"})
    assert not read(tests).warnings
    tests.loc[3, "strength"] *= 1.2
    tests.loc[5, "strength"] *= 10
    found = read(tests)
    assert "row 5" in found.warnings[0] and "rate × time is used" in found.warnings[0]
    assert "row 3" in found.warnings[1] and "the strength is used" in found.warnings[1]
    assert np.isclose(found.trials.stress[:, None], [tests.strength[3], truth.stress[5]]).any(axis=0).all()


def test_strengths_alone_get_a_ramp_of_minutes_whatever_the_product():
    for median in (2, 45, 150):
        found = read({"strength": median * np.exp(0.2 * np.linspace(-2, 2, 31))})
        assert 0.5 < 60 * np.median(found.trials.time) < 2
        assert any("assumed" in line and "MPa/h" in line for line in found.account)


def test_gaps_in_a_list_of_strengths_are_counted():
    found = read({"MOR": [31.5, "NA", 40.2, 28.8, None, 36.1, 45.0]})
    assert (
        len(found.trials) == 5 and "row 1: left out" in found.warnings[0] and "  row 4 left out: empty" in found.account
    )


def test_held_loads_named_as_strengths_are_not_taken_for_slow_ramps(truth):
    holds = truth[truth.load.notna() & truth.hold.isna()]
    with pytest.raises(InputError, match="looks like a load that was held"):
        read({"time": holds.time, "Failure stress": holds.stress})


def test_a_column_that_cannot_be_what_it_is_called_is_set_aside_only_if_the_rest_can_stand(truth):
    ramps = truth[truth.load.isna()]
    tests = {"time": ramps.time, "Fmax (kN)": ramps.stress / 4}
    with pytest.raises(InputError, match="--stress-per-force"):
        read(tests)
    (warning,) = read(tests | {"rate": ramps.rate}).warnings
    assert "'Fmax (kN)' is not used" in warning


HOLDS = ["3.25", "11.5", "26", "70", "190", "610"]


@pytest.mark.parametrize(
    ("columns", "span", "failed"),
    [
        ({"time": "Broke on loading"}, (0, 30 / STANDARD_RATE), True),
        ({"time": "", "failed": "during uploading"}, (0, 30 / STANDARD_RATE), True),
        ({"time": "0"}, (0, 30 / STANDARD_RATE), True),
        ({"time": "<24"}, (0, 24), True),
        ({"time": "48", "intact_at": "24"}, (24, 48), True),
        ({"time": "2 days", "Last seen intact": "0"}, (0, 48), True),
        ({"time": "48", "intact_at": "48"}, (np.nan, 48), True),
        ({"time": "", "intact_at": "700"}, (np.nan, 700), False),
        ({"time": ">700"}, (np.nan, 700), False),
        ({"time": "700+"}, (np.nan, 700), False),
        ({"time": "700", "Status": "Survived"}, (np.nan, 700), False),
    ],
)
def test_what_is_known_of_an_unseen_failure(columns, span, failed):
    usual = {"failed": "1", "Status": "failed"}
    tests = {name: [*(HOLDS if name == "time" else [usual.get(name, "")] * 6), cell] for name, cell in columns.items()}
    trials = read(tests | {"load": [31] * 6 + [30]}, time_unit="h").trials
    np.testing.assert_allclose([trials.intact_at[0], trials.time[0]], span)
    assert trials.failed[0] == failed


@pytest.mark.parametrize(
    ("header", "ones_failed"),
    [("event", True), ("censored", False), ("Status (1=censored)", False), ("Censored (1 = failed)", True)],
)
def test_what_a_one_means(header, ones_failed):
    marks = np.array([1] * 6 + [0] * 5)
    trials = read({"time": np.arange(11) + 1.5, "load": [30] * 11, header: marks}).trials
    assert trials.failed.tolist() == (marks == ones_failed).tolist()


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"n": [1, 1, 2, 1, 19, 1]}, "small whole numbers.*--column 'count=n'"),
        ({"lot": list("ababab")}, "'a' .3., 'b' .3.*--where 'lot=a'"),
        ({"fb": [31.5, 40.2, 28.8, 36.1, 45.0, 33.3]}, "looks like a stress"),
        ({"note": ["", "", "rig fault, discard", "", "", ""]}, "row 2.*casts doubt"),
        ({"failed": [1] * 6, "censored": [0, 0, 0, 1, 0, 0]}, "row 3.*disagree"),
        ({"failed": [1] * 6, "censored": ["type I"] * 6}, "cannot be read"),
        ({"count": range(1, 7)}, "does not seem to count"),
        ({"piece": [4, 9, 2, 7, 5, 1], "density (kg/m3)": [451, 460, 399, 512, 480, 470]}, None),
        ({"moisture (%)": [12.1, 11.8, 12.6, 13.0, 11.5, 12.2], "species": ["fir"] * 6}, None),
    ],
)
def test_unused_columns_that_could_change_the_answer(column, message):
    warnings = read({"time": HOLDS, "load": [30] * 6} | column).warnings
    assert [bool(re.search(message or "", text)) for text in warnings] == [True] * bool(message), warnings


@pytest.mark.parametrize(
    ("column", "reading", "message"),
    [
        ({"count": [1, 1, 2.5, 1, 1, 1]}, {}, "row 2: the count must be a whole number"),
        ({"count": [1, 1, 1e12, 1, 1, 1]}, {}, "the limit is 100,000"),
        ({"intact_at": [0, 0, 27, 0, 0, 0]}, {}, "row 2: 'intact_at' must lie between"),
        ({"strength": ["", "", 45, "", "", ""]}, {}, "row 2: the strength is not the held load"),
        ({"time": ["1:30"] * 6}, {}, r"hours or minutes.*\(mm:ss\)"),
        ({"time": [f"{hour}:10:00" for hour in range(9, 15)]}, {}, "times of day"),
        ({"lot": list("ababab")}, {"where": {"lot": "c"}}, "'lot' holds 'a', 'b'"),
        ({}, {"where": {"lot": "c"}}, "--where: there is no column 'lot'.*'time', 'load'"),
        ({}, {"columns": {"load": "pressure"}}, "--column: there is no column 'pressure'"),
        ({}, {"columns": {"pressure": "load"}}, "dolflow's name comes first"),
        ({}, {"reference_strength": 40, "stress_unit": "MPa"}, "--reference-strength applies to no column"),
        ({}, {"rate": 10}, "--rate: give the unit"),
        ({}, {"inspections": "often"}, "--inspections: 'often'"),
        ({}, {"stress_per_force": "4 kN/MPa"}, "not a stress over a force"),
    ],
)
def test_refusals(column, reading, message):
    with pytest.raises(InputError, match=message):
        read({"time": HOLDS, "load": [30] * 6} | column, **reading)


def test_a_large_file_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(26_000_000)
    with pytest.raises(InputError, match="26 MB, and the limit is 25"):
        read(tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text("time\n" + "0.01\n" * 200_001)
    with pytest.raises(InputError, match="over 200,000 rows"):
        read(tmp_path / "t.csv")


def book(path, sheets, hidden=()):
    workbook = openpyxl.Workbook()
    for name, frame in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in [list(frame.columns), *frame.astype(object).where(frame.notna(), None).values.tolist()]:
            sheet.append(row)
    workbook.save(path)
    return path


def test_every_sheet_is_used_or_named(tmp_path, truth):
    ramps, holds = truth[truth.load.isna()], truth[truth.load.notna()]
    sheets = {
        "Ramps": ramps[["time", "stress"]].rename(columns={"stress": "MOR"}),
        "32 MPa": holds[["time", "hold"]],
        "Old": holds[["time", "load"]],
        "Other lab": holds[["time"]].rename(columns={"time": "Lebensdauer"}),
    }
    found = read(path := book(tmp_path / "t.xlsx", sheets, hidden=["Old"]))
    assert_reads_as(found, truth)
    assert "'Old' holds numbers" in found.warnings[0] and "'Lebensdauer'" in found.warnings[1]
    assert not read(path, ignore=["old", "Other lab"]).warnings


def test_sheets_that_repeat_or_contradict_each_other(tmp_path, truth):
    tests = truth[["time", "rate", "load", "hold"]]
    with pytest.raises(InputError, match="'All' holds the same tests as the other tables together"):
        read(book(tmp_path / "t.xlsx", {"A": tests[:40], "B": tests[40:], "All": tests}))
    found = read(book(tmp_path / "t.xlsx", {"Fir": tests[:40], "Oak": tests[:40].assign(time=tests.time * 1.6)}))
    assert "'Oak' are 60% stronger" in found.warnings[0]


def test_sheets_of_notes_and_summaries_do_not_become_tests(tmp_path, truth):
    tests = truth[["time", "rate", "load", "hold"]]
    notes = pd.DataFrame({"Species": ["Strength", "Duration", "Tested by"], "Spruce": [44.6, "1 year", "Lab 3"]})
    found = read(book(tmp_path / "t.xlsx", {"Info": notes, "Summary of tests": tests}))
    assert_reads_as(found, truth)
    assert not found.warnings and "sheet 'Info': left out" in "".join(found.account)
    means, again = pd.DataFrame({"MOR": [44.1, 46.0]}), pd.DataFrame({"MOR": truth.stress[:40].round(1), "rate": RATE})
    found = read(book(tmp_path / "t.xlsx", {"A": tests[:40], "B": tests[40:], "Means": means, "MOR": again}))
    assert "'MOR' seems to hold the same pieces" in found.warnings[0] and "'Means' has only 2" in found.warnings[1]


def test_sound_experiments_draw_no_warning():
    from helpers import point

    for seed in range(8):
        for model in ("us", "canadian", "gamma"):
            found = read(dolflow.simulate(model, point(model), seed=seed, resolution=1e-4 * (seed % 2)))
            assert found.synthetic and not found.warnings


def test_the_template_filled_in(tmp_path):
    assert command("template", "t.xlsx", cwd=tmp_path).returncode == 0
    assert "no rows of tests" in command("calibrate", "t.xlsx", "--dry-run", cwd=tmp_path).stderr
    workbook = openpyxl.load_workbook(tmp_path / "t.xlsx")
    for k in range(30):
        workbook["Ramps"].append([f"R{k}", 25.5 + k, datetime.timedelta(seconds=6 * (25.5 + k))])
    for row in ([0, 1], [24, 1, 0], [170, 1, 168], [900.5, 1], [2000, 0, None, 41.5], [2000, 0, None, None, 7]):
        workbook["Holds"].append([None, 27, *row])
    workbook.save(tmp_path / "t.xlsx")
    assert command("template", "t.xlsx", cwd=tmp_path).returncode == 2

    done = command("calibrate", "t.xlsx", "--dry-run", cwd=tmp_path)
    for line in ("Ramp at 600 MPa/h: 30 pieces", "Hold at 27 MPa, loaded at 600 MPa/h: 12 pieces", "Expected time"):
        assert line in done.stdout
    assert "1 failed in a second ramp, at 41.5 MPa" in done.stdout and "WARNING: Only" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["t.xlsx"]


def test_the_help_names_the_columns():
    text = command("calibrate", "--help").stdout
    assert all(f"{name} " in text for name in ("time", "strength", "failed", "load", "hold", "intact_at", "count"))


@pytest.mark.slow
def test_a_warning_about_a_dataframe_reaches_the_report(tmp_path, client, truth):
    tests = truth.drop(columns="stress").assign(kiln=["<b>A", "B"] * 50)
    fit = dolflow.calibrate(tests, tmp_path / "fit", client=client, models=["us"], quick=True)
    results = dolflow.run({"fit": fit, "scenarios": ["dead"]}, tmp_path / "run", client=client)
    assert any("'kiln' is not used" in warning for warning in results.attrs["warnings"])
    assert "kiln=&lt;b&gt;A" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert_reads_as(read(fit["fit/tests"]), truth)


@pytest.mark.parametrize(
    ("title", "doubted"), [("Spruce", False), ("Loaded at 9 MPa/min", True), ("Spruce. " * 30 + "Rate: 9", True)]
)
def test_a_rate_above_the_header_puts_the_assumed_one_in_doubt(title, doubted, tmp_path):
    times = np.random.default_rng(1).lognormal(4, 0.3, 30)
    (path := tmp_path / "ramps.csv").write_text(f"{title}\ntime (s)\n" + "".join(f"{time:.2f}\n" for time in times))
    assert ("these ramps have no rate" in " ".join(read(path).warnings)) == doubted
