import math

import pandas as pd
import pytest
from helpers import point

from dolflow import InputError
from dolflow.study.draws import load_draws

LN_PSI = math.log(145.0377)


def read(tmp_path, model, text):
    (tmp_path / "draws.csv").write_text(text, encoding="utf-8")
    return load_draws(model, "draws.csv", tmp_path)


def table(*rows):
    return "\n".join(",".join(map(str, line)) for line in [rows[0], *(row.values() for row in rows)]) + "\n"


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("us", {"w": -0.4}, "w is -0.4"),
        ("us", {"w": "nan"}, "'nan'"),
        ("us", {"A": ""}, "empty"),
        ("us", {"A": 5}, "no load"),
        ("us", {"B": 0.0123}, "not B/τ_M"),
        ("us", {"tau_M": 6468}, "not wood"),
        ("canadian", {"sigma_n": -0.1}, "sigma_n is -0.1"),
        ("canadian", {"mu_a": -2.646 - LN_PSI}, "in psi"),
        ("canadian", {"mu_a": -12.6, "mu_c": -46.4}, "add 9.954"),
        ("canadian", {"mu_b": 39}, "log or logit"),
        ("gamma", {"t1": 5000}, "out of order"),
        ("gamma", {"xi": 0}, "xi is 0"),
        ("gamma", {"u": 0.00058, "tau_star": 631}, "not wood"),
    ],
)
def test_an_impossible_draw_is_refused_by_file_and_row(model, changes, message, tmp_path):
    with pytest.raises(InputError, match=f"draws.csv, row 3.*{message}"):
        read(tmp_path, model, table(point(model), point(model) | changes))


def test_the_authors_headerless_files_are_in_psi(tmp_path):
    assert read(tmp_path, "us", f"68.5,{79.7 / 6467.75},0.426\n").row(0) == pytest.approx(point("us"), rel=2e-4)
    psi = point("canadian") | {"mu_a": -2.646 - LN_PSI, "mu_c": -36.446 - LN_PSI}
    draws = read(tmp_path, "canadian", " ".join(map(str, psi.values())) + "\n")
    assert draws.row(0) == pytest.approx(point("canadian"))
    assert "psi" in draws.notes[0]


def test_a_headerless_canadian_file_in_mpa_is_not_taken_for_psi(tmp_path):
    with pytest.raises(InputError, match="header"):
        read(tmp_path, "canadian", ",".join(map(str, point("canadian").values())) + "\n")


def test_a_spreadsheets_draws(tmp_path):
    text = "Posterior draws\n\nid;W;a;b;Tau M (psi)\n1;0,426;68,5;79,7;6468,68\n"
    assert read(tmp_path, "us", text).row(0) == pytest.approx(point("us"), rel=1e-6)


def test_gamma_breakpoints_follow_the_columns(tmp_path):
    assert read(tmp_path, "gamma", "u,a1,tau_star,xi\n0.08,0.02,4,0.27\n").parameters == ("u", "a1", "tau_star", "xi")
    with pytest.raises(InputError, match="no column 't3'"):
        read(tmp_path, "gamma", table(point("gamma") | {"a4": 0.2}))


def test_draws_from_a_data_frame(tmp_path):
    assert load_draws("us", pd.DataFrame([point("us")] * 2), tmp_path).row(1) == point("us")
    with pytest.raises(InputError, match=r"row 2.*finite"):
        load_draws("us", point("us") | {"w": [0.4, math.nan]}, tmp_path)


def test_reconstructed_draws_say_so(tmp_path):
    for model in ("us", "canadian", "gamma"):
        draws = load_draws(model, "hemlock", tmp_path)
        assert len(draws) == 500
        assert "reconstructed" in draws.notes[0]
