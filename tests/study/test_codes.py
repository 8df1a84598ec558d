"""Members sized by a code, against sums done by hand; and what a study with a code or a sweep becomes."""

import json
import math
import tomllib

import pytest
from helpers import ROOT, study

from dolflow import InputError
from dolflow.study.changes import users_changes
from dolflow.study.record import Record
from dolflow.study.recording import record_of
from dolflow.study.study import read_study

ASCE = tomllib.loads((ROOT / "workflows" / "examples" / "own-code" / "study.toml").read_text("utf-8"))["code"]
LOADS = {
    "floor-snow": {"kind": "sum", "of": ["residential", "snow-ottawa"], "factors": [1.0, 0.8]},
    "snow-gust": {"kind": "sum", "of": ["snow-ottawa", "wind-halifax"], "factors": [1.0, 0.1]},
    "two-snows": {"kind": "sum", "of": ["snow-ottawa", "snow-halifax"], "factors": [0.5, 0.5]},
    "nested": {"kind": "sum", "of": ["floor-snow", "dead"], "factors": [2.0, 1.0]},
    "one-action": {"kind": "sum", "of": ["residential", "snow-ottawa"], "action": "imposed"},
    "brief-snow": {"like": "snow-ottawa", "duration_class": "Short"},
}


def small(**settings):
    return study("hemlock-point", ["us"], **settings)


def stored(**settings):
    """The record, as a report finds it in the store."""
    return Record.model_validate(json.loads(json.dumps(record_of(read_study(small(**settings))).plain())))


@pytest.mark.parametrize(
    ("code", "load", "ratio", "design_load", "factor", "phi"),
    [
        ("eurocode", "snow-ottawa", 0.25, 1.8375, 0.8, 0.8 / 1.3),
        ("eurocode", "wind-halifax", 0.0, 1.5, 1.1, 1.1 / 1.3),
        ("eurocode", "residential", 4.0, 6.9, 0.8, 0.6 / 1.3 * 6.9 / 5.4),  # dead load alone governs
        ("eurocode", "dead", 0.25, 1.35, 0.6, 0.6 / 1.3),
        ("eurocode", "brief-snow", 0.25, 1.8375, 0.9, 0.9 / 1.3),
        ("eurocode", "floor-snow", 1.0, 1.35 + 1.2 + 1.05, 0.8, 0.8 / 1.3),  # the smaller load leads
        ("eurocode", "nested", 2.0, 2 * 3.6, 0.8, 0.8 / 1.3),
        ("eurocode", "snow-gust", 1.0, 2.94, 1.1, 0.8 / 1.3 * 2.94 / 2.85),  # snow without the wind governs
        ("eurocode", "two-snows", 1.0, 2.85, 0.8, 0.8 / 1.3),
        ("eurocode", "one-action", 1.0, 2.85, 0.8, 0.8 / 1.3),
        ("Eurocode 6.10a/b", "snow-ottawa", 1.0, 0.85 * 1.35 + 1.5, 0.8, 0.8 / 1.3),
        ("eurocode-6.10ab", "residential", 3.0, 4.05 + 1.05, 0.8, 0.6 / 1.3 * 5.1 / 4.05),
        ("eurocode-6.10ab", "dead", 1.0, 1.35, 0.6, 0.6 / 1.3),
        ({"like": "eurocode", "gamma_M": 1.25}, "snow-ottawa", 1.0, 2.85, 0.8, 0.8 / 1.25),
        (
            {"like": "eurocode", "actions": {"snow": {"duration_class": "long"}}},
            "snow-ottawa",
            1.0,
            2.85,
            0.7,
            0.7 / 1.3,
        ),
        ("nbcc", "snow-ottawa", 0.25, 1.8125, 1.0, 0.9 * 0.8),
        ("nbcc", "wind-halifax", 0.25, 1.7125, 1.15, 0.9 * 0.8 * 1.15),
        ("nbcc", "snow-ottawa", 2.0, 4.0, 1 - math.log10(2) / 2, 0.72 * (1 - math.log10(2) / 2)),
        ("nbcc", "snow-ottawa", 8.0, 11.5, 0.65, 0.72 * 0.65),
        ("nbcc", "dead", 0.25, 1.4, 0.65, 0.72 * 0.65),
        ("nbcc", "floor-snow", 0.25, 0.3125 + 1.5 + 0.8, 1.0, 0.72),
        ({"like": "nbcc", "reference_strength": 1}, "snow-ottawa", 0.25, 1.8125, 1.0, 0.9),
        ({"like": "nbcc", "gamma_m": 2}, "snow-ottawa", 0.25, 1.8125, 1.0, 0.4),
        (ASCE, "residential", 0.25, 1.9, 0.8, 0.85 * 1.21 * 0.8),
        (ASCE, "snow-gust", 0.25, 1.95, 0.8, 0.85 * 1.21 * 0.8),
        (ASCE, "wind-halifax", 2.0, 3.4, 1.0, 0.85 * 1.21 * 0.6 * 3.4 / 2.8),
    ],
)
def test_a_member_is_sized_as_by_hand(code, load, ratio, design_load, factor, phi):
    record = stored(code=code, scenarios=[load], dead_to_live=ratio, loads=LOADS)
    coded = record.cases[load].coded
    assert (coded.design_load, coded.factor, coded.phi) == pytest.approx((design_load, factor, phi))
    assert record.computation.members[load].design_load == coded.design_load
    assert record.code.factor_for(phi) == pytest.approx(coded.effective_factor)
    resistance = record.code.resistance_for(phi, coded.effective_factor)
    assert resistance == pytest.approx(record.code.resistance_value)


