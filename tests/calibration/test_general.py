"""The paths that need only `fails`, against exact ones."""

import math
import runpy

import numpy as np
import pytest
from fitted import fit
from forms import form
from helpers import ROOT, point
from scipy.special import ndtr

from dolflow import DamageModel
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.intake.scale import setting
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.synthetic import experiment
from dolflow.calibration.trials import Trials
from dolflow.models import MODELS, paths
from dolflow.models.fitting import Fit, Setting
from dolflow.models.general.distribution import Curves
from dolflow.models.general.staircase import RAMP, staircases

RATE = 2678.2
SETTING = Setting(44.0, 0.4, 10.0, 8760.0)
BARRETT_FOSCHI = runpy.run_path(ROOT / "workflows" / "own-model" / "plugins.py")["BarrettFoschi"]()


class Gerhards(DamageModel):
    parameters = ("A", "B", "w", "tau_M")
    loadings = (1.0,)

    def fails(self, theta, pieces, stress):
        strength = theta["tau_M"] * np.exp(theta["w"] * pieces @ self.loadings)
        rate = np.exp(np.minimum(theta["B"] * stress.level / strength[:, None] - theta["A"], 50))
        return (rate * stress.duration).sum(axis=1) >= 1, stress.peak > strength


class TwoEffects(Gerhards):
    """The same model, since the two sum to one standard normal."""

    effects, loadings = 2, (0.96, 0.28)


# The parameters, a short-term rate, and a low and a high load.
PRODUCTS = {
    "hemlock": (point("us"), RATE, 22.0, 31.0),
    "uniform": ({"A": 40.0, "B": 48.0, "w": 0.06, "tau_M": 6.0}, 70.0, 3.9, 5.0),
    "steep": ({"A": 200.0, "B": 210.0, "w": 0.3, "tau_M": 44.0}, RATE, 30.0, 40.0),
}


def simulated(product, design):
    theta, rate, low, high = PRODUCTS[product]
    groups = {
        "ramps": [{"rate": rate}, {"rate": rate / 1000}, {"rate": rate, "until": theta["tau_M"] / rate}],
        "holds": [{"rate": rate, "load": load, "until": 8760} for load in (low, high)],
        "second ramps": [{"rate": rate, "load": load, "hold": 2000} for load in (low, high)],
        "inspections": [{"rate": rate, "load": load, "hold": 2000, "inspect": 24} for load in (low, high)],
        "rounded": [{"rate": rate}, {"rate": rate, "load": high, "hold": 8760}],
        "own rates and loads": [
            {"pieces": 1, "rate": rate * k, "load": load, "hold": 1000 * k}
            for k, load in zip(np.geomspace(0.5, 2, 150), np.linspace(low, high, 150), strict=True)
        ],
    }[design]
    return experiment("us", theta, [{"pieces": 150} | each for each in groups], 0.001 * (design == "rounded"), 3)


def pointwise(form, trials, theta, effort=1):
    return Likelihood(form, trials, effort).pointwise(np.array([[theta[name] for name in form.columns]]))[0]


@pytest.mark.parametrize("design", ["ramps", "holds", "second ramps", "inspections", "rounded", "own rates and loads"])
@pytest.mark.parametrize("product", PRODUCTS)
def test_the_general_likelihood_is_the_us_models_exact_one(product, design):
    trials, truth = simulated(product, design), PRODUCTS[product][0]
    for theta in (truth, truth | {"A": 1.03 * truth["A"], "B": 1.02 * truth["B"], "w": 1.1 * truth["w"]}):
        exact = pointwise(form("us", SETTING, {}), trials, theta)
        error = pointwise(Fit(Gerhards(), SETTING, {}), trials, theta) - exact
        assert abs(error).max() < 0.01 and abs(error.sum()) < 0.1


@pytest.mark.parametrize(("name", "expected"), [("ramp_388440.txt", 494.25), ("RCR_4500_1Y.txt", -192.96)])
def test_the_reference_log_likelihoods_of_the_hemlock_files(shared, name, expected):
    trials = read_experiment(shared / "data" / "hemlock" / name, Reading(resolution=0)).trials
    assert pointwise(Fit(Gerhards(), SETTING, {}), trials, point("us")).sum() == pytest.approx(expected, abs=0.05)


def test_further_effects_are_integrated_out_and_effort_lessens_the_error():
    trials, theta = simulated("hemlock", "second ramps"), point("us")
    exact = pointwise(form("us", SETTING, {}), trials, theta)
    rough, fine = (pointwise(Fit(TwoEffects(), SETTING, {}), trials, theta, effort) - exact for effort in (1, 8))
    assert abs(rough.sum()) < 0.3 and fine.std() < rough.std() / 2


