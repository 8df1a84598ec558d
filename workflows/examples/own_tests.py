"""From a lab's own tests to its φ-β curves.

Without --tests, a synthetic panel product of about 9 MPa stands in for the lab's spreadsheet.

    python workflows/examples/own_tests.py --out my-product --tests tests.xlsx
"""

import argparse
from pathlib import Path

import dolflow
from dolflow.clusters import Target

PANEL = {"A": 45.0, "B": 51.0, "w": 0.18, "tau_M": 9.0}
EXPERIMENT = [
    {"pieces": 60, "rate": 500},
    {"pieces": 60, "rate": 500, "load": 6.5, "until": 4380},  # survivors censored at six months
    {"pieces": 60, "rate": 500, "load": 5.5, "hold": 4380},  # survivors broken in a second ramp
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--tests", type=Path, nargs="+", help="CSV or xlsx files with one row per piece")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="the US model only, with short chains")
    args = parser.parse_args()
    tests = args.tests or args.out / "tests.csv"
    if not args.tests:
        dolflow.simulate("us", PANEL, EXPERIMENT, out=tests, resolution=1e-4, overwrite=True)

    with Target(args.workers).connect(args.out) as client:
        models = ["us"] if args.quick else None
        fitted = dolflow.calibrate(
            tests, args.out / "fit", client=client, models=models, quick=args.quick, overwrite=True
        )
        results = dolflow.run(fitted, args.out / "curves", client=client, overwrite=True)

    print(fitted["fit"].to_dataset()[["bic", "weight", "r_hat_max", "ess_min"]].to_pandas().round(3))
    beta = results["summary"]["beta_mean"].sel(model="bma").sel(phi=[0.5, 0.7, 0.9], method="nearest")
    print(beta.to_pandas().round(2))
    print(f"The report is {args.out / 'curves' / 'report.html'}")


if __name__ == "__main__":
    main()
