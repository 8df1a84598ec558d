"""Design values from whole runs: none is empty, none depends on `phi`, and a run at each gives its target."""

import tomllib

import numpy as np
import pytest
from helpers import ROOT, point, study

from dolflow import design, run

TARGETS = [1.5, 2.7, 5.0]
slow = pytest.mark.slow
pytestmark = pytest.mark.usefixtures("no_figures")

UNIFORM = {
    "us": {"A": [45, 30], "B": [52, 37], "w": [0.1, 0.15], "tau_M": [25, 27]},
    "canadian": point("canadian") | {"mu_a": -2.1, "sigma_a": 0.1, "sigma_b": 0.05, "sigma_sigma0": 0.05},
    "gamma": {"u": 4, "a1": 0, "a2": 0.02, "a3": 0.05, "t1": 0.001, "t2": 2000, "tau_star": 0, "xi": 0.01},
}
WEAK = {"us": point("us") | {"tau_M": 2.5, "w": 0.25}, "gamma": point("gamma") | {"u": 1.7, "tau_star": 0.2}}


def models(draws):
    return {"models": {name: {"draws": columns, "weight": 1} for name, columns in draws.items()}}


def from_file(path, **changes):
    return tomllib.loads((ROOT / path).read_text(encoding="utf-8")) | changes


LOADS = {
    "sum": {"kind": "sum", "of": ["snow-vancouver", "residential"], "factors": [1, 0.5]},
    "file": {"kind": "histories", "file": "histories.csv"},
}
CASES = [
    pytest.param(study(scenarios=["residential"], years=10), id="hemlock"),
    pytest.param(from_file("dolflow/data/paper.toml", max_draws=10), id="paper", marks=slow),
    pytest.param(study("hemlock-public", scenarios=["snow-quebec-city", "dead"]), id="public", marks=slow),
    pytest.param(study(scenarios=["wind-halifax", "dead"]) | models(UNIFORM), id="uniform", marks=slow),
    pytest.param(study(characteristic_strength=1.6) | models(WEAK), id="2 MPa", marks=slow),
    pytest.param(study() | models(WEAK), id="far from 1", marks=slow),
    pytest.param(study(scenarios=list(LOADS), loads=LOADS, years=10), id="own loads", marks=slow),
    pytest.param(from_file("workflows/own-model/study.toml", years=10), id="plug-ins", marks=slow),
]


def check(tables, targets, folder, client):
    run(tables | {"phi": [20.0]}, folder / "first", client=client)
    answer = design(folder / "first", targets)
    assert answer.drop_vars("note").to_array().notnull().all()
    phis = np.unique([answer.phi, answer.phi_predictive, answer.phi_no_dol])
    again = run(tables | {"phi": phis}, folder / "again", client=client)["summary"].to_dataset()
    assert design(folder / "again", targets).identical(answer)
    misses = [
        abs(again[beta].sel(phi=answer[phi], model=answer.model, scenario=answer.scenario) - answer.target_beta)
        for phi, beta in (("phi", "beta_mean"), ("phi_predictive", "beta_predictive"), ("phi_no_dol", "beta_no_dol"))
    ]
    assert all((miss <= answer.beta_tolerance).all() for miss in misses)
    return max(float(miss.max()) for miss in misses)


@pytest.mark.parametrize("tables", CASES)
def test_a_run_at_each_reported_phi_gives_its_target(tables, client, tmp_path, monkeypatch):
    for name in ("plugins.py", "draws.csv"):
        (tmp_path / name).write_bytes((ROOT / "workflows" / "own-model" / name).read_bytes())
    loads = np.random.default_rng(1).gamma(2, 0.15, 600)
    rows = "".join(f"{k // 20},0.5,{load}\n" for k, load in enumerate(loads))
    (tmp_path / "histories.csv").write_text("history,duration (years),load\n" + rows)
    monkeypatch.chdir(tmp_path)
    assert check(tables, TARGETS, tmp_path, client) < 0.02


@slow
def test_crude_answers_as_far_as_it_resolves(client, tmp_path):
    check(study("hemlock-point", estimator="crude", histories=20_000, years=10), [1.5, 3.0], tmp_path, client)
    beyond = design(tmp_path / "first", 4.0)
    assert beyond.phi.isnull().all()
    assert all("Use more histories" in note for note in beyond.note.values.flat)


@slow
def test_another_seed_lands_within_the_stated_tolerance(client, tmp_path):
    tables = study(scenarios=["residential"], target_beta=[2.5, 3.0])
    answer = run(tables, tmp_path / "first", client=client)["design"].to_dataset().squeeze("scenario", drop=True)
    phis = np.unique([answer.phi, answer.phi_predictive])
    again = run(tables | {"phi": phis, "seed": 2}, tmp_path / "again", client=client)["summary"].to_dataset()
    for phi, beta in (("phi", "beta_mean"), ("phi_predictive", "beta_predictive")):
        reached = again[beta].sel(phi=answer[phi], model=answer.model)
        assert (abs(reached - answer.target_beta) <= answer.beta_tolerance).all()
    assert answer.beta_tolerance.max() < 0.05


@pytest.mark.parametrize("weak", [False, True])
def test_a_design_phi_that_rests_on_one_draw_gets_a_warning(weak, client, tmp_path):
    medians = np.r_[np.linspace(43, 46, 39), 20 if weak else 44]
    tables = study(scenarios=["wind-halifax"], target_beta=3.0, max_draws=len(medians))
    tables |= models({"us": point("us") | {"tau_M": medians}})
    warnings = run(tables, tmp_path, client=client).attrs["warnings"]
    assert any(text.startswith("wind-halifax: the design φ for β = 3 rests on a few") for text in warnings) == weak
