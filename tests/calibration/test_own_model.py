"""A model that gives only `fails` and priors, through every command."""

import dataclasses
import inspect
import json
import math
import shutil
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from fitted import plan_for
from helpers import estimate, point, python, study

import dolflow
from dolflow import InputError, Prior
from dolflow.calibration.execute import decisive
from dolflow.calibration.folder import staged
from dolflow.calibration.intake.source import read_source
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.own_warnings import nearby_warnings, ruled_out_warnings, short_term_warnings
from dolflow.calibration.sampling.checkpoint import _fingerprint
from dolflow.calibration.synthetic import experiment
from dolflow.fits.load import load_fit
from dolflow.study.study import read_study

RATE = 200.0
TRUTH = {"median": 20.0, "w": 0.25, "n": 25.0, "reference_rate": RATE}
GROUPS = [{"pieces": 40, "rate": RATE}, {"pieces": 60, "rate": RATE, "load": 14, "until": 2000}]
SMALL = {"scenarios": ["dead"], "years": 5, "phi": [1.0], "max_draws": 2}


class PowerLaw(dolflow.DamageModel):
    """dα/dt = a (τ / τ_s)^n, where a makes the short-term test break a piece at τ_s."""

    parameters = ("median", "w", "n", "reference_rate")
    priors: ClassVar = {"median": Prior("lognormal", 5, 100), "w": 0.25, "n": Prior("uniform", 5, 80)}

    def fails(self, theta, pieces, stress):
        strength = theta["median"] * np.exp(theta["w"] * pieces[:, 0])
        hours = ((stress.level / strength[:, None]) ** theta["n"] * stress.duration).sum(axis=1)
        return hours * theta["reference_rate"] * (theta["n"] + 1) >= strength, stress.peak > strength


@pytest.fixture(scope="module")
def trials():
    return experiment(PowerLaw, TRUTH, GROUPS, 0.0, 1)


@pytest.mark.slow
def test_it_competes_on_workers_and_its_fit_runs_wherever_it_is_kept(client, tmp_path):
    tests = dolflow.simulate(PowerLaw, TRUTH, GROUPS)
    options = {"quick": True, "chains": 2, "priors": {"power-law": {"n": [10, 60]}}, "client": client}
    tree = dolflow.calibrate(tests, tmp_path / "fit", models=["us", PowerLaw()], **options)
    table, draws = tree["fit"].to_dataset().to_pandas(), tree["power-law"].to_dataset().to_pandas()
    assert table.parameters.to_dict() == {"us": 3, "power-law": 2} and table.weight["power-law"] > 0.5
    assert "Without DOL" not in table.warning["power-law"]
    assert (abs(draws.mean() - pd.Series(TRUTH)) <= 3.5 * draws.std() + 1e-9).all()
    assert draws.n.std() < 6 and "n = [10.0, 60.0]" in (tmp_path / "fit" / "priors-used.toml").read_text()

    moved = shutil.move(tmp_path / "fit", tmp_path / "moved")
    tree.to_netcdf(tmp_path / "fit.nc")
    found = [read_study(SMALL | {"fit": given}).candidates[1] for given in (tree, moved, tmp_path / "fit.nc")]
    assert len({(each.name, each.fingerprint, each.draws.digest) for each in found}) == 1
    assert all(each.draws.evidence for each in found)
    # This process has the class. Another has only the folder.
    code = "import dolflow, json, sys; dolflow.run(json.loads(sys.argv[1]), 'out')"
    done = python(code, json.dumps(SMALL | {"fit": "moved"}), cwd=tmp_path)
    assert set(pd.read_csv(tmp_path / "out" / "summary.csv").model) == {"us", "power-law", "bma"}, done
    assert type(load_fit(moved).damage_models()["power-law"]).__name__ == "PowerLaw"

    (moved / "power-law.model.py").write_text("raise SystemError")
    assert list(read_source(moved).draws) == ["us"]
    dolflow.report(tmp_path / "out")
    assert "power-law" in (tmp_path / "out" / "report.html").read_text("utf-8")

    with staged(moved) as scratch:  # by a later calibration, of other models
        (scratch / "study.toml").touch()
    assert [path.name for path in moved.glob("power-law*")] == ["power-law.model.py"]