def test_the_gamma_process_agrees_too_though_its_damage_is_not_steep():
    class Plain(DamageModel):
        parameters, fails = MODELS["gamma"].parameters, MODELS["gamma"].fails

    theta = point("gamma")
    trials = experiment("gamma", theta, None, 0.0, 1)
    error = pointwise(Fit(Plain(), SETTING, {}), trials, theta) - pointwise(form("gamma", SETTING, {}), trials, theta)
    assert abs(error).max() < 0.01 and abs(error.sum()) < 0.1


@pytest.mark.parametrize("power", [0, 1, 5, 40, 80, 200, 1000])
def test_a_staircase_does_the_damage_of_its_ramp_however_steep_the_model(power):
    stress = staircases(np.array([[2.0, np.inf, np.inf]]), np.array([RAMP]), np.array([0.5]), 1)
    assert stress.peak == 1 and stress.duration.sum() == pytest.approx(0.5)
    assert (stress.level**power * stress.duration).sum() == pytest.approx(0.5 / (power + 1), rel=0.01)


@pytest.mark.parametrize(("b", "sigma0"), [(40.0, 0.55), (100.0, 0.8), (10.0, 0.1)])
def test_barrett_foschi_has_its_closed_form_in_ramps_at_its_own_rate_and_another(b, sigma0):
    theta = {"median": 44.0, "w": 0.4, "b": b, "c": 1e-6, "sigma0": sigma0}
    stresses = np.geomspace(12, 120, 50)
    for rate in (RATE, RATE / 100):
        gain = sigma0 + (1 - sigma0) * (rate / RATE) ** (1 / (b + 1))
        score = np.log(stresses / gain / 44) / 0.4
        tests = np.tile([rate, np.inf, np.inf], (50, 1))
        found = Curves(BARRETT_FOSCHI, list(theta), stresses / rate, tests, 1)(np.array([list(theta.values())]))[0]
        density = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) * rate / (0.4 * stresses)
        np.testing.assert_allclose(found, [ndtr(score), ndtr(-score), density], rtol=3e-3)


@pytest.mark.parametrize("product", PRODUCTS)
def test_simulated_pieces_fail_when_the_us_models_own_do(product):
    theta, rate, low, high = PRODUCTS[product]
    tests = np.repeat([(rate, np.inf, np.inf), (rate, high, 2000.0), (rate / 10, low, 100.0)], 200, axis=0)
    general, exact = (
        paths.failure_times(m, theta, tests, np.random.default_rng(0)) for m in (Gerhards(), MODELS["us"])
    )
    again = np.where(exact > tests[:, 2], tests[:, 2], 0.0)
    assert again.any()
    np.testing.assert_allclose(general - again, exact - again, rtol=5e-4)


def test_a_piece_below_its_threshold_never_fails():
    theta = {"median": 44.0, "w": 0.4, "b": 34.0, "c": 0.002, "sigma0": 0.55}
    times = paths.failure_times(BARRETT_FOSCHI, theta, np.tile([RATE, 22, np.inf], (500, 1)), np.random.default_rng(0))
    strength = 44 * np.exp(0.4 * np.random.default_rng(0).standard_normal(500))
    np.testing.assert_array_equal(np.isinf(times), 0.55 * strength > 22)


def test_parameters_that_check_refuses_have_no_likelihood_and_never_reach_fails():
    trials, theta = simulated("hemlock", "holds"), {"median": 44.0, "w": 0.4, "b": 34.0, "c": 0.0, "sigma0": 0.5}
    assert pointwise(Fit(BARRETT_FOSCHI, SETTING, {}), trials, theta).max() < -100  # `fails` would divide by c


class Reparametrised(Gerhards):
    """In the quantities, and with the priors, in which the bundled US model is fitted."""

    parameters = ("strength", "A", "w")

    def __init__(self, scale):
        self.scale, self.priors = scale, form("us", scale, {}).priors

    def fails(self, theta, pieces, stress):
        a, strength = theta["A"], theta["strength"]
        b = a + math.log(a * self.scale.rate / strength)
        return super().fails({"A": a, "B": b, "w": theta["w"], "tau_M": strength}, pieces, stress)


@pytest.mark.slow
@pytest.mark.parametrize("product", ["hemlock", "uniform"])
def test_the_posteriors_agree(product):
    """The exact posterior's draws, reweighted to the general likelihood, which leaves no Monte Carlo error."""
    trials = Trials.join([simulated(product, design) for design in ("ramps", "second ramps", "inspections")])
    _, results = fit(trials, models="us")
    posterior, scale = results["us"].posterior, setting(trials, None, (2,))
    scores = posterior.spaced(200)
    change = Likelihood(Fit(Reparametrised(scale), scale, {}), trials)(scores) - Likelihood(posterior.fit, trials)(
        scores
    )
    weights = np.exp(change) / np.exp(change).sum()
    standard = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    assert abs(change).max() < 0.1
    assert abs(weights @ standard).max() < 0.02 and abs(weights @ standard**2 - 1).max() < 0.02
