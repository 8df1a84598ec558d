"""How time and memory grow with workers and draws, and what a task costs. Run it on an idle machine.

python workflows/benchmarks/benchmark_scaling.py --out out/scaling
"""

import time
import tomllib

import numpy as np
from distributed import Client, LocalCluster
from measure import command_line, machine, measure, paper_with

import dolflow
from dolflow.study.draws import load_draws
from dolflow.tables import write_csv


def repeated(out, times, **changes):
    """The paper's study with its draws repeated. Nothing is cached between draws, so that costs what new ones would."""
    models = tomllib.loads(paper_with(out / "paper.toml").read_text("utf-8"))["models"]
    for name, table in models.items():
        draws = load_draws(name, "hemlock", out)
        table["draws"] = f"{name}-{times}.csv"
        write_csv(out / table["draws"], draws.parameters, np.tile(draws.values, (times, 1)))
    return paper_with(out / f"times-{times}.toml", models=models, **changes)


def task_cost(out, draws):
    """Processor time per task of one cell, in the driver (scheduler and client) and in the workers."""
    study = {"scenarios": ["dead"], "phi": [0.8, 0.9, 1.0, 1.1], "block": {"draw": 1, "phi": 1}}
    study["models"] = {"us": {"draws": "hemlock"}}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    used = []
    with cluster, Client(cluster) as client:
        for count in (2, 2, draws):  # the first only warms up
            before = np.array([time.process_time(), sum(client.run(time.process_time).values())])
            dolflow.run(study | {"max_draws": count}, out / "tasks", client=client, overwrite=True)
            used.append(np.array([time.process_time(), sum(client.run(time.process_time).values())]) - before)
    return (used[2] - used[1]) / (4 * (draws - 2))


def main(out, quick):
    size = {"max_draws": 4, "scenarios": ["dead"]} if quick else {}

    def run(times, workers):
        study = repeated(out, times, **size)
        usage = measure("run", study, "--out", out / "run", "--workers", workers, "--overwrite")
        print(
            f"{times} × the draws, {workers} workers: {usage.seconds:.1f} s, {usage.worker_megabytes:.0f} MB a worker"
        )
        return usage.seconds

    print(machine())
    if not quick:
        measure("run", repeated(out, 1, max_draws=1), "--out", out / "run", "--overwrite")  # compiles
    base, large, alone = run(1, 2), run(10, 2), run(10, 1)
    print(f"ten times the draws: {large / base:.1f} times the time; two workers: {alone / large:.2f} times one")
    driver, worker = task_cost(out, 5 if quick else 500)
    print(f"per task: {1e3 * driver:.1f} ms in the driver, {1e3 * worker:.1f} ms in a worker")


if __name__ == "__main__":
    main(*command_line(__doc__))