def test_a_checkpoint_outlives_the_process_but_not_a_change_to_the_model():
    def key(model):
        return _fingerprint(decisive(plan_for(experiment("us", point("us"), None, 0.0, 1), models=[model])))

    def variant(factor):  # as in a notebook, where there is no source, and each run makes a new class
        def fails(self, theta, pieces, stress):
            return PowerLaw.fails(self, theta | {"n": factor * theta["n"]}, pieces, stress)

        return type("Mine", (PowerLaw,), {"fails": fails})

    assert key(variant(1)) == key(variant(1)) != key(variant(1.001))


def test_a_file_is_kept_as_text_under_the_name_given(trials, tmp_path):
    text = "from typing import ClassVar\nimport numpy as np, dolflow\nfrom dolflow import Prior\n"
    text += inspect.getsource(PowerLaw)
    (tmp_path / "mine.py").write_text(text, "utf-8")
    prepared = plan_for(trials, models=f"Mine={tmp_path / 'mine.py'}:PowerLaw, US")
    assert list(prepared.forms) == ["us", "mine"] and prepared.code["mine"].text == text


def faulty(**members):
    return type("Mine", (PowerLaw,), members)


def changed(change):
    return faulty(fails=lambda self, theta, pieces, stress: change(PowerLaw().fails, theta, pieces, stress))


def weak_again(fails, theta, pieces, stress):
    return fails(theta, np.where(pieces > 3.7, -9.0, pieces) if stress.level.shape[1] > 1 else pieces, stress)


def last_segment(fails, theta, pieces, stress):
    return fails(theta, pieces, dolflow.Histories(stress.level[:, -1:], stress.duration[:, -1:]))


def last_load(fails, theta, pieces, stress):
    last = (stress.duration > 0).cumsum(axis=1).argmax(axis=1)[:, None]
    return fails(theta, pieces, dolflow.Histories(np.take_along_axis(stress.level, last, axis=1), 1.0))


def in_place(fails, theta, pieces, stress):
    pieces *= 1.01
    return fails(theta, pieces, stress)


