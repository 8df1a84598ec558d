"""Snow from a daily record: its laws against scipy's, and its β against the process that made the record."""

from dataclasses import replace

import numpy as np
import pytest
import snowy
from helpers import BICS, assert_agree, estimate, point, study
from scipy import stats
from scipy.special import ndtr, ndtri

from dolflow import Histories, Load, Noise
from dolflow.estimate import block
from dolflow.estimate.effort import Effort
from dolflow.estimate.sample import draw_samples, piece_effects
from dolflow.estimate.steering import SteeredNoise
from dolflow.loads.winters.courses import Courses
from dolflow.loads.winters.law import Fit, rivals
from dolflow.models import MODELS, paths
from dolflow.numerics.sobol import sobol

LAWS = {
    "gumbel": snowy.PEAKS,
    "lognormal": stats.lognorm(0.5, scale=50),
    "gamma": stats.gamma(2.5, scale=20),
    "gev": stats.genextreme(-0.1, 60, 15),
}


def record(folder, count=40, lasting=1.0, bare=0, **keys):
    peaks = np.append(snowy.typical(count), np.zeros(bare))
    return snowy.write(folder, snowy.series(snowy.courses(peaks, np.random.default_rng(2), lasting)), **keys)


def betas(scenario, years, phis):
    """β with DOL and its error, over (model, φ)."""
    effort = Effort.of("conditional", 512)
    samples = [draw_samples(scenario, years * 8760, effort.per_round, 1, rounds) for rounds in effort.parts]
    found = [block.conditional(MODELS[name], [point(name)], np.array(phis), samples, effort)[0, 0] for name in BICS]
    p, error = block.mean_and_error(np.array(found), effort)
    return -ndtri(p), error / stats.norm.pdf(ndtri(p))


@pytest.mark.parametrize("name", list(LAWS))
def test_each_law_is_recovered_with_its_snow_free_winters(name):
    law = Fit.of(name, np.append(snowy.typical(300_000, LAWS[name]), np.zeros(100_000))).best
    chances = np.array([0.5, 0.02, 1e-4, 1e-8])
    np.testing.assert_allclose(law.peak(chances), LAWS[name].isf(chances / 0.75), rtol=2e-3)
    assert law.peak(0.76) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", list(LAWS))
def test_a_short_records_uncertainty_restores_the_true_chance_of_a_heavy_winter(name):
    """Over many records of 15 winters, the value given a chance of 1% should have it. The fit alone falls short."""
    rng, true, carried, fitted = np.random.default_rng(1), LAWS[name], [], []
    for _ in range(400):
        fit = Fit.of(name, true.rvs(15, random_state=rng))
        carried.append(true.sf(np.quantile(rivals(fit).peak(rng.random((2, 4096))), 0.99)))
        fitted.append(true.sf(fit.best.peak(0.01)))
    assert_agree(np.mean(carried), stats.sem(carried), 0.01, limit=3.5)
    assert np.mean(fitted) > 0.01 + 5 * stats.sem(fitted)


def test_the_lognormals_uncertainty_is_students():
    logs = np.log(snowy.typical(12, LAWS["lognormal"]))
    laws = rivals(Fit.of("lognormal", np.exp(logs))).parameters
    chance = ndtr((laws.location - logs.mean() - 3 * logs.std(ddof=1)) / laws.scale)
    assert_agree(chance.mean(), stats.sem(chance), stats.t.sf(3 / np.sqrt(1 + 1 / 12), 11))


@pytest.mark.parametrize("roof", ["winter", "building"])
def test_simulated_peaks_are_the_law_times_the_roof_factor(roof, tmp_path):
    own, rng = snowy.scenario(record(tmp_path, roof=roof, fit_uncertainty=False)), np.random.default_rng(3)
    live, peaks = own.live(5 * 8760, Noise(20_000, rng)), snowy.typical(40)
    scale = peaks.std(ddof=1) * np.sqrt(6) / np.pi
    law = stats.gumbel_r(peaks.mean() - np.euler_gamma * scale, scale)
    factor = stats.lognorm(np.sqrt(np.log1p(0.42**2)), scale=0.6 / np.hypot(1, 0.42))
    loads = law.rvs((20_000, 5), rng) * factor.rvs((20_000, 5 if roof == "winter" else 1), rng) / law.isf(0.02)
    assert stats.ks_2samp(live.peak, loads.max(axis=1)).pvalue > 1e-3
    np.testing.assert_allclose(live.duration.sum(axis=1), 5 * 8760)


