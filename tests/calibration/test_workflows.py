"""The calibration scripts, at their small size."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from dolflow.study.study import read_study

WORKFLOWS = Path(__file__).parents[2] / "workflows"
pytestmark = pytest.mark.slow


def script(name, out, *words):
    line = [sys.executable, next(WORKFLOWS.glob(f"*/{name}.py")), "--quick", "--out", out, "--workers", "1", *words]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("models", "products", "count"),
    [(["us"], ["weak"], 20), (["gamma", "canadian"], ["weak"], 4), (["us"], ["daily", "weekly"], 12)],
)
def test_intervals_for_beta_cover_the_truth(tmp_path, models, products, count):
    script("recovery", tmp_path, "--products", *products, "--experiments", str(count), "--models", *models)
    table = pd.read_csv(tmp_path / "recovery.csv")
    assert set(table["model"]) == set(models)
    assert (table["covered"] >= stats.binom.ppf(0.002, count, 0.95)).all()
    # An interval is about four standard errors wide. One that covered everything would be of no use.
    assert (table["bias"].abs() < 3.5 * table["width"] / 4 / count**0.5).all()
    assert (table["width"] < table["true_beta"] / 2).all()


def test_own_tests(tmp_path):
    assert "residential" in script("own_tests", tmp_path)
    assert 5.5 < read_study(tmp_path / "fit" / "study.toml").settings.characteristic_strength < 7.5
    assert (tmp_path / "curves" / "report.html").is_file()


def test_benchmark(tmp_path):
    script("benchmark_calibration", tmp_path)
    figures = pd.read_csv(tmp_path / "benchmark.csv", index_col="figure")["value"]
    assert {"abc: ms per proposal", "ten times the pieces: times the time"} <= set(figures.index)
    assert (figures > 0).all()


def test_hemlock_public(tmp_path, shared):
    script("hemlock_public", tmp_path, "--data", shared / "data" / "hemlock")
    table = pd.read_csv(tmp_path / "comparison.csv").query("model == 'canadian' and phi == 1").set_index("study")
    assert table["beta_mean"].max() - table["beta_mean"].min() < 1
    assert set(table.index) == {"paper", "likelihood", "abc"}
    assert "Forintek" in (tmp_path / "bundle" / "hemlock-public" / "gamma.csv").read_text(encoding="utf-8")
