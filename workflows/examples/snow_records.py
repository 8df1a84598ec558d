"""Denver's and Madison's load-duration factors from their daily snow, beside those of the paper's 15-day peaks.

The record has the columns ID, NAME, DATE and SWE, from NOAA's Global Historical Climatology Network.

    python workflows/examples/snow_records.py --out out/snow --record ghcn-denver-madison.csv
"""

import argparse
import os
from pathlib import Path

import dolflow
from dolflow.clusters import Target

BICS = {"us": -5898, "canadian": -6188, "gamma": -6184}
TARGET_BETA = 3.0


def study(record: Path, quick: bool) -> dict:
    loads = {}
    for station in ("Denver", "Madison"):
        site = {"kind": "snow", "column": "SWE", "unit": "mm", "station": station}
        loads[station] = site | {"record": str(record)}
        loads[f"{station}-15-days"] = site | {"maxima": str(record)}  # the record's sizes, the paper's durations
    return {
        "title": "Hemlock under Denver's and Madison's snow",
        "scenarios": list(loads),
        "loads": loads,
        "phi": {"start": 0.4, "stop": 1.4, "step": 0.2},
        "target_beta": [TARGET_BETA],
        "max_draws": 4 if quick else 500,
        "models": {name: {"draws": "hemlock", "bic": bic} for name, bic in BICS.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--record", type=Path, help="by default, in data/records of the folder DOLFLOW_SHARED")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="few draws")
    args = parser.parse_args()
    record = args.record or Path(os.environ.get("DOLFLOW_SHARED", "")) / "data/records/ghcn-denver-madison.csv"
    if not record.is_file():
        parser.error(f"there is no file {record}. Name the daily record with --record.")

    with Target(args.workers).connect(args.out) as client:
        results = dolflow.run(study(record.resolve(), args.quick), args.out, client=client)

    design = results["design"].to_dataset().sel(target_beta=TARGET_BETA, drop=True)
    print(f"K_D at β = {TARGET_BETA}, by model:")
    print(design["k_d"].to_pandas().round(3))
    print(design.sel(model="bma", drop=True)[["k_d", "k_d_lower", "k_d_upper", "phi"]].to_pandas().round(3))
    print(f"The report is {args.out / 'report.html'}")


if __name__ == "__main__":
    main()
