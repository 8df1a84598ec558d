"""What ten ratios of dead to live load cost over one, for one load and for four. Run it on an idle machine.

python workflows/benchmarks/benchmark_sweep.py --out out/sweep
"""

import statistics

import numpy as np
import xarray as xr
from measure import command_line, machine, measure, paper_with

RATIOS = [0.1, 0.25, 0.4, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 4.0]
TARGET = 6


def main(out, quick):
    print(machine())
    if quick:
        compare(out, 1, max_draws=2, scenarios=["wind-halifax"])
        return
    measure("run", paper_with(out / "one.toml", max_draws=1), "--out", out / "one", "--overwrite")  # compiles
    print("snow-halifax alone:")
    compare(out, 3, scenarios=["snow-halifax"])
    print("the paper's study:")
    compare(out, 1)


def compare(out, repeats, **size):
    def run(name, **changes):
        study = paper_with(out / f"{name}.toml", **size | changes)
        return measure("run", study, "--out", out / name, "--workers", 2, "--overwrite")

    cases = {"one": 0.25, "ten": RATIOS}
    rounds = [[run(name, dead_to_live=ratios) for name, ratios in cases.items()] for _ in range(repeats)]
    seconds = {}
    for name, runs in zip(cases, zip(*rounds, strict=True), strict=True):
        seconds[name] = statistics.median(usage.seconds for usage in runs)
        each, memory = [round(usage.seconds, 1) for usage in runs], max(usage.megabytes for usage in runs)
        print(f"{name}: median {seconds[name]:.1f} s of {each}, {memory:.0f} MB")
    print(f"ten ratios cost {seconds['ten'] / seconds['one']:.2f} times one; the target is at most {TARGET}")

    one, ten = (xr.open_zarr(out / name / "study.zarr", chunks=None).p_f for name in cases)
    same = np.array_equal(one, ten.sel(scenario=[f"{name}@0.25" for name in one.scenario.values]), equal_nan=True)
    print(f"the cells of the ratio 0.25 are {'identical' if same else 'DIFFERENT'} in the two")


if __name__ == "__main__":
    main(*command_line(__doc__))
