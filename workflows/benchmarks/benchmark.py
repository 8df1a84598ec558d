"""Time, memory and error of the paper's study, and its ratio to compiled brute force. Run it on an idle machine.

python workflows/benchmarks/benchmark.py --out out/benchmark
python workflows/benchmarks/benchmark.py --out out/benchmark --parts time avx2 --against ../release/.venv/bin/python
"""

import platform
import re
import sys
import tempfile
import time
from statistics import median

import numpy as np
import pandas as pd
import xarray as xr
from measure import command_line, machine, measure, paper_with
from scipy.special import ndtri
from scipy.stats import norm

from dolflow.loads.base import Noise
from dolflow.models import paths
from dolflow.study.study import read_study

PARTS = ("time", "avx2", "first", "error", "crude", "input")
STAGES = ("start-up", "cells", "averaging", "tables and figures", "exit")


def errors(out):
    """Each cell's β and its standard error, over (model, …)."""
    store = xr.open_zarr(out / "study.zarr", chunks=None)
    beta = -ndtri(np.maximum(store.p_f.values, 1e-300))
    return store.model.values, beta, store.p_f_se.values / np.maximum(norm.pdf(beta), 1e-300)


def rms(values):
    return np.sqrt(np.mean(values**2))


def stages(usage):
    """The seconds of each of STAGES, from when the log's lines came."""

    def last(start):
        return [(at, line) for at, line in usage.lines if line.startswith(start)][-1]

    computed, line = last("Failure probabilities")
    begun = computed - float(re.search(r"([\d.]+) s$", line)[1])
    return np.diff([0, begun, computed, last("Averaging")[0], last("The report is")[0], usage.seconds])


