"""How good is a calibration from `fails` alone?

agreement: calibrate the US model by its exact likelihood, and again as a user would write it, with the same priors.
recovery: simulate experiments from the Barrett-Foschi example, and calibrate it on them.

    python workflows/benchmarks/general_likelihood.py --out general
"""

import argparse
import math
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import xarray as xr

import dolflow
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.options import Options
from dolflow.calibration.prepared import prepare
from dolflow.clusters import Target
from dolflow.models.fitting import Fit

EXAMPLE = f"{Path(__file__).parents[1] / 'own-model' / 'plugins.py'}:BarrettFoschi"
TRUTH = {"median": 44.6, "w": 0.426, "b": 34.0, "c": 0.002, "sigma0": 0.55}
# The US model's parameters, the short-term rate, and a low and a high load.
PRODUCTS = {
    "hemlock": ({"A": 68.5, "B": 79.7, "w": 0.426, "tau_M": 44.6}, 2678.2, 22.0, 31.0),
    "uniform": ({"A": 40.0, "B": 48.0, "w": 0.06, "tau_M": 6.0}, 70.0, 4.3, 5.0),
}


class Gerhards(dolflow.DamageModel):
    """In the quantities, and with the priors, in which the bundled US model is fitted."""

    parameters = ("strength", "A", "w", "reference_rate")

    def __init__(self, priors):
        self.priors = priors

    def fails(self, theta, pieces, stress):
        a, strength = theta["A"], theta["strength"] * np.exp(theta["w"] * pieces[:, :1])
        b = a + math.log(a * theta["reference_rate"] / theta["strength"])
        damage = np.exp(np.minimum(b * stress.level / strength - a, 50)) * stress.duration
        return damage.sum(axis=1) >= 1, stress.peak > strength[:, 0]


def calibrated(tests: xr.Dataset, models: list, out: Path, args: argparse.Namespace) -> xr.DataTree:
    wall, cpu = time.perf_counter(), time.process_time()
    options = {"quick": True, "chains": 2} if args.quick else {"draws": 4000 if len(models) > 1 else 500}
    with Target(args.workers).connect(args.out) if args.workers else nullcontext() as client:
        fit = dolflow.calibrate(tests, out, models=models, client=client, overwrite=True, **options)
    spent = "" if args.workers else f", {time.process_time() - cpu:.0f} CPU s"
    print(f"\n{out.name}: {tests.sizes['piece']} pieces in {time.perf_counter() - wall:.0f} s{spent}")
    return fit


def agreement(product: str, args: argparse.Namespace) -> None:
    theta, rate, low, high = PRODUCTS[product]
    groups = [
        {},
        {"load": high, "hold": 8760},
        {"load": low, "until": 8760},
        {"load": high, "until": 2000, "inspect": 24},
    ]
    tests = dolflow.simulate("us", theta, [{"pieces": 30 if args.quick else 120, "rate": rate} | g for g in groups])
    prepared = prepare(read_experiment(tests, Reading()), Options(models="us"))
    (exact,) = prepared.forms["us"]
    model = Gerhards(exact.priors)
    fit = calibrated(tests, ["us", model], args.out / product, args)
    table, us, own = (fit[name].to_dataset().to_pandas() for name in ("fit", "us", "gerhards"))

    rows = own.to_numpy()[:: max(len(own) // 200, 1)]
    general = Likelihood(Fit(model, exact.setting, {}), prepared.trials).pointwise(rows)
    error = general - Likelihood(exact, prepared.trials).pointwise(exact.assemble(list(rows.T[:3])))
    total = error.sum(axis=1)
    print(f"  log-likelihood over {len(rows)} draws: off by {total.mean():.4f} ± {total.std():.4f}", end="")
    print(f", and by at most {abs(error).max():.4f} for a piece")
    print(f"  BIC {table.bic['gerhards']:.3f}, and exactly {table.bic['us']:.3f}")
    b = own.A + np.log(own.A * own.reference_rate / own.strength)
    pairs = {"A": (own.A, us.A), "B/tau_M": (b / own.strength, us.B / us.tau_M), "w": (own.w, us.w)}
    for name, (found, wanted) in pairs.items():
        shift = (found.mean() - wanted.mean()) / wanted.std()
        print(
            f"  {name}: the mean is off by {shift:.3f} sd, and the sd by a factor of {found.std() / wanted.std():.3f}"
        )
    print(f"  Monte Carlo error of such a shift: {math.sqrt((1 / np.minimum(table.ess_min, len(own))).sum()):.3f} sd")


def recovery(seed: int, args: argparse.Namespace) -> list[bool]:
    groups = [{"pieces": 30}, {"pieces": 30, "load": 31, "until": 8760}] if args.quick else None
    tests = dolflow.simulate(EXAMPLE, TRUTH, groups, seed=seed)
    fit = calibrated(tests, [EXAMPLE], args.out / f"barrett-foschi-{seed}", args)
    low, middle, high = fit["barrett-foschi"].to_dataset().to_pandas().quantile([0.025, 0.5, 0.975]).iloc
    for name, true in TRUTH.items():
        print(f"  {name}: {middle[name]:.4g} ({low[name]:.4g} to {high[name]:.4g}), truly {true:g}")
    print(f"  R-hat {fit['fit']['r_hat_max'].item():.3f}, ESS {fit['fit']['ess_min'].item():.0f}")
    return [low[name] <= true <= high[name] for name, true in TRUTH.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--products", nargs="*", choices=list(PRODUCTS), help="for agreement; all if absent")
    parser.add_argument("--experiments", type=int, help="for recovery: 3, or 1 if quick")
    parser.add_argument("--workers", type=int, help="processes; threads of this one if absent")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    for product in list(PRODUCTS)[: 1 if args.quick else None] if args.products is None else args.products:
        agreement(product, args)
    count = (1 if args.quick else 3) if args.experiments is None else args.experiments
    if covered := [each for seed in range(1, count + 1) for each in recovery(seed, args)]:
        print(f"\n{sum(covered)} of {len(covered)} intervals of 95% hold the truth")


if __name__ == "__main__":
    main()
