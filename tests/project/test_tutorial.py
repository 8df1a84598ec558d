"""The tutorial, as typed, and every figure that it quotes."""

import math
import re

import pandas as pd
import pytest
from helpers import ROOT
from pages import fenced, shell

PAGE = ROOT / "docs" / "tutorial.md"
TEXT = PAGE.read_text("utf-8")
pytestmark = pytest.mark.slow


def quoted_table():
    header, _, *rows = re.search(r"^\| `load`.*?\n\n", TEXT, re.DOTALL | re.MULTILINE)[0].strip().splitlines()
    cells = [[cell.strip(" `") or "nan" for cell in row.split("|")[1:-1]] for row in (header, *rows)]
    return pd.DataFrame(cells[1:], columns=cells[0]).set_index("load").astype(float)


def test_the_tutorial_as_typed(tmp_path):
    (tmp_path / "lvl.toml").write_text(fenced(PAGE, "toml")[0], "utf-8")
    _, understood, calibrated, _ = (shell(block, tmp_path) for block in fenced(PAGE, "sh"))
    assert set(fenced(PAGE, "text")[0].splitlines()) <= set(understood.splitlines())
    assert "WARNING" not in understood + calibrated and "synthetic" in calibrated
    fit = pd.read_csv(tmp_path / "lvl-fit" / "fit.csv").iloc[0]
    assert fit["r_hat_max"] <= 1.02 and fit["ess_min"] >= 400 and (tmp_path / "lvl-fit" / "fit.png").is_file()

    out, quoted = tmp_path / "lvl-run", quoted_table()
    found = pd.read_csv(out / "code.csv", index_col="load")
    exact = ["dead_to_live", "code_factor"]
    pd.testing.assert_frame_equal(found[exact], quoted[exact])
    design = pd.read_csv(out / "design.csv").query("model == 'bma'").set_index("scenario").loc[found["scenario"]]
    relative = (design["phi_se"] / design["phi"]).to_numpy()

    def error(name, of_loads, quantile=False):
        """From the draws, which are 500 of a chain, and from the loads. A 2.5% point errs 2.67 times as a mean does."""
        sd = (found[f"{name}_upper"] - found[f"{name}_lower"]) / 3.92
        return ((sd * (2.67 if quantile else 1)) ** 2 * (1 / 500 + 1 / fit["ess_min"]) + of_loads**2) ** 0.5

    at_code = "factor_at_code_resistance"
    errors = {
        "factor": error("factor", found["factor_se"]),
        "factor_lower": error("factor", found["factor_se"], quantile=True),
        "factor_upper": error("factor", found["factor_se"], quantile=True),
        "resistance_no_dol": error("resistance", found["resistance"] * relative) * found["factor"],
        at_code: error(at_code, found[at_code] * relative),
        "beta_as_coded": error("beta_as_coded", found["beta_as_coded_se"]),
    }
    assert {*exact, *errors} == set(quoted.columns)
    for name, own in errors.items():  # the page's value is rounded, and has the same error
        assert (abs(found[name] - quoted[name]) <= 0.005 + 3.5 * math.sqrt(2) * own).all(), found[name]

    # The US model's closed forms: the load borne for 50 years, over the strength in the lab's ramp.
    a, b, median, rate = 40, 46.3, 60, 720
    truth = (a - math.log(50 * 8760)) / (a + math.log(b * rate / median))
    assert f"give {truth:.2f}, which" in TEXT
    assert found.loc["dead", "factor_lower"] < truth < found.loc["dead", "factor_upper"]
    report = (out / "report.html").read_text("utf-8")
    for row in pd.read_csv(out / "code_factors.csv").itertuples():
        assert f"{row.factor:.2f} ({row.factor_lower:.2f} to {row.factor_upper:.2f})" in report


def test_the_workbook_can_be_rebuilt(tmp_path):
    script = ROOT / "workflows" / "rebuilding" / "tutorial_workbook.py"
    shell(f"python {script} --out .", tmp_path)
    built, bundled = (
        pd.read_excel(folder / "synthetic-lvl.xlsx", sheet_name=None, header=2, engine="openpyxl")
        for folder in (tmp_path, ROOT / "dolflow" / "data")
    )
    assert list(built) == list(bundled) == ["Short term", "Creep rupture"]
    for name, sheet in bundled.items():
        pd.testing.assert_frame_equal(built[name], sheet)
        assert all(f"`{header}`" in TEXT for header in sheet.columns[1:-1])
