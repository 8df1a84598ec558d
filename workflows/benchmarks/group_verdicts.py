"""How often does `calibrate --by` call like groups different, and how often groups whose K_D are 15% apart?

Experiments of hemlock's design are simulated from a model's point estimate, and from the same with a K_D 15% lower.
Each is calibrated once, and then compared with every other. Finished ones are kept, so a run can be extended.

    python workflows/benchmarks/group_verdicts.py --out verdicts --truths us --models us --experiments 30
"""

import argparse
import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import dolflow
from dolflow.calibration.intake.reading import Reading
from dolflow.calibration.options import Options
from dolflow.comparison.execute import calibrate_groups
from dolflow.comparison.groups import prepare_groups
from dolflow.comparison.measured import Measured
from dolflow.comparison.verdict import ALIKE, DIFFER, judge
from dolflow.estimate.targets import Target
from dolflow.fits.fitted import first_study
from dolflow.fits.read import load_draws
from dolflow.graph.own_phis import own_log_phis
from dolflow.study.study import read_study
from dolflow.tables import write_csv
from dolflow.units import STANDARD_RATE

DESIGN = [{"pieces": 139}, {"pieces": 300, "load": 31.0, "hold": 8760}]
RATIO = 0.85
# For each model, a change that speeds up damage and leaves the short-term strength nearly as it is: 0 is none.
CHANGES = {
    "us": lambda theta, step: {"A": theta["A"] - 40 * step, "B": theta["B"] - 40.7 * step},
    "canadian": lambda theta, step: {"mu_c": theta["mu_c"] + 30 * step},
    "gamma": lambda theta, step: {name: theta[name] * (1 + 3 * step) for name in ("a2", "a3")},
}


def truths(model: str) -> dict[str, dict[str, float]]:
    theta, steps = load_draws(model, "hemlock-point", Path()).row(0), np.linspace(0, 1, 21)
    study = read_study(
        first_study("Truths", 1)
        | {
            "reference_rate": f"{STANDARD_RATE} MPa/h",
            "models": {model: {"draws": theta | CHANGES[model](theta, steps)}},
        }
    )
    logs = own_log_phis(None, study, study.scenarios, [Target(3.0)])[model][:, 0]
    k_d = np.exp((logs[..., 0] - logs[..., 1]).mean(axis=0))
    assert (np.diff(k_d) < 0).all() and k_d[-1] < RATIO * k_d[0], k_d
    change = CHANGES[model](theta, float(np.interp(RATIO * k_d[0], k_d[::-1], steps[::-1])))
    print(f"{model}: K_D is {k_d[0]:.3f}, and {RATIO * k_d[0]:.3f} with", {k: round(v, 3) for k, v in change.items()})
    return {"hemlock": theta, "lower": theta | change}


def experiment(model: str, thetas: dict[str, dict[str, float]], number: int, options: dict) -> list[Measured]:
    """One group from each truth."""
    frames = [
        dolflow.simulate(model, theta, DESIGN, resolution=1e-6, seed=2 * number + index).to_dataframe().assign(lot=name)
        for index, (name, theta) in enumerate(thetas.items())
    ]
    tests = pd.concat(frames, ignore_index=True)
    groups = prepare_groups(tests, Reading(), Options(seed=number, **options), "lot", {"seed": 1})
    return [each.measured for each in calibrate_groups(groups, None)]


def share(outcomes: np.ndarray) -> tuple[float, float]:
    """The mean over (experiment, experiment), and its standard error.

    Pairs that share an experiment are not independent, so the error is the jackknife's, by experiment.
    """
    count = len(outcomes)
    if count < 3:
        return float(np.nanmean(outcomes)), np.nan
    without = [np.nanmean(np.delete(np.delete(outcomes, k, 0), k, 1)) for k in range(count)]
    return float(np.nanmean(outcomes)), float(np.sqrt((count - 1) * np.var(without)))


def rates(pool: list[list[Measured]]) -> dict[str, dict[str, float]]:
    """For each kind of pair, the shares of its verdicts. `apart` counts only pairs that share no experiment."""
    count, found = len(pool), {}
    like = [(first, second, truth, truth) for first, second in combinations(range(count), 2) for truth in (0, 1)]
    unlike = [(first, second, 0, 1) for first, second in np.ndindex(count, count)]
    for name, pairs, true in (("one truth", like, 1.0), ("15% apart", unlike, RATIO)):
        table = np.full((count, count, 2, 5), np.nan)
        for first, second, one, other in pairs:
            (verdict,) = judge([pool[first][one], pool[second][other]])
            covers, width = verdict.lower <= true <= verdict.upper, np.log(verdict.upper / verdict.lower)
            differ, alike = verdict.kind == DIFFER, verdict.kind == ALIKE
            table[first, second, other] = differ, differ or verdict.only_as_tested, alike, covers, width
        firsts = np.arange(0, count - 1, 2)
        apart = table[firsts, firsts + 1, :, 0] if true == 1 else table[range(count), range(count), 1, 0]
        found[name] = {"groups": 2 * count, "pairs": len(pairs)}
        for index, what in enumerate(("differ", "or_as_tested", "alike", "covers")):
            found[name][what], found[name][f"{what}_se"] = share(table[..., index])
        found[name] |= {"width": np.nanmedian(table[..., -1]), "differ_apart": apart.sum(), "apart": apart.size}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--truths", nargs="+", choices=list(CHANGES), default=["us"])
    parser.add_argument("--models", nargs="+", default=["us"], help="those that are fitted")
    parser.add_argument("--experiments", type=int, default=30, help="from each truth")
    parser.add_argument("--iterations", type=int, default=300, help="the most for each of two chains")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    options = {"models": args.models, "chains": 2, "iterations": args.iterations, "draws": 200, "quick": args.quick}
    rows = []
    for model in args.truths:
        thetas, pool = truths(model), []
        for number in range(2 if args.quick else args.experiments):
            path = (
                args.out
                / f"{model}-by-{'-'.join(args.models)}-{'quick' if args.quick else args.iterations}-{number}.pickle"
            )
            if not path.exists():
                path.write_bytes(pickle.dumps(experiment(model, thetas, number, options)))
            pool.append(pickle.loads(path.read_bytes()))
        for name, figures in rates(pool).items() if len(pool) > 1 else ():
            rows.append({"truth": model, "pair": name} | figures)
    if rows:
        print(pd.DataFrame(rows).round(3).to_string(index=False))
        write_csv(args.out / "verdicts.csv", list(rows[0]), [row.values() for row in rows])


if __name__ == "__main__":
    main()
