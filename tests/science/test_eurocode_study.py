"""The bundled study `eurocode` against the committee's model, integrated by quadrature."""

import math
import tomllib

import numpy as np
import pytest
from helpers import estimate
from scipy.special import ndtri

from dolflow.fits.bundled import DATA
from dolflow.fits.load import load_fit
from dolflow.models import MODELS, paths

# Mean β over ten shares of variable load and three of self-weight, for imposed, snow and wind loads.
MEANS = {"timber": [3.716, 3.124, 3.354], "glulam": [3.680, 3.033, 3.287]}
LOADS = ["imposed", "snow", "wind"]


def mean_betas(gamma_m, **changes):
    tables = tomllib.loads((DATA / "eurocode.toml").read_text(encoding="utf-8"))
    found = estimate(tables | {"scenarios": LOADS, "phi": [1 / gamma_m], "max_draws": 3} | changes)
    models = {model for model, _ in found}
    betas = {key: -ndtri(p[1]).mean() for key, (p, _) in found.items()}
    own = [[[v for (m, name), v in betas.items() if m == model and load in name] for load in LOADS] for model in models]
    assert np.shape(own)[1:] == (3, 10)
    return np.mean(own, axis=-1)


@pytest.mark.slow
def test_timber_without_dol_has_the_committees_beta():
    for means in mean_betas(1.3):
        assert means == pytest.approx(MEANS["timber"], abs=0.01)


@pytest.mark.slow
def test_so_has_glulam():
    spread = math.sqrt(math.log1p(0.15**2))
    draws = {"A": [62.0], "B": [69.0], "w": [spread], "tau_M": [24 * math.exp(-ndtri(0.05) * spread)]}
    (means,) = mean_betas(1.25, models={"us": {"draws": draws}}, code={"like": "eurocode", "gamma_m": 1.25})
    assert means == pytest.approx(MEANS["glulam"], abs=0.01)


def test_the_canadian_draws_have_a_lognormal_tail_and_hemlocks_creep():
    draws, hemlock = (load_fit(name).models["canadian"].draws for name in ("eurocode", "hemlock-public"))
    for name in ("mu_b", "sigma_b", "mu_n", "sigma_n", "sigma_c"):
        own, source = (each.values[:, each.parameters.index(name)] for each in (draws, hemlock))
        assert np.sort(own) == pytest.approx(np.sort(source), rel=1e-6)
    rng, count, spread = np.random.default_rng(1), 20_000, math.sqrt(math.log1p(0.2**2))
    rate = draws.row(0)["reference_rate"]
    ramps = np.tile([rate, np.inf, np.inf], (count, 1))
    strengths = rate * np.concatenate(
        [paths.failure_times(MODELS["canadian"], draws.row(k), ramps, rng) for k in range(0, 500, 50)]
    )
    for share in (0.001, 0.01, 0.05):
        seen = np.mean(strengths < 24 * math.exp(spread * (ndtri(share) - ndtri(0.05))))
        assert seen == pytest.approx(share, abs=4 * math.sqrt(share / len(strengths)))
