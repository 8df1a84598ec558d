"""Design values from made-up curves whose answers have a closed form, or can be found by a root finder."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from dolflow.averaging.cells import Cells
from dolflow.averaging.mixture import mixtures
from dolflow.decision.factors import design_row, draw_values
from dolflow.estimate.beta_curves import ACCURACY
from dolflow.estimate.effort import Effort
from dolflow.estimate.trace import FIRST_PHIS, trace

EFFORT = Effort.of("conditional", 512)
SHAPES = {  # β of ln(φ / median)
    "lumber": lambda x: -x / 0.4,
    "steep": lambda x: -x / 0.01,
    "flat": lambda x: -x / 1.5,
    "weibull": lambda x: -ndtri(-np.expm1(-np.log(2) * np.exp(np.minimum(12 * x, 50)))),
    "threshold": lambda x: -ndtri(stats.gamma.cdf(np.exp(x) - 0.3, 9, scale=0.08)),
    "two populations": lambda x: -ndtri(0.99 * ndtr(x / 0.1) + 0.01 * ndtr((x + 0.6) / 0.2)),
}


def traced(shape, medians, k_d=0.7, shifts=0.0):
    """Each replicate's curve is moved along ln φ by its one of `shifts`."""
    centres = np.log([medians, np.divide(medians, k_d)])[..., None, None]

    def evaluate(phis):
        return ndtr(-shape(np.log(phis)[..., None] - centres + shifts + np.zeros(16)))

    return trace(evaluate(FIRST_PHIS), evaluate, EFFORT)


def row(curves, target=3.0, counts=None, weights=(1.0,)):
    counts = counts or [len(curves.log_phi)]
    cells = {k: Cells.of([np.full((count, 2, 1, 1, 16), 0.1)], EFFORT.resolution) for k, count in enumerate(counts)}
    return design_row(mixtures(cells, weights, EFFORT.resolution, 0.95, None)["bma"], curves, target)


@pytest.mark.parametrize("name", list(SHAPES))
def test_every_draws_phi_gives_the_target_wherever_it_lies(name):
    medians = np.geomspace(0.05, 500, 60)
    curves = traced(SHAPES[name], medians)
    for target in np.linspace(1.0, 5.5, 20):
        found = draw_values(curves, target, EFFORT.resolution)
        assert abs(SHAPES[name](np.log(found["phi"] / medians)) - target).max() < ACCURACY
        assert abs(SHAPES[name](np.log(found["phi_no_dol"] * 0.7 / medians)) - target).max() < ACCURACY


def test_a_curve_does_not_depend_on_its_neighbours():
    medians = np.array([0.002, 1.0, 300.0])
    together = traced(SHAPES["threshold"], medians)
    for k in range(3):
        np.testing.assert_array_equal(traced(SHAPES["threshold"], medians[[k]]).log_phi[0], together.log_phi[k])


def test_design_values_have_their_closed_form():
    medians, k_d = np.linspace(2.5, 3.5, 201), np.linspace(0.6, 0.8, 201)
    shifts = 0.01 * np.random.default_rng(1).standard_normal(16)
    found, phis = row(traced(SHAPES["lumber"], medians, k_d)), medians * np.exp(-1.2)
    assert [found[f"phi{end}"] for end in ("", "_lower", "_upper")] == pytest.approx([stats.gmean(phis), *phis[5::190]])
    assert [found[f"k_d{end}"] for end in ("", "_lower", "_upper")] == pytest.approx([stats.gmean(k_d), *k_d[5::190]])
    assert -ndtri(ndtr(-np.log(medians / found["phi_predictive"]) / 0.4).mean()) == pytest.approx(3.0, abs=1e-5)
    assert found["note"] == ""
    noisy = row(traced(SHAPES["lumber"], medians, k_d, shifts))
    assert noisy["phi_se"] / noisy["phi"] == pytest.approx(stats.sem(shifts), rel=0.05)


@pytest.mark.parametrize(("name", "apart"), [("weibull", 1.3), ("steep", 1.3), ("lumber", 40.0)])
@pytest.mark.parametrize("target", [1.5, 5.0])
def test_the_mean_over_models_that_disagree_meets_the_target(name, apart, target):
    medians, weights = np.array([1.0, apart]), [0.4, 0.6]
    found = row(traced(SHAPES[name], medians), target, [1, 1], weights)
    beta = SHAPES[name](np.log(found["phi"] / medians))
    assert abs(beta.clip(-3.5, 7.5) @ weights - target) < found["beta_tolerance"]
    assert ("count as β = 7.50" in found["note"]) == (beta.max() > 7.5 or beta.min() < -3.5)
    exact = optimize.brentq(lambda phi: ndtr(-SHAPES[name](np.log(phi / medians))) @ weights - ndtr(-target), 1e-3, 99)
    assert found["phi_predictive"] == pytest.approx(exact, rel=1e-3)


def test_a_value_outside_its_interval_is_explained():
    curves = traced(SHAPES["lumber"], [3.0, 2.0], np.array([0.7, 0.5]))
    found = row(curves, 3.0, [1, 1], [0.98, 0.02])
    assert found["phi"] < found["phi_lower"]
    for start in ("φ lies below", "K_D lies below", "The predictive φ lies below"):
        assert start in found["note"]
    assert row(curves, 3.0, [1, 1], [0.5, 0.5])["note"] == row(curves[:1])["note"] == ""


def test_a_model_that_never_reaches_the_target_matters_only_if_it_has_weight():
    curves = traced(SHAPES["lumber"], [3.0, 1e12])
    found = row(curves, 3.0, [1, 1], [1, 1e-30])
    assert (found["phi"], found["note"]) == (pytest.approx(3 * np.exp(-1.2)), "")
    found = row(traced(SHAPES["lumber"], [3.0, 1e-12]), 5.0, [1, 1], [0.9999, 0.0001])
    assert np.isnan(found["phi_predictive"])
    assert "keep a mean from reaching" in found["note"]
    found = row(curves, 3.0, [1, 1], [0.5, 0.5])
    assert np.isnan(found["phi"])
    assert "50.0% of the draws do not reach β = 3" in found["note"]


def test_a_jump_over_the_target_is_found_and_widens_the_tolerance():
    found = row(traced(lambda x: np.where(x < 0, np.inf, -np.inf), [0.77]))
    assert found["phi"] == pytest.approx(0.77, rel=2e-4)
    assert found["beta_tolerance"] > 6.5


def test_the_draws_error_is_the_scatter_of_the_predictive_phi_over_sets_of_draws():
    rng, sets, counts = np.random.default_rng(3), 200, [100, 50]
    medians = np.exp(np.hstack([rng.normal(1.1, 0.08, (sets, 100)), rng.normal(0.9, 0.05, (sets, 50))]))
    found = [row(traced(SHAPES["lumber"], own), 3.0, counts, [0.7, 0.3]) for own in medians]
    phi, error = np.array([[each["phi_predictive"], each["phi_predictive_draws_se"]] for each in found]).T
    assert phi.std(ddof=1) == pytest.approx(np.sqrt(np.mean(error**2)), rel=3 / np.sqrt(2 * sets))
    assert row(traced(SHAPES["lumber"], medians[0, :1]))["phi_predictive_draws_se"] == 0
