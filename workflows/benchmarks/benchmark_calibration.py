"""Time calibration: the whole command, one ABC iteration, ten times the specimens, and pieces' own loads.

The tests are the two hemlock files in $DOLFLOW_SHARED/data/hemlock, or else the bundled example.

    python workflows/benchmarks/benchmark_calibration.py --out benchmark --workers 2
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import dolflow
from dolflow.calibration.abc import Comparison
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.prepared import Options, prepare
from dolflow.calibration.sampling.anneal import Anneal
from dolflow.calibration.sampling.jobs import advance
from dolflow.calibration.sampling.metropolis import Chain
from dolflow.calibration.sampling.proposal import Mixture
from dolflow.models import MODELS, paths
from dolflow.study.draws import load_draws
from dolflow.tables import write_csv
from dolflow.units import HOURS_PER_YEAR, STANDARD_RATE

AUTHORS_ABC_MS = 13.0  # for one proposal and its simulated experiment, on the hemlock files
# The standard deviations of log rate and log load, of the log hold before any second ramp, and the hours between looks.
OWN = {
    "recorded": (0.02, 0.01, None, None),
    "second-ramps": (0.02, 0.01, 0.02, None),
    "rates": (0.25, 0.01, None, None),
    "shares": (0.02, 0.25, None, None),
    "inspected": (0.02, 0.01, None, 168.0),
}
Figures = dict[str, float]


def per_proposal(tests: list[str], iterations: int, *, with_abc: bool = True) -> Figures:
    """CPU milliseconds for one Metropolis-Hastings proposal near the posterior, with all overhead."""
    plan, rng, figures = prepare(read_experiment(tests, Reading()), Options()), np.random.default_rng(1), {}
    targets = {name: Likelihood(fit, plan.trials) for name, (fit,) in plan.forms.items()}
    if with_abc:
        (canadian,) = plan.forms["canadian"]
        targets["abc"] = Comparison(canadian, plan.trials, Options.abc_width * canadian.setting.strength)
    for name, target in targets.items():
        start = Anneal(target, (max(iterations // 10, 20), len(target.fit.coordinates)), np.ones(1), rng)
        while not start.done:
            start = advance(start)
        chain = Chain(target, np.ones(1), start.scores[:1], rng)
        chain.extend(iterations, [start.scores], [Mixture(start.scores, rng)])
        before = time.process_time()
        chain = advance(chain)
        figures[f"{name}: ms per proposal"] = 1000 * (time.process_time() - before) / (2 * len(chain.visited))
    if with_abc:
        figures["abc: times the authors' speed"] = AUTHORS_ABC_MS / figures["abc: ms per proposal"]
    return figures


def command(name: str, tests: list[str], args: argparse.Namespace) -> Figures:
    out = args.out / name
    words = [*tests, "--out", str(out), "--overwrite", "--workers", str(args.workers)]
    words += ["--quick", "--models", "us"] if args.quick else ["--models", args.models]
    before = time.perf_counter()
    subprocess.run([sys.executable, "-m", "dolflow", "calibrate", *words], check=True, stdout=sys.stderr)
    seconds, fit = time.perf_counter() - before, pd.read_csv(out / "fit.csv")
    return {
        f"{name}: seconds": seconds,
        f"{name}: greatest R-hat": fit["r_hat_max"].max(),
        f"{name}: least ESS": fit["ess_min"].min(),
    }


def scaling(args: argparse.Namespace) -> Figures:
    theta, figures = load_draws("canadian", "hemlock-point", Path()).row(0), {}
    for factor in (1, 10):
        path = args.out / f"tests-{factor}.csv"
        groups = [{"pieces": 139 * factor}, {"pieces": 300 * factor, "load": 31.0, "hold": 8760}]
        dolflow.simulate("canadian", theta, groups, out=path, overwrite=True)
        figures |= command(f"{439 * factor}-pieces", [str(path)], args)
    ratio = figures["4390-pieces: seconds"] / figures["439-pieces: seconds"]
    return figures | {"ten times the pieces: times the time": ratio}


def write_own(path: Path, design: str, pieces: int, scatter: float) -> None:
    """Ramps and year-long holds at two levels. A `scatter` of 0 gives the nominal twin."""
    (rates, loads, holds, look), rng = OWN[design], np.random.default_rng(1)
    factors = np.exp(scatter * np.array([[rates], [loads], [holds or 0]]) * rng.standard_normal((3, pieces)))
    rate, load = STANDARD_RATE * factors[0], rng.choice([np.inf, 31, 22], pieces, p=[0.3, 0.4, 0.3]) * factors[1]
    hold = np.where(np.isfinite(load) & (holds is not None), HOURS_PER_YEAR * factors[2], np.inf)
    theta = load_draws("canadian", "hemlock-point", Path()).row(0)
    hours = paths.failure_times(MODELS["canadian"], theta, np.column_stack([rate, load, hold]), rng)
    end = HOURS_PER_YEAR if holds is None else np.inf
    table = {"failed": (hours <= end).astype(int), "rate (MPa/h)": rate, "load (MPa)": load, "hold (h)": hold}
    if look:
        found, seen = np.isfinite(load) & (hours <= end), np.floor(hours / look) * look
        table["intact_at (h)"], hours = np.where(found, seen, np.nan), np.where(found, seen + look, hours)
    pd.DataFrame({"time (h)": np.minimum(hours, end)} | table).replace(np.inf, np.nan).to_csv(path, index=False)


def own(args: argparse.Namespace) -> Figures:
    """2,000 pieces with their own recorded settings, against the same design at its nominal values.

    The whole command's time also depends on how soon its chains happen to mix. That of a proposal does not.
    """
    figures: Figures = {}
    for design in args.designs.split(",")[: 1 if args.quick else None]:
        proposals = []
        for name, scatter in ((f"{design}-nominal", 0.0), (f"{design}-own", 1.0)):
            write_own(path := args.out / f"{name}.csv", design, 200 if args.quick else 2000, scatter)
            figures |= command(name, [str(path)], args)
            proposals.append(per_proposal([str(path)], 25 if args.quick else 500, with_abc=False))
        for label, nominal in proposals[0].items():
            figures[f"{design}, {label.split(':')[0]}: times a proposal"] = proposals[1][label] / nominal
        figures[f"{design}: times the time"] = figures[f"{design}-own: seconds"] / figures[f"{design}-nominal: seconds"]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", choices=["proposals", "command", "scaling", "own"])
    parser.add_argument("--models", default="us,canadian,gamma")
    parser.add_argument("--designs", default=",".join(OWN), help="for --only own: any of %(default)s")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    hemlock = sorted(Path(os.environ.get("DOLFLOW_SHARED", ""), "data", "hemlock").glob("*.txt"))
    name, tests = ("hemlock", list(map(str, hemlock))) if hemlock else ("example", ["example"])
    parts = {
        "proposals": lambda: per_proposal(tests, 50 if args.quick else 1500),
        "command": lambda: command(name, tests, args),
        "scaling": lambda: scaling(args),
        "own": lambda: own(args),
    }
    print(f"Tests: {name}. Workers: {args.workers}.")
    figures: Figures = {}
    for part in [args.only] if args.only else parts:
        for label, value in parts[part]().items():
            print(f"{label:44}{value:10.3f}", flush=True)
            figures[label] = value
    write_csv(args.out / "benchmark.csv", ["figure", "value"], figures.items())


if __name__ == "__main__":
    main()
