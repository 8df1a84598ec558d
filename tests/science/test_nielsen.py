"""Nielsen's kernels against an ODE solver, published constants and each other."""

import math

import numpy as np
import pytest
from helpers import assert_agree, estimate
from scipy.integrate import solve_ivp
from scipy.special import ndtr, ndtri

from dolflow import Histories
from dolflow.estimate.constant_load import strength_curves
from dolflow.estimate.sample import draw_samples
from dolflow.models import MODELS, paths
from dolflow.models.nielsen import kernels, likelihood
from dolflow.models.nielsen.tables import series, table_of
from dolflow.study.study import read_study
from dolflow.units import STANDARD_RATE

NIELSEN = MODELS["nielsen"]
LUMBER = {"C": 1e-4, "b": 0.25, "w": 0.43, "tau_M": 45.0}
# b, and the share of τ_s that is borne for a year: the prior's middle and corners, and the ends of the tables.
SHAPES = [(0.25, 0.65), (0.03, 0.05), (0.03, 0.97), (0.7, 0.05), (0.7, 0.97), (0.11, 0.4), (0.02, 0.6), (1.0, 0.6)]
INF = math.inf


def piece(b, share, w=0.43, rate=STANDARD_RATE):
    """Parameters whose median piece breaks at 44 MPa in a ramp."""
    c, median = likelihood.from_quantities(series(), *np.array([[44.0], [share], [b]]), 8760.0, rate)[:, 0]
    return {"C": c, "b": b, "w": w, "tau_M": median}


def solved(theta, strength, course):
    """The hour of failure by the model's own equation, under straight stretches (from MPa, to MPa, hours).

    Time and log k are followed along their curve's length, since k's rate is infinite at failure.
    """
    log_k = clock = 0.0
    for start, end, hours in course:

        def log_ks2(_, y, start=start, end=end):
            return y[1] + 2 * math.log(max(start + (end - start) * y[0], 1e-30) / strength)

        def rates(u, y, hours=hours):
            if (level := log_ks2(u, y)) >= 0:
                return 0.0, 1.0
            odds = math.log(theta["C"] * hours) + level - y[1] - math.log(math.expm1(min(-level, 700))) / theta["b"]
            odds = math.exp(min(max(odds, -600), 600))
            return 1 / (1 + odds), odds / (1 + odds)

        def over(_, y):
            return y[0] - 1

        log_ks2.terminal = over.terminal = True
        if log_ks2(0, [0, log_k]) >= 0:
            return clock
        path = solve_ivp(rates, (0, 50), [0, log_k], "DOP853", events=[log_ks2, over], rtol=1e-10, atol=1e-13)
        if len(path.t_events[0]):
            return clock + hours * path.y[0, -1]
        log_k, clock = path.y[1, -1], clock + hours
    return INF


def course_of(time, rate, load, hold):
    top = min(load, rate * time)
    stretches = [(0, top, top / rate), (top, top, min(time, hold) - top / rate), (0, rate * (time - hold), time - hold)]
    return [stretch for stretch in stretches if stretch[2] > 1e-14 * time]


def critical(theta, time, test):
    phases = likelihood.phases(time, *test)
    return math.exp(likelihood.critical(table_of(theta["b"]), math.log(theta["C"]), phases, -INF)[0])


def exact_log_strengths(theta, stress):
    """By bisection on `fails`, which goes forward in float64 and leaves no segment out."""
    score, plain = np.log(stress.peak) + 4, theta | {"w": 1.0, "tau_M": 1.0}
    for step in 4 / 2 ** np.arange(1, 24):
        score += np.where(NIELSEN.fails(plain, score[:, None], stress)[0], step, -step)
    return score


def nielsen_study(theta, **settings):
    return {"phi": [1.0], "models": {"nielsen": {"draws": {name: [value] for name, value in theta.items()}}}} | settings


@pytest.mark.parametrize(("b", "constant"), [(1 / 5, 5.8420274), (1 / 4, 4.0233763), (1 / 3, 2.9132357)])
def test_life_at_six_tenths_of_the_strength(b, constant):
    theta, life = {"C": 0.01, "b": b, "w": 1.0, "tau_M": 50.0}, constant / 0.01
    stress = Histories(30.0, life * np.array([[1 - 2e-7], [1 + 2e-7]]))
    assert NIELSEN.fails(theta, np.zeros((2, 1)), stress)[0].tolist() == [False, True]
    time = kernels.failure_times(table_of(b), 0.01, np.array([50.0]), np.array([[1e12, 30.0, INF]]))
    assert time[0] == pytest.approx(life, rel=2e-6)  # through the ramp's table as well
    assert solved(theta, 50.0, [(30, 30, 2 * life)]) == pytest.approx(life, rel=5e-8)


