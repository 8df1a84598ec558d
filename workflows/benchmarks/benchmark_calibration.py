"""Time calibration: the whole command, one proposal, skewed strengths, ten times the pieces, and pieces' own loads.

The tests are the two hemlock files in $DOLFLOW_SHARED/data/hemlock, or else the bundled example.

    python workflows/benchmarks/benchmark_calibration.py --out benchmark --workers 2
    python workflows/benchmarks/benchmark_calibration.py --out benchmark --parts command --against OTHER/bin/python
"""

import argparse
import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import machine, measure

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
# Weibull strengths with a CoV of 0.27: their log is skewed to the left, as a graded product's is.
SKEWED = {"A": 68.5, "B": 79.7, "weibull_shape": 4.2, "tau_M": 44.6}
PARTS = ("proposals", "command", "skewed", "scaling", "own")
Figures = dict[str, float]


def per_proposal(tests: list[str], iterations: int, *, with_abc: bool = True) -> Figures:
    """CPU milliseconds for one Metropolis-Hastings proposal near the posterior, with all overhead."""
    plan, rng, figures = prepare(read_experiment(tests, Reading()), Options()), np.random.default_rng(1), {}
    targets = {name: Likelihood(fit, plan.trials) for name, (fit,) in plan.forms.items()}
    if with_abc:
        (canadian,) = plan.forms["canadian"]
        targets["abc"] = Comparison(canadian, plan.trials, Options.abc_width * canadian.setting.strength)
    for name, target in targets.items():
        start = Anneal(target, (max(iterations // 4, 20), len(target.fit.coordinates)), np.ones(1), rng)
        while not start.done:
            start = advance(start)
        chain = Chain(target, np.ones(1), start.scores[:1], rng)
        chain.extend(iterations, [start.scores], [Mixture(start.scores, rng)])
        before = time.process_time()
        chain = advance(chain)
        proposals = len(chain.visited) + sum(len(values) for _, values in chain.tried[0])
        figures[f"{name}: ms per proposal"] = 1000 * (time.process_time() - before) / proposals
    if with_abc:
        figures["abc: times the authors' speed"] = AUTHORS_ABC_MS / figures["abc: ms per proposal"]
    return figures


def command(name: str, tests: list[str], args: argparse.Namespace, *more: str, repeats: int = 1) -> Figures:
    """Medians over seeds 1 to `repeats`, since the time depends on how soon the chains happen to mix."""
    pythons = {name: sys.executable} | ({f"{name}, other": args.against} if args.against else {})
    words = [*tests, *more, "--overwrite", "--workers", str(args.workers)]
    words += ["--quick", "--models", "us"] if args.quick else ["--models", args.models]
    runs = []
    for seed in range(1, repeats + 1):
        runs.append(run := {})
        for label, python in pythons.items():
            out = args.out / label.replace(", ", "-")
            usage = measure("calibrate", *words, "--seed", seed, "--out", out, python=python, every=None)
            fit = pd.read_csv(out / "fit.csv")
            run |= {f"{label}: seconds": usage.seconds, f"{label}: CPU seconds": usage.cpu_seconds}
            run |= {f"{label}: greatest R-hat": fit["r_hat_max"].max(), f"{label}: least ESS": fit["ess_min"].min()}
        print(f"Seed {seed}:", "; ".join(f"{label} {value:.4g}" for label, value in run.items()), file=sys.stderr)
    figures = pd.DataFrame(runs).median().to_dict()
    if args.against:
        figures[f"{name}: share of the other's time"] = figures[f"{name}: seconds"] / figures[f"{name}, other: seconds"]
    return figures


def whole(name: str, tests: list[str], args: argparse.Namespace) -> Figures:
    if not args.quick:  # so that neither installation compiles while it is timed
        for python in filter(None, (sys.executable, args.against)):
            words = ["--quick", "--models", args.models, "--out", args.out / "first", "--overwrite"]
            measure("calibrate", *tests, *words, python=python, every=None)
    return command(name, tests, args, repeats=1 if args.quick else args.repeats)


def skewed(args: argparse.Namespace) -> Figures:
    """2,500 ramps: alone, with two holds of a year, and those again fitted to the lower tail."""
    ramps, figures = [{"pieces": 200 if args.quick else 2500}], {}
    holds = [{"pieces": 200, "load": load, "until": HOURS_PER_YEAR} for load in (28, 22)]
    cases = {"ramps": (ramps, ()), "holds": (ramps + holds, ()), "tail": (ramps + holds, ("--lower-tail", "0.3"))}
    for name, (groups, more) in list(cases.items())[: 1 if args.quick else None]:
        dolflow.simulate("us", SKEWED, groups, out=(path := args.out / f"skewed-{name}.csv"), overwrite=True)
        figures |= command(f"skewed-{name}", [str(path)], args, *more)
    return figures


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
            proposals.append(per_proposal([str(path)], 25 if args.quick else 200, with_abc=False))
        for label, nominal in proposals[0].items():
            figures[f"{design}, {label.split(':')[0]}: times a proposal"] = proposals[1][label] / nominal
        figures[f"{design}: times the time"] = figures[f"{design}-own: seconds"] / figures[f"{design}-nominal: seconds"]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--parts", "--only", nargs="+", choices=PARTS, default=PARTS, help="all when absent")
    parser.add_argument("--against", metavar="PYTHON", help="that of another installation, to time side by side")
    parser.add_argument("--repeats", type=int, default=3, help="seeds, for the part `command`")
    parser.add_argument("--models", default="us,canadian,gamma")
    parser.add_argument("--designs", default=",".join(OWN), help="for the part `own`: any of %(default)s")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    hemlock = sorted(Path(os.environ.get("DOLFLOW_SHARED", ""), "data", "hemlock").glob("*.txt"))
    name, tests = ("hemlock", list(map(str, hemlock))) if hemlock else ("example", ["example"])
    parts = {
        "proposals": lambda: per_proposal(tests, 25 if args.quick else 500),
        "command": lambda: whole(name, tests, args),
        "skewed": lambda: skewed(args),
        "scaling": lambda: scaling(args),
        "own": lambda: own(args),
    }
    print(f"{machine()}. Tests: {name}. Workers: {args.workers}.")
    figures: Figures = {}
    for part in args.parts:
        for label, value in parts[part]().items():
            print(f"{label:44}{value:10.3f}", flush=True)
            figures[label] = value
    write_csv(args.out / "benchmark.csv", ["figure", "value"], figures.items())


if __name__ == "__main__":
    main()
