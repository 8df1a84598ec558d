"""Every example in workflows/ and every command in the docs, at a small size."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT
from pages import anchors, fenced, prose, shell

WORKFLOWS = ROOT / "workflows"
OTHERS = [file for file in (ROOT / "tests").rglob("test_*.py") if file.name != Path(__file__).name]
TESTS = "".join(file.read_text("utf-8") for file in OTHERS)
# A new script is run with `--quick --out`, unless another test calls script("its_stem", ...) or names "its_file.py".
SCRIPTS = {
    script.name: script
    for folder in ("examples", "benchmarks", "rebuilding")
    for script in sorted((WORKFLOWS / folder).glob("*.py"))
    if "--out" in script.read_text("utf-8")
    and f'script("{script.stem}"' not in TESTS
    and f'{script.name}"' not in TESTS
}
APART = ("measure.py", "snow_records.py", "eurocode_draws.py")
# What a script must print, if more than something.
PRINTS = {
    "benchmark.py": "RMS error in β below 4.5: 0.00",
    "benchmark_driver.py": "each further station",
    "benchmark_files.py": "MB to each worker",
    "benchmark_scaling.py": "per task:",
    "benchmark_stations.py": "3 stations cost",
    "benchmark_sweep.py": "are identical in the two",
    "notebook.py": "Correlation of p_F with mu_sigma0: -0.",
    "paper_results.py": "gamma is lowest",
    "reconstruct_draws.py": "canadian: kept 10 of",
}
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [page for page in DOCS if page.name != "tutorial.md" and (fenced(page, "sh") or fenced(page, "python"))]


@pytest.mark.slow
@pytest.mark.parametrize("script", [name for name in SCRIPTS if name not in APART])
def test_script(script, tmp_path):
    assert PRINTS.get(script, "\n") in shell(f"python {SCRIPTS[script]} --quick --out out", tmp_path)
    if script == "reconstruct_draws.py":
        for model in ("us", "canadian", "gamma"):
            bundled = pd.read_csv(ROOT / "dolflow" / "data" / "hemlock" / f"{model}.csv", nrows=10)
            pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / f"{model}.csv"), bundled)


@pytest.mark.slow
def test_the_snow_records(shared, tmp_path):
    assert "Denver-15-days" in shell(f"python {SCRIPTS['snow_records.py']} --quick --out out", tmp_path)


@pytest.mark.slow
def test_the_eurocode_draws_can_be_rebuilt(tmp_path):
    shell(f"python {SCRIPTS['eurocode_draws.py']} --draws 2 --out out", tmp_path)
    for model in ("us", "canadian"):
        bundled, built = (
            pd.read_csv(folder / f"{model}.csv").drop(columns="note").to_numpy()
            for folder in (ROOT / "dolflow" / "data" / "eurocode", tmp_path / "out")
        )
        assert abs(built[:, None] / bundled - 1).max(axis=-1).min(axis=-1).max() < 1e-3


def test_no_example_is_left_out():
    assert set(PRINTS) <= set(SCRIPTS)
    commands = "".join(block for page in PAGES for block in fenced(page, "sh"))
    for study in WORKFLOWS.rglob("study.toml"):
        assert f"dolflow run {study.relative_to(ROOT).as_posix()}" in commands


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_documented_commands_and_code(page, tmp_path):
    """`sh` and `python` blocks run in order. `console` blocks need a site or minutes, and have tests of their own."""
    for folder in ("workflows", "cluster"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for block in fenced(page, "sh"):
        for command in block.splitlines():
            shell(command, tmp_path)
    if code := fenced(page, "python"):
        (tmp_path / "page.py").write_text("\n".join(code), "utf-8")
        shell("python page.py", tmp_path)


@pytest.mark.parametrize(
    "page",
    [*DOCS, *(ROOT / folder / "README.md" for folder in ("results", "workflows"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link
