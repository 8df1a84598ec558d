"""Whole plans, and their promise."""

import subprocess
import sys
import tomllib
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, dolflow, point, study, write_study
from scipy.stats import chisquare

import dolflow as api
from dolflow.calibration.synthetic import Group
from dolflow.fits.draws import Draws
from dolflow.models import MODELS, paths
from dolflow.planning import outcomes, wording
from dolflow.planning.api import carry_out
from dolflow.planning.compute import product_of
from dolflow.planning.experiments import Experiment
from dolflow.planning.files import write_plan
from dolflow.planning.request import read_request
from dolflow.planning.result import make_plan

pytestmark = pytest.mark.slow
NAME = "=<b>mine</b>"


class Own(api.DamageModel):
    """With no priors and no fast path."""

    parameters = MODELS["us"].parameters

    def fails(self, theta, pieces, stress):
        return MODELS["us"].fails(theta, pieces, stress)


def test_the_promise_is_kept_for_the_us_model(tmp_path):
    script = ROOT / "workflows" / "benchmarks" / "plan_promise.py"
    subprocess.run([sys.executable, script, "--quick", "--out", tmp_path, "--pieces", "1000"], check=True)
    table = pd.read_csv(tmp_path / "promise.csv")
    assert len(table) == 6
    assert (abs(table.ratio - 1) < 0.2).all(), table
    assert (table.left / table.now).min() < 0.7  # so a plan that promised nothing would not pass


@pytest.mark.parametrize("model", ["us", "canadian", "gamma", "nielsen", "own"])
def test_the_chances_of_cells_are_those_of_simulated_pieces(model):
    group = Group(1, load=30.0, hold=2000.0, inspect=168.0)
    if model == "nielsen":
        theta = {"C": 0.01, "b": 0.25, "w": 0.35, "tau_M": 45.0}
    else:
        theta = point("us" if model == "own" else model)
    model, pieces = MODELS.get(model, Own()), 2000 if model == "own" else 20_000
    sources = [outcomes.Source(model, Draws("point", tuple(theta), np.array([list(theta.values())])))]
    product = outcomes.product_of(sources, [1.0], group.rate, np.inf)
    edges, (chances,) = outcomes._edges(sources, group, product), outcomes.cells(sources, group, product)
    assert not (edges[edges < 2000] % 168).any()
    tests = np.tile([group.rate, group.load, group.hold], (pieces, 1))
    counts = np.bincount(np.searchsorted(edges, paths.failure_times(model, theta, tests, np.random.default_rng(1))))
    assert chisquare(counts, pieces * chances[0]).pvalue > 0.001


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """Two models that share the weight, on few draws."""
    folder = tmp_path_factory.mktemp("plan")
    tables = study(models=["us", "gamma"], max_draws=40, histories=256, target_beta=[2.5])
    for table, weight in zip(tables["models"].values(), (0.7, 0.3), strict=True):
        table.update(draws="hemlock-public", weight=weight)
    write_study(folder, tables)
    (folder / "mine.csv").write_text(f"experiment,pieces,load,until\n{NAME},3,1,24\n")
    arguments = ("--pieces", 200, "--months", 6, "--candidates", "mine.csv", "--workers", 2)
    done = dolflow("plan", ".", "--out", "out", *arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder, done, pd.read_csv(folder / "out" / "plan.csv")


def test_the_table_is_ranked_and_within_the_budget(planned):
    _, done, table = planned
    assert list(table.columns[:5]) == ["experiment", "pieces", "months", "sd_now", "sd_expected"]
    assert table.sd_expected.is_monotonic_increasing
    assert (table.pieces.max(), table.months.max()) == (200, 6)
    assert list(table.origin).count("own") == 1
    last = table.iloc[-1]  # three pieces at 1 MPa for a day
    assert (last.experiment, last.tied_with_best) == ("'" + NAME, 0)
    assert last.sd_expected == pytest.approx(last.sd_now, rel=0.01)
    np.testing.assert_allclose(np.hypot(table.sd_expected_within, table.sd_expected_between), table.sd_expected, 1e-3)
    assert "β = 2.5 (50 years), in the scenario wind-halifax" in done.stdout
    assert table.experiment[0] in done.stdout
    assert "only 40 draws" in done.stderr


def test_the_spread_now_is_that_of_a_run(planned, client):
    folder, _, table = planned
    draws = api.run(tomllib.loads((folder / "study.toml").read_text()), folder / "run", client=client)["draws"]
    for column, values in (("sd_now", draws["phi"]), ("k_d_sd_now", draws["phi"] / draws["phi_no_dol"])):
        variance = np.cov(np.log(values.values.ravel()), aweights=np.repeat([0.7, 0.3], 40), ddof=0)
        np.testing.assert_allclose(table[column], np.sqrt(variance), 1e-4)


def test_the_schedule_and_the_other_budgets_belong_to_the_best(planned):
    folder, _, table = planned
    schedule, budgets = (pd.read_csv(folder / "out" / f"{name}.csv") for name in ("schedule", "budgets"))
    assert (set(schedule.experiment), schedule.pieces.sum()) == ({table.experiment[0]}, 200)
    here = budgets.query("pieces == 200 and months == 6").iloc[0]
    assert 0 < here.sd_floor < here.sd_expected == table.sd_expected[0]
    assert budgets.sd_expected.iloc[-1] < here.sd_expected < budgets.sd_expected.iloc[0]


def test_python_gives_the_same_plan_and_its_page_keeps_text_as_text(planned, client, tmp_path):
    folder, _, _ = planned
    mine = {NAME: [{"pieces": 3, "load": 1, "until": 24}]}
    made = api.plan(folder, tmp_path, pieces=200, months=6, candidates=mine, client=client)
    for name in ("plan.csv", "failures.csv", "budgets.csv"):
        assert (tmp_path / name).read_bytes() == (folder / "out" / name).read_bytes()
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "=&lt;b&gt;mine" in page
    assert NAME not in page
    assert made["plan"]["sd_expected"][0] <= made.attrs["sd_promised"] < made["plan"]["sd_now"][0]
    assert wording.verdict(made).startswith("The best with 200 pieces and 6 months")


def test_it_says_so_when_no_affordable_test_would_help(tmp_path):
    write_study(tmp_path, study("hemlock-public", ["us"], max_draws=200, histories=256))
    made = carry_out(read_request(tmp_path, 1, 0.03, None, None, None, None, "fit", 1), tmp_path, nullcontext)
    assert wording.verdict(made).startswith("No affordable test would help")
    assert "Even with 4 pieces and 0.12 months" in (tmp_path / "plan.html").read_text("utf-8")


def test_ramps_alone_can_be_best(tmp_path):
    """They have no months to list, and the figure then takes its months from a test that lasts."""
    write_study(tmp_path, study("hemlock-public", ["us"], max_draws=50, histories=256))
    request = read_request(tmp_path, 2000, 1, None, None, None, None, "fit", 1)
    choice = [Experiment("idle", (Group(5, load=1.0, until=730.0),)), Experiment("ramps", (Group(2000),))]
    write_plan(made := make_plan(request, product_of(request), choice, None), tmp_path)
    assert made["plan"]["experiment"][0] == "ramps"
    assert pd.read_csv(tmp_path / "failures.csv").empty
    assert "until each piece breaks" in (tmp_path / "plan.html").read_text("utf-8")
