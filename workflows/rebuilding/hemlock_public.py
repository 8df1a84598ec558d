"""Rebuild the bundled study `hemlock-public`, and compare it with ABC and with `paper` by their β.

It needs the two example files of wongswk/damage-models, in $DOLFLOW_SHARED/data/hemlock or given with --data.

    python workflows/rebuilding/hemlock_public.py --out hemlock --bundle dolflow/data
"""

import argparse
import os
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import dolflow
from dolflow.clusters import Target
from dolflow.fits.evidence import Evidence
from dolflow.fits.folder import Kept, read_record, write_draws, write_record
from dolflow.fits.read import load_draws
from dolflow.models import DEFAULT_MODELS, MODELS

FILES = ("ramp_388440.txt", "RCR_4500_1Y.txt")
CREDIT = (
    "Calibrated on the two example files of wongswk/damage-models (S. W. K. Wong; the experiment is "
    "Forintek's, now FPInnovations). Their source does not say whether they are raw measurements."
)
PAPER_STRENGTH = 20.68  # MPa; with it, the same φ means the same loads as in `paper`


def summarised(evidence: Evidence) -> Evidence:
    """The files have no licence, so no measurement may show: only counts, and shares failed at round values."""
    groups, grids = [], []
    for group in evidence.groups:
        rounds = (
            np.outer(10.0 ** np.arange(-2, 5), [1, 3]).ravel().round(2) if group.held else np.arange(5.0, 200.0, 5.0)
        )
        shares = np.r_[0.0, group.shares][np.searchsorted(group.steps, rounds, side="right")].round(3)
        kept = (shares > 0) & (shares < 1) & (rounds <= group.end)
        inner = [float(f"{x:.2g}") for x in np.geomspace(1.1 * group.grid[0], group.end / 1.1, 40)]
        grids.append(grid := sorted(set(inner)))
        summary = {
            "steps": rounds[kept].tolist(),
            "shares": shares[kept].tolist(),
            "grid": grid,
            "end": max([grid[-1], *rounds[kept].tolist()]),
        }
        groups.append(group.model_copy(update=summary))
    models = {}
    for name, model in evidence.models.items():
        bands = [
            [[float(f"{y:.4g}") for y in np.interp(np.log(grid), np.log(group.grid), curve)] for curve in band]
            for group, grid, band in zip(evidence.groups, grids, model.bands, strict=True)
        ]
        models[name] = model.model_copy(update={"bands": bands})
    counts = [line for line in evidence.account if re.match(r"Ramp|Hold|Characteristic| +\d+ (failed|censored)", line)]
    account = [re.sub(r"^( +\d+ .*?),? (at|after) .*", r"\1", line) for line in counts]
    return evidence.model_copy(update={"groups": groups, "models": models, "account": account, "coarse": True})


def bundle(fitted: Path, data: Path) -> None:
    study = tomllib.loads((fitted / "study.toml").read_text(encoding="utf-8"))
    study["title"] = "Western hemlock: calibrated on 439 public test results"
    (data / "hemlock-public").mkdir(parents=True, exist_ok=True)
    evidence = read_record(fitted).evidence
    for name, model in study["models"].items():
        draws, bundled = load_draws(name, model["draws"], fitted), load_draws(name, "hemlock-public", Path())
        # Users' stored runs are tied to the bundled digits, so those stay where only rounding errors differ.
        if draws.values.shape == bundled.values.shape and np.allclose(draws.values, bundled.values, 1e-5, 0):
            draws = replace(draws, values=bundled.values)
        write_draws(data / "hemlock-public" / f"{name}.csv", draws)
        evidence.models[name] = evidence.models[name].model_copy(update={"fingerprint": draws.fingerprint})
        model.update(draws="hemlock-public", bic=round(model["bic"], 2))
    write_record(data / "hemlock-public", Kept(summarised(evidence)))
    comment = (
        "# Posterior draws from the example files of wongswk/damage-models (S. W. K. Wong; the experiment is\n"
        "# Forintek's, now FPInnovations). The characteristic strength is the paper's, so that the same phi\n"
        "# means the same loads as in the study `paper`. Written by workflows/rebuilding/hemlock_public.py.\n"
    )
    (data / "hemlock-public.toml").write_text(comment + tomli_w.dumps(study), encoding="utf-8")


def bundle_opt_in(fitted: Path, data: Path) -> None:
    """Add draws and their evidence to the bundled folder, and leave its study as it is."""
    folder = data / "hemlock-public"
    kept, added = read_record(folder).evidence, summarised(read_record(fitted).evidence).models
    for name, model in added.items():
        write_draws(folder / f"{name}.csv", load_draws(name, f"{name}.csv", fitted))
        kept.models[name] = model.model_copy(update={"statistics": model.statistics | {"weight": None}})
    write_record(folder, Kept(kept))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--data", type=Path, default=Path(os.environ.get("DOLFLOW_SHARED", ""), "data", "hemlock"))
    parser.add_argument("--bundle", type=Path, help="where the study and its draws go; OUT/bundle if absent")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only-bundle", action="store_true", help="leave out ABC and the comparison")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args()
    tests = [args.data / name for name in FILES]
    if not all(path.is_file() for path in tests):
        parser.error(f"{args.data} must hold {' and '.join(FILES)}")
    common = {"note": CREDIT, "characteristic_strength": PAPER_STRENGTH, "quick": args.quick, "overwrite": True}
    common |= {"chains": 2} if args.quick else {}
    methods = {"likelihood": {}, "abc": {"models": ["canadian"], "methods": {"canadian": "abc"}}}
    if args.only_bundle:
        del methods["abc"]
    paper = Path(dolflow.__file__).parent / "data" / "paper.toml"
    studies = {"paper": tomllib.loads(paper.read_text(encoding="utf-8"))}
    tables = {}
    with Target(args.workers).connect(args.out) as client:
        for name, options in methods.items():
            fit = dolflow.calibrate(tests, args.out / name, client=client, **common, **options)["fit"]
            print(fit.to_dataset().to_pandas().round(3).to_string(), flush=True)
            studies[name] = tomllib.loads((args.out / name / "study.toml").read_text(encoding="utf-8"))
            for model in studies[name]["models"].values():
                model["draws"] = str(args.out.resolve() / name / model["draws"])
        bundle(args.out / "likelihood", args.bundle or args.out / "bundle")
        opt_in = [name for name in MODELS if name not in DEFAULT_MODELS]
        fit = dolflow.calibrate(tests, args.out / "opt-in", client=client, models=opt_in, **common)["fit"]
        print(fit.to_dataset().to_pandas().round(3).to_string(), flush=True)
        bundle_opt_in(args.out / "opt-in", args.bundle or args.out / "bundle")
        if args.only_bundle:
            return
        for name, study in studies.items():
            study |= {"phi": [0.6, 1.0]} | ({"max_draws": 5, "scenarios": ["residential"]} if args.quick else {})
            summary = dolflow.run(study, args.out / f"{name}-run", client=client, overwrite=True)["summary"]
            tables[name] = summary.to_dataset()[["beta_mean", "beta_lower", "beta_upper"]].to_dataframe()
    table = pd.concat(tables, names=["study"]).reset_index().sort_values(["scenario", "phi", "model"], kind="stable")
    table.to_csv(args.out / "comparison.csv", index=False)
    print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
