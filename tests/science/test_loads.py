"""Load generators against the distributions as the paper states them."""

import math

import numpy as np
import pytest
from helpers import BICS, assert_agree, estimate, study
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from dolflow import Histories, InputError, Noise
from dolflow.estimate.steering import SteeredNoise
from dolflow.loads import SCENARIOS, marginals
from dolflow.loads.combination import superpose
from dolflow.numerics.sobol import sobol
from dolflow.study.study import read_study

HOURS = 50 * 8760.0
LEVEL = 1e-3  # of each test of fit


def scenario(name="own", table=None, **settings):
    return read_study(
        study("hemlock-point", ["us"], scenarios=[name], loads={name: table} if table else {}, **settings)
    ).scenarios[0]


def simulate(name="own", table=None, count=2000):
    return scenario(name, table).live(HOURS, Noise(count, np.random.default_rng(1)))


def lognormal(mean, cov):
    return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.sqrt(1 + cov**2))


@pytest.mark.parametrize("name", list(SCENARIOS))
@pytest.mark.parametrize("years", [0.3, 50])
def test_histories_last_the_service_life(name, years):
    stress = scenario(name).stress(years * 8760, Noise(50, np.random.default_rng(1)))
    np.testing.assert_allclose(stress.duration.sum(axis=1), years * 8760)


def test_residential_sustained_load():
    live = simulate(table={"kind": "residential", "quiet_years": 1e9})
    assert stats.kstest(live.level[:, 0], stats.gamma(3.122, scale=0.0481).cdf).pvalue > LEVEL
    assert_agree(((live.duration > 0).sum(axis=1) - 1).mean(), math.sqrt(5 / 2000), 5)


def test_residential_pulses_start_with_a_quiet_period():
    live = simulate(table={"kind": "residential", "sustained_years": 1e9})
    assert stats.kstest(live.level[:, 1] - live.level[:, 0], stats.gamma(0.826, scale=0.1023).cdf).pvalue > LEVEL
    for column, years in ((0, 1.0), (1, 0.03835)):
        assert stats.kstest(live.duration[:, column], stats.expon(scale=years * 8760).cdf).pvalue > LEVEL


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name.startswith("snow")])
def test_snow_matches_the_papers_recipe(name):
    ab, rng = SCENARIOS[name]["a"] * SCENARIOS[name]["b"], np.random.default_rng(2)
    live = simulate(name, count=200)
    winter = live.level[live.duration == 365]
    assert winter.size == 200 * 500
    assert not live.level[live.duration != 365].any()
    chance = 1 - math.exp(-math.exp(ab) / 10)
    ground = (ab - np.log(-10 * np.log(1 - chance + chance * rng.random(winter.size)))) / (ab + 3.9019)
    expected = np.where(rng.random(winter.size) < chance, ground, 0) * lognormal(0.6, 0.42).rvs(winter.size, rng)
    assert stats.ks_2samp(winter, expected).pvalue > LEVEL


def test_roof_factor_drawn_once_per_building():
    live = simulate(table={"like": "snow-quebec-city", "roof": "building"})
    ab = 0.3222 * 17.0689
    roof = live.level[:, live.duration[0] == 365].mean(axis=1) / ((ab - math.log(10) + np.euler_gamma) / (ab + 3.9019))
    assert stats.kstest(roof, lognormal(0.6, 0.42).cdf).pvalue > LEVEL


