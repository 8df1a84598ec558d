"""The lab's own short-term test: its ramp, its characteristic values, and borrowing the rest."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fitted import columns, fit, plan_for, ramps
from helpers import estimate
from scipy import stats
from scipy.special import ndtri

from dolflow.calibration.intake import characteristic, scale
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.intake.source import read_source
from dolflow.calibration.result import forms_to_fit
from dolflow.calibration.trials import Trials
from dolflow.calibration.weights import weigh, weight_warnings
from dolflow.errors import InputError
from dolflow.histories import Histories
from dolflow.models import DEFAULT_MODELS, MODELS, paths
from dolflow.units import STANDARD_RATE


def lognormal(median, count=300, spread=0.2):
    return median * np.exp(spread * ndtri((np.arange(count) + 0.5) / count))


def fifth_percentile_without_dol(name, result):
    model, rng = MODELS[name], np.random.default_rng(1)
    levels = result.posterior.fit.setting.strength * lognormal(0.72, 9, 0.15)
    stress, shares = Histories(np.repeat(levels, 500)[:, None], 1.0), 0.0
    for row in result.draws[::2]:
        pieces = np.tile(rng.standard_normal((500, model.effects)), (9, 1))
        shares += model.fails(dict(zip(result.columns, row, strict=True)), pieces, stress)[1].reshape(9, -1).mean(1)
    return np.interp(0.05, shares / len(result.draws[::2]), levels, left=np.nan, right=np.nan)


@pytest.mark.slow
@pytest.mark.parametrize("case", [(2, 1), (2, 10), (100, 1), (100, 10), "slow_ramps.csv"])
def test_strength_without_dol_is_that_of_the_ramps(case):
    if isinstance(case, str):
        trials = read_experiment(Path(__file__).parent / "cases" / case, Reading()).trials
    else:
        trials = ramps(lognormal(case[0]), case[0] * 60 / case[1])
    plan, results = fit(trials)
    logs = np.log(scale.short_term(trials).stress)
    error = logs.std() * np.sqrt(0.05 * 0.95 / len(logs)) / stats.norm.pdf(ndtri(0.05))
    for name, result in results.items():
        assert abs(np.log(fifth_percentile_without_dol(name, result) / plan.characteristic_strength)) < 2 * error, name


@pytest.mark.parametrize(
    ("rates", "chosen"), [([STANDARD_RATE, 24, 0.1], 24), ([STANDARD_RATE, 0.1], STANDARD_RATE), ([0.1], 120)]
)
def test_the_short_term_test_is_chosen_by_its_duration(rates, chosen):
    trials = Trials.join([ramps(lognormal(2), rate) for rate in rates])
    assert scale.setting(trials, None, (2,)).rate == chosen


def test_ramps_at_their_own_rates_all_count():
    rates = 600 * np.random.default_rng(1).lognormal(0, 0.3, 300)
    assert len(scale.short_term(ramps(lognormal(40), rates))) == 300


@pytest.mark.parametrize("count", [5, 10, 27, 28, 52, 53, 78, 102, 2500, 100_000])
def test_tolerance_limits_against_scipy(count):
    factor = stats.nct.ppf(0.75, count - 1, -ndtri(0.05) * count**0.5) / count**0.5
    assert characteristic.tolerance_factor(count) == pytest.approx(factor, abs=1e-4)
    rank = characteristic.tolerance_rank(count)
    assert stats.binom.sf(rank - 1, count, 0.05) >= 0.75 > stats.binom.sf(rank, count, 0.05)


def test_characteristic_values_are_offered_and_chosen():
    values = lognormal(40, 100)
    trials, logs = ramps(values, 600.0), np.log(values)
    assert "†" in plan_for(trials).understood
    assert plan_for(trials, characteristic="tolerance").characteristic_strength == pytest.approx(values[2])
    by_en = plan_for(trials, characteristic="EN14358").characteristic_strength
    assert by_en == pytest.approx(np.exp(logs.mean() - 1.76 * logs.std(ddof=1)), rel=1e-3)
    uniform = ramps(lognormal(40, 10, 0.01), 600.0)
    assert characteristic.values(uniform) == {"en14358": pytest.approx(40 * np.exp(-2.10 * 0.05), rel=1e-3)}
    with pytest.raises(InputError, match="or pass --characteristic en14358"):
        plan_for(uniform)
    with pytest.raises(InputError, match="all of which broke"):
        plan_for(replace(trials, failed=values < 50), characteristic="en14358")


def k_d(name, draws, strength):
    """At β = 2.5 under Vancouver's snow."""
    phis = np.geomspace(0.4, 1.5, 6)
    study = {"scenarios": ["snow-vancouver"], "phi": list(phis), "histories": 128, "max_draws": 100}
    study |= {"characteristic_strength": strength, "models": {name: {"draws": draws}}}
    ((p, _),) = estimate(study).values()
    with_dol, without = ([np.interp(-2.5, ndtri(draw), np.log(phis)) for draw in case] for case in p)
    return np.exp(np.subtract(with_dol, without))


