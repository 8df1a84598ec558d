"""Short-term strength: the reference ramp that measures it, and the law that it follows."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from forms import form
from helpers import point
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.synthetic import experiment
from dolflow.errors import InputError
from dolflow.estimate.constant_load import strength_curves
from dolflow.estimate.sample import draw_samples, piece_effects
from dolflow.histories import Histories
from dolflow.models import DEFAULT_MODELS, MODELS, paths
from dolflow.models.canadian.ramp import failing_log_x
from dolflow.models.fitting import Setting, forms_of
from dolflow.models.general import service
from dolflow.study.draws import load_draws
from dolflow.study.study import read_study
from dolflow.units import STANDARD_RATE

WEIBULL = {"A": 68.5, "B": 79.7, "weibull_shape": 4.2, "tau_M": 44.6}
CREEPING = {"mu_c": 0.5, "mu_n": 1.0, "sigma_n": 0.1}  # the c term acts within a ramp
CASES = {
    "us": ("us", point("us")),
    "us, Weibull": ("us", WEIBULL),
    "us, small A": ("us", point("us") | {"A": 16.0, "B": 24.0}),
    "gamma": ("gamma", point("gamma") | {"a1": 0.02}),
    "canadian": ("canadian", point("canadian")),
    "canadian, creeping": ("canadian", point("canadian") | CREEPING),
}
SETTING = Setting(strength=44.0, spread=0.4, weakest=5.0, longest=8760.0)


@cache
def snow():
    study = read_study({"scenarios": ["snow-quebec-city"], "models": {"us": {"draws": "hemlock-point"}}})
    return draw_samples(study.scenarios[0], 438000.0, 16, 1, range(1))[1]


def ramps(rate, count):
    return np.tile([rate, np.inf, np.inf], (count, 1))


def fit_and_row(name, theta):
    law = "weibull" if "weibull_shape" in theta else "lognormal"
    fit = form(name, replace(SETTING, reference_rate=theta.get("reference_rate"), strength_laws=(law,)), {})
    return fit, np.array([[theta[column] for column in fit.columns]])


@pytest.mark.parametrize("rate", [30.0, 20_000.0])
@pytest.mark.parametrize("case", CASES)
def test_both_estimators_the_curves_and_the_likelihood_see_the_simulated_ramps(case, rate):
    name, theta = CASES[case][0], CASES[case][1] | {"reference_rate": rate}
    model, count, shares = MODELS[name], 20_000, np.array([0.05, 0.5, 0.9])
    rng = np.random.default_rng(3)
    stresses = np.quantile(rate * paths.failure_times(MODELS[name], theta, ramps(rate, count), rng), shares)
    fit, row = fit_and_row(name, theta)
    error = np.sqrt(shares * (1 - shares) / count)

    def cdf(stresses):
        return fit.distribution(stresses / rate, ramps(rate, len(stresses)), 16)(row)[0, 0]

    assert (abs(cdf(stresses) - shares) < 4 * error).all()
    unit = Histories(np.ones((count, 1)), 1.0)
    counted = paths.crude(model, theta, rng.standard_normal((count, model.effects)), unit, stresses)[1].mean(axis=1)
    assert (abs(counted - cdf(stresses)) < 4 * error).all()
    given = paths.conditional(model, theta, piece_effects(4096, rng), unit.take(np.arange(4096)), stresses)[1]
    np.testing.assert_allclose(given.mean(axis=1), cdf(stresses), rtol=0.01)
    assert cdf(strength_curves(model, [theta], np.ones(1))[1])[0] == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize("case", CASES)
def test_the_reference_rate_moves_only_the_values_without_dol(case):
    (name, theta), sample, phis = CASES[case], snow(), np.linspace(0.2, 3, 15)
    model = MODELS[name]
    pieces = np.random.default_rng(0).standard_normal((len(sample.stress), model.effects))
    for estimate, effects in ((paths.conditional, sample.others), (paths.crude, pieces)):
        plain, slow = (
            estimate(model, theta | more, effects, sample.stress, phis) for more in ({}, {"reference_rate": 5.0})
        )
        np.testing.assert_array_equal(slow[0], plain[0])
        assert slow[1].sum() > plain[1].sum()


@pytest.mark.parametrize("score", [-4.0, 0.0, 2.0])
@pytest.mark.parametrize("case", ["us, Weibull", "us, small A"])
def test_us_piece_fails_without_dol_where_its_ramp_damage_is_one(case, score):
    theta = CASES[case][1] | {"reference_rate": 300.0}
    law = (
        stats.weibull_min(4.2, scale=44.6 / np.log(2) ** (1 / 4.2))
        if "w" not in theta
        else stats.lognorm(0.426, scale=44.6)
    )
    strength = law.ppf(ndtr(score))
    peaks = strength * np.linspace(0.7, 1.1, 2001)
    failed = MODELS["us"].fails(theta, np.full((len(peaks), 1), score), Histories(peaks[:, None], 1.0))[1]
    below, above = (
        integrate.quad(lambda tau: np.exp(theta["B"] * tau / strength - theta["A"]) / 300, 0, peak)[0]
        for peak in (peaks[~failed].max(), peaks[failed].min())
    )
    assert below < 1 < above


@pytest.mark.parametrize("more", [{}, {"reference_rate": 5.0}, {"reference_rate": 1e5}])
@pytest.mark.parametrize("case", ["us", "us, Weibull", "us, small A", "gamma"])
def test_vector_kernels_match_bisection_far_into_the_tail(case, more):
    (name, theta), sample = CASES[case], snow()
    arguments = (theta | more, sample.others, sample.stress, np.array([0.001, 0.01, 0.1, 0.4, 1.7, 4.0]))
    fast, exact = (
        ndtri(np.clip(p, 1e-15, 0.999))
        for p in (paths.conditional(MODELS[name], *arguments), service.conditional(MODELS[name], *arguments))
    )
    assert exact.min() < -7
    np.testing.assert_allclose(fast, exact, atol=3e-4)


@pytest.mark.parametrize("rate", [2.0, 300.0, 1e5])
@pytest.mark.parametrize(
    "changes", [{}, {"mu_c": -3.0, "mu_n": 0.0}, CREEPING, {"mu_c": 8.0, "mu_n": 0.0, "mu_b": 2.5}]
)
def test_canadian_baseline_against_float64_roots(changes, rate):
    """Only `a` varies, so the piece at the score that the kernel reports must break at that very stress."""
    theta = point("canadian") | changes | {f"sigma_{effect}": 0.0 for effect in ("b", "c", "n", "sigma0")}
    stresses, unit = np.geomspace(4, 90, 23), Histories(np.ones((16, 1)), 1.0)
    others = np.zeros((16, 11), np.float32)
    scores = ndtri(
        paths.conditional(MODELS["canadian"], theta | {"reference_rate": rate}, others, unit, stresses)[1, :, 0]
    )

    def strength(score):
        effects = theta["mu_a"] - theta["sigma_a"] * score, np.exp(theta["mu_b"]), theta["mu_c"], np.exp(theta["mu_n"])
        return np.exp(failing_log_x(*effects, STANDARD_RATE) + theta["mu_sigma0"]) + np.exp(
            failing_log_x(*effects, rate)
        )

    resolved = (scores > -7.5) & (scores < 3)
    assert resolved.sum() >= 3
    np.testing.assert_allclose([strength(score) for score in scores[resolved]], stresses[resolved], rtol=2e-3)


def test_weibull_strengths_follow_scipys_law():
    theta, rate = WEIBULL, 500.0
    fit, row = fit_and_row("us", theta)
    law = stats.weibull_min(4.2, scale=44.6 / np.log(2) ** (1 / 4.2))
    strengths = np.r_[law.ppf([1e-12, 1e-3, 0.4]), law.isf([0.3, 1e-30])]
    slopes = theta["B"] / strengths
    times = np.log1p(slopes * rate * np.exp(theta["A"])) / (slopes * rate)
    failed, surviving, density = fit.distribution(times, ramps(rate, len(times)))(row)[0]
    np.testing.assert_allclose([failed, surviving], [law.cdf(strengths), law.sf(strengths)], rtol=1e-6)
    later = fit.distribution(times * (1 + 1e-7), ramps(rate, len(times)))(row)[0]
    rise = np.where(failed < 0.5, later[0] - failed, surviving - later[1])
    np.testing.assert_allclose(density, rise / (1e-7 * times), rtol=1e-3)


def test_both_laws_share_the_prior_of_their_scatter():
    forms = forms_of(MODELS["us"], replace(SETTING, strength_laws=("lognormal", "weibull")), {"w": (0.1, 0.4)})
    assert [fit.form for fit in forms] == ["lognormal strength", "Weibull strength"]
    for fit in forms:
        theta = dict(zip(fit.columns, fit.parameters(np.zeros((1, 3)))[0], strict=True))
        times = paths.failure_times(fit.model, theta, ramps(STANDARD_RATE, 20_000), np.random.default_rng(0))
        assert np.log(times).std() == pytest.approx(0.2, rel=0.04)


@pytest.mark.parametrize("name", DEFAULT_MODELS)
@pytest.mark.parametrize(("strength", "minutes"), [(2, 10), (2, 1), (100, 10)])
def test_the_prior_of_strength_is_that_in_the_reference_ramp(name, strength, minutes):
    rate = strength * 60 / minutes
    fit = form(name, replace(SETTING, strength=strength, weakest=0.01, reference_rate=rate), {})
    theta = dict(zip(fit.columns, fit.parameters(np.zeros((1, len(fit.coordinates))))[0], strict=True))
    assert theta["reference_rate"] == rate and MODELS[name].check(theta) is None
    times = paths.failure_times(fit.model, theta, ramps(rate, 4000), np.random.default_rng(0))
    assert rate * np.median(times) == pytest.approx(strength, rel=0.03)


@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_borrowed_duration_gives_the_same_lifetimes_at_the_same_share_of_strength(name):
    def lifetimes(theta, rate, load):
        return paths.failure_times(
            MODELS[name], theta, np.tile([rate, load, np.inf], (4000, 1)), np.random.default_rng(0)
        )

    source, rate, factor = point(name), 400.0, 0.05
    median = rate * np.median(lifetimes(source, rate, np.inf))
    fit = form(name, replace(SETTING, strength=median * factor, reference_rate=rate * factor), {})
    own = {
        "us": [median, 0, 0.426],
        "canadian": [median, 0.41 * np.hypot(1, 0.57 * 0.15 / 0.41), *[0] * 8],
        "gamma": [(median - 4.35) / (1 + 0.27 / 3), 0.27, *[0] * 6],
    }[name]
    quantities = [np.array([value]) for value in (own[0] * factor, *own[1:])]
    for place, values in fit.duration({column: np.array([value]) for column, value in source.items()}).items():
        quantities[place] = values
    theta = dict(zip(fit.columns, fit.assemble(quantities)[0], strict=True))
    both = lifetimes(source, rate, 0.75 * median), lifetimes(theta, rate * factor, 0.75 * median * factor)
    for hours in (1, 1e3, 1e5):
        assert (both[0] < hours).mean() == pytest.approx((both[1] < hours).mean(), abs=0.03)


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("us", WEIBULL | {"w": 0.4}, "different laws"),
        ("us", WEIBULL | {"weibull_shape": 0.0}, "must be above 0"),
        ("us", {"A": 68.5, "B": 79.7, "tau_M": 44.6}, "no column 'w'"),
        *(
            (name, point(name) | {"reference_rate": rate}, "no short-term test")
            for name in DEFAULT_MODELS
            for rate in (0, 0.7)
        ),
    ],
)
def test_impossible_draws_are_refused(tmp_path, name, columns, message):
    (tmp_path / "draws.csv").write_text(",".join(columns) + "\n" + ",".join(map(str, columns.values())) + "\n")
    with pytest.raises(InputError, match=message):
        load_draws(name, "draws.csv", tmp_path)


def test_a_draws_file_keeps_its_law_and_ramp(tmp_path):
    (tmp_path / "draws.csv").write_text("A,B,weibull_shape,tau_M,reference_rate\n68.5,79.7,4.2,44.6,300\n")
    assert load_draws("us", str(tmp_path / "draws.csv"), Path()).row(0) == WEIBULL | {"reference_rate": 300}


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULT_MODELS)
@pytest.mark.parametrize(("median", "minutes"), [(2, 1), (2, 10), (100, 1), (100, 10)])
def test_a_fitted_fifth_percentile_is_the_ramps(name, median, minutes):
    """The pieces follow the US model, so the other two must find their strength without its help."""
    rate, scatter, count = median * 60 / minutes, 0.2, 200
    groups = [{"pieces": count, "rate": rate}, {"pieces": 100, "rate": rate, "load": 0.65 * median, "until": 2000}]
    trials = experiment("us", {"A": 50.0, "B": 57.0, "w": scatter, "tau_M": median}, groups, 0.0, 1)
    strengths = trials.stress[trials.ramp]
    fit = form(name, Setting(np.median(strengths), scatter, strengths.min() / 2, 2000.0, reference_rate=rate), {})
    likelihood = Likelihood(fit, trials)
    start = np.zeros(len(fit.coordinates))
    mode = optimize.minimize(lambda z: z @ z / 2 - likelihood(z[None])[0], start, method="Powell", tol=1e-3).x
    theta = dict(zip(fit.columns, fit.parameters(mode[None])[0], strict=True))
    error = scatter * np.sqrt(0.05 * 0.95 / count) / stats.norm.pdf(ndtri(0.05))  # of a sample quantile's log
    fifth = strength_curves(MODELS[name], [theta], np.ones(1))[1][0]
    assert abs(np.log(fifth / np.quantile(strengths, 0.05))) < 2 * error