@pytest.mark.parametrize(("name", "nominal"), [("halifax", 1.5913), ("regina", 1.368), ("riviere-du-loup", 1.708)])
def test_wind_is_over_each_citys_own_return_value(name, nominal):
    cov, rng = SCENARIOS[f"wind-{name}"]["cov"], np.random.default_rng(2)
    assert scenario(f"wind-{name}").load._nominal() == pytest.approx(nominal, rel=1.5e-3)
    live = simulate(f"wind-{name}")
    storms, mean = live.level[live.level > 0], (1 + 3.05 * cov) / (1 + 2.592 * cov)
    assert storms.size == 2000 * 50
    assert (live.duration[live.level > 0] == 3).all()
    scale = cov * mean / 1.282
    speed = rng.gumbel(mean - 0.577 * scale, scale, storms.size)
    assert stats.ks_2samp(storms, speed**2 * lognormal(0.68, 0.22).rvs(storms.size, rng) / nominal).pvalue > LEVEL
    assert stats.kstest(live.duration[:, 0], stats.uniform(0, 8757).cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("mode", "scale", "power", "cov"),
    [
        (0.34, 0.106, 1, 0.42),
        (-0.41, 0.228, 1, 0.42),
        (0.98, 0.12, 2, 0.22),
        (0.98, 0.01, 2, 0.5),
        (0.34, 0.106, 1, 0.01),
    ],
)
def test_tabulated_products_are_right_far_into_the_tail(mode, scale, power, cov):
    table, sigma = marginals.gumbel_table(mode, scale, power, 0.6, cov), math.sqrt(math.log1p(cov**2))
    for z in (1.5, 3.0, 5.0, 7.5):
        size, w = float(marginals.size(table, np.array(z))), np.linspace(-9, 12, 40001)
        ground = (size / (0.6 * np.exp(sigma * w - sigma**2 / 2))) ** (1 / power)
        above = integrate.simpson(stats.gumbel_r.sf(ground, mode, scale) * stats.norm.pdf(w), x=w)
        assert stats.norm.isf(above) == pytest.approx(z, abs=1e-4)


def test_stress_follows_the_design_equation():
    settings = {"characteristic_strength": 10, "dead_to_live": 0.5, "dead_load_factor": 1.2, "live_load_factor": 1.6}
    calm = scenario("wind-regina", **settings).stress(HOURS, Noise(2000, np.random.default_rng(1))).level[:, 0]
    assert stats.kstest(calm * (0.5 * 1.2 + 1.6) / 10 / 0.5, stats.norm(1.05, 0.1).cdf).pvalue > LEVEL


def test_steered_values_are_normal_once_weighted():
    rng = np.random.default_rng(1)
    noise = SteeredNoise(sobol(2**16, 1, rng), rng)
    z, weight = noise.normals(np.full(2**16, 7)), np.exp(noise.log_weight)
    for event, chance in (
        (z[:, 3] > 1, stats.norm.sf(1)),
        (z[:, 0] < -2, stats.norm.sf(2)),
        (z[:, 6] > 6, stats.norm.sf(6)),
    ):
        assert_agree((weight * event).mean(), (weight * event).std() / 2**8, chance)


segments = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 5)), min_size=1, max_size=8)


@settings(derandomize=True, deadline=None, database=None)
@given(segments, segments)
def test_superposition_equals_adding_hour_by_hour(first, second):
    def hourly(level, duration):
        return np.repeat(np.ravel(level), np.ravel(duration).astype(int))

    first, second = np.array(first).T, np.array(second).T
    total = superpose(Histories(first[:1], first[1:]), Histories(second[:1], second[1:]))
    hours = min(first[1].sum(), second[1].sum())
    np.testing.assert_array_equal(hourly(total.level, total.duration), hourly(*first)[:hours] + hourly(*second)[:hours])


def test_sites_are_recovered_from_annual_maxima(tmp_path):
    maxima = np.random.default_rng(1).gumbel(20, 5, 20_000)
    (tmp_path / "site.csv").write_text("year,maximum\n" + "".join(f"{k},{x}\n" for k, x in enumerate(maxima)))
    snow = scenario(table={"kind": "snow", "maxima": str(tmp_path / "site.csv")}).load
    assert_agree([1 / snow.a, snow.b], 1.1 * 5 / math.sqrt(20_000), [5, 20])
    wind = scenario(table={"like": "wind-regina", "maxima": str(tmp_path / "site.csv"), "column": "maximum"}).load
    assert_agree(wind.cov, 0.3 / math.sqrt(20_000), stats.gumbel_r(20, 5).std() / stats.gumbel_r(20, 5).mean())


