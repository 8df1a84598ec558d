"""What a release promises: it installs, its API stays, and its stores keep opening."""

import inspect
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, stored, study, write_study

import dolflow
from dolflow.study.changes import users_changes
from dolflow.study.recording import record_of
from dolflow.study.study import read_study

SIGNATURES = {
    "run": ["study", "out", "client", "overwrite"],
    "status": ["out"],
    "design": ["out", "target_beta", "client"],
    "report": ["out", "client"],
    "calibrate": ["tests", "out"],
    "plan": ["fit", "out"],
    "Prior": ["shape", "low", "high"],
    "Histories": ["level", "duration"],
}


def test_the_public_api_is_whole():
    assert all(hasattr(dolflow, name) for name in dolflow.__all__)
    for name, parameters in SIGNATURES.items():
        assert list(inspect.signature(getattr(dolflow, name)).parameters)[: len(parameters)] == parameters


@pytest.fixture
def released(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "data" / "format-1.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", ["full", "compact"])
def test_a_store_of_format_2_and_its_fit_open_whole(kind, tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "data" / "format-2.zip", tmp_path)
    out = tmp_path / kind
    tables, before = {file: pd.read_csv(file) for file in out.glob("*.csv")}, stored(out)
    assert (len(tables), before.attrs["format_version"]) == (3, 2)
    assert dolflow.status(out).complete
    dolflow.run(tmp_path / f"{kind}.toml", out)
    for file, table in tables.items():
        pd.testing.assert_frame_equal(pd.read_csv(file)[table.columns], table, rtol=1e-6)
    assert stored(out).equals(before)
    assert all(each.draws.evidence is not None for each in read_study(tmp_path / "fit").candidates)


def test_a_released_store_opens_and_a_repeated_run_keeps_its_results(released, caplog):
    summary, before = pd.read_csv(released / "summary.csv"), stored(released)
    assert dolflow.status(released).complete
    phi = dolflow.design(released, 3.0).phi.sel(scenario="residential").squeeze()
    np.testing.assert_allclose(phi, [1.10505963, np.nan, 1.14217931])  # as the release gave them
    (released / "study.zarr/phi/c/0").unlink()
    assert dolflow.status(released).damaged == "phi"
    dolflow.run(released / "study.toml", released)
    assert "the bundled draws 'hemlock'. To compute them afresh" in caplog.text
    pd.testing.assert_frame_equal(pd.read_csv(released / "summary.csv")[summary.columns], summary, rtol=1e-9)
    assert stored(released).equals(before)
    assert (
        dolflow.report(released).attrs["study"]["description"]["models"]
        == (before.attrs["study"]["description"]["models"])
    )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kept"), [("theta/zarr.json", True), ("theta/c/0/0/0", False)])
def test_harm_to_draws_that_are_no_longer_bundled_loses_no_cell(name, kept, released):
    before = stored(released)
    (released / "study.zarr" / name).unlink()
    assert not dolflow.status(released).complete
    dolflow.run(released / "study.toml", released)
    assert dolflow.status(released).complete
    assert stored(released).p_f.equals(before.p_f)
    assert stored(released).theta.equals(before.theta) == kept


def test_a_changed_weather_file_is_the_users_change_unless_we_read_it_anew(tmp_path):
    file = write_study(tmp_path, study(scenarios=["site"], loads={"site": {"kind": "wind", "maxima": "wind.csv"}}))
    speeds = [f"{speed:.1f}" for speed in np.random.default_rng(1).gumbel(90, 10, 30)]
    (tmp_path / "wind.csv").write_text("\n".join(["speed", *speeds]))
    record = record_of(read_study(file))
    old = record.model_copy(update={"computation": record.computation.model_copy(update={"method": 1})})
    for extra, ours in (["100.0"], False), (["100.0", "999.9"], True):
        (tmp_path / "wind.csv").write_text("\n".join(["speed", *speeds, *extra]))
        assert bool(users_changes(old, read_study(file))) != ours


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("years = 10", "years = 10\nseed = 2", "seed: was 1"),
        ("years = 10", 'years = 10\nreference_rate = "1 MPa/min"', "reference_rate"),
        ("max_draws = 2", "max_draws = 3", "number of draws"),
        ('"hemlock"', '"hemlock-public"', "canadian.draws"),
    ],
)
def test_a_users_change_is_not_taken_for_one_of_ours(old, new, message, released):
    file = released / "study.toml"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(dolflow.InputError, match=message):
        dolflow.run(file, released)


def test_old_and_new_cells_are_never_mixed(released):
    (chunk := released / "study.zarr/p_f/c/1/0/0/0").unlink()
    with pytest.raises(dolflow.InputError, match=r"lacks 1 of 8 tasks.*Finish it with that version.*--overwrite"):
        dolflow.run(released / "study.toml", released)
    assert not chunk.exists()


@pytest.mark.slow
def test_the_wheel_runs_the_paper_outside_the_checkout(tmp_path):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = "import dolflow.cli; print(dolflow.__file__); dolflow.cli.main()"
    command = [sys.executable, "-c", code, "run", "paper", "--out", "out"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.stdout.startswith(str(tmp_path / "site")), result.stderr
    ours, committed = (pd.read_csv(folder / "summary.csv") for folder in (tmp_path / "out", ROOT / "results"))
    assert len(ours) == 4 * 21 * 4
    pd.testing.assert_frame_equal(ours, committed, rtol=1e-3)  # if values changed, raise METHOD and rebuild results/
