"""Sobol points, the selection of histories, and the further histories that hard cells get."""

import numpy as np
import pytest
import xarray as xr
from helpers import UNIFORM, estimate, study
from scipy import stats
from scipy.special import ndtri
from scipy.stats import qmc

import dolflow
from dolflow.estimate import refine
from dolflow.estimate.sample import PIECES, Sample, piece_effects
from dolflow.estimate.selection import select
from dolflow.numerics.sobol import directions, sobol


def test_unscrambled_sobol_points_are_scipys():
    points = np.zeros((1, 12), int)
    for step in directions()[:, :10].T:
        points = np.vstack([points, points ^ step])
    theirs = qmc.Sobol(12, scramble=False).random(1024)
    assert set(map(tuple, points / 2**30)) == set(map(tuple, theirs))


def test_scrambled_points_stay_even_and_each_is_uniform():
    rng = np.random.default_rng(1)
    sets = np.array([sobol(64, 11, rng) for _ in range(500)])
    assert (np.sort((sets * 64).astype(int), axis=1) == np.arange(64)[:, None]).all()
    assert (np.sort((sets[..., :2] * 8).astype(int) @ [8, 1]) == np.arange(64)).all()
    for values in (sets[:, 0].ravel(), sets[:, 37].ravel(), (sets[:, 5] * 64 % 1).ravel()):
        assert stats.kstest(values, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("size", [40, 1000])
def test_selected_histories_have_the_pools_mean_on_average(size):
    rng = np.random.default_rng(2)
    severity, lasting = 1 + 2 * rng.standard_normal(size), rng.random(size)
    weight = stats.norm.pdf(severity) / stats.norm.pdf(severity, 1, 2)
    values = np.stack([severity > 3, lasting**2, rng.random(size) * np.exp(severity)])
    picks = [select(weight, severity, lasting, 32, rng.random(2)) for _ in range(2000)]
    found = np.array([values[:, rows] @ weights for rows, weights in picks])
    assert (abs(found.mean(axis=0) - values @ weight / weight.sum()) < 4 * stats.sem(found)).all()


def test_a_historys_pieces_are_normal_and_fill_every_quarter_of_each_effect():
    sample = Sample(None, None, piece_effects(4096, np.random.default_rng(4)))
    pieces = np.array([sample.effects(piece) for piece in range(PIECES)])
    assert (np.sort((stats.norm.cdf(pieces) * 4).astype(int), axis=0) == np.arange(4)[:, None, None]).all()
    for effects in pieces:
        assert stats.kstest(effects.ravel(), "norm").pvalue > 1e-3
        assert abs(np.cov(effects.T) - np.eye(effects.shape[1])).max() < 4 / np.sqrt(4096)


def uniform(names=UNIFORM, rows=slice(None), **settings):
    draws = {name: {key: [row[key] for row in UNIFORM[name][rows]] for key in UNIFORM[name][0]} for name in names}
    return study(**settings) | {"models": {name: {"draws": own, "bic": 0} for name, own in draws.items()}}


def in_beta(found):
    p, error = np.array(list(found.values())).swapaxes(0, 1)
    beta = -ndtri(np.clip(p, 1e-20, 1 - 1e-9))
    return beta, error / stats.norm.pdf(beta)


@pytest.mark.slow
def test_uniform_products_meet_the_limits_only_with_further_histories(monkeypatch):
    tables = uniform(
        scenarios=["residential", "wind-halifax"], phi=np.geomspace(0.05, 2, 40), load_effect_model_cov=0.1
    )
    beta, error = in_beta(estimate(tables))
    assert (beta.max(axis=-1) > 6).all()
    assert error[(beta > -1) & (beta <= 5.5)].max() <= 0.015
    assert error[(beta > -1) & (beta <= 6)].max() <= 0.03
    monkeypatch.setattr(refine, "LEAST_BETA", np.inf)
    beta, error = in_beta(estimate(tables))
    assert error[(beta > -1) & (beta <= 5.5)].max() > 0.015


@pytest.mark.slow
def test_errors_of_hard_cells_match_the_scatter_over_seeds():
    seeds, settings = 30, {"scenarios": ["residential"], "phi": [0.55, 0.7], "years": 10}
    beta, error = np.array([in_beta(estimate(uniform(seed=seed, **settings))) for seed in range(seeds)]).swapaxes(0, 1)
    used = beta.mean(axis=0) < 6
    assert beta.mean(axis=0)[used].max() > 5
    ratio = (beta.std(axis=0, ddof=1) / np.sqrt((error**2).mean(axis=0)))[used]
    low, high = np.sqrt(stats.chi2.ppf([1e-4, 1 - 1e-4], seeds - 1) / (seeds - 1))
    assert low < ratio.min()
    assert ratio.max() < high


@pytest.mark.slow
def test_a_hard_cell_depends_only_on_the_seed_and_itself(tmp_path, client, monkeypatch):
    settings, key = {"years": 5, "scenarios": ["residential"]}, ("canadian", "residential")
    whole = uniform(["canadian"], phi=[0.05, 0.8, 1.0, 4.0], **settings)
    dolflow.run(whole | {"block": {"phi": 3}}, tmp_path, client=client)
    stored = xr.open_zarr(tmp_path / "study.zarr").p_f.values[0, :, 0]
    np.testing.assert_array_equal(stored, estimate(whole)[key][0][0])
    with monkeypatch.context() as patch:
        patch.setattr(refine, "LEAST_BETA", np.inf)
        hard = stored != estimate(whole)[key][0][0]
    assert 0 < hard.sum() < hard.size
    draw, index = np.argwhere(hard)[-1]
    alone = uniform(["canadian"], slice(draw, draw + 1), phi=[whole["phi"][index]], **settings)
    assert stored[draw, index] == estimate(alone)[key][0][0, 0, 0]