def test_nbcc_is_relative_to_standard_term_and_says_so():
    code = stored(code="nbcc").code
    assert code.factor(0.8) == 1
    assert code.resistance_for(0.36, 1.0) == pytest.approx(0.45)
    assert stored(code="eurocode").code.resistance_for(0.4, 0.8) == pytest.approx(2)
    assert "third-party" in code.statements()[0]
    assert "0.8 of the short-term strength" in code.statements()[1]


def test_only_the_design_load_makes_cells_stale():
    before = stored(code="eurocode", dead_to_live=[0.5, 1])
    printed = {"like": "eurocode", "gamma_m": 1.2, "durations": {"instantaneous": 1.0}}
    same = small(code=printed, dead_to_live=[0.5, 1], ratio_weights=[1, 3], annual_target_beta=4.2)
    assert users_changes(before, read_study(same)) == []
    assert "design_load" in users_changes(before, read_study(small(code="nbcc", dead_to_live=[0.5, 1])))[0]


@pytest.mark.parametrize("changes", [{"model_cov": 0.1}, {"model_mean": 0.9}])
def test_a_model_factor_on_a_part_makes_cells_stale(changes):
    def tables(**keys):
        loads = {"part": {"like": "wind-halifax", **keys}, "all": {"kind": "sum", "of": ["part"]}}
        return {"scenarios": ["all"], "loads": loads}

    assert users_changes(stored(**tables()), read_study(small(**tables(action="snow")))) == []
    assert next(iter(changes)) in users_changes(stored(**tables()), read_study(small(**tables(**changes))))[0]


def test_a_sweep_names_and_weighs_each_load_and_ratio():
    record = stored(
        scenarios=["residential", "dead", "wind-halifax"],
        dead_to_live=[0.25, 1],
        ratio_weights=[3, 1],
        load_weights={"residential": 2},
        sweep=[
            {"loads": ["wind-halifax"], "dead_to_live": [0.5], "dead_load_sd": 0.07},
            {"loads": ["wind-halifax"], "dead_load_mean": 1.0, "dead_to_live": 2},
        ],
    )
    assert {name: (case.load, case.dead_to_live, case.weight) for name, case in record.cases.items()} == {
        "residential@0.25": ("residential", 0.25, 1.5),
        "residential@1": ("residential", 1, 0.5),
        "dead": ("dead", None, 1),
        "wind-halifax@0.5": ("wind-halifax", 0.5, 0.5),
        "wind-halifax@2": ("wind-halifax", 2, 0.5),
    }
    dead = [(member.dead_load_mean, member.dead_load_sd) for member in record.computation.members.values()]
    assert dead[2:] == [(1.05, 0.1), (1.05, 0.07), (1.0, 0.1)]
    assert record.swept
    assert not stored(code="nbcc").swept


