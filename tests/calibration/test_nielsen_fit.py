"""Nielsen's model as a lab meets it: draws files, calibration and borrowing."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fitted import columns, fit, plan_for
from forms import form
from helpers import dolflow
from scipy import stats

from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.synthetic import experiment
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError
from dolflow.fits.read import load_draws
from dolflow.models import MODELS, paths
from dolflow.models.fitting import REACH, Setting

NIELSEN = MODELS["nielsen"]
PANEL = {"C": 2e-2, "b": 0.15, "weibull_shape": 8.0, "tau_M": 20.0, "reference_rate": 200.0}
LUMBER = {"C": 6e-5, "b": 0.26, "w": 0.43, "tau_M": 44.8}
SETTING = Setting(18.0, 0.15, 9.0, 2000.0, reference_rate=200.0, strength_laws=("weibull",))


def draws_from(folder, text):
    (folder / "draws.csv").write_text(text, encoding="utf-8")
    return load_draws("nielsen", "draws.csv", folder).row(0)


def test_a_draws_file_may_give_its_units(tmp_path):
    row = draws_from(
        tmp_path, "C (1/day),b,weibull_shape,tau_M (psi),reference_rate (MPa/min)\n0.48,0.15,8,2900.754,5\n"
    )
    assert row == pytest.approx(PANEL | {"reference_rate": 300.0})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("C,b,w,tau_M\n1e-4,4,0.4,45", "not its inverse"),
        ("C,b,w,tau_M\n1e-4,0.01,0.4,45", "between 0.02 and 1"),
        ("C,b,w,tau_M\n0,0.25,0.4,45", "C is 0"),
        ("C,b,w,tau_M\n1e14,0.25,0.4,45", "would not bear"),
        ("C,b,w,tau_M\n1e-4,0.25,0.4,6500", "not wood"),
        ("C,b,w,weibull_shape,tau_M\n1e-4,0.25,0.4,4,45", "different laws"),
        ("C,b,w,tau_M,reference_rate\n1e-4,0.25,0.4,45,0.01", "no short-term test"),
        ("C (h),b,w,tau_M\n1e-4,0.25,0.4,45", "cannot convert"),
        ("A,B,w,tau_M\n68,80,0.4,45", "'C'"),
    ],
)
def test_impossible_draws_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        draws_from(tmp_path, text + "\n")


def test_the_corners_of_the_prior_are_possible_and_can_be_borrowed():
    fit = form("nielsen", SETTING, {})
    scores = np.array([[0.0, share, b, 0.0] for share, b in product((-REACH, 0, REACH), repeat=2)])
    draws = dict(zip(fit.columns, fit.parameters(scores).T, strict=True))
    for place, values in fit.duration(draws).items():
        np.testing.assert_allclose(values, fit.quantities(scores)[place], rtol=1e-5)
    assert not any(NIELSEN.check(dict(zip(draws, row, strict=True))) for row in fit.parameters(scores))
    ramp = fit.distribution(np.array([18 / 200]), np.array([[200.0, math.inf, math.inf]]))
    np.testing.assert_allclose(ramp(fit.parameters(scores))[:, 0], 0.5, atol=1e-6)


def test_times_at_own_rates_and_loads_follow_the_likelihood():
    rng, count = np.random.default_rng(1), 4000
    tests = np.exp(np.log([200, 13, 2000]) + [1.0, 0.2, 0.3] * rng.standard_normal((count, 3)))
    times = paths.failure_times(NIELSEN, PANEL, tests, rng)
    assert min((times < tests[:, 1] / tests[:, 0]).mean(), (times > tests[:, 2]).mean()) > 0.05
    shares = form("nielsen", SETTING, {}).distribution(times, tests)(np.array([list(PANEL.values())]))[0, 0]
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


def test_it_is_fitted_and_borrowed_only_if_named():
    trials = experiment("nielsen", LUMBER, [{"pieces": 40}], 0.0, 1)
    for options in ({}, {"borrow": "hemlock"}):
        assert list(plan_for(trials, **options).models) == ["us", "canadian", "gamma"]
    prepared = plan_for(trials, borrow="hemlock", models="canadian,nielsen")
    assert 0.05 < prepared.source.weights["nielsen"] < 0.99  # by the same tests as the others


@pytest.mark.slow
def test_a_lower_tail_of_a_panel_product_with_inspections():
    held = {"pieces": 100, "rate": 200, "until": 4000, "inspect": 24}
    groups = [{"pieces": 200, "rate": 200}, held | {"load": 11}, held | {"load": 9}]
    _, results = fit(
        experiment("nielsen", PANEL, groups, 0.0, 1), models="nielsen", lower_tail=0.4, strength_law="weibull"
    )
    found = columns(results["nielsen"])
    assert (found["reference_rate"] == 200).all()
    for name in ("C", "b", "weibull_shape", "tau_M"):
        logs = np.log(found[name])
        assert abs(logs.mean() - math.log(PANEL[name])) < 3.5 * logs.std(), name
    assert np.log(found["b"]).std() < 0.6  # the prior's is 0.9


@pytest.mark.slow
def test_ramps_alone_take_the_effect_of_duration_from_hemlock():
    _, results = fit(
        experiment("nielsen", PANEL, [{"pieces": 60, "rate": 200}], 0.0, 1), models="nielsen", borrow="hemlock"
    )
    found, source = columns(results["nielsen"]), load_draws("nielsen", "hemlock-public", Path())
    for name, values in zip(source.parameters[:2], np.log(source.values.T), strict=False):
        assert abs(np.log(found[name]).mean() - values.mean()) < values.std()
    assert 15 < found["tau_M"].mean() < 20


@pytest.mark.slow
@pytest.mark.parametrize(("stress", "warned"), [(29.0, True), (33.0, False)])
def test_a_second_ramp_below_the_held_load_is_warned_about(stress, warned):
    trials = experiment("nielsen", LUMBER, [{"pieces": 20}, {"pieces": 20, "load": 31, "hold": 1000}], 0.0, 1)
    weak = trials[trials.reloaded][[0]]
    _, results = fit(Trials.join([trials, replace(weak, time=1000 + stress / weak.rate)]), models="nielsen")
    assert ("below the load they had held" in " ".join(results["nielsen"].warnings)) == warned


def test_the_bundled_draws_are_those_of_the_hemlock_files(shared):
    trials = read_experiment(sorted((shared / "data" / "hemlock").glob("*.txt")), Reading()).trials
    draws = load_draws("nielsen", "hemlock-public", Path())
    (fit,) = plan_for(trials, models="nielsen").forms["nielsen"]
    fall = draws.evidence.models["nielsen"].statistics["log_likelihood"] - Likelihood(fit, trials).total(draws.values)
    assert fall.min() > -0.05
    assert fall.mean() == pytest.approx(2, abs=0.35)  # half of χ² with four degrees of freedom


@pytest.mark.slow
def test_simulate_needs_no_draws_file(tmp_path):
    done = dolflow("simulate", "nielsen", "--group", "pieces=400", "--out", "tests.csv", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert 2678 * pd.read_csv(tmp_path / "tests.csv")["time (h)"].median() == pytest.approx(44, rel=0.15)
