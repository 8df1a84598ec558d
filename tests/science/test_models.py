"""Closed forms against an ODE solver and quadrature, and the vector kernels against the exact ones."""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import UNIFORM, point
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.special import expit, ndtr, ndtri

from dolflow.estimate.constant_load import strength_curves
from dolflow.estimate.sample import draw_samples
from dolflow.histories import Histories
from dolflow.models import MODELS, paths
from dolflow.models.canadian import kernels as canadian
from dolflow.models.canadian.lines import Direction
from dolflow.models.canadian.parameters import moments
from dolflow.models.canadian.ramp import critical_log_a, failing_log_x, log_ramp_damage
from dolflow.models.canadian.search import CHUNK, WITH_DOL, Group
from dolflow.models.canadian.tiers import tiers_of
from dolflow.models.canadian.tilt import shares_of
from dolflow.models.gamma import kernels as gamma
from dolflow.models.general import service
from dolflow.models.ranked import descending
from dolflow.models.us import kernels as us
from dolflow.study.draws import load_draws
from dolflow.study.study import read_study
from dolflow.units import STANDARD_RATE

LEVEL = np.array([20.0, 33.0, 10.0, 31.0, 29.0, 33.5])
DURATION = np.array([5000.0, 2.0, 900.0, 300.0, 700.0, 0.5])


def integrate(rate, level=LEVEL, duration=DURATION):
    alpha = 0.0
    for load, hours in zip(level, duration, strict=True):
        solution = solve_ivp(lambda t, y, load=load: [rate(load, y[0])], (0, hours), [alpha], rtol=1e-10, atol=1e-40)
        alpha = solution.y[0, -1]
    return alpha


def test_us_segments_agree_with_an_ode_solver():
    expected = integrate(lambda load, alpha: math.exp(-68.5 + 79.7 * load / 41))
    assert us.damage(68.5, 79.7, np.array([41.0]), LEVEL[None], DURATION[None])[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize(("log_c", "n"), [(-36.4, 0.15), (-8.0, 1.1), (-60.0, 2.0)])
def test_canadian_segments_agree_with_an_ode_solver(log_c, n, order):
    def rate(load, alpha):
        x = max(load - 26, 0)
        return (math.exp(-2.4) * x) ** 38 + (math.exp(log_c) * x) ** n * alpha

    level, duration = LEVEL[order].copy(), DURATION[order].copy()
    found = canadian.log_damage(-2.4, 38.0, log_c, n, 26.0, 1.0, level, duration)
    assert found == pytest.approx(math.log(integrate(rate, level, duration)), abs=1e-6)


@pytest.mark.parametrize(("log_c", "n", "rate"), [(-36.4, 0.15, STANDARD_RATE), (-3.0, 1.0, 0.1), (-1.0, 1.5, 0.5)])
def test_canadian_ramp_agrees_with_an_ode_solver(log_c, n, rate):
    def slope(x, y):
        return [((math.exp(-2.6) * x) ** 12 + (math.exp(log_c) * x) ** n * y[0]) / rate]

    expected = solve_ivp(slope, (0, 15), [0.0], rtol=1e-11, atol=1e-60, first_step=1e-3).y[0, -1]
    assert log_ramp_damage(math.log(15), -2.6, 12.0, log_c, n, rate) == pytest.approx(math.log(expected), abs=1e-6)


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-6, 2), st.floats(3, 150), st.floats(-60, 2), st.floats(0.01, 3))
def test_ramp_strength_inverts(log_a, b, log_c, n):
    log_x = failing_log_x(log_a, b, log_c, n, STANDARD_RATE)
    assert critical_log_a(log_x, b, log_c, n, STANDARD_RATE) == pytest.approx(log_a, abs=1e-6)


@pytest.mark.parametrize("breaks", range(4))
def test_gamma_shape_agrees_with_quadrature(breaks):
    powers, times = np.array([0.01, 0.03, 0.09, 0.2])[: breaks + 1], np.array([0.002, 100.0, 1500.0])[:breaks]

    def g(t):
        value = min([t, *times[:1]]) ** powers[0]
        for power, (start, end) in zip(powers[1:], pairwise([*times, math.inf]), strict=True):
            value *= (min(t, end) / start) ** power if t > start else 1
        return value

    held = quad(lambda load: g(DURATION[load < 0.9 * LEVEL].sum()), 12, 0.9 * LEVEL.max(), points=0.9 * LEVEL[1:])[0]
    ramp = quad(lambda load: g((0.9 * LEVEL.max() - load) / 40), 12, 0.9 * LEVEL.max())[0]
    found = gamma.shapes(
        0.08, 12.0, powers, times, *descending(Histories(LEVEL[None], DURATION)), np.array([0.9]), 40.0
    )
    np.testing.assert_allclose(found.ravel(), [0.08 * held, 0.08 * ramp], rtol=1e-6)


