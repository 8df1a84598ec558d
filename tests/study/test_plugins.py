import math
import runpy
import shutil

import numpy as np
import pytest
from helpers import ROOT, assert_agree, estimate, point, stored, study
from scipy.integrate import solve_ivp

import dolflow
from dolflow.study.source import read_source
from dolflow.study.study import read_study

EXAMPLE = ROOT / "workflows" / "own-model"


def test_barrett_foschi_fails_when_an_ode_solver_says_so():
    def slope(t, y):
        return [2678.2 * 35 / (40 * 0.45**35) * (30 / 40 - 0.55) ** 34 + 0.002 * y[0]]

    hours = solve_ivp(slope, (0, 1e4), [0.0], events=lambda t, y: y[0] - 1, rtol=1e-10, atol=1e-30).t_events[0][0]
    model = runpy.run_path(EXAMPLE / "plugins.py")["BarrettFoschi"]()
    theta = {"median": 40, "w": 0.4, "b": 34.0, "c": 0.002, "sigma0": 0.55}
    stress = dolflow.Histories(30.0, hours * np.array([[0.999], [1.001]]))
    assert model.fails(theta, np.zeros((2, 1)), stress)[0].tolist() == [False, True]


def test_own_model_and_load_agree_with_crude(monkeypatch):
    monkeypatch.chdir(EXAMPLE)
    tables = read_source("study.toml").tables | {"scenarios": ["storage"], "phi": [1.0], "max_draws": 1}
    key = "barrett-foschi", "storage"
    assert_agree(*estimate(tables)[key], *estimate(tables | {"estimator": "crude"})[key])


def test_workers_need_not_see_the_file_and_a_change_to_it_is_noticed(client, tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "own")
    (folder / "study.toml").write_text("max_draws = 1\nyears = 5\n" + (folder / "study.toml").read_text())
    dolflow.run(folder / "study.toml", tmp_path / "out", client=client)
    assert (stored(tmp_path / "out").p_f.sel(model="barrett-foschi").diff("phi") > 0).all()
    (folder / "plugins.py").write_text((folder / "plugins.py").read_text().replace("0.35 *", "0.4 *"))
    with pytest.raises(dolflow.InputError, match=r"loads\.storage\.python"):
        dolflow.run(folder / "study.toml", tmp_path / "out", client=client)


class Gerhards(dolflow.DamageModel):
    parameters = ("A", "B", "w", "tau_M")
    sign = 1

    def fails(self, theta, pieces, stress):
        strength = theta["tau_M"] * np.exp(self.sign * theta["w"] * pieces[:, :1])
        rate = np.exp(np.minimum(theta["B"] * stress.level / strength - theta["A"], 50))
        return (rate * stress.duration).sum(axis=1) >= 1, stress.peak > strength[:, 0]


def test_an_object_from_a_module_that_workers_cannot_import(client, tmp_path):
    models = {
        "us": {"draws": "hemlock-point", "bic": 0},
        "mine": {"python": Gerhards(), "draws": point("us"), "bic": 0},
    }
    beta = dolflow.run(study(years=5) | {"models": models}, tmp_path, client=client)["summary"]
    mine, us = (beta.to_dataset().sel(model=name) for name in ("mine", "us"))
    assert_agree(mine.beta_mean, mine.beta_se.values, us.beta_mean.values, us.beta_se.values)


class Backwards(Gerhards):
    sign = -1


class Short(dolflow.Load):
    def simulate(self, hours, noise):
        return dolflow.Histories(noise.normals(3) ** 2, 1.0)


class Unseeded(dolflow.Load):
    def simulate(self, hours, noise):
        return dolflow.Histories(np.random.default_rng().random((noise.count, 1)), hours)


class Undefined(dolflow.Load):
    def simulate(self, hours, noise):
        return dolflow.Histories(noise.normals(1) * math.nan, hours)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Short, "3 hours"),
        (Unseeded, "two results"),
        (Undefined, "not finite"),
        (dict, "subclass"),
        ("no.py:X", "exists"),
    ],
)
def test_a_faulty_load_is_refused(given, message):
    with pytest.raises(dolflow.InputError, match=message):
        read_study(study(scenarios=["own"], loads={"own": {"python": given}}))


def test_a_model_that_weakens_with_its_first_effect_is_refused():
    with pytest.raises(dolflow.InputError, match="stronger"):
        read_study(study() | {"models": {"mine": {"python": Backwards, "draws": point("us")}}})
