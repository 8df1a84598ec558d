"""Timing a dolflow command and watching its memory, for the benchmarks."""

import argparse
import contextlib
import os
import platform
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import NamedTuple

import psutil
import tomli_w

from dolflow.study.source import DATA


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # peak over all processes, with shared pages counted once
    worker_megabytes: float  # peak resident size of the largest worker
    log: str
    driver_megabytes: float  # peak resident size


def command_line(description):
    """The output folder, made if need be, and whether to be quick."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="only check that the script works")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    return options.out, options.quick


def machine():
    lines = info.read_text().splitlines() if (info := Path("/proc/cpuinfo")).exists() else []
    names = [line for line in lines if line.startswith("model name")]
    processor = names[0].split(":")[1].strip() if names else platform.processor() or platform.machine()
    return f"{os.cpu_count()} × {processor}, Python {platform.python_version()}"


def measure(*arguments, environment=None, status=0):
    """Linux only, for its accounting of shared memory."""
    total = worker = driver = 0
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        command = [sys.executable, "-m", "dolflow", *map(str, arguments)]
        running = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log, env=os.environ | (environment or {}))
        process = psutil.Process(running.pid)
        while True:
            try:
                code = running.wait(0.5)
                break
            except subprocess.TimeoutExpired:
                with contextlib.suppress(psutil.Error):
                    children = [child.memory_full_info() for child in process.children(recursive=True)]
                    own = process.memory_full_info()
                    driver = max(driver, own.rss)
                    total = max(total, own.pss + sum(child.pss for child in children))
                    worker = max([worker, *(child.rss for child in children)])
        seconds = time.perf_counter() - start
        log.seek(0)
        text = log.read()
    if code != status:
        raise SystemExit(text)
    return Usage(seconds, total / 1e6, worker / 1e6, text, driver / 1e6)


def paper_with(path, **changes):
    """Write the paper's study with some keys changed."""
    path.write_text(tomli_w.dumps(tomllib.loads((DATA / "paper.toml").read_text("utf-8")) | changes), "utf-8")
    return path