@pytest.mark.parametrize(("b", "share"), SHAPES)
def test_sequences_break_the_piece_that_the_solver_breaks(b, share):
    theta, rng = piece(b, share), np.random.default_rng(1)
    stress = Histories(rng.uniform(15, 30, (3, 6)), np.exp(rng.uniform(-3, 11, (3, 6))))
    for level, hours, strength in zip(
        stress.level, stress.duration, np.exp(exact_log_strengths(theta, stress)), strict=True
    ):
        course = list(zip(level, level, hours, strict=True))
        assert solved(theta, strength * (1 - 2e-6), course) < INF
        assert solved(theta, strength * (1 + 2e-6), course) == INF


def test_a_rise_in_load_breaks_a_cracked_piece_so_order_matters():
    life = 4.0233763 / LUMBER["C"]
    stress = Histories([[27.0, 40.0], [40.0, 27.0]], [[0.95 * life, 1e-9], [1e-9, 0.95 * life]])
    with_dol, without = NIELSEN.fails(LUMBER, np.zeros((2, 1)), stress)
    assert with_dol.tolist() == [True, False]
    assert not without.any()


@pytest.mark.slow
@pytest.mark.parametrize(("b", "share"), SHAPES)
def test_ramps_holds_and_second_ramps_agree_with_the_solver(b, share):
    theta, rate = piece(b, share), STANDARD_RATE
    cases = [(40 / r, (r, INF, INF)) for r in (1e5, rate, 1.0, 1e-3)]
    cases += [(30 / rate + held, (rate, 30.0, INF)) for held in (1e-6, 1e-4, 1e-2, 10, 8760)]
    cases += [(30 / 0.1 + 20, (0.1, 30.0, INF))]
    cases += [(hold + top / r, (r, 30.0, hold)) for r, hold in ((rate, 8760), (1.0, 40)) for top in (20, 33, 45, 90)]
    for time, test in cases:
        strength, course = critical(theta, time, test), course_of(time, *test)
        assert solved(theta, strength * (1 - 2e-5), course) < INF, (time, test)
        assert solved(theta, strength * (1 + 2e-5), course) == INF, (time, test)


@pytest.mark.parametrize(("b", "share"), SHAPES)
def test_simulated_times_are_those_of_the_likelihood(b, share):
    theta = piece(b, share)
    strengths = 30 * np.geomspace(0.8, 3 / share, 300)
    for test in ((STANDARD_RATE, INF, INF), (STANDARD_RATE, 30.0, INF), (STANDARD_RATE, 30.0, 8760.0), (1.0, 30, 50)):
        times = kernels.failure_times(table_of(b), theta["C"], strengths, np.tile(np.array(test, float), (300, 1)))
        assert (np.diff(times) > 0).all()
        found = [critical(theta, time, tuple(map(float, test))) for time in times]
        np.testing.assert_allclose(found, strengths, rtol=1e-6)


@pytest.mark.parametrize("weibull", [False, True])
@pytest.mark.parametrize(("b", "share"), SHAPES[:6])
def test_the_density_is_the_slope_of_the_distribution(b, share, weibull):
    theta, rate = piece(b, share), STANDARD_RATE
    row = np.array([[theta["C"], b, 1.0, theta["tau_M"]]])
    start = np.repeat([0.0, 30 / rate, 100.0], [3, 5, 3])
    since = np.r_[np.array([5, 20, 29]) / rate, 1e-5, 1e-3, 0.1, 10, 90, np.array([40, 60, 90]) / rate]
    tests = np.tile([rate, 30.0, 100.0], (len(start), 1))
    before, at, after = (
        likelihood.distribution(series(), row, start + since * factor, tests, weibull)[0]
        for factor in (0.999, 1, 1.001)
    )
    np.testing.assert_allclose(at[0] + at[1], 1)
    np.testing.assert_allclose(at[2] * since, (after[0] - before[0]) / 0.002, rtol=2e-3, atol=1e-7)


@pytest.fixture(scope="module")
def histories():
    """16 of each of the paper's kinds of load, from common to very rare, at three ratios of dead to live load."""
    loads = ["residential", "snow-quebec-city", "wind-halifax"]
    scenarios = read_study(nielsen_study(LUMBER, scenarios=loads, dead_to_live=[0.25, 1, 4])).scenarios
    return [draw_samples(scenario, 50 * 8760.0, 16, 1, range(1))[1] for scenario in scenarios]


