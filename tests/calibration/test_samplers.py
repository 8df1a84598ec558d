"""The samplers, on targets whose posterior is known."""

from pathlib import Path

import numpy as np
import pytest
from forms import form
from scipy import optimize, special, stats

from dolflow.calibration.abc import Comparison
from dolflow.calibration.intake.scale import setting
from dolflow.calibration.likelihood import Likelihood, Straightened
from dolflow.calibration.posterior import Calibration, Posterior
from dolflow.calibration.prepared import Options
from dolflow.calibration.sampling import jobs, mcmc
from dolflow.calibration.sampling.anneal import Anneal
from dolflow.calibration.sampling.diagnostics import Mixing
from dolflow.calibration.sampling.metropolis import Chain
from dolflow.calibration.sampling.pool import Pool
from dolflow.calibration.sampling.proposal import Mixture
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


def horn(scores, rng):
    """With the prior, the first score is normal, and the others follow its exponential closely."""
    ridge = np.exp(0.8 * scores[:, :1]) / 4
    return -0.5 * (((scores[:, 1:] - ridge) / 0.03) ** 2).sum(axis=1) + 0.5 * (scores[:, 1:] ** 2).sum(axis=1)


def test_chains_reach_the_end_of_a_thin_curved_ridge():
    scores, _, mixing = sample(horn, np.ones(1))
    assert mixing.ample
    for share in (0.02, 0.5, 0.98):
        error = np.sqrt(share * (1 - share) / mixing.ess)
        assert (scores[..., 0] < special.ndtri(share)).mean() == pytest.approx(share, abs=3.5 * error)


def test_a_mixture_draws_from_its_own_density():
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((2000, 2))
    draws[:, 1] = draws[:, 0] ** 2 / 4 + 0.1 * draws[:, 1]
    mixture, axis = Mixture(draws, rng), np.linspace(-8, 8, 800, endpoint=False) + 0.01
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    masses = np.exp(mixture.log_density(grid)) * 0.02**2 / (2 * np.pi)  # the constant of any t in two dimensions
    assert masses.sum() == pytest.approx(1, abs=0.005)
    drawn = mixture.sample(20_000, rng)
    for corner in ([-1, 0.4], [0, 0], [1.5, 0.6], [3, 2]):
        share = masses[(grid < corner).all(axis=1)].sum()
        assert (drawn < corner).all(axis=1).mean() == pytest.approx(share, abs=3.5 * np.sqrt(0.25 / len(drawn)))


def test_a_trapped_chain_is_moved_to_the_best():
    def trap(scores, rng):
        return np.where(scores[:, 0] > 3, -50.0, -0.5 * ((scores + 1) ** 2).sum(axis=1) / 0.1**2)

    rng = np.random.default_rng(0)
    past = np.array([-1, -1, 3.5])[:, None, None, None] + 0.01 * rng.standard_normal((3, 50, 1, 2))
    chains = [Chain(trap, np.ones(1), own[0].copy(), rng) for own in past]
    for chain, own in zip(chains, past[:, :, 0], strict=True):
        chain.extend(25, [own], [Mixture(own, rng)]).step()
    kept = chains[0].scores.copy(), chains[1].scores.copy()
    assert mcmc._regroup(chains, past)
    np.testing.assert_array_equal([chains[0].scores, chains[1].scores], kept)
    assert chains[2].scores.max() < 0 and past.max() < 0


def test_the_canadian_prior_keeps_the_c_term_out_of_a_short_ramp():
    tests, point = setting(trials_from("canadian"), None, (2,)), load_draws("canadian", "hemlock-point", Path()).row(0)
    fit, widened = form("canadian", tests, {}), form("canadian", tests, {"n": (0.05, 20.0)})
    thetas = [point, point | {"mu_c": -3.0, "sigma_c": 0.07, "mu_n": 2.6, "sigma_n": 0.07}]
    rows, ramps = np.array([[theta[name] for name in fit.columns] for theta in thetas]), [[2678.0, np.inf, np.inf]]
    without = rows - 1e3 * (np.array(fit.columns) == "mu_c")
    strong = fit.distribution(np.array([100 / 2678]), np.array(ramps))
    change = strong(rows)[:, 1, 0] / strong(without)[:, 1, 0]
    assert change[0] == pytest.approx(1, abs=1e-3) and change[1] < 0.8
    assert fit.allows(rows).tolist() == [True, False]
    assert widened.allows(rows).all()


def test_kept_draws_have_the_chains_share_of_low_thresholds_in_the_chains_order():
    fit, rng = form("canadian", setting(trials_from("canadian"), None, (2,)), {}), np.random.default_rng(5)
    scores = rng.standard_normal((4, 1000, len(fit.coordinates)))
    posterior = Posterior(fit, "mcmc", scores, None, 1, 0.0, scores[0, 0], 0.0, 0.0)
    thresholds = posterior.parameters[..., fit.columns.index("mu_sigma0")].ravel()
    limit, counts = np.sort(thresholds)[10], []  # a quarter of a percent lie below it
    for _ in range(100):
        kept = fit.parameters(posterior.stratified(500, rng))[:, fit.columns.index("mu_sigma0")]
        np.testing.assert_array_equal(kept, thresholds[np.isin(thresholds, kept)])
        counts.append((kept < limit).sum())
    assert set(counts) == {1, 2}
    assert np.mean(counts) == pytest.approx(500 * 10 / 4000, abs=4 * stats.sem(counts))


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
