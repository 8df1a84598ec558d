"""Timing a dolflow command and watching its memory, for the benchmarks."""

import argparse
import contextlib
import os
import platform
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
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
    cpu_seconds: float = 0.0  # of the whole machine meanwhile
    lines: tuple[tuple[float, str], ...] = ()  # of the log, each with its time


def command_line(description, **more):
    """The output folder, made if need be, whether to be quick, and `more` options, given by argparse's keywords."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="only check that the script works")
    for name, keywords in more.items():
        parser.add_argument(f"--{name}", **keywords)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    return options.out, options.quick, *(getattr(options, name) for name in more)


def machine():
    lines = info.read_text().splitlines() if (info := Path("/proc/cpuinfo")).exists() else []
    names = [line for line in lines if line.startswith("model name")]
    processor = names[0].split(":")[1].strip() if names else platform.processor() or platform.machine()
    return f"{os.cpu_count()} × {processor}, Python {platform.python_version()}"


def measure(*arguments, environment=None, status=0, python=sys.executable, every=0.5):
    """Memory is read `every` so many seconds, which takes some time too, or never if that is None.

    Linux only, for its accounting of shared memory.
    """
    command = [python, "-P", "-m", "dolflow", *map(str, arguments)]  # -P: not the dolflow in the current folder
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "env": os.environ | (environment or {})}
    busy, start = _busy(), time.perf_counter()
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **options) as running:
        with ThreadPoolExecutor(2) as threads:
            reading = threads.submit(lambda: [(time.perf_counter() - start, line) for line in running.stderr])
            watching = threads.submit(_peaks, running, every)
            code, seconds, busy = running.wait(), time.perf_counter() - start, _busy() - busy
        lines, (total, worker, driver) = reading.result(), watching.result()
    text = "".join(line for _, line in lines)
    if code != status:
        raise SystemExit(text)
    return Usage(seconds, total / 1e6, worker / 1e6, text, driver / 1e6, busy, tuple(lines))


def _busy():
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def _peaks(running, every):
    """Bytes in all processes, in the largest worker, and in the driver."""
    total = worker = driver = 0
    while every and running.returncode is None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(running.pid)
            children = [child.memory_full_info() for child in process.children(recursive=True)]
            own = process.memory_full_info()
            driver = max(driver, own.rss)
            total = max(total, own.pss + sum(child.pss for child in children))
            worker = max([worker, *(child.rss for child in children)])
        time.sleep(every)
    return total, worker, driver


def paper_with(path, **changes):
    """Write the paper's study with some keys changed."""
    path.write_text(tomli_w.dumps(tomllib.loads((DATA / "paper.toml").read_text("utf-8")) | changes), "utf-8")
    return path
