"""Rebuild results/, and check the findings of the paper's section 3.3 against it.

python workflows/rebuilding/paper_results.py --out results
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import dolflow
from dolflow.study.source import read_source

KEPT = ["summary.csv", "design.csv", "uncertainty.csv", "phi_beta.png", "loads.png", "strength.png"]


def findings(summary):
    """Each finding as a margin in β, over scenarios and φ. It holds where the margin is positive."""
    beta = summary["beta_mean"]
    us, canadian, gamma, bma = (beta.sel(model=name, drop=True) for name in ("us", "canadian", "gamma", "bma"))
    single, band = beta.drop_sel(model="bma"), summary.to_dataset().sel(model="bma", drop=True)
    return {
        "Canadian is highest": canadian - single.drop_sel(model="canadian").max("model"),
        "gamma is lowest": single.drop_sel(model="gamma").min("model") - gamma,
        "BMA is nearer Canadian than gamma": abs(bma - gamma) - abs(bma - canadian),
        "the band's top is above every model": band.beta_upper - single.max("model"),
        "the band's bottom is below every model": single.min("model") - band.beta_lower,
        "US minus BMA, residential": (us - bma).sel(scenario=["residential"]),
        "Vancouver is above Quebec City": single.sel(scenario="snow-vancouver")
        - single.sel(scenario="snow-quebec-city"),
        "residential is highest": single.sel(scenario="residential")
        - single.drop_sel(scenario="residential").max("scenario"),
        "Halifax wind is above Quebec snow": single.sel(scenario="wind-halifax")
        - single.sel(scenario="snow-quebec-city"),
    }


def show(title, results):
    print(title)
    for name, margin in findings(results["summary"]).items():
        print(f"  {name}: {float(margin.min()):.2f} to {float(margin.max()):.2f}")
        for group, curve in margin.transpose(..., "phi").to_pandas().iterrows():
            if len(failing := curve[curve <= 0].index):
                print(f"    not for {group} at φ from {failing.min():g} to {failing.max():g}")


def main(out, quick):
    paper = read_source("paper").tables | ({"max_draws": 3, "years": 2} if quick else {})
    point = {name: table | {"draws": "hemlock-point"} for name, table in paper["models"].items()}
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        show("Reconstructed draws", dolflow.run(paper, scratch))
        for name in KEPT:
            shutil.copy(Path(scratch, name), out)
        show("Point estimates", dolflow.run(paper | {"models": point}, scratch, overwrite=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="only check that the script works")
    options = parser.parse_args()
    main(options.out, options.quick)
