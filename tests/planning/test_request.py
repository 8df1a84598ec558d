"""What a plan takes in, and the candidates that it makes of it."""

import math
import shutil

import numpy as np
import pytest
from helpers import ROOT, point, python

import dolflow
from dolflow.calibration.synthetic import Group, experiment
from dolflow.planning import own
from dolflow.planning.candidates import OWN, candidates
from dolflow.planning.experiments import MONTH, Product
from dolflow.planning.request import read_request

DATA = ROOT / "dolflow" / "data"
SHARES = np.linspace(0.001, 0.999, 999)


def request(fit="hemlock-public", **changes):
    given = {"pieces": 300, "months": 12, "candidates": None, "study": None, "scenario": None, "target_beta": None}
    return read_request(fit, **given | {"weights": "fit", "seed": 1} | changes)


def product(scale=1.0):
    return Product(2678.0 * scale, SHARES, scale * (15 + 60 * SHARES))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pieces": 0}, "--pieces is 0"),
        ({"pieces": 2.5}, "whole number"),
        ({"months": math.nan}, "--months is nan"),
        ({"months": 8760}, "--months is 8760"),
        ({"target_beta": 9}, "--target-beta is 9"),
        ({"weights": "equl"}, "Did you mean 'equal'"),
        ({"fit": "nowhere"}, "no such folder"),
        ({"fit": "hemlock-point"}, "1 distinct draw"),
        ({"scenario": "residental"}, "residential"),
        ({"candidates": "nothing.csv"}, "is not a file"),
        ({"candidates": {"big": [{"pieces": 301}]}}, "'big'.*301 pieces"),
        ({"candidates": {"long": [{"pieces": 9, "load": 20, "hold": 9000}]}}, "'long' lasts 9000 h"),
        ({"candidates": {"open": [{"pieces": 9, "load": 20}]}}, "end the load"),
        ({"candidates": {"text": [{"pieces": 9, "load": "20 MPa"}]}}, "plain number"),
        ({"candidates": {"none": []}}, "one or more groups"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(changes, message, tmp_path):
    with pytest.raises(dolflow.InputError, match=message):
        dolflow.plan(**{"fit": "hemlock-public", "out": tmp_path / "out", "pieces": 300, "months": 12} | changes)
    assert not (tmp_path / "out").exists()


def test_a_plan_is_not_replaced_unasked_and_that_is_found_without_heavy_imports(tmp_path):
    (tmp_path / "plan.csv").write_text("mine")
    code = """import sys, dolflow
try:
    dolflow.plan("hemlock-public", sys.argv[1], pieces=9, months=1)
except dolflow.InputError as error:
    print(error, {"numba", "scipy", "distributed", "matplotlib"} & set(sys.modules))"""
    assert python(code, tmp_path).stdout.endswith("pass --overwrite. set()\n")
    assert (tmp_path / "plan.csv").read_text() == "mine"


@pytest.mark.parametrize(("pieces", "months"), [(1, 0.03), (7, 2.5), (1000, 60)])
def test_candidates_spend_the_pieces_and_keep_within_the_months(pieces, months):
    found = candidates(request(pieces=pieces, months=months), product())
    assert len({each.name for each in found}) == len(found) > 15
    assert {each.pieces for each in found} == {pieces}
    assert max(each.hours(product()) for each in found) == pytest.approx(months * MONTH)


def test_loads_follow_the_product():
    loads = [
        [group.load for each in candidates(request(), product(k)) if each.name != OWN for group in each.groups]
        for k in (1, 0.1)
    ]
    np.testing.assert_allclose(loads[1], np.array(loads[0]) / 10)


def test_hemlocks_own_design_is_scaled_to_the_budget():
    ramps, held = candidates(request(pieces=878, months=6), product())[-1].groups
    assert (ramps.pieces, held.pieces, held.load, held.hold) == (278, 600, 31.03, 4380)


def test_lengths_of_hold_at_one_load_are_recovered_from_the_pieces():
    groups = [{"pieces": 600, "load": 30, "hold": 100}, {"pieces": 400, "load": 30, "until": 30_000}, {"pieces": 50}]
    trials = experiment("canadian", point("canadian"), groups, 0.0, 1)
    names = ("time", "failed", "rate", "load", "hold", "intact_at")
    ramps, short, long = own.from_tests({name: getattr(trials, name).tolist() for name in names})
    assert (ramps.pieces, short.hold, long.hold, long.until) == (50, 100, math.inf, 30_000)
    assert short.pieces == pytest.approx(600, abs=30)  # three standard errors; the survivors alone would give 690


def test_a_folder_of_the_first_release_gives_its_design(tmp_path):
    shutil.copy(DATA / "hemlock" / "us.csv", tmp_path)
    (tmp_path / "study.toml").write_text('scenarios = ["wind-halifax"]\n[models.us]\ndraws = "us.csv"\nbic = 1.0\n')
    assert "is not known" in request(tmp_path).notes[-1]
    (tmp_path / "tests.txt").write_text(
        "Ramp at 2678 MPa/h: 140 pieces\n    140 failed at 17.22 to 132.6 MPa; times rounded to 1e-05 h\n"
        "Hold at 22 MPa, loaded at 2678 MPa/h: 100 pieces\n     18 failed in the hold, after 6.4 to 4254 h\n"
        "     82 censored in the hold, after 4380 h\nHold at 30.9 to 31.1 MPa, loaded at 2678 MPa/h: 200 pieces\n"
        "    200 failed in a second ramp, at 36.66 to 119 MPa, begun at 8760 h\n"
    )
    assert request(tmp_path).own == [Group(140, 2678), Group(100, 2678, 22, until=4380), Group(200, 2678, 31, 8760)]


def test_files_of_candidates(tmp_path):
    (table := tmp_path / "mine.csv").write_text("experiment,pieces,load (psi),hold (days)\na,10,,\na,20,2900.754,30\n")
    (toml := tmp_path / "mine.toml").write_text("[[a]]\npieces = 10\n[[a]]\npieces = 20\nload = 20\nhold = 720\n")
    for file in (table, toml):
        (added,) = request(candidates=file).added
        assert [(g.pieces, round(g.load, 4), g.hold) for g in added.groups] == [(10, math.inf, math.inf), (20, 20, 720)]
    table.write_text("experiment,pieces,load,hold,inspekt\na,20,20,720,24\n")
    with pytest.raises(dolflow.InputError, match="Did you mean 'inspect'"):
        request(candidates=table)


@pytest.mark.parametrize(
    ("group", "message"), [({"load": 450, "hold": 100}, "99% of the pieces break below"), ({"rate": 0.001}, "lasts")]
)
def test_candidates_that_do_not_suit_the_product_are_refused(group, message):
    with pytest.raises(dolflow.InputError, match=message):
        candidates(request(candidates={"mine": [{"pieces": 5, **group}]}), product())


def test_another_study_gives_the_code_and_target_but_not_the_models():
    plain, coded = request(), request(study="eurocode")
    assert (plain.scenario.name, plain.target, plain.study.code) == ("residential", (3.0, "life"), None)
    assert coded.target == (3.8, "life")
    assert coded.study.code is not None
    assert coded.study.weights == plain.study.weights
    assert [each.draws.digest for each in coded.study.candidates] == [c.draws.digest for c in plain.study.candidates]
    assert request(scenario="wind-regina").scenario.name == "wind-regina"
