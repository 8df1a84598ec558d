import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from dolflow.averaging.cells import Cells
from dolflow.averaging.curves import curves, other_weights, variance_split
from dolflow.averaging.mixture import mixtures
from dolflow.decision.tabulated import design_row
from dolflow.models.weights import bic_weights

RESOLUTION = (1e-15, 1 - 1e-6)
PHIS = np.array([0.4, 0.6, 0.8, 1.0, 1.5, 2.0])


def cells(beta, noise=0.0, rng=None):
    """From β over (draw, case, φ), with an error that all draws share."""
    shared = noise * rng.standard_normal(16) if noise else np.zeros(16)
    return Cells.of([ndtr(-np.asarray(beta, float)[..., None, None] + shared)], RESOLUTION)


def flat(values):
    return np.broadcast_to(np.asarray(values, float)[:, None, None], (len(values), 2, 1))


def rows(models, weights, seed=None):
    return mixtures(models, weights, RESOLUTION, 0.95, seed)


def test_the_papers_weights():
    assert np.round(bic_weights([-5898, -6188, -6184]), 2).tolist() == [0.0, 0.88, 0.12]
    assert bic_weights([0, 0, -1e6], [3, 1, 0]) == pytest.approx([0.75, 0.25, 0])


def test_mixture_equals_pooling_repeated_draws():
    rng = np.random.default_rng(1)
    first, second = rng.normal(3, 0.3, 101), rng.normal(2, 0.2, 53)
    pooled = np.concatenate([np.repeat(first, 3 * 53), np.repeat(second, 101)])
    both = rows({"a": cells(flat(first)), "b": cells(flat(second))}, [0.75, 0.25])
    found = {name: value.item() for name, value in curves(both["bma"]).items()}
    assert found["beta_mean"] == pytest.approx(pooled.mean())
    assert [found["beta_lower"], found["beta_upper"]] == pytest.approx(np.quantile(pooled, [0.025, 0.975]))
    assert found["beta_predictive"] == pytest.approx(-ndtri(ndtr(-pooled).mean()))
    split = variance_split(both, [0.75, 0.25])
    assert split["var_models"].item() == pytest.approx(0.75 * 0.25 * (first.mean() - second.mean()) ** 2)
    assert sum(split.values()).item() == pytest.approx(pooled.var())


def test_resampling_scatters_about_the_exact_mixture():
    models = {"a": cells(flat([3.0] * 400)), "b": cells(flat([2.0] * 100))}
    means = [curves(rows(models, [0.8, 0.2], seed)["bma"])["beta_mean"].item() for seed in range(100)]
    assert np.mean(means) == pytest.approx(2.8, abs=4 * 0.02 / 10)
    assert np.std(means) == pytest.approx(0.02, rel=0.3)


def test_an_error_shared_by_draws_does_not_average_out():
    rng = np.random.default_rng(1)
    runs = [curves(rows({"a": cells(flat(np.linspace(2, 4, 200)), 0.02, rng)}, [1.0])["a"]) for _ in range(200)]
    assert np.mean([run["beta_se"] for run in runs]) == pytest.approx(np.std([r["beta_mean"] for r in runs]), rel=0.2)


def test_probabilities_of_zero_and_one_are_bounded_and_counted():
    found = curves(rows({"a": cells(flat([np.inf, 3, 3, -np.inf]))}, [1.0])["a"])
    assert np.isfinite(list(found.values())).all()
    assert found["unresolved"] == 0.5
    assert found["beta_upper"] == pytest.approx(stats.norm.isf(1e-15))
    assert found["beta_se"] > 0


@pytest.mark.parametrize(("weight", "share"), [(1e-4, 0.0), (0.01, 0.01)])
def test_only_a_model_of_some_weight_makes_the_average_a_bound(weight, share):
    found = rows({"a": cells(flat([3.0])), "b": cells(flat([np.inf]))}, [1 - weight, weight])
    assert curves(found["b"])["unresolved"] == 1
    assert curves(found["bma"])["unresolved"] == pytest.approx(share)


def test_other_priors():
    assert other_weights(["a", "b"], [0.8, 0.2])["prior of b × 10"] == pytest.approx(bic_weights([0, 0], [0.8, 2.0]))


def lognormal_curves(medians, k_d, phis=PHIS):
    """β = ln(median / φ) / 0.4, so that the answers have a closed form."""
    return np.log(np.stack([medians, medians / k_d], axis=1)[..., None] / phis) / 0.4


def test_tabulated_design_values_have_their_closed_form():
    medians, k_d = np.linspace(2.5, 3.5, 201), np.linspace(0.6, 0.8, 201)
    row = design_row(rows({"a": cells(lognormal_curves(medians, k_d))}, [1.0])["a"], PHIS, 0, 3.0)
    phis = medians * np.exp(-1.2)
    assert [row["phi"], row["phi_lower"], row["phi_upper"]] == pytest.approx([stats.gmean(phis), phis[5], phis[195]])
    assert [row["k_d"], row["k_d_lower"], row["k_d_upper"]] == pytest.approx([stats.gmean(k_d), k_d[5], k_d[195]])
    assert -ndtri(ndtr(-np.log(medians / row["phi_predictive"]) / 0.4).mean()) == pytest.approx(3.0, abs=1e-3)
    assert row["note"] == ""
    beta = np.log(medians / row["phi_predictive"]) / 0.4
    in_log = stats.sem(ndtr(-beta)) / (stats.norm.pdf(beta).mean() / 0.4)
    assert row["phi_predictive_draws_se"] == pytest.approx(row["phi_predictive"] * in_log, rel=0.01)


@pytest.mark.parametrize("target", [-0.5, 4.9, 6.0])
def test_a_target_out_of_range_names_a_range_that_holds_it(target):
    medians = np.linspace(2.5, 3.5, 50)
    row = design_row(rows({"a": cells(lognormal_curves(medians, 0.7))}, [1.0])["a"], PHIS, 0, target)
    assert np.isnan(row["phi_lower"])
    start, stop = map(float, row["note"].removesuffix(".").split("from ")[1].split(" to "))
    phis = np.linspace(start, stop, 30)
    assert (
        design_row(rows({"a": cells(lognormal_curves(medians, 0.7, phis))}, [1.0])["a"], phis, 0, target)["note"] == ""
    )
