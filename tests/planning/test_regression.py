"""The regression against cases whose expected posterior variance is known."""

import numpy as np
import pytest
from scipy import stats

from dolflow.planning.regression import Summaries, losses, summarise
from dolflow.planning.schedule import quantile
from dolflow.planning.spread import Mixture

ONE = np.ones((1, 1))


def normal(means, rng, repeats=8):
    """Summaries that are `means` plus standard normal noise."""
    return Summaries(means, np.ones_like(means), means + rng.standard_normal((repeats, *means.shape)))


def assert_near(loss, exact):
    assert loss.mean() == pytest.approx(exact, abs=3.5 * loss.std() / np.sqrt(len(loss)))


@pytest.mark.parametrize("precision", [0.0, 0.5, 10.0, 1000.0])
def test_normal_normal(precision):
    """Eight parameters are measured, so at a high precision importance weights would fall on one draw."""
    rng = np.random.default_rng(1)
    theta = rng.standard_normal((500, 8))
    found = losses([normal(np.sqrt(precision) * theta, rng)], [theta.sum(axis=1, keepdims=True)], ONE)
    assert_near(found.within[:, 0], 8 / (1 + precision))
    assert found.between.max() == 0


def test_summaries_that_only_identify_the_draw_promise_nothing():
    rng = np.random.default_rng(2)
    value = rng.standard_normal((200, 1))
    found = losses([normal(30 * rng.standard_normal((200, 20)), rng)], [value], ONE)
    assert found.within.mean() >= value.var()


def test_a_curved_relation_is_followed():
    rng = np.random.default_rng(3)
    theta = rng.standard_normal((500, 1))
    found = losses([normal(3 * theta, rng)], [theta**2], ONE)
    exact = 2 * 0.1**2 + 4 * 0.1 * 0.9  # θ is left normal with variance 0.1; a straight line would leave 2
    assert np.sqrt(found.within.mean() / exact) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("pieces", [5, 50, 2000])
def test_dirichlet_multinomial(pieces):
    rng, alpha = np.random.default_rng(4), np.array([2.0, 5.0, 13.0])
    chances = rng.dirichlet(alpha, 500)
    found = losses(summarise([[chances]], [pieces], [8], rng), [chances[:, 1:2]], ONE)
    assert_near(found.within[:, 0], stats.dirichlet(alpha).var()[1] * alpha.sum() / (alpha.sum() + pieces))


def test_two_models_are_told_apart_as_far_as_bayes_allows():
    rng, weightings = np.random.default_rng(5), np.array([[0.8, 0.2], [0.5, 0.5]])
    means = [shift + rng.standard_normal((500, 1)) for shift in (0.0, 2.0)]
    found = losses([normal(each, rng) for each in means], [np.zeros((500, 1)), np.ones((500, 1))], weightings)
    y = np.linspace(-12, 14, 2601)
    for weights, loss in zip(weightings, found.between[..., 0], strict=True):
        first, second = weights[:, None] * stats.norm([[0.0], [2.0]], np.sqrt(2)).pdf(y)
        mixture = Mixture([500, 500], weights)
        assert mixture.mean(loss) == pytest.approx(
            np.trapezoid(first * second / (first + second), y), abs=3.5 * mixture.error(loss)
        )


def test_the_standard_error_is_the_scatter_between_sets_of_draws():
    rng, mixture = np.random.default_rng(6), Mixture([100], np.ones(1))
    found = []
    for _ in range(60):
        theta = rng.standard_normal((100, 1))
        found.append(losses([normal(theta, rng, 4)], [theta], ONE).within[:, 0])
    ratio = mixture.mean(np.array(found)).std(ddof=1) / mixture.error(np.array(found)).mean()
    assert ratio == pytest.approx(1, abs=3 / np.sqrt(2 * 59))


def test_the_luck_of_the_winner_is_allowed_for():
    rng, mixture = np.random.default_rng(7), Mixture([400], np.ones(1))
    alike = rng.chisquare(4, (40, 30, 400)) / 4
    least = mixture.mean(alike).min(axis=1)
    allowed = least + [mixture.optimism(each, rng) for each in alike]
    assert abs(allowed.mean() - 1) < (1 - least.mean()) / 2
    assert mixture.optimism(alike[0] + np.arange(30)[:, None], rng) < 1e-12  # a clear winner had no luck


def test_intervals_of_failures_are_the_beta_binomials():
    shares = stats.beta(4, 12).ppf((np.arange(2000) + 0.5) / 2000)[None]
    for level in (0.05, 0.95):
        assert quantile(150, shares, Mixture([2000], np.ones(1)), level) == stats.betabinom(150, 4, 12).ppf(level)
