"""The samplers, on targets whose posterior is known."""

from pathlib import Path

import numpy as np
import pytest
from forms import form
from scipy import optimize, special, stats

from dolflow.calibration.abc import Comparison
from dolflow.calibration.intake.scale import setting
from dolflow.calibration.likelihood import Likelihood, Straightened
from dolflow.calibration.posterior import Calibration
from dolflow.calibration.prepared import Options
from dolflow.calibration.sampling import jobs, mcmc
from dolflow.calibration.sampling.anneal import Anneal
from dolflow.calibration.sampling.diagnostics import Mixing
from dolflow.calibration.sampling.metropolis import Chain
from dolflow.calibration.sampling.pool import Pool
from dolflow.calibration.synthetic import experiment
from dolflow.models import MODELS
from dolflow.models.fitting import forms_of
from dolflow.study.draws import load_draws

CENTRES, WIDTHS = np.array([[-1.0, 0.0, 0.5], [1.5, 1.0, 0.0]]), np.array([0.2, 0.4])


def two_peaks(scores, rng):
    squares = ((scores[:, None] - CENTRES) ** 2).sum(axis=2)
    return special.logsumexp(-0.5 * squares / WIDTHS**2 - 3 * np.log(WIDTHS), axis=1)


def noisy_two_peaks(scores, rng):
    """Unbiased on the scale of the likelihood, as in ABC."""
    return two_peaks(scores, rng) + rng.normal(0, 0.7, len(scores))


def sample(target, ladder, size=3):
    def procedure():
        rng = np.random.default_rng(1)
        started = yield [Anneal(target, (60, size), ladder, stream) for stream in rng.spawn(4)]
        past = np.array([np.stack(job.populations, axis=1) for job in started])
        chains = [Chain(target, ladder, p[0].copy(), s) for p, s in zip(past, rng.spawn(4), strict=True)]
        past = yield from mcmc.warm_up(chains, past, pool := Pool(size), rng, quick=False)
        return (yield from mcmc.sample("test", chains, past, pool, 5000, Mixing.of, rng))

    return jobs.complete({0: procedure()}, None)[0]


@pytest.mark.parametrize(
    ("target", "ladder"), [(two_peaks, [1.0]), (two_peaks, [1.0, 0.5, 0.25]), (noisy_two_peaks, [1.0])]
)
def test_chains_find_the_weights_and_shapes_of_two_peaks(target, ladder):
    scores, _, mixing = sample(target, np.array(ladder))
    # A normal prior times a mixture of normals is another mixture of normals.
    variance = 1 + WIDTHS**2
    weights = special.softmax(-0.5 * (CENTRES**2).sum(axis=1) / variance - 1.5 * np.log(variance))
    first = stats.norm(CENTRES[:, 0] / variance, WIDTHS / np.sqrt(variance))
    assert mixing.enough
    for x in (-1.2, -0.8, 0.0, 1.3):
        share = weights @ first.cdf(x)
        assert (scores[..., 0] < x).mean() == pytest.approx(share, abs=3.5 * np.sqrt(share * (1 - share) / mixing.ess))


def test_interruptions_do_not_change_a_result(monkeypatch):
    whole = sample(two_peaks, np.ones(1))[0]
    ticks = iter(range(10**6))
    monkeypatch.setattr(jobs, "time", type("Clock", (), {"monotonic": lambda: 4.0 * next(ticks)}))
    np.testing.assert_array_equal(sample(two_peaks, np.ones(1))[0], whole)


def test_chains_that_disagree_or_stick_have_not_mixed():
    good = np.random.default_rng(0).standard_normal((4, 500, 2))
    assert Mixing.of(good).ample
    assert not Mixing.of(good + np.array([0, 0, 0, 0.8])[:, None, None]).enough
    assert not Mixing.of(np.repeat(good[:, :20], 25, axis=1)).enough
    assert not Mixing.of(np.ones((4, 500, 1)) * np.arange(4)[:, None, None]).enough


