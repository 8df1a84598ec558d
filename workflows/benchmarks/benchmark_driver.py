"""How the driver's memory grows with the number of stations. Each is tiny, so that only their number counts.

python workflows/benchmarks/benchmark_driver.py --out out/driver
"""

import numpy as np
import tomli_w
from measure import command_line, machine, measure

TINY = {"years": 1, "estimator": "crude", "histories": 16, "max_draws": 1, "phi": [2.0], "target_beta": [0.5]}


def write_country(out, stations):
    (folder := out / f"maxima-{stations}").mkdir(exist_ok=True)
    for number in range(stations):
        speeds = np.random.default_rng(number).gumbel(25, 3, 12)
        (folder / f"{number:04}.csv").write_text("speed\n" + "".join(f"{speed:.1f}\n" for speed in speeds))
    tables = {"scenarios": ["country"], "store": "compact", "models": {"us": {"draws": "hemlock"}}}
    tables["loads"] = {"country": {"kind": "wind", "maxima": folder.name}}
    (out / "study.toml").write_text(tomli_w.dumps(TINY | tables))
    return out / "study.toml"


def main(out, quick):
    print(machine())
    counts, peaks = (3,) if quick else (500, 5000), []
    for count in counts:
        run = ("run", write_country(out, count), "--out", out / "run")
        commands = {
            "dry run": (*run, "--dry-run"),
            "run": (*run, "--workers", 2, "--overwrite"),
            "status": ("status", out / "run"),
        }
        used = {name: measure(*command) for name, command in commands.items() if name == "run" or not quick}
        for name, usage in used.items():
            print(f"{count} stations, {name}: {usage.seconds:.1f} s, {usage.driver_megabytes:.0f} MB in the driver")
        peaks.append(used["run"].driver_megabytes)
    print(f"each further station: {1e3 * (peaks[-1] - peaks[0]) / max(counts[-1] - counts[0], 1):.0f} kB in the driver")


if __name__ == "__main__":
    main(*command_line(__doc__))
