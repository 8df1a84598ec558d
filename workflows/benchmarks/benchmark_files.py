"""Time and memory for large files of histories and of weather readings.

    python workflows/benchmarks/benchmark_files.py --out out/files

Each file has 100 MB. It is read in a process of its own, up to the pickle that a worker would get.
The first file then goes through a whole run on two workers.
"""

import subprocess
import sys
from itertools import count

import numpy as np
import tomli_w
from measure import command_line, machine, measure

READ = """
import pickle, resource, sys, time
from dolflow.study.study import read_study
start = time.process_time()
sent = pickle.dumps(read_study(sys.argv[1]).scenarios[0])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
print(f"{time.process_time() - start:.1f} CPU s, peak {peak / 1e6:.0f} MB, {len(sent) / 1e6:.1f} MB to each worker")
"""
MONTHS = np.arange("2001-01", "2051-01", dtype="datetime64[M]").astype("datetime64[s]").astype(str).tolist()
DAYS = np.arange("1971-01-01", "2021-01-01", dtype="datetime64[D]").astype(str).tolist()
rng = np.random.default_rng(1)


def durations(name, digits=6, rows=600):
    levels = rng.gamma(3, 0.05, rows).round(digits).tolist()
    return (f"{name},{438_000 // rows},{level}\n" for level in levels)


def timestamps(name):
    return (f"{name},{month},{level:.4f}\n" for month, level in zip(MONTHS, rng.gamma(3, 0.05, 600), strict=True))


def snow(name):
    course = np.maximum(np.cos(2 * np.pi * np.arange(len(DAYS)) / 365.25), 0) * rng.gamma(9, 10, len(DAYS))
    return (f"S{name},{day},{value:.1f}\n" for day, value in zip(DAYS, course, strict=True))


CASES = {
    "monthly durations": ("history,duration,load", durations),
    "daily durations, short rows": ("history,duration,load", lambda name: durations(name, 1, 18_250)),
    "monthly timestamps": ("history,timestamp,load", timestamps),
    "daily snow at many stations": ("station,date,SWE (mm)", snow),
}

out, quick = command_line(__doc__)
print(machine())
for number, (title, (header, rows)) in enumerate(CASES.items()):
    data, study = out / "data.csv", out / "study.toml"
    with data.open("w") as file:
        file.write(f"{header}\n")
        for name in count(1):
            file.writelines(rows(name))
            if file.tell() >= (1e5 if quick else 1e8):
                break
    load = {"kind": "histories", "file": data.name}
    if rows is snow:
        load = {"kind": "snow", "maxima": data.name, "station": "S1"}
    tables = {"scenarios": ["own"], "loads": {"own": load}, "models": {"us": {"draws": "hemlock-point"}}}
    study.write_text(tomli_w.dumps(tables))
    read = subprocess.run([sys.executable, "-c", READ, study], stdout=subprocess.PIPE, text=True, check=True)
    print(f"{title}, {data.stat().st_size / 1e6:.0f} MB: {read.stdout.strip()}", flush=True)
    if number == 0 and not quick:
        usage = measure("run", study, "--out", out / "run", "--workers", 2, "--overwrite")
        print(f"  a whole run: {usage.seconds:.0f} s, peak {usage.megabytes:.0f} MB over all processes", flush=True)
    data.unlink()
