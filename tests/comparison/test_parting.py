"""Which rows go to which group, and what is refused before anything is fitted."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import dolflow, python

from dolflow import InputError, calibrate
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.intake.sources import EXAMPLE
from dolflow.calibration.options import Options
from dolflow.comparison.groups import prepare_groups

TESTS = pd.read_csv(EXAMPLE)


def labelled(*labels, header="moisture (%)"):
    """The example's 440 rows, dealt out in turn."""
    return TESTS.assign(**{header: np.resize(np.array(labels, object), len(TESTS))})


def groups(tests, by="moisture", study=None, options=None, **reading):
    return prepare_groups(tests, Reading(**reading), Options(models="us", **options or {}), by, study)


def sizes(found):
    return {group.label: len(group.prepared.trials) for group in found.members}


def test_each_group_is_what_where_selects_and_no_row_is_lost():
    tests = labelled("20", "12", "12.0", " 12", "8")
    found = groups(tests, "Moisture")
    assert list(sizes(found).items()) == [("8", 88), ("12", 264), ("20", 88)]
    assert "'12' and '12.0' are taken as one group." in found.cautions
    for group in found.members:
        alone = read_experiment(tests, Reading(where={"Moisture": group.label}))
        np.testing.assert_array_equal(group.prepared.trials.time, alone.trials.time)
    assert not any("moisture" in warning for group in found.members for warning in group.prepared.warnings)


def test_a_groups_seed_is_its_own_whichever_others_there_are():
    tests = labelled("a", "b", "c")
    three, two, again = (
        {group.label: group.prepared.options.seed for group in found.members}
        for found in (groups(tests), groups(tests, where={"moisture": ["c", "B"]}), groups(tests, options={"seed": 2}))
    )
    assert len({*three.values(), *again.values()}) == 6
    assert two == {"b": three["b"], "c": three["c"]}


@pytest.mark.parametrize(
    ("labels", "folders"),
    [
        (["Wet", "WET", "Air dry"], ["wet", "air-dry"]),
        (["12.0", "-5", "1.5"], ["minus-5", "1.5", "12"]),
        (["<12", ">12", "12+"], ["under-12", "over-12", "12-plus"]),
        (["../up", "a/b", "a\\b"], ["up", "a-b-#", "a-b-#"]),
        (["CON", "..", "comparison.html"], ["con-#", "group-#", "comparison-html-#"]),
        (["épicéa", "e\u0301pice\u0301a", "湿潤"], ["épicéa", "湿潤"]),
        (["x" * 300, "x" * 301], ["x" * 40 + "-#"] * 2),
    ],
)
def test_folders_are_safe_and_distinct(labels, folders):
    names = [group.folder for group in groups(labelled(*labels)).members]
    assert [re.sub(r"-[0-9a-f]{7}$", "-#", name) for name in names] == folders
    assert len(set(names)) == len(names)


def test_groups_span_files_and_sheets_or_are_those(tmp_path):
    tests = labelled("dry", "wet")
    ramps = tests["load (MPa)"].isna()
    tests[ramps].to_csv(tmp_path / "ramps.csv", index=False)
    with pd.ExcelWriter(tmp_path / "holds.xlsx") as book:
        for name, rows in tests[~ramps].groupby("moisture (%)"):
            rows.to_excel(book, sheet_name=name, index=False)
    assert sizes(groups([tmp_path / "ramps.csv", tmp_path / "holds.xlsx"])) == {"dry": 220, "wet": 220}

    with pd.ExcelWriter(tmp_path / "lots.xlsx") as book:
        for name, rows in {"Lot A": TESTS[::2], "Lot B": TESTS[1::4]}.items():
            rows.to_excel(book, sheet_name=name, index=False)
            rows.to_csv(tmp_path / f"{name}.csv", index=False)
    files = [tmp_path / "Lot A.csv", tmp_path / "Lot B.csv"]
    assert (
        sizes(groups(tmp_path / "lots.xlsx", "sheet")) == sizes(groups(files, "file")) == {"Lot A": 220, "Lot B": 110}
    )
    with pytest.raises(InputError, match=r"Lot A.csv has no column 'moisture', so its rows are of no group"):
        groups([tmp_path / "ramps.csv", files[0]])