def test_a_code_answers_the_warnings_about_the_design_equation():
    def warned(**settings):
        found = stored(scenarios=["dead", "floor-snow"], loads=LOADS, **settings).description.warnings
        return sum("design equation" in text for text in found), sum("percentage" in text for text in found)

    assert warned(dead_to_live=[0.5, 4]) == (3, 0)
    assert warned(dead_to_live=[0.5, 12], code="eurocode") == (0, 0)
    assert warned(dead_to_live=25, code="eurocode") == (0, 1)


def own(**table):
    return {"code": "eurocode", "scenarios": ["own"], "loads": {"own": table}}


def like(**table):
    return {"code": {"like": "eurocode"} | table}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"code": "eurocde"}, "Did you mean 'eurocode'"),
        ({"code": ["nbcc"]}, r"Give a \[code\] table or a name"),
        ({"code": "nbcc", "dead_load_factor": 1.25}, "'dead_load_factor' stands beside 'code'"),
        ({"code": {key: ASCE[key] for key in ASCE if key != "strength_ratio"}}, "'code.strength_ratio' is missing"),
        ({"code": ASCE | {"gamma_m": 1.3}}, "either 'gamma_m'"),
        (like(gamma_m=130), "percentage, write 1.3"),
        (like(seed=2), r"'seed' stands under \[code\]"),
        (like(actions={"snow": {"psi0": 0.7}}), "'code.actions.snow.psi0'. Did you mean 'psi_0'"),
        (like(actions={"snow": "short"}), "'code.actions.snow'.*must be a table"),
        (like(actions={"snow": {"duration_class": "brief"}}), "'brief', which 'durations' lacks"),
        (like(combinations=[{"dead": 1.35, "leading": 1.5}]), "dead load alone"),
        (like(combinations=[{"dead": 1.35, "companion": {"snw": 1}}]), "Did you mean 'snow'"),
        (like(combinations=[{"dead": 1.35, "companion": {"snow": 150}}]), "companion.snow'.*write 1.5"),
        (like(combinations=[{"dead": 1.35, "companion": {"snow": 1}}]), "holds the action 'wind'"),
        (like(combinations=[{"dead": 1.35, "seed": 1}]), r"'seed' stands under \[code.combinations\]"),
        (own(like="snow-ottawa", action="ice"), "'own'.*no action 'ice'"),
        (own(like="snow-ottawa", duration_class="standard"), "no duration class 'standard'"),
        (own(like="snow-ottawa", model_cov=26), "loads.own.model_cov.*write 0.26"),
        (own(kind="dead", duration_class="long"), "permanent_class"),
        (own(python=f"{ROOT}/workflows/own-model/plugins.py:Storage"), "Add 'action'"),
        ({"resistance_model_cov": 10}, "percentage, write 0.1"),
        ({"dead_to_live": []}, "'dead_to_live'.*at least 1"),
        ({"dead_to_live": [1, -1]}, "'dead_to_live' has the value -1"),
        ({"dead_to_live": [1, 1.0]}, "'wind-halifax@1' comes twice"),
        ({"dead_to_live": [1, 2], "ratio_weights": [1]}, "1 values for 2 ratios"),
        ({"dead_to_live": [1, 2], "ratio_weights": [0, 0]}, "is 0"),
        ({"load_weights": {"wind-halifx": 1}}, "Did you mean 'wind-halifax'"),
        ({"sweep": [{"loads": ["wind"]}]}, "'wind' is not in 'scenarios'"),
        ({"scenarios": ["dead"], "sweep": [{"dead_load_sd": 0.1}, {"dead_load_sd": 0.2}]}, "two dead loads"),
        ({"annual_year": "first"}, "Add that target"),
        ({"annual_target_beta": 4.2, "annual_year": "last"}, "'mean' or 'first'"),
        ({"annual_target_beta": 1.5}, "from 2.3 to 5.5"),
        ({"annual_target_beta": 3.0}, "both for a year and for the life"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        read_study(small() | changes)
