"""What a release promises: it installs, its API stays, and its stores keep opening."""

import inspect
import os
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from helpers import ROOT, stored

import dolflow

SIGNATURES = {
    "run": ["study", "out", "client", "overwrite"],
    "status": ["out"],
    "design": ["out", "target_beta", "client"],
    "report": ["out", "client"],
    "calibrate": ["tests", "out"],
    "Histories": ["level", "duration"],
}


def test_the_public_api_is_whole():
    assert all(hasattr(dolflow, name) for name in dolflow.__all__)
    for name, parameters in SIGNATURES.items():
        assert list(inspect.signature(getattr(dolflow, name)).parameters)[: len(parameters)] == parameters


@pytest.mark.parametrize("archive", sorted((ROOT / "tests" / "data").glob("format-*.zip")), ids=lambda file: file.stem)
def test_a_store_of_each_released_format_opens_and_resumes(archive, client, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    summary, p_f = pd.read_csv(tmp_path / "summary.csv"), stored(tmp_path).p_f
    dolflow.report(tmp_path)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "summary.csv")[summary.columns], summary, rtol=1e-9)
    (tmp_path / "study.zarr/p_f/c/1/0/0/0").unlink()
    dolflow.run(tmp_path / "study.toml", tmp_path, client=client)
    # A failure here means that values changed: raise METHOD in dolflow/study/record.py.
    assert abs(stored(tmp_path).p_f / p_f - 1).max() < 1e-4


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
    pd.testing.assert_frame_equal(ours, committed, rtol=1e-3)  # results/ is up to date