@pytest.mark.parametrize("process", ["imposed", "snow", "wind"])
def test_a_stated_maximum_has_its_law_and_durations(process):
    table = {"kind": "maximum", "process": process, "mean": 2, "cov": 0.26, "characteristic": 2.7}
    live, scale = simulate(table=table, count=8000), 0.26 * 2 * math.sqrt(6) / math.pi
    assert stats.kstest(live.peak * 2.7, stats.gumbel_r(2 - np.euler_gamma * scale, scale).cdf).pvalue > LEVEL
    at_peak = (live.duration * (live.level == live.peak[:, None])).sum(axis=1)
    np.testing.assert_allclose(at_peak, {"imposed": 336, "snow": 168, "wind": 3}[process])


@pytest.mark.slow
@pytest.mark.parametrize(("process", "cov", "characteristic"), [("imposed", 0.26, 1.35), ("snow", 0.2, 0.8208)])
def test_beta_under_a_stated_maximum_agrees_with_quadrature(process, cov, characteristic):
    table = {"kind": "maximum", "process": process, "cov": cov, "characteristic": characteristic}
    tables = study(scenarios=["own"], loads={"own": table}, phi=[0.9], histories=2048)
    tables["models"] = {"us": {"draws": {"A": 68.5, "B": 79.7, "w": 0.2, "tau_M": 30.0}}}
    p = estimate(tables)["us", "own"][0][1, 0, 0]
    z, scale = np.linspace(-8, 8, 321), cov * math.sqrt(6) / math.pi
    live = 30 * np.exp(0.2 * z[:, None]) * 1.8125 / (0.9 * 20.68) - 0.25 * (1.05 + 0.1 * z)
    weight = stats.norm.pdf(z) * 0.05
    exact = stats.gumbel_r.sf(live * characteristic, 1 - np.euler_gamma * scale, scale) @ weight @ weight
    assert stats.norm.isf(p) == pytest.approx(stats.norm.isf(exact), abs=0.005)


def test_several_storms_keep_the_law_of_the_annual_maximum():
    one, several = (simulate(table={"like": "wind-halifax", "storms_per_year": n}, count=400) for n in (1, 6))
    storms = several.level[:, 1::2].reshape(400, 50, 6)
    assert (several.duration[:, 1::2] == 3).all()
    assert stats.ks_2samp(storms.max(axis=2).ravel(), one.level[:, 1::2].ravel()).pvalue > LEVEL
    assert_agree((storms > 1).sum(axis=(1, 2)).mean(), math.sqrt(1 / 400), 300 * (1 - 0.98 ** (1 / 6)))


def test_keys_at_their_defaults_leave_an_identity_as_it_was():
    def identity(table):
        return read_study(study("hemlock-point", ["us"], scenarios=["own"], loads={"own": table})).loads["own"]

    wind, snow = {"like": "wind-regina"}, {"like": "snow-ottawa", "distribution": "gumbel"}
    assert identity(wind | {"storms_per_year": 1}) == identity(wind) != identity(wind | {"storms_per_year": 2})
    assert set(identity(wind)) == {
        *("kind", "cov", "storm_hours", "return_period", "eta_cov", "eta_bias", "speed_bias", "nominal")
    }
    assert set(identity(snow)) == {
        *("kind", "a", "b", "segments", "winter_hours", "return_period", "roof_bias", "roof_cov", "roof")
    }


