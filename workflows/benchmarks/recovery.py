"""How often does the 95% interval for β cover the truth?

Simulate an experiment from known parameters, calibrate the same model with its default priors, and compare
the interval with the β of those parameters. Finished experiments are kept, so a run can be extended.

    python workflows/benchmarks/recovery.py --out recovery
"""

import argparse
import math
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client
from scipy.special import ndtri
from scipy.stats import binomtest

import dolflow
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.posterior import Calibration
from dolflow.calibration.prepared import Options, prepare
from dolflow.calibration.sampling.jobs import Procedure, complete
from dolflow.clusters import Target
from dolflow.study.draws import load_draws
from dolflow.tables import write_csv
from dolflow.units import STANDARD_RATE

SCENARIOS = ["residential"]  # sustained loads, where duration matters most
PHI = 0.9
SLOW = STANDARD_RATE / 10
# The strength relative to hemlock's, and the experiment.
PRODUCTS = {
    "hemlock": (1.0, [{"pieces": 139}, {"pieces": 300, "load": 31.0, "hold": 8760}]),
    "weak": (
        0.1,
        [
            {"pieces": 140, "rate": SLOW},
            {"pieces": 150, "rate": SLOW, "load": 3.1, "until": 8760},
            {"pieces": 150, "rate": SLOW, "load": 2.2, "until": 8760},
        ],
    ),
    # Failures in the holds are found at inspections, and the first of these also finds those that broke on loading.
    **{
        name: (
            1.0,
            [{"pieces": 140}, *({"pieces": 150, "load": load, "until": 8760, "inspect": hours} for load in (31, 22))],
        )
        for name, hours in (("daily", 24), ("weekly", 168))
    },
    # Only for models that have the parameter w.
    "uniform": (1.0, [{"pieces": 60}, *({"pieces": 60, "load": load, "hold": 8760} for load in (36, 30))]),
}
UNIFORM = {"w": 0.1}
NIELSEN = {"C": 6e-5, "b": 0.26, "w": 0.43, "tau_M": 44.8}  # about its fit to the public hemlock files


def truth(model: str, product: str) -> dict[str, float]:
    """The paper's point estimate, with every stress scaled to the product."""
    scale = PRODUCTS[product][0]
    theta = NIELSEN if model == "nielsen" else load_draws(model, "hemlock-point", Path()).row(0)
    theta = theta | (UNIFORM if product == "uniform" else {})
    factors = {"tau_M": scale, "tau_star": scale, "u": 1 / scale}
    shifts = {"mu_a": -math.log(scale), "mu_c": -math.log(scale)}
    return {name: value * factors.get(name, 1.0) + shifts.get(name, 0.0) for name, value in theta.items()}


def experiment(model: str, product: str, seed: int, path: Path, args: argparse.Namespace) -> Procedure[None]:
    groups = PRODUCTS[product][1]
    tests = path.with_suffix(".csv")
    seed += 10_000 * list(PRODUCTS).index(product)
    dolflow.simulate(model, truth(model, product), groups, out=tests, resolution=1e-6, seed=seed, overwrite=True)
    options = Options(models=[model], seed=seed, iterations=args.iterations, quick=args.quick)
    plan = prepare(read_experiment(tests, Reading()), options)
    (fit,) = plan.forms[model]
    calibration = Calibration(model, [fit], plan.methods[model], plan.trials, options)
    scores, mixing, _, _ = yield from calibration.sample(fit)
    assert mixing is not None
    scores = scores.reshape(-1, scores.shape[-1])
    draws = fit.parameters(scores[np.linspace(0, len(scores) - 1, args.draws).astype(int)])
    draws = draws[:, [fit.columns.index(name) for name in truth(model, product)]]  # β with DOL needs no reference ramp
    np.savez(path, draws=draws, ess=mixing.ess, r_hat=mixing.r_hat)


def betas(model: str, product: str, draws: np.ndarray, out: Path, client: Client) -> np.ndarray:
    """β over (draw, scenario), with the truth first. All share their load histories."""
    scale = PRODUCTS[product][0]
    theta = truth(model, product)
    columns = np.vstack([list(theta.values()), draws]).T
    study = {
        "scenarios": SCENARIOS,
        "phi": [PHI],
        "histories": 256,
        "characteristic_strength": 20.68 * scale,
        "models": {model: {"draws": dict(zip(theta, columns, strict=True))}},
    }
    dolflow.run(study, out, client=client, overwrite=True)
    p_f = xr.open_zarr(out / "study.zarr")["p_f"].sel(model=model, scenario=SCENARIOS).isel(phi=0)
    return -ndtri(p_f.transpose("draw", "scenario").values)


def coverage(model: str, product: str, args: argparse.Namespace, client: Client) -> list[list[object]]:
    folder = args.out / f"{model}-{product}"
    kind = "quick" if args.quick else args.iterations
    paths = [folder / f"{kind}-{args.draws}-{seed}.npz" for seed in range(args.experiments)]
    todo = [(seed, path) for seed, path in enumerate(paths) if not path.exists()]
    for start in range(0, len(todo), 10):
        complete({s: experiment(model, product, s, path, args) for s, path in todo[start : start + 10]}, client)
    fits = [np.load(path) for path in paths]
    beta = betas(model, product, np.concatenate([fit["draws"] for fit in fits]), folder / "run", client)
    rows: list[list[object]] = []
    for scenario, values in zip(SCENARIOS, beta.T, strict=True):
        true, posterior = values[0], values[1:].reshape(len(fits), -1)
        low, high = np.quantile(posterior, [0.025, 0.975], axis=1, method="weibull")
        covered = int(((low <= true) & (true <= high)).sum())
        counts = [len(fits), covered, int((true < low).sum())]
        figures = [true, posterior.mean() - true, np.mean(high - low), binomtest(covered, len(fits), 0.95).pvalue]
        ess = round(np.median([fit["ess"] for fit in fits]))
        rows.append([model, product, scenario, *counts, *(round(float(x), 3) for x in figures), ess])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--models", nargs="+", default=["us", "gamma", "canadian"])
    parser.add_argument("--products", nargs="+", choices=list(PRODUCTS), default=list(PRODUCTS)[:-1])
    parser.add_argument("--experiments", type=int, help="for each model and product: 40, or 2 if quick")
    parser.add_argument("--iterations", type=int, default=1800, help="the most for a chain")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    if "uniform" in args.products and not all(UNIFORM.keys() <= truth(name, "weak").keys() for name in args.models):
        parser.error("the product `uniform` is for us and nielsen")
    args.experiments = args.experiments or (2 if args.quick else 40)
    args.draws = 199  # the 2.5% point is then one of the draws, and not the most extreme
    args.out.mkdir(parents=True, exist_ok=True)
    header = ["model", "product", "scenario", "experiments", "covered", "unsafe"]
    header += ["true_beta", "bias", "width", "p_value", "median_ess"]
    print(*header, sep="\t")
    rows = []
    with Target(args.workers).connect(args.out) as client:
        for model in args.models:
            for product in args.products:
                for row in coverage(model, product, args, client):
                    print(*row, sep="\t", flush=True)
                    rows.append(row)
    write_csv(args.out / "recovery.csv", header, rows)


if __name__ == "__main__":
    main()
