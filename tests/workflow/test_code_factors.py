"""code.csv against members that are sized by hand and run with no code, and the pages that summarise it."""

import numpy as np
import pandas as pd
import pytest
from helpers import estimate, study
from printing import assert_prints_whole
from scipy.special import ndtri

import dolflow
from dolflow.reporting.grouping import by_kind
from dolflow.reporting.terminal import run_text
from dolflow.study.study import read_study
from dolflow.tables import write_csv
from dolflow.tables.stream import stream_csv

BASE = study(models=["canadian"], max_draws=4, years=10, phi=[0.7], scenarios=["wind-halifax"])
TARGET = 3.0


def plain_beta(ratio, size):
    """With and without DOL, where the characteristic strength carries `size` nominal live loads."""
    tables = BASE | {"dead_to_live": ratio, "phi": [(1.25 * ratio + 1.5) / size]}
    ((p, _),) = estimate(tables).values()
    return -ndtri(p).mean(axis=(1, 2))


@pytest.fixture(scope="module")
def swept(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    tables = BASE | {"code": "eurocode", "dead_to_live": [0.25, 6], "scenarios": ["wind-halifax", "dead"]}
    results = dolflow.run(tables | {"annual_target_beta": [3.6]}, folder, client=client)
    rows = pd.read_csv(folder / "code.csv").query("target_beta == @TARGET and load == 'wind-halifax'")
    return folder, results, rows.set_index("dead_to_live")


@pytest.mark.slow
@pytest.mark.parametrize(("ratio", "governs"), [(0.25, "6.10: 1.35 G + 1.5 wind"), (6, "6.10: 1.35 G")])
def test_the_factors_size_a_member_of_the_target_beta(swept, ratio, governs):
    row = swept[2].loc[ratio]
    both, dead = 1.35 * ratio + 1.5, 1.35 * ratio
    assert (row.governs, row.code_factor, row.period) == (governs, 1.1, "life")
    printed = plain_beta(ratio, 1.3 * max(both / 1.1, dead / 0.6))
    assert [row.beta_as_coded, row.beta_as_coded_no_dol] == pytest.approx(printed, abs=0.005)
    assert row.beta_no_dol_no_factor == pytest.approx(plain_beta(ratio, 1.3 * both)[1], abs=0.005)
    assert plain_beta(ratio, row.resistance_no_dol * both / row.factor)[0] == pytest.approx(TARGET, abs=0.005)
    assert plain_beta(ratio, row.resistance_no_dol * both)[1] == pytest.approx(TARGET, abs=0.005)
    assert row.resistance == pytest.approx(1.3 / row.factor_at_code_resistance)
    assert row.resistance == pytest.approx(row.resistance_no_dol / row.factor)
    assert (row.governs_calibrated == row.combination) == (both / row.factor >= dead / 0.6)


@pytest.mark.slow
def test_nbcc_has_its_own_convention_also_where_dead_load_leads(client, tmp_path):
    results = dolflow.run(BASE | {"code": "nbcc", "dead_to_live": 20}, tmp_path, client=client)
    row, pooled = (results[name].to_dataset().squeeze() for name in ("code", "code_factors"))
    assert row.factor == pytest.approx(results["design"].k_d.sel(model="bma").item() / 0.8)
    for resistance, factor, beta in ((row.resistance_no_dol, row.factor, TARGET), (0.9, 0.65, row.beta_as_coded)):
        assert plain_beta(20, float(1.4 * 20 / (resistance * 0.8 * factor)))[0] == pytest.approx(float(beta), abs=0.005)
    assert (row.code_factor, pooled.code_factor) == (0.65, 1.15)
    assert pooled.resistance_no_dol.item() == pytest.approx(row.resistance_no_dol.item(), rel=1e-3)
    for name in ("factor", "factor_lower", "factor_upper"):
        assert pooled[name].item() * 0.65 / 1.15 == pytest.approx(row[name].item(), rel=1e-3)
    assert "the calibrated K_D is" in run_text(results)


@pytest.mark.slow
def test_new_columns_come_last_and_design_rewrites_the_code_tables(swept):
    folder = swept[0]
    summary, design = (list(pd.read_csv(folder / f"{name}.csv")) for name in ("summary", "design"))
    assert (summary[:4], summary[-3:]) == (
        ["scenario", "phi", "model", "weight"],
        ["unresolved", "dead_to_live", "load"],
    )
    assert design[-5:] == ["note", "phi_predictive_draws_se", "dead_to_live", "load", "period"]
    dolflow.design(folder, [2.5, TARGET])
    written = {name: pd.read_csv(folder / f"{name}.csv") for name in ("code", "code_factors")}
    dolflow.report(folder)
    for name, table in written.items():
        assert set(zip(table.target_beta, table.period, strict=True)) == {(2.5, "life"), (3, "life"), (3.6, "mean")}
        pd.testing.assert_frame_equal(table, pd.read_csv(folder / f"{name}.csv"))


@pytest.mark.slow
def test_page_one_answers_in_the_codes_terms(swept, browser):
    folder, results, _ = swept
    assert_prints_whole(browser, folder / "report.html", one_page=True)
    factor = results["code_factors"].factor.sel(action="wind", target_beta=TARGET).item()
    for text in (browser.inner_text("#page-one"), run_text(results)):
        for words in (f"k_mod is {factor:.2f} for wind", "γ_M", "third-party quotes", "3.6, mean year of 10"):
            assert words in text


@pytest.mark.slow
def test_many_stations_are_summarised(client, browser, tmp_path):
    rng = np.random.default_rng(1)
    rows = [(f"<b>{k}", year, rng.gumbel(100, 10 + 4 * k)) for k in range(8) for year in range(1990, 2002 + k % 2)]
    write_csv(tmp_path / "snow.csv", ["station", "year", "snow load"], [*rows, ("short", 1990, 5.0)])
    loads = {"land": {"kind": "snow", "maxima": str(tmp_path / "snow.csv"), "stations": "all", "segments": 1}}
    tables = BASE | {"scenarios": ["land"], "loads": loads, "dead_to_live": [0.25, 0.5], "store": "compact"}
    results = dolflow.run(tables, out := tmp_path / "out", client=client)
    assert_prints_whole(browser, out / "report.html", one_page=True)
    code, each = pd.read_csv(out / "code.csv"), pd.read_csv(out / "warnings.csv")
    assert code.factor.tolist() == pytest.approx(results["design"].k_d.sel(model="bma").values.ravel())
    assert code.beta_as_coded.isna().all()
    assert code.factor.min() < results["code_factors"].factor.item() < code.factor.max()
    assert each[each.level == "left out"].about.tolist() == ["land/short"]
    assert set(code.load) <= set(each.about)
    assert len(results.attrs["warnings"]) < 5
    assert browser.locator("b").count() == 0
    for text in (browser.inner_text("body"), run_text(results)):
        assert text.split("land, worst")[1].split()[0] == code.load[code.phi.idxmin()]
        assert "land/short" in text


def test_warnings_are_grouped_by_kind_and_none_is_lost():
    short = [(f"a/{k}", f"s{k}.csv has only {k} winters ('Oslo {k}'). Find more.") for k in range(1, 900)]
    same, few = [(name, "It is odd.") for name in "xy"], [("x", "A gap of 3 days."), ("y", "A gap of 4 days.")]
    said = by_kind([("", "About all."), *short, ("", "About all 2."), *same, *few])
    assert said[1].startswith("a/1 and 898 more")
    assert said[1].endswith(short[0][1])
    assert said[:1] + said[2:] == ["About all.", "About all 2.", "x and y: It is odd.", *map(": ".join, few)]


@pytest.mark.parametrize("name", ["Oslo", "Tromsø"])
def test_a_streamed_table_has_the_bytes_of_a_held_one(tmp_path, name):
    header, rows = ["site", "x"], [["=1", 0.1], ['a,"b"', np.nan], [name, None]]
    write_csv(tmp_path / "held.csv", header, rows)
    stream_csv(tmp_path / "streamed.csv", header, lambda: iter(rows))
    assert (tmp_path / "held.csv").read_bytes() == (tmp_path / "streamed.csv").read_bytes()


@pytest.mark.slow
def test_a_target_beyond_the_estimator_has_no_factor(client, tmp_path):
    tables = study(models=["us"], code="eurocode", dead_to_live=[0, 1], estimator="crude", histories=2000, years=2)
    results = dolflow.run(tables | {"target_beta": [1, 3.5, 6]}, tmp_path, client=client)
    assert results["code_factors"].factor.notnull().values.tolist() == [[True, False, False]]
    assert "does not show which k_mod reaches β = 6" in run_text(results)


def test_the_eurocode_draws_ask_for_their_own_strength():
    (warning,) = read_study(study("eurocode", ["us"])).warnings
    assert "had 24 MPa" in warning
