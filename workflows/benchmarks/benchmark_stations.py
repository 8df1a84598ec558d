"""How time and memory grow with the number of stations. Run it on an idle machine.

python workflows/benchmarks/benchmark_stations.py --out out/stations
"""

import numpy as np
from measure import command_line, machine, measure, paper_with

DRAWS = 50  # of each of the three models


def write_record(path, number, winters=40):
    """Snow water equivalent on every day: random falls in winter, and a melt that grows towards spring."""
    rng = np.random.default_rng(number)
    days = np.arange("1980-08-01", f"{1980 + winters}-08-01", dtype="datetime64[D]")
    cold = np.cos(2 * np.pi * (np.arange(len(days)) / 365.25 - 0.47))
    falls = (rng.random(len(days)) < 0.25 * np.maximum(cold, 0)) * rng.exponential(rng.uniform(5, 15), len(days))
    melt = rng.uniform(0.2, 3) + 12 * np.maximum(0.5 - cold, 0)
    total = np.cumsum(falls - melt)
    lying = total - np.minimum.accumulate(np.minimum(total, 0))
    path.write_text("date,SWE (mm)\n" + "".join(f"{day},{mm:.1f}\n" for day, mm in zip(days, lying, strict=True)))


def main(out, quick):
    def run(stations, **changes):
        (folder := out / f"records-{stations}").mkdir(exist_ok=True)
        for number in range(stations):
            write_record(folder / f"{number:04}.csv", number)
        loads = {"country": {"kind": "snow", "record": folder.name}}
        small = {"years": 2} if quick else {}
        study = paper_with(out / "study.toml", scenarios=["country"], loads=loads, **changes | small)
        usage = measure("run", study, "--out", out / "run", "--workers", 2, "--overwrite")
        if "left out" in usage.log:
            raise SystemExit(usage.log)
        return usage

    print(machine())
    if not quick:
        run(1, max_draws=1)  # compiles
    counts, draws = ((3, 3), 2) if quick else ((20, 200), DRAWS)
    many = run(counts[1], max_draws=draws)
    few = many if quick else run(counts[0], max_draws=draws)
    for count, usage in zip(counts, (few, many), strict=True):
        print(f"{count} stations, {draws} draws of each model: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB in all")
    print(f"{counts[1]} stations cost {many.seconds / few.seconds:.1f} times {counts[0]}")


if __name__ == "__main__":
    main(*command_line(__doc__))