@pytest.mark.slow
@pytest.mark.parametrize("name", DEFAULT_MODELS)
def test_a_scaled_copy_of_the_strengths_has_the_k_d_of_the_source(name):
    source, rng = read_source("hemlock").draws[name], np.random.default_rng(1)
    ramp = np.tile([STANDARD_RATE, np.inf, np.inf], (1000, 1))
    thetas = [{column: values[k] for column, values in source.items()} for k in range(100)]
    strengths = STANDARD_RATE * np.concatenate(
        [paths.failure_times(MODELS[name], theta, ramp, rng) for theta in thetas]
    )
    strengths = np.sort(strengths)[25::50]  # evenly spaced, since the gamma process's K_D follows the weakest piece
    _, results = fit(
        ramps(strengths / 10, STANDARD_RATE / 10), models=name, borrow="hemlock", quick=False, iterations=300
    )
    expected = k_d(name, source | {"reference_rate": np.full(500, STANDARD_RATE)}, 20.0)
    found = k_d(name, columns(results[name]), 2.0)
    assert abs(found.mean() - expected.mean()) < 3.5 * np.hypot(found.std(), expected.std()) / np.sqrt(30)
    assert 0.5 < found.std() / expected.std() < 2


def test_the_borrowed_prior_keeps_marginals_and_correlations():
    plan = plan_for(ramps(lognormal(4), 100.0), borrow="hemlock", priors={"canadian": {"b": [20, 21]}})
    (form,), source = forms_to_fit("canadian", plan), plan.source.draws["canadian"]
    rows = form.parameters(np.random.default_rng(1).standard_normal((4000, 10)))
    prior = dict(zip(form.columns, rows.T, strict=True))
    assert set(form.priors) == {"strength", "spread", "b"}
    assert np.exp(np.median(prior["mu_b"])) == pytest.approx(20.5, abs=0.1)
    for column in ("mu_n", "sigma_n", "sigma_c"):
        assert stats.ks_2samp(prior[column], source[column]).pvalue > 0.01
    for pair in (("mu_n", "sigma_n"), ("mu_n", "mu_sigma0")):
        found, expected = (stats.spearmanr(*(each[column] for column in pair)).statistic for each in (prior, source))
        assert found == pytest.approx(expected, abs=3 / np.sqrt(500))


def test_a_borrowed_fit_is_labelled_and_weighed_by_its_source():
    trials = ramps(lognormal(4, 60), 100.0)
    assert "--borrow hemlock" in plan_for(trials).warnings[0]
    plan, results = fit(trials, borrow="hemlock", models="us,canadian")
    assert "borrowed from western hemlock" in plan.warnings[0]
    assert "borrowed" in plan.note
    assert "Forintek" in plan.note
    assert results["us"].posterior.bic < results["canadian"].posterior.bic
    assert weigh(results, plan)[1] > 0.999
    assert not weight_warnings(results, plan)
    assert "optimistic" not in " ".join(results["canadian"].warnings)  # as hemlock's is, about its own strengths
    assert set(results["canadian"].scores) == {"strength", "spread"}


def test_borrowing_from_a_folder(tmp_path):
    (tmp_path / "us.csv").write_text("A,B,w,tau_M,warning\n40,46,0.3,30,Too few.\n", encoding="utf-8")
    (tmp_path / "study.toml").write_text('[models.us]\ndraws = "us.csv"\nbic = 1.0\n', encoding="utf-8")
    trials = ramps(lognormal(4, 60), 100.0)
    _, results = fit(trials, borrow=tmp_path)
    assert list(results) == ["us"]
    assert set(columns(results["us"])["A"]) == {40}
    assert results["us"].warnings[-1].endswith("Too few.")
    for options, cause in (
        ({"models": "gamma"}, "has no gamma model"),
        ({"weights": "stacking"}, "not from stacking"),
        ({"borrow": tmp_path / "none"}, "no such folder"),
    ):
        with pytest.raises(InputError, match=cause):
            plan_for(trials, **{"borrow": tmp_path} | options)


def test_scores_are_those_of_the_written_draws():
    _, results = fit(ramps(lognormal(40, 60), STANDARD_RATE), models="gamma")
    result, prior = results["gamma"], results["gamma"].posterior.fit.priors["breakpoint"]
    written = np.column_stack([columns(result)[name] for name in ("t1", "t2")])
    np.testing.assert_allclose(prior.value(result.scores["breakpoint"]), written, rtol=1e-4)