def test_snow_free_winters_recur(tmp_path):
    own = snowy.scenario(record(tmp_path, 15, bare=5))
    assert_agree((own.live(8760, Noise(10_000, np.random.default_rng(1))).peak == 0).mean(), 0.0055, 0.25)


class Known(Load):
    """The process of snowy.py itself, day by day."""

    def __init__(self, lasting):
        self.lasting = lasting

    def simulate(self, hours, noise):
        years = round(hours / 8760)
        days = snowy.courses(snowy.PEAKS.isf(ndtr(-noise.normals(years))), noise.rng, self.lasting)
        level = np.pad(days / snowy.PEAKS.isf(0.02), ((0, 0), (0, 0), (0, 1))).reshape(noise.count, -1)
        return Histories(level, np.tile([24] * snowy.DAYS + [8760 - 24 * snowy.DAYS], years))


@pytest.mark.slow
def test_a_record_of_a_known_process_gives_its_beta(tmp_path):
    found = []
    for lasting in (0.1, 1.0):
        own = snowy.scenario(record(tmp_path, 200, lasting, roof_bias=1, roof_cov=0, fit_uncertainty=False))
        (beta, error), true = (betas(each, 5, [0.4, 1.0]) for each in (own, replace(own, load=Known(lasting))))
        assert_agree(beta, error, *true)
        assert np.abs(beta - true[0]).max() < 0.01
        found.append(beta)
    assert (found[0] - found[1])[
        1
    ].min() > 2 * 0.01  # so no one set of durations could match both, under the Canadian model


def compression_error(table, monkeypatch):
    """The largest change in β, from 0.7 to 4.3, when the same winters are run day by day."""

    def daily(days):
        days = days[np.argsort(days.max(axis=1), kind="stable"), :365]
        hours = 24.0 * (days > 0)
        share = np.pad(days / days.max(axis=1, keepdims=True), ((0, 0), (0, 1)))
        return Courses(days.max(axis=1), share, np.column_stack([hours, 8760 - hours.sum(axis=1)]))

    def beta(ratio):
        rng, phis = np.random.default_rng(1), np.array([0.35, 0.7, 1.3])
        noise = SteeredNoise(sobol(128, 8, rng), rng)
        stress = snowy.scenario(table, dead_to_live=ratio).stress(50 * 8760, noise)
        weight, pieces = np.exp(noise.log_weight), piece_effects(128, rng)
        p = [paths.conditional(MODELS[name], point(name), pieces, stress, phis)[0] @ weight for name in BICS]
        return -ndtri(p / weight.sum())

    compressed = np.array([beta(0.25), beta(2)])
    monkeypatch.setattr(Courses, "of", daily)
    return np.abs(compressed - [beta(0.25), beta(2)]).max()


@pytest.mark.slow
def test_compressing_winters_moves_beta_by_under_a_hundredth(tmp_path, monkeypatch):
    assert 0 < compression_error(record(tmp_path), monkeypatch) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("station", ["Denver", "Madison", None])
def test_compressing_real_winters_moves_beta_by_under_a_hundredth(station, shared, monkeypatch):
    path = shared / "data" / "records" / ("ghcn-denver-madison.csv" if station else "snotel-tahoe-city.txt")
    assert 0 < compression_error({"kind": "snow", "record": str(path), "station": station}, monkeypatch) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [{}, {"distribution": "gev", "roof": "building"}, {"distribution": "lognormal", "roof_cov": 0}], ids=str
)
def test_conditional_agrees_with_crude(keys, tmp_path):
    loads = {"own": record(tmp_path, 15, bare=3, **keys)}
    tables = study("hemlock-point", scenarios=["own"], loads=loads, phi=[1.2, 1.8], years=10)
    fast, counted = estimate(tables), estimate(tables | {"estimator": "crude", "histories": 100_000})
    for model in BICS:
        assert_agree(*fast[model, "own"], *counted[model, "own"])


@pytest.mark.slow
def test_rare_failures_are_reached_and_a_short_record_lowers_beta(tmp_path):
    (carried, error), (fitted, other) = (
        betas(snowy.scenario(record(tmp_path, 12, fit_uncertainty=carry)), 20, [0.2]) for carry in (True, False)
    )
    assert fitted.max() > 5
    assert max(error.max(), other.max()) < 0.03
    assert (fitted - carried > 3 * np.hypot(error, other)).all()