@pytest.mark.parametrize(
    ("keys", "sustained", "intermittent"),
    [  # (mean, variance), and (mean, variance, how many are present on average)
        ({"use": "office", "area": 80}, (0.5, 0.09 + 0.36 / 2), (0.2, 0.16 / 2, 2 / 365 / 0.3)),
        ({"use": "residence", "area": 5, "kappa": 1}, (0.3, 0.0225 + 0.09), (0.3, 0.16, 2 / 365)),
        ({"use": "hotel", "area": 40, "intermittent_days": 60}, (0.3, 0.0125), (0.2, 0.16, 60 / 36.5)),
        ({"use": "classroom", "area": 200}, (0.6, 0.0225 + 0.16), (0.5, 1.96, 3 / 365 / 0.3)),
        ({"use": "retail", "area": 800, "intermittent_law": "exponential"}, (0.9, 0.36 + 0.64), (0.4, 0.16, 7.5 / 365)),
        ({"use": "library", "area": 40}, (1.7, 1.25), (0, 0, 0)),
        ({"use": "storage", "area": 2000}, (3.5, 6.25 + 4.761), (0, 0, 0)),
    ],
)
def test_occupancies_have_the_moments_of_the_model_code(keys, sustained, intermittent):
    """Campbell's theorem gives the intermittent part's."""
    hours, (mean, variance, present) = 10 * 8760, intermittent
    own = scenario(table={"kind": "occupancy", "nominal": 2.5} | keys)
    live = own.live(hours, Noise(4000, np.random.default_rng(1)))
    expected = sustained[0] + present * mean
    for values, exact in (
        (2.5 * live.level, expected),
        ((2.5 * live.level - expected) ** 2, sustained[1] + present * (variance + mean**2)),
    ):
        for sample in ((values * live.duration).sum(axis=1) / hours, values[:, 0]):  # over the life, and at its start
            assert_agree(sample.mean(), stats.sem(sample), exact)


def test_intermittent_loads_have_their_rate_size_and_duration():
    table = {"kind": "occupancy", "use": "residence", "area": 40, "nominal": 2, "sustained_years": 1e9}
    live = simulate(table=table, count=400)
    jumps = 2 * np.diff(live.level, axis=1) * (live.duration[:, 1:] > 0)
    assert_agree((jumps > 0).sum() / 400, math.sqrt(50 / 400), 50)
    assert stats.kstest(jumps[jumps > 0], stats.gamma(0.09 / 0.16, scale=0.16 / 0.3).cdf).pvalue > LEVEL
    assert np.median(live.duration[:, 1:][jumps > 0]) == pytest.approx(48)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "occupancy", "use": "office", "area": 30}, "nominal' is missing"),
        ({"kind": "occupancy", "use": "library", "area": 30, "nominal": 5, "intermittent_days": 1}, "no intermittent"),
        ({"kind": "maximum", "process": "snow", "cov": 20, "characteristic": 1}, "write 0.2"),
        ({"kind": "maximum", "process": "snow", "cov": 0.2, "characteristic": 1, "event_hours": 9000}, "do not fit"),
        ({"kind": "maximum", "process": "imposed", "cov": 0.2, "characteristic": 1, "reference_years": 1}, "whole"),
        ({"like": "wind-regina", "storms_per_year": 100, "storm_hours": 100}, "do not fit"),
    ],
)
def test_impossible_loads_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        scenario(table=table)


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        {"kind": "maximum", "process": "imposed", "cov": 0.26, "characteristic": 1.35},
        {"kind": "occupancy", "use": "office", "area": 40, "nominal": 3},
        {"kind": "occupancy", "use": "storage", "area": 2000, "nominal": 15},
        {"like": "wind-halifax", "storms_per_year": 5},
    ],
    ids=["maximum", "office", "storage", "storms"],
)
def test_conditional_agrees_with_crude(table):
    tables = study("hemlock-point", scenarios=["own"], loads={"own": table}, phi=[1.2, 1.8], years=10)
    fast, counted = estimate(tables), estimate(tables | {"estimator": "crude", "histories": 100_000})
    for model in BICS:
        assert_agree(*fast[model, "own"], *counted[model, "own"])