@pytest.mark.parametrize(
    ("tests", "by", "message"),
    [
        (labelled("a", "b"), "moist", "no column 'moist'.*'moisture \\(%\\)'.*--by sheet"),
        (labelled("a", "b"), "load", "is read as the tests' load"),
        (labelled("a", "b"), ["moisture"], "header of one column"),
        (labelled("a", "b"), "sheet", "not a workbook"),
        (labelled("a", "A"), "moisture", r"one value.*'a' \(440\)"),
        (labelled(*np.linspace(8, 20, 440)), "moisture", "440 different values.*column of classes"),
        (labelled("a", "b", "a", None), "moisture", r"row 3 \(and 109 more\).*of no group.*--where 'moisture=a'"),
        (labelled(*"ab" * 54, "c", "a"), "moisture", r"(?s)moisture \(%\) = c: .*at least 5.*'c' \(4\).*--where"),
        (labelled(*"ab" * 5, "c"), "moisture", r"= c: The characteristic strength.*too few"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_any_folder_is_made(tests, by, message, tmp_path):
    with pytest.raises(InputError, match=message):
        calibrate(tests, tmp_path / "out", by=by)
    assert not (tmp_path / "out").exists()


def test_rows_without_a_group_can_be_left_out_or_named():
    tests = labelled("a", "b", "-", "-")
    assert sizes(groups(tests, where={"moisture": ["a", "b"]})) == {"a": 110, "b": 110}
    assert sizes(groups(tests, where={"moisture": ["a", "-"]})) == {"a": 110, "-": 220}
    assert sizes(groups(tests.assign(exclude=np.resize(["", "", "x", "x"], 440)))) == {"a": 110, "b": 110}


def test_a_group_without_long_tests_is_said_to_be_beyond_a_verdict():
    tests = labelled("a", "b")
    found = groups(tests[(tests["moisture (%)"] == "a") | tests["load (MPa)"].isna()], options={"borrow": "hemlock"})
    assert [group.identified for group in found.members] == [True, False]
    assert any("'b' cannot identify its K_D" in caution for caution in found.cautions)


def test_groups_tested_at_different_rates_get_one_ramp():
    ramps = TESTS[TESTS["load (MPa)"].isna()]
    rate = groups(labelled("a", "b")).yardstick.rate
    slow = ramps.assign(**{"time (h)": 4 * ramps["time (h)"], "rate (MPa/h)": rate / 4, "moisture": "slow"})
    found = groups(pd.concat([ramps.assign(moisture="usual"), slow]))
    assert found.yardstick.rate == pytest.approx(rate / 2)
    assert any("differ in rate" in caution for caution in found.cautions)


def test_a_study_gives_the_loads_code_and_target(tmp_path):
    (tmp_path / "wind.csv").write_text("speed\n" + "\n".join(map(str, np.random.default_rng(1).gumbel(90, 10, 30))))
    (study := tmp_path / "site.toml").write_text(
        'fit = "not/made/yet"\ncode = "eurocode"\nscenarios = ["site"]\nannual_target_beta = [4.2]\n'
        '[loads.site]\nkind = "wind"\nmaxima = "wind.csv"\n'
    )
    yardstick = groups(labelled("a", "b"), study=study).yardstick
    assert (yardstick.scenarios, yardstick.target) == (["site"], (4.2, "mean"))
    assert "EN 1995" in yardstick.code
    with pytest.raises(InputError, match=r"--study.*'snoww'"):
        groups(labelled("a", "b"), study={"scenarios": ["snoww"]})
    with pytest.raises(InputError, match="Add --by"):
        calibrate("example", dry_run=True, study=study)


def test_no_result_replaces_an_input_or_an_earlier_result(tmp_path):
    labelled("a", "b").to_csv(tmp_path / "groups.csv", index=False)
    with pytest.raises(InputError, match="is an input"):
        groups(tmp_path / "groups.csv").claim(tmp_path, overwrite=True)
    (tmp_path / "out" / "b").mkdir(parents=True)
    (tmp_path / "out" / "b" / "us.csv").touch()
    with pytest.raises(InputError, match=r"us.csv exists already"):
        groups(tmp_path / "groups.csv").claim(tmp_path / "out", overwrite=False)


def test_a_dry_run_shows_each_group_without_the_heavy_imports(tmp_path):
    labelled("dry", "wet").to_csv(tmp_path / "tests.csv", index=False)
    shown = dolflow("calibrate", "tests.csv", "--by", "moisture", "--dry-run", cwd=tmp_path).stdout
    assert shown.count("tests.csv: 220 pieces") == 2 and "for 2 groups" in shown
    code = (
        "import sys, dolflow.calibrating as c; c.read_work('tests.csv', c.Reading(), c.Options(), 'moisture', None);"
        "print({'scipy', 'numba', 'dask', 'xarray', 'pandas'} & set(sys.modules))"
    )
    assert python(code, cwd=tmp_path).stdout.strip() == "set()"
    assert calibrate(tmp_path / "tests.csv", by="moisture", dry_run=True)["fits/wet/fit/tests"].sizes["piece"] == 220
    assert any("--by 'moisture (%)'" in text for text in calibrate(tmp_path / "tests.csv", dry_run=True).warnings)
