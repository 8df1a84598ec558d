"""The time of a plan for the three-model hemlock fit, on two workers.

python workflows/benchmarks/benchmark_plan.py --out plan-time
"""

import pandas as pd
from measure import command_line, machine, measure, paper_with


def main():
    out, quick = command_line(__doc__)
    fit = "hemlock-public"
    if quick:
        paper_with((fit := out) / "study.toml", models={"us": {"draws": "hemlock"}}, max_draws=20, histories=256)
    arguments = ("plan", fit, "--out", out / "plan", "--pieces", 300, "--months", 12, "--workers", 2, "--overwrite")
    print(machine())
    for label in ["once"] if quick else ["first, with any compiling", "again"]:
        usage = measure(*arguments)
        print(f"{label}: {usage.seconds:.1f} s, {usage.megabytes:.0f} MB")
    print(pd.read_csv(out / "plan" / "plan.csv").iloc[:5, :6].to_string(index=False))


if __name__ == "__main__":
    main()
