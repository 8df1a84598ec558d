"""From simulated tests to the page."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, point
from scipy.special import ndtri

import dolflow
from dolflow.calibration.sampling.checkpoint import Checkpoint
from dolflow.comparison import execute

pytestmark = pytest.mark.slow

NASTY = "=<img src=x onerror=\"document.title='run'\"> $\\frac$ 湿"
STUDY = {"scenarios": ["wind-halifax"], "histories": 256}
OPTIONS = {"by": "lot", "study": STUDY, "models": ["us"], "chains": 2, "iterations": 600, "draws": 200}


@pytest.fixture(scope="module")
def done(client, tmp_path_factory):
    """The second lot has half the strength, and takes damage alike. The first attempt is stopped after the fits."""
    out, frames = tmp_path_factory.mktemp("lots"), []
    for seed, (lot, scale) in enumerate({"strong": 1.0, NASTY: 0.5}.items()):
        design = [{"pieces": 139}, {"pieces": 300, "load": 31.0 * scale, "hold": 8760}]
        theta = point("us") | {"tau_M": 44.6 * scale}
        frames.append(dolflow.simulate("us", theta, design, seed=seed).to_dataframe().assign(lot=lot))
    tests, saved = pd.concat(frames, ignore_index=True), []

    def stop(*arguments):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(execute, "measure", stop)
        dolflow.calibrate(tests, out, client=client, **OPTIONS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoint, "save", lambda self, name, job: saved.append(name))
        result = dolflow.calibrate(tests, out, client=client, **OPTIONS)
    return SimpleNamespace(out=out, tests=tests, result=result, redone=saved)


def test_a_stopped_comparison_resumes_and_a_finished_one_is_kept(done):
    assert done.redone == []
    assert not list(done.out.rglob(".*"))
    with pytest.raises(dolflow.InputError, match=r"comparison.html exists already"):
        dolflow.calibrate(done.tests, done.out, **OPTIONS)


def test_a_weaker_group_has_the_same_k_d(done):
    row = pd.read_csv(done.out / "comparison.csv").iloc[0]
    assert done.result.verdict == row.verdict == "alike" and not done.result.summary.startswith("Provisional")
    assert row.short_term_ratio_lower < 0.5 < row.short_term_ratio_upper < 0.65
    assert row.group == "'" + NASTY
    done.result.to_netcdf(saved := done.out.parent / "lots.nc")
    with xr.open_datatree(saved) as again:
        assert again["comparison"].ratio.values[0, 0, 0] == pytest.approx(row.ratio)


def test_each_group_is_an_ordinary_fit_whose_run_gives_the_same_draws(done, client, tmp_path):
    """The run has another characteristic strength, on which nothing here may depend."""
    own = done.result["groups"].to_dataset().sel(group=NASTY, model="us", scenario="wind-halifax")
    folder = done.out / own.folder.item()
    study = STUDY | {
        "fit": folder,
        "seed": 1,
        "phi": [1.0],
        "characteristic_strength": 7,
        "reference_rate": "2678.2 MPa/h",
    }
    draws = dolflow.run(study, tmp_path, client=client)["draws"].to_dataset().squeeze()
    expected = np.quantile(draws.phi / draws.phi_no_dol, [0.5, 0.025, 0.975])
    np.testing.assert_allclose([own.k_d, own.k_d_lower, own.k_d_upper], expected, rtol=3e-3)
    assert float(own.long_term) == pytest.approx(7 * np.median(draws.phi), rel=3e-3)
    for source in (folder, done.result["fits"][folder.name]):
        assert "borrowed from" in "".join(dolflow.calibrate("example", borrow=source, dry_run=True).warnings)


def test_as_tested_is_the_closed_form_of_a_constant_load(done):
    """In the US model the piece of strength τ_s lasts t under τ_s (A − ln t) / B."""
    holds = done.tests[np.isfinite(done.tests.load)]
    share = min(0.5, (holds.time < 8760).groupby(holds.lot).mean().min().round(2))
    theta = done.result["fits/strong/us"].to_dataset()
    load = theta.tau_M * np.exp(theta.w * ndtri(share)) * (theta.A - np.log(8760)) / theta.B
    own = done.result["groups"].to_dataset().sel(group="strong", model="us", scenario="as tested")
    assert float(own.long_term) == pytest.approx(np.median(load), rel=2e-3)


def test_the_whole_comparison_is_not_taken_for_a_fit(done, tmp_path):
    for whole in (done.out, {"fit": done.out}, done.result):
        with pytest.raises(dolflow.InputError, match=r"Give one.*strong"):
            dolflow.run(whole, tmp_path)


def test_the_page_shows_users_text_as_text(done, browser):
    browser.goto((done.out / "comparison.html").as_uri())
    assert browser.inner_text(".verdict") == done.result.summary and NASTY in done.result.summary
    assert browser.title() != "run" and browser.locator("img").count() == 1
    assert browser.evaluate("document.images[0].naturalWidth") > 500


def test_like_groups_are_rarely_called_different_and_unlike_ones_usually_are(tmp_path):
    """Three groups from each truth. One stray group raises two alarms among the six like pairs, so two may pass."""
    script = ROOT / "workflows" / "benchmarks" / "group_verdicts.py"
    subprocess.run([sys.executable, script, "--out", tmp_path, "--experiments", "3"], check=True, capture_output=True)
    like, unlike = pd.read_csv(tmp_path / "verdicts.csv").itertuples()
    assert like.differ < 0.5 and like.differ + like.alike == pytest.approx(1)
    assert unlike.differ == 1 and unlike.covers > 0.5
