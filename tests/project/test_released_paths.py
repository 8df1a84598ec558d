"""The paths that the release had in workflows/ still work."""

import json
import subprocess
import sys

import pytest
from helpers import ROOT

WORKFLOWS = ROOT / "workflows"
FLAGS = {
    "benchmark": "--out --quick",
    "benchmark_calibration": "--out --workers --only --quick",
    "benchmark_scaling": "--out --quick",
    "hemlock_public": "--out --data --bundle --workers --quick",
    "notebook": "--out --quick",
    "own_tests": "--out --tests --workers --quick",
    "paper_results": "--out --quick",
    "reconstruct_draws": "--out --quick",
    "recovery": "--out --models --products --experiments --iterations --workers --quick",
}
FOLDERS = {"own-model": ("draws.csv", "plugins.py", "study.toml"), "own-site": ("maxima.csv", "study.toml")}
# One interpreter for all, because the imports are the whole cost.
HELP = """
import contextlib, io, json, runpy, sys
folder, *names = sys.argv[1:]
path, texts = [folder, *sys.path], {}
for name in names:
    sys.path[:], sys.argv[1:] = path, ["--help"]
    sys.modules.pop("measure", None)
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        runpy.run_path(f"{folder}/{name}.py", run_name="__main__")
    texts[name] = text.getvalue()
print(json.dumps(texts))
"""


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, "-X", "utf8", *arguments], cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_each_script_takes_its_released_flags(tmp_path):
    texts = json.loads(python("-c", HELP, WORKFLOWS, *FLAGS, cwd=tmp_path))
    for name, flags in FLAGS.items():
        assert set(flags.split()) <= set(texts[name].split()), name


def test_the_benchmarks_tools_can_be_imported():
    python("-c", "from measure import Usage, command_line, machine, measure, paper_with", cwd=WORKFLOWS)


def test_the_study_folders_are_whole():
    assert all((WORKFLOWS / folder / name).is_file() for folder, names in FOLDERS.items() for name in names)