def only_avx2():
    """The variables that keep numba, numpy and BLAS to the instructions of an ordinary laptop."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    return {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+f16c,+lzcnt,+movbe,+popcnt",
        "NPY_DISABLE_CPU_FEATURES": " ".join(name for name in found if re.match("AVX512|X86_V4", name)),
        "OPENBLAS_CORETYPE": "Haswell",
    }


class Benchmark:
    """Each of PARTS is a method."""

    def __init__(self, out, quick, against, repeats):
        self.out, self.quick, self.repeats = out, quick, 1 if quick else repeats
        self.pythons = {"paper": sys.executable} | ({"other": against} if against else {})
        self.seconds = None  # of the paper's study, once it has been timed

    def run(self, name, how=None, **changes):
        """`how` has keywords for `measure`. With no changes, this is `dolflow run paper`."""
        changes = ({"max_draws": 4, "scenarios": ["wind-halifax"]} if self.quick else {}) | changes
        study = paper_with(self.out / f"{name}.toml", **changes) if changes else "paper"
        how = {"every": None} | (how or {})
        return measure("run", study, "--out", self.out / name, "--workers", 2, "--overwrite", **how)

    def timed(self, suffix="", environment=None):
        """The installations take turns, so that a drift in the machine's speed falls on both."""
        hows = {name + suffix: {"python": python, "environment": environment} for name, python in self.pythons.items()}
        for how in () if self.quick else hows.values():
            self.run("compiling", how, max_draws=2)
        turns = [[self.run(name, how) for name, how in hows.items()] for _ in range(self.repeats)]
        medians = []
        for name, runs in zip(hows, zip(*turns, strict=True), strict=True):
            medians.append(median(usage.seconds for usage in runs))
            each, parts = [round(usage.seconds, 1) for usage in runs], np.median(list(map(stages, runs)), axis=0)
            print(f"{name}: median {medians[-1]:.2f} s of {each}, {median(u.cpu_seconds for u in runs):.1f} CPU s")
            print("  " + ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in zip(STAGES, parts, strict=True)))
        if len(medians) > 1:
            print(f"  ours takes {medians[0] / medians[1]:.3f} of the other's time")
        return medians[0]

    def time(self):
        self.seconds = self.timed()
        if not self.quick:
            print(f"peak memory: {self.run('paper', {'every': 0.1}).megabytes:.0f} MB")

    def avx2(self):
        if platform.machine() == "x86_64":
            self.timed("-avx2", only_avx2())

    def first(self):
        with tempfile.TemporaryDirectory() as empty:
            usage = self.run("first", {"environment": {"NUMBA_CACHE_DIR": empty}, "every": 0.5})
        print(f"first run, with compilation: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB")

    def error(self):
        if not self.seconds:
            self.run("paper")
        table = pd.read_csv(self.out / "paper" / "design.csv").drop(
            columns=["scenario", "target_beta", "model", "note"]
        )
        print(f"design table: {table.isna().sum().sum()} of {table.size} values empty")
        names, beta, error = errors(self.out / "paper")
        by_model = ", ".join(f"{name} {rms(error[k][beta[k] < 4.5]):.4f}" for k, name in enumerate(names))
        print(f"RMS error in β below 4.5: {rms(error[beta < 4.5]):.4f} ({by_model}); largest {error.max():.3f}")
        if self.quick:
            return
        self.run("other-seed", seed=2)
        difference = (beta - errors(self.out / "other-seed")[1])[beta < 4.5]
        print(f"  from the difference to another seed: {rms(difference) / 2**0.5:.4f}")
        self.run("rare", phi=np.geomspace(0.06, 0.5, 16).tolist())
        _, beta, error = errors(self.out / "rare")
        for k, name in enumerate(names):
            rare = error[k][(beta[k] > 4.5) & (beta[k] <= 6)]
            print(
                f"β from 4.5 to 6, {name}: RMS {rms(rare):.4f}, largest {rare.max():.3f}, "
                f"{np.mean(rare > 0.03):.2%} above 0.03"
            )

    def crude(self):
        """Brute force is linear in draws and trials. Only its damage kernels are timed, at the tabulated φ alone."""
        study, rng, seconds = read_study("paper"), np.random.default_rng(1), {}
        trials, draws = (50, 1) if self.quick else (1000, 10)
        for scenario in study.scenarios:
            stress = scenario.stress(50 * 8760.0, Noise(trials, rng))
            for each in study.candidates:
                pieces = rng.standard_normal((trials, each.model.effects))
                paths.crude(each.model, each.draws.row(0), pieces, stress, study.phis[:1])  # compiles
                start = time.process_time()
                for k in range(draws):
                    paths.crude(each.model, each.draws.row(k), pieces, stress, study.phis)
                scale = 100_000 / trials * len(each.draws) / draws / 2
                seconds[each.name] = seconds.get(each.name, 0) + (time.process_time() - start) * scale
        whole, parts = sum(seconds.values()), ", ".join(f"{name} {own:.0f}" for name, own in seconds.items())
        times = whole / (self.seconds or self.timed())
        print(f"crude at 100,000 trials on two cores, projected: {whole:.0f} s ({parts}), {times:.0f} times")

    def input(self):
        wrong = self.out / "wrong.toml"
        wrong.write_text('scenarios = ["residential"]\n[models.us]\ndraws = "hemlock"\n[models.gama]\ndraws = "x"\n')
        for label, arguments, status in (
            ("--help", ["--help"], 0),
            ("input error", ["run", wrong, "--out", self.out], 2),
        ):
            runs = [measure(*arguments, status=status, every=None) for _ in range(self.repeats)]
            print(f"{label}: {median(usage.seconds for usage in runs):.2f} s")


def main(out, quick, parts=None, against=None, repeats=5):
    print(machine())
    benchmark = Benchmark(out, quick, against, repeats)
    for part in parts or [part for part in PARTS if not (quick and part in ("avx2", "first"))]:  # those compile
        getattr(benchmark, part)()


if __name__ == "__main__":
    main(
        *command_line(
            __doc__,
            parts={"nargs": "+", "choices": PARTS, "help": "all when absent"},
            against={"metavar": "PYTHON", "help": "that of another installation, to time side by side"},
            repeats={"type": int, "default": 5, "help": "of each timing"},
        )
    )