def sample_of(scenario, count=8, ratio=0.25, years=50):
    read = read_study({"scenarios": [scenario], "dead_to_live": ratio, "models": {"us": {"draws": "hemlock-point"}}})
    rounds = max(1, count // 128)
    sample = draw_samples(read.scenarios[0], years * 8760.0, count // rounds, 1, range(rounds))[2]
    return replace(sample, weight=sample.weight / rounds)


@pytest.mark.parametrize("scenario", ["residential", "snow-quebec-city", "dead"])
@pytest.mark.parametrize(
    ("name", "changes"),
    [("us", {}), ("us", {"A": 20, "B": 30}), ("gamma", {}), ("gamma", {"a1": 0.01, "a4": 0.2, "t3": 1e5})],
)
def test_vector_kernels_match_bisection_on_the_exact_ones(name, changes, scenario):
    sample, model = sample_of(scenario), MODELS[name]
    arguments = (point(name) | changes, sample.others, sample.stress, np.array([0.4, 0.9, 1.7]))
    fast, exact = (
        ndtri(np.clip(p, 1e-15, 0.999))
        for p in (paths.conditional(model, *arguments), service.conditional(model, *arguments))
    )
    np.testing.assert_allclose(fast, exact, atol=3e-4)


def exact_on_the_same_lines(theta, sample, phis):
    """The Canadian kernel's own estimate, but with float64 roots at each φ. Over (with and without DOL, φ)."""
    (mu, sigma), stress, tiers = moments(theta), sample.stress, tiers_of(sample.stress)
    sigma0, before = expit(mu[4]), sample.others[:, :4].astype(float)
    found = []
    for case, pull in enumerate([(1 + sigma0) / 2, sigma0]):
        scatter = math.hypot(sigma[0], pull * sigma[4])
        along = Direction(sigma[0] / scatter, pull * sigma[4] / scatter, scatter)
        group = Group(tiers.segments[2], tiers.starts, tiers.next_tier[2], np.empty((CHUNK, 3, 16), "f4"))
        shares = shares_of(mu, sigma, along, group, STANDARD_RATE if case else WITH_DOL)
        spread = 1 + 1.3 * abs(shares)
        z = before * spread + 2.0 * shares
        weight, (n, offset, b, c) = np.prod(spread * np.exp((before**2 - z**2) / 2), axis=1), z.T
        x = math.exp(failing_log_x(mu[0], math.exp(mu[1]), mu[2], math.exp(mu[3]), STANDARD_RATE))
        hours = stress.duration[np.arange(len(z)), stress.level.argmax(axis=1)]
        sure = (x * math.exp(mu[4]) + (x if case else math.exp(-mu[0]) * hours ** -math.exp(-mu[1]))) / stress.peak
        for phi in phis:
            score, scaled = np.zeros(len(z)), stress.scaled(phi)
            for step in 9.0 / 2.0 ** np.arange(1, 15):
                line = [along.a * score - along.sigma0 * offset, along.sigma0 * score + along.a * offset]
                failed = MODELS["canadian"].fails(theta, np.column_stack([*line, n, b, c]), scaled)[case]
                score += np.where(failed, step, -step)
            control = np.clip(np.log(phi / sure) / (2 * scatter), 0, 1)
            found.append((control + weight * (ndtr(score) - control)) @ sample.weight)
    return np.reshape(found, (2, -1))


@pytest.mark.parametrize(
    ("scenario", "ratio", "years"),
    [("residential", 0.25, 50), ("snow-vancouver", 0.25, 50), ("wind-halifax", 0.25, 50), ("snow-ottawa", 2, 10)],
)
@pytest.mark.slow
def test_canadian_grid_and_interpolation_move_beta_by_under_a_thousandth(scenario, ratio, years):
    sample, phis = sample_of(scenario, 2048, ratio, years), np.array([0.37, 1.2])
    draws, errors = load_draws("canadian", "hemlock", Path()), []
    for theta in [point("canadian"), *map(draws.row, (0, 2, 3, 4, 135)), *UNIFORM["canadian"]]:
        own = phis if theta["sigma_a"] > 0.1 else np.array([0.55, 0.8])
        fast = paths.conditional(MODELS["canadian"], theta, sample.others, sample.stress, own) @ sample.weight
        errors.append(ndtri(fast) - ndtri(exact_on_the_same_lines(theta, sample, own)))
    errors = np.array(errors)
    assert np.abs(errors[:, 1]).max() < 1e-3
    # Rounding to the grid adds noise to each draw, which the reported standard error includes. It must add no bias.
    assert np.abs(errors[:, 0].mean(axis=0)).max() < 1e-3
    assert np.abs(errors[:, 0]).max() < 4.5 * 0.08 / math.sqrt(12 * len(sample.stress) / 10)


def test_constant_load_curve_of_the_us_model_has_its_closed_form():
    hours = np.array([0.01, 10, 1e6])
    ratio, fifth = strength_curves(MODELS["us"], [point("us")], hours)
    np.testing.assert_allclose(ratio[0], (68.5 - np.log(hours)) / 79.7, rtol=1e-4)
    assert ndtr(math.log(fifth[0] / 44.6) / 0.426) == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize("name", ["canadian", "gamma"])
def test_half_the_pieces_fail_on_the_constant_load_curve(name):
    model, theta, count = MODELS[name], point(name), 100_000
    pieces = np.random.default_rng(1).standard_normal((count, model.effects))
    low, high = 30.0, 60.0
    for _ in range(10):
        median = (low + high) / 2
        broken = model.fails(theta, pieces, Histories(np.full((count, 1), median), 1.0))[1].mean()
        low, high = (low, median) if broken > 0.5 else (median, high)
    ratio = strength_curves(model, [theta], np.array([8760.0]))[0][0, 0]
    failed = model.fails(theta, pieces, Histories(np.full((count, 1), ratio * median), 8760.0))[0].mean()
    assert failed == pytest.approx(0.5, abs=0.01)
