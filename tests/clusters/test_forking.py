"""Workers and figures in copies of the driver."""

import sys

import pytest
from helpers import python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems do not fork")

# A copy has the driver's modules.
SERVER = """
import multiprocessing, sys, threading, wave
from pathlib import Path
from dolflow.clusters.forking import start_server
from dolflow.store.lock import locked
with locked(Path("out")):
    {before}
    start_server([], ["colorsys"])
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        print(pool.apply(eval, ["[name in __import__('sys').modules for name in ('wave', 'colorsys')]"]))
        print(pool.apply(eval, ["[f.resolve().name for f in __import__('pathlib').Path('/proc/self/fd').iterdir()]"]))
"""


@pytest.mark.parametrize(
    ("before", "copied"),
    [
        ("pass", True),
        ("file = open('table.csv', 'w')", False),
        ("threading.Thread(target=threading.Event().wait, daemon=True).start()", False),
    ],
)
def test_the_driver_is_copied_only_when_that_is_safe(before, copied, tmp_path):
    done = python(SERVER.format(before=before), cwd=tmp_path, OPENBLAS_NUM_THREADS="1")
    modules, files = done.stdout.splitlines()
    assert modules == f"[{copied}, True]", done.stderr
    assert ".dolflow.lock" not in files
    assert "table.csv" not in files


def test_figures_are_drawn_elsewhere_in_order_and_here_if_that_process_dies():
    code = """
import os
from dolflow.reporting.drawing import draw_all
here = os.getpid()
def where(name):
    return lambda: (name, os.getpid() == here)
def fatal():
    return "done" if os.getpid() == here else os._exit(1)
print(draw_all({"a": [where(1), where(2)], "b": [], "c": [where(3)]}, 2))
print(draw_all({"a": [where(1), fatal]}, 2))
"""
    done = python(code)
    assert done.stdout.splitlines() == [
        "{'a': [(1, False), (2, False)], 'b': [], 'c': [(3, False)]}",
        "{'a': [(1, True), 'done']}",
    ], done.stderr