@pytest.mark.slow
@pytest.mark.parametrize(("b", "share"), [*SHAPES, (1 / 3, 0.3), (0.5, 0.8), (0.16, 0.9)])
def test_conditional_finds_the_exact_root_of_each_history(histories, b, share):
    """Within 2e-4 of the strength. A uniform product turns that into the most β."""
    for sample in histories:
        theta = piece(b, share, w=0.05)
        exact = exact_log_strengths(theta, sample.stress) - math.log(theta["tau_M"])
        phis = np.exp(np.arange(-exact.max() - 0.5, -exact.min(), 0.1))
        scores = (exact + np.log(phis)[:, None]) / 0.05
        found = paths.conditional(NIELSEN, theta, sample.others, sample.stress, phis)[0]
        seen = (scores > -8) & (scores < 2)
        assert seen.any(axis=0).all()
        assert abs(ndtri(found[seen]) - scores[seen]).max() * 0.05 < 2e-4


@pytest.mark.parametrize("rate", [None, 300.0])
@pytest.mark.parametrize(("b", "share"), SHAPES[:6])
def test_without_dol_is_a_ramp_at_the_reference_rate_or_else_the_standard_one(b, share, rate):
    theta = piece(b, share, rate=rate or STANDARD_RATE) | ({"reference_rate": rate} if rate else {})
    rate, scores = rate or STANDARD_RATE, np.array([-7.0, -3.0, 0.0, 1.0])
    strengths = theta["tau_M"] * np.exp(0.43 * scores)
    tops = np.array([rate * solved(theta, strength, [(0, strength, strength / rate)]) for strength in strengths])
    assert tops[2] == pytest.approx(44, rel=2e-5)
    stress = Histories(np.ones((16, 1)), 1.0)
    found = paths.conditional(NIELSEN, theta, np.zeros((16, 0, 16), np.float32), stress, tops)[1, :, 0]
    np.testing.assert_allclose(ndtri(found), scores, atol=2e-4)
    for factor in (1 - 1e-4, 1 + 1e-4):
        _, broken = NIELSEN.fails(theta, scores[:, None], Histories(factor * tops[:, None], 1.0))
        assert (broken == (factor > 1)).all()


def test_a_value_depends_on_no_other_phi_or_draw(histories):
    sample, phis = histories[0], np.geomspace(0.1, 8, 7)
    together = paths.conditional(NIELSEN, LUMBER, sample.others, sample.stress, phis)
    fresh = sample.stress.scaled(1.0)
    paths.conditional(NIELSEN, LUMBER | {"C": 1.0}, sample.others, fresh, phis)
    np.testing.assert_array_equal(paths.conditional(NIELSEN, LUMBER, sample.others, fresh, phis[3:4]), together[:, 3:4])


def test_no_load_and_uplift_do_no_damage():
    level = np.zeros((16, 3))
    level[1], level[2], level[3] = -5.0, [25.0, -40.0, 0.0], [25.0, 0.0, 0.0]
    stress, others = Histories(level, 1000.0), np.zeros((16, 0, 16), np.float32)
    found = paths.conditional(NIELSEN, LUMBER, others, stress, np.ones(1))[:, 0]
    assert (found[:, :2] < 1e-20).all()
    assert (found[:, 2] == found[:, 3]).all()
    assert paths.conditional(NIELSEN, LUMBER, others, stress.scaled(0.0), np.ones(1)).max() < 1e-20
    assert not np.any(NIELSEN.fails(LUMBER, np.zeros((16, 1)), stress))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("theta", "settings"),
    [
        (LUMBER, {"scenarios": ["residential"], "phi": [1.3, 2.0]}),
        (
            {"C": 0.3, "b": 0.1, "weibull_shape": 20.0, "tau_M": 45.0, "reference_rate": 500.0},
            {"scenarios": ["snow-quebec-city"], "phi": [1.8, 2.4], "years": 10},
        ),
    ],
    ids=["lumber", "uniform"],
)
def test_the_estimators_agree(theta, settings):
    (ours,), (counted,) = (
        estimate(nielsen_study(theta, **settings, **more)).values()
        for more in ({}, {"estimator": "crude", "histories": 40_000})
    )
    assert counted[0].min() > 5e-4
    assert_agree(*ours, *counted)


def test_the_strength_curve_is_relative_to_the_ramp():
    theta = piece(0.1, 0.4)
    ratios, fifth = strength_curves(NIELSEN, [theta], np.array([1.0, 8760.0]))
    assert ratios[0, 1] == pytest.approx(0.4 * theta["tau_M"] / 44, rel=1e-3)
    share = ndtr(math.log(critical(theta, fifth[0] / STANDARD_RATE, (STANDARD_RATE, INF, INF)) / theta["tau_M"]) / 0.43)
    assert share == pytest.approx(0.05, rel=2e-3)
