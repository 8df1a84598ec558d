"""Time, memory and error of the paper's study, and its ratio to compiled brute force. Run it on an idle machine.

python workflows/benchmarks/benchmark.py --out out/benchmark
"""

import re
import statistics
import tempfile

import numpy as np
import pandas as pd
import xarray as xr
from measure import command_line, machine, measure, paper_with
from scipy.special import ndtri
from scipy.stats import norm


def errors(out):
    """Each cell's β and its standard error, over (model, …)."""
    store = xr.open_zarr(out / "study.zarr", chunks=None)
    beta = -ndtri(np.maximum(store.p_f.values, 1e-300))
    return store.model.values, beta, store.p_f_se.values / np.maximum(norm.pdf(beta), 1e-300)


def rms(values):
    return np.sqrt(np.mean(values**2))


def main(out, quick):
    size = {"max_draws": 4, "scenarios": ["wind-halifax"]} if quick else {}

    def run(name, environment=None, **changes):
        study = paper_with(out / f"{name}.toml", **size | changes)
        return measure("run", study, "--out", out / name, "--workers", 2, "--overwrite", environment=environment)

    print(machine())
    if not quick:
        with tempfile.TemporaryDirectory() as empty:
            first = run("paper", {"NUMBA_CACHE_DIR": empty})
        print(f"first run, with compilation: {first.seconds:.1f} s, {first.megabytes:.0f} MB")
        run("paper", max_draws=1)
    runs = [run("paper") for _ in range(1 if quick else 5)]
    seconds = statistics.median(usage.seconds for usage in runs)
    memory = max(usage.megabytes for usage in runs)
    print(f"paper: median {seconds:.1f} s of {[round(usage.seconds, 1) for usage in runs]}, {memory:.0f} MB")

    table = pd.read_csv(out / "paper" / "design.csv").drop(columns=["scenario", "target_beta", "model", "note"])
    print(f"design table: {table.isna().sum().sum()} of {table.size} values empty")
    names, beta, error = errors(out / "paper")
    by_model = ", ".join(f"{name} {rms(error[k][beta[k] < 4.5]):.4f}" for k, name in enumerate(names))
    print(f"RMS error in β below 4.5: {rms(error[beta < 4.5]):.4f} ({by_model}); largest {error.max():.3f}")
    if not quick:
        run("other-seed", seed=2)
        difference = (beta - errors(out / "other-seed")[1])[beta < 4.5]
        print(f"  from the difference to another seed: {rms(difference) / 2**0.5:.4f}")
        run("rare", phi=np.geomspace(0.06, 0.5, 16).tolist())
        _, beta, error = errors(out / "rare")
        for k, name in enumerate(names):
            rare = error[k][(beta[k] > 4.5) & (beta[k] <= 6)]
            print(
                f"β from 4.5 to 6, {name}: RMS {rms(rare):.4f}, largest {rare.max():.3f}, "
                f"{np.mean(rare > 0.03):.2%} above 0.03"
            )

    # Brute force is linear in the draws. The difference of two sizes leaves out start-up and load simulation.
    few, more, trials = (1, 2, 2000) if quick else (2, 7, 100_000)
    if not quick:
        run("crude", estimator="crude", histories=160, max_draws=1)
    short, long = (
        run("crude", estimator="crude", histories=trials, max_draws=n, block={"draw": n}) for n in (few, more)
    )
    whole = (long.seconds - short.seconds) / (more - few) * 500
    print(f"crude at {trials} trials, from {few} and {more} draws to 500: {whole:.0f} s, {whole / seconds:.0f} times")

    (out / "wrong.toml").write_text(
        'scenarios = ["residential"]\n[models.us]\ndraws = "hemlock"\n[models.gama]\ndraws = "x"\n'
    )
    for label, arguments, status in (
        ("--help", ["--help"], 0),
        ("input error", ["run", out / "wrong.toml", "--out", out], 2),
    ):
        print(f"{label}: {statistics.median(measure(*arguments, status=status).seconds for _ in range(5)):.2f} s")
    print("stages:", *re.findall(r"^(\w[\w ]+): (\d+) of \2 tasks, (.*)", runs[-1].log, re.MULTILINE))


if __name__ == "__main__":
    main(*command_line(__doc__))