@pytest.mark.slow
def test_straight_coordinates_leave_the_prior_as_it_is():
    fit = form("canadian", setting(trials_from("canadian"), None, (2,)), {"sigma_n": (0.1, 0.5)})
    straight, _, mixing = sample(Straightened(fit, lambda scores, rng: np.zeros(len(scores))), np.ones(1), 10)
    scores = fit.bend(straight)
    np.testing.assert_allclose(fit.straighten(scores), straight, atol=1e-9)
    assert abs(scores.mean(axis=(0, 1))).max() < 3.5 / np.sqrt(mixing.ess)
    assert abs(scores.std(axis=(0, 1)) - 1).max() < 3.5 / np.sqrt(2 * mixing.ess)


def trials_from(model, groups=None, **changes):
    return experiment(model, load_draws(model, "hemlock-point", Path()).row(0) | changes, groups, 0.0, 4)


def calibrate(model, trials, method, breakpoints=(2,), **options):
    forms = forms_of(MODELS[model], setting(trials, None, breakpoints), {})
    return jobs.complete({0: Calibration(model, forms, method, trials, Options(**options)).run()}, None)[0]


@pytest.mark.parametrize("method", ["mcmc", "laplace"])
def test_us_posterior_and_maximum_against_a_grid(method):
    trials = trials_from("us")
    found = calibrate("us", trials, method)
    scores = found.scores.reshape(-1, 3)
    axes = np.linspace(-5, 5, 17)[:, None] * scores.std(axis=0) + scores.mean(axis=0)
    grid = np.stack(np.meshgrid(*axes.T), axis=-1).reshape(-1, 3)
    likelihood = Likelihood(found.fit, trials)
    values = likelihood(grid)
    weights = special.softmax(values - 0.5 * (grid**2).sum(axis=1))
    mean = weights @ grid
    deviation = np.sqrt(weights @ (grid - mean) ** 2)
    if method == "laplace":  # which is centred on the mode
        mean = optimize.minimize(lambda z: z @ z / 2 - likelihood(z[None])[0], mean, method="Nelder-Mead").x
    error = 4 / np.sqrt(found.mixing.ess if found.mixing else len(scores))
    assert (abs(scores.mean(axis=0) - mean) < error * deviation).all()
    np.testing.assert_allclose(scores.std(axis=0), deviation, rtol=error)
    assert -0.01 < found.log_likelihood - values.max() < 0.3
    assert found.bic == pytest.approx(3 * np.log(440) - 2 * found.log_likelihood)


@pytest.mark.parametrize(("a3", "expected"), [(0.03, "0 breakpoints"), (0.25, "1 breakpoint")])
def test_bic_finds_the_number_of_breakpoints(a3, expected):
    trials = trials_from("gamma", a1=0.03, a2=0.03, a3=a3, t2=100.0)
    assert calibrate("gamma", trials, "mcmc", (0, 1, 2), quick=True, chains=2).fit.form == expected


@pytest.mark.parametrize(
    "groups",
    [
        None,
        [{"pieces": 150, "until": 0.015}, {"pieces": 150, "load": 31, "until": 2000}],
        [{"pieces": 150, "load": 31, "hold": 2190}, {"pieces": 150, "load": 31, "hold": 8760}],
    ],
)
def test_abc_prefers_the_truth(groups):
    def compare(fit, shift):
        rows = np.tile([0.0, 0.8, -0.5, 0.0, 0.2, 0.0, 0.0, 0.0, 0.0, 0.5], (30, 1))
        theta = dict(zip(fit.columns, fit.parameters(rows)[0], strict=True))
        comparison = Comparison(fit, experiment("canadian", theta, groups, 0.0, 1), 13.0)
        return np.median(comparison(rows + shift, np.random.default_rng(0)))

    fit = form("canadian", setting(trials_from("canadian"), None, (2,)), {})
    strength, creep = np.eye(10)[[0, 6]]
    for shift in (0.4 * strength, -0.4 * strength, -1.5 * creep):
        assert compare(fit, shift) < compare(fit, 0) - 2