def unseeded(fails, theta, pieces, stress):
    return fails(theta, pieces + (stress.level.shape[1] > 1) * np.random.default_rng().random(pieces.shape), stress)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (faulty(priors=None), {}, r'no prior for median, w, n,(.|\n)*"n": dolflow.Prior\("lognormal"'),
        (faulty(priors=PowerLaw.priors | {"N": 1}), {}, "Did you mean 'n'"),
        (faulty(priors=PowerLaw.priors | {"n": (5, 80)}), {}, "Give a dolflow.Prior"),
        (faulty(priors={"median": 20, "w": 0.2, "n": 20}), {}, "every parameter fixed"),
        (faulty(parameters=("median", "w", "n", "N")), {}, "rename the parameter"),
        (faulty(check=lambda self, theta: "no."), {}, "refuses all"),
        (changed(lambda fails, *given: fails(*given)[0]), {}, "two boolean arrays"),
        (changed(lambda fails, *given: (fails(*given)[0], True)), {}, "two boolean arrays"),
        (changed(lambda fails, theta, *rest: theta["m"]), {}, "raised KeyError"),
        (
            changed(lambda fails, theta, *rest: math.sqrt(45 - theta["n"]) and fails(theta, *rest)),
            {},
            "at median = .*ValueError",
        ),
        (changed(lambda fails, theta, pieces, stress: fails(theta, -pieces, stress)), {}, "stronger"),
        (changed(weak_again), {}, "stronger"),
        (changed(last_segment), {}, "padding"),
        (changed(last_load), {}, "A failure must last"),
        (changed(in_place), {}, "Work on copies"),
        (changed(unseeded), {}, "two results"),
        ({"us": PowerLaw}, {}, "cannot be called 'us'"),
        ({"../up": PowerLaw}, {}, "cannot be called"),
        ("plugins.py", {}, "FILE.py:Class"),
        (dict, {}, "subclass"),
        (PowerLaw, {"borrow": "hemlock"}, "--borrow cannot"),
        (PowerLaw, {"strength_law": "weibull"}, "--strength-law"),
        (PowerLaw, {"median_strength": 20}, "--median-strength"),
        (PowerLaw, {"methods": {"power-law": "abc"}}, "no method 'abc'"),
        (PowerLaw, {"priors": {"power-law": {"w": [0.1, 0.3]}}}, "no prior 'w'"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(model, options, message, trials):
    with pytest.raises(InputError, match=message):
        plan_for(trials, models=[model], **options)


def test_a_short_term_strength_that_is_not_the_labs_is_pointed_out(trials):
    row = np.array([list(TRUTH.values())])
    fixed = faulty(priors=PowerLaw.priors | {"reference_rate": 2678.2})
    own, other = (plan_for(trials, models={"mine": model}).forms["mine"][0] for model in (PowerLaw, fixed))
    assert own.parameters(np.zeros((1, 2)))[0, -1] == RATE and not short_term_warnings(own, row)
    row[0, -1] = other.parameters(np.zeros((1, 2)))[0, -1]
    assert f"bears {(2678.2 / RATE) ** (1 / 26):.2f} times" in short_term_warnings(other, row)[0]


def test_pieces_that_the_model_rules_out_are_pointed_out(trials):
    def with_threshold(fails, theta, pieces, stress):
        return fails(theta, pieces, dolflow.Histories(np.where(stress.level > 8, stress.level, 0), stress.duration))

    row, form = np.array(list(TRUTH.values())), plan_for(trials, models=[changed(with_threshold)]).forms["mine"][0]
    assert not ruled_out_warnings(form, trials, row)
    early = dataclasses.replace(trials, time=np.r_[5 / RATE, trials.time[1:]])
    assert "what 1 of the pieces did (first: piece 1)" in ruled_out_warnings(form, early, row)[0]


def test_an_error_that_the_trial_missed_names_the_parameters(trials):
    model = changed(lambda fails, theta, *rest: math.sqrt(1000 - theta["n"]) and fails(theta, *rest))
    likelihood = Likelihood(plan_for(trials, models=[model]).forms["mine"][0], trials)
    with pytest.raises(dolflow.RunError, match=r"Mine\.fails raised ValueError.*n = 2000"):
        likelihood.total(np.array([[20, 0.25, 2000, RATE]]))


def test_an_overflow_far_out_in_the_priors_is_passed_over_and_one_near_the_draws_is_pointed_out(trials):
    model = changed(lambda fails, theta, *rest: math.exp(9 * theta["n"]) and fails(theta, *rest))  # from n = 78.9
    form = plan_for(trials, models=[model]).forms["mine"][0]
    usual, far = Likelihood(form, trials).total(np.array([[20, 0.25, n, RATE] for n in (25, 79.5)]))
    assert far < usual - 10_000
    assert not nearby_warnings(form, np.array([[0, -1.0], [0, 1.0]]))
    assert "OverflowError" in nearby_warnings(form, np.array([[0, 0.0], [0, 2.1]]))[0]


def test_a_released_model_may_have_any_of_the_new_names():
    @dataclasses.dataclass
    class Old(dolflow.DamageModel):
        priors: list
        extras: str
        parameters = PowerLaw.parameters
        fails = PowerLaw.fails
        conditional = crude = distribution = failure_times = threshold = property(lambda self: 1 / 0)

    def beta(model):
        return estimate(study(**SMALL) | {"models": {"nielsen": {"python": model, "draws": TRUTH}}})["nielsen", "dead"]

    np.testing.assert_array_equal(beta(Old([1], "none")), beta(PowerLaw))


@pytest.mark.parametrize(
    ("prior", "ends"),
    [
        (Prior("normal", -3, 5), (-3, 5)),
        (Prior("lognormal", 20, 200, (15, math.inf)), (20, 200)),
        (Prior("logit-normal", 3, 4.5, (2, 5)), (3, 4.5)),
        (Prior("uniform", -1, 1), (-0.95, 0.95)),
        (Prior("log-uniform", 1, 1e4), (10**0.1, 10**3.9)),
    ],
)
def test_a_prior_has_its_central_interval(prior, ends):
    assert prior.value(np.array([-1.959964, 1.959964])) == pytest.approx(ends)


@pytest.mark.parametrize(
    "given",
    [
        ("gauss", 0, 1),
        ("lognormal", 0, 1),
        ("normal", 2, 1),
        ("logit-normal", 10, 90),
        ("normal", 1, 2, (0, 3)),
        ("uniform", "0", 1),
    ],
)
def test_an_impossible_prior_is_refused(given):
    with pytest.raises(InputError, match="Prior"):
        Prior(*given)
