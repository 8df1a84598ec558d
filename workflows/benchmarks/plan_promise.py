"""Does a plan keep its promise? Simulate its best, a middling and its worst experiment, and calibrate again.

Each repeat takes a posterior draw as the truth, simulates the experiment piece by piece, calibrates on the old and
new tests together, and finds the variance of ln φ. The root of the mean variance is set against the plan's figure.

    python workflows/benchmarks/plan_promise.py --out us --models us --repeats 40
    python workflows/benchmarks/plan_promise.py --out average --models us,canadian,gamma --repeats 12

With several models, their prior probabilities are set so that the old tests leave them equal weights, which BIC then
updates, and they take turns as the truth. Repeat the command with more --repeats to add to OUT/repeats.csv.
"""

import argparse
import logging
import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import dolflow
from dolflow.calibration.intake.experiment import Reading, read_experiment
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.options import Options
from dolflow.calibration.posterior import Calibration
from dolflow.calibration.prepared import prepare
from dolflow.calibration.sampling.jobs import complete
from dolflow.estimate.targets import Target
from dolflow.graph.own_phis import own_log_phis
from dolflow.models import MODELS
from dolflow.models.weights import bic_weights
from dolflow.study.source import DATA
from dolflow.study.study import read_study

GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples cover a model's draws evenly, however many there are
NEGLIGIBLE = 1e-5  # of weight
RULED_OUT = 15.0  # a model is not fitted again if its old draws fall this far short in the new tests' log-likelihood


def refit(study, tests, new, seed, iterations, draws):
    """Each model's weight and draws, by the sampler of `calibrate` in this process.

    BIC takes the chains' greatest likelihood. A search for the maximum would double the time.
    """
    old = {each.name: each for each in study.candidates}
    options = Options(models=list(old), chains=2, iterations=iterations, seed=seed)
    prepared = prepare(read_experiment([*tests, new], Reading()), options)
    trials, earlier = prepared.trials, read_experiment(tests, Reading()).trials
    fits, best = {name: forms[0] for name, forms in prepared.forms.items()}, {}
    for name, fit in fits.items():
        rows = old[name].draws.thinned(100).values
        best[name] = (Likelihood(fit, trials).total(rows) - Likelihood(fit, earlier).total(rows)).max()
    tables, bics = {}, []
    for name, fit in fits.items():
        if best[name] > max(best.values()) - RULED_OUT:
            sampling = Calibration(name, [fit], prepared.methods[name], trials, options).sample(fit)
            scores, _, _, peaks = complete({name: sampling}, None)[name]
            flat, highest = scores.reshape(-1, len(fit.coordinates)), peaks.reshape(-1, len(fit.coordinates))[-5:]
            rows = fit.parameters(flat[np.linspace(0, len(flat) - 1, draws).astype(int)])
            tables[name] = pd.DataFrame(rows, columns=fit.columns)
            bics.append(len(fit.coordinates) * math.log(len(trials)) - 2 * Likelihood(fit, trials, 4)(highest).max())
    weights = bic_weights(bics, [old[name].table.prior for name in tables])
    for (name, table), weight in zip(tables.items(), weights, strict=True):
        if weight > NEGLIGIBLE:
            yield name, weight, table[[MODELS[name].check(row) is None for row in table.to_dict("records")]]


def first_fit(tests, models, folder, iterations, draws):
    """Calibrate, and give the models the prior probabilities that offset their BICs."""
    dolflow.calibrate(tests, folder, models=models, chains=2, iterations=iterations, draws=draws, overwrite=True)
    study = tomllib.loads((folder / "study.toml").read_text("utf-8"))
    worst = max(table["bic"] for table in study["models"].values())
    for table in study["models"].values():
        table["prior"] = math.exp((table["bic"] - worst) / 2)
    (folder / "study.toml").write_text(tomli_w.dumps(study), "utf-8")


def repeat(number, study, tests, designs, iterations, draws):
    """A row for each design. All share one truth."""
    names, refits = [each.name for each in study.candidates], []
    turn, model = divmod(number, len(names))
    truth = study.candidates[model]
    theta = truth.draws.row(int((turn + 0.5) * GOLDEN % 1 * len(truth.draws)))
    for index, groups in enumerate(designs.values()):
        new = dolflow.simulate(truth.name, theta, groups, seed=(seed := 1000 + 10 * number + index))
        refits += [(index, *each) for each in refit(study, tests, new, seed, iterations, draws)]
    # One study for all the refits, so that the loads are simulated once.
    tables = {name: [table for _, model, _, table in refits if model == name] for name in names}
    models = {name: {"draws": pd.concat(own), "weight": 1} for name, own in tables.items() if own}
    joint = read_study(study.source._replace(tables=study.source.tables | {"models": models}))
    phis = own_log_phis(None, joint, joint.scenarios[:1], [Target(joint.settings.target_beta[0])])
    own = {name: iter(np.split(phis[name][0, 0], np.cumsum(list(map(len, tables[name]))))) for name in models}
    for index, label in enumerate(designs):
        parts = [(weight, next(own[name]) @ [[1, 1], [0, -1]]) for k, name, weight, _ in refits if k == index]
        mean = sum(weight * np.nanmean(values, axis=0) for weight, values in parts)
        variance = sum(weight * np.nanmean((values - mean) ** 2, axis=0) for weight, values in parts)
        row = {"repeat": number, "design": label, "truth": truth.name, "top_weight": max(w for w, _ in parts)}
        yield row | {"variance": variance[0], "k_d_variance": variance[1]}


def compared(plan, chosen, repeats):
    rows = []
    for label, name in chosen.items():
        for prefix, quantity in (("", "ln phi"), ("k_d_", "ln K_D")):
            variances = (own := repeats[repeats.design == label]).groupby("truth")[f"{prefix}variance"]
            left, (now, said, error) = math.sqrt(variances.mean().mean()), plan.loc[name, _columns(prefix)]
            left_error = math.hypot(*variances.sem()) / len(variances) / (2 * left)
            ratio_error = left / said * math.hypot(left_error / left, error / said)
            rows.append((quantity, label, len(own), now, said, error, left, left_error, left / said, ratio_error))
    names = ["quantity", "design", "repeats", "now", "planned", "planned_se", "left", "left_se", "ratio", "ratio_se"]
    return pd.DataFrame(rows, columns=names).sort_values("quantity", ascending=False, kind="stable")


def _columns(prefix):
    return [f"{prefix}sd_now", f"{prefix}sd_expected", f"{prefix}sd_expected_se"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--tests", type=Path, nargs="+", default=[DATA / "synthetic-tests.csv"], help="the old ones")
    parser.add_argument("--models", default="us")
    parser.add_argument("--pieces", type=int, default=300)
    parser.add_argument("--months", type=float, default=12)
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--iterations", type=int, default=300, help="of each refit's two chains, after warm-up")
    parser.add_argument("--draws", type=int, default=200, help="of each refit")
    parser.add_argument("--quick", action="store_true", help="two repeats")
    args = parser.parse_args()
    logging.getLogger("dolflow").setLevel(logging.ERROR)
    fit, planned, kept = args.out / "fit", args.out / "plan", args.out / "repeats.csv"
    if not (planned / "plan.csv").exists():
        first_fit(args.tests, args.models, fit, *((300, 200) if args.quick else (3000, 500)))
        dolflow.plan(fit, planned, pieces=args.pieces, months=args.months)
    plan = pd.read_csv(planned / "plan.csv", index_col="experiment")
    groups = pd.read_csv(planned / "groups.csv", index_col="experiment").rename(columns=lambda name: name.split()[0])
    chosen = {"best": plan.index[0], "middling": plan.index[len(plan) // 2], "worst": plan.index[-1]}
    designs = {key: [dict(row.dropna()) for _, row in groups.loc[[name]].iterrows()] for key, name in chosen.items()}
    print(*(f"{label}: {name}" for label, name in chosen.items()), sep="\n", flush=True)
    study, rows = read_study(fit), pd.read_csv(kept).to_dict("records") if kept.exists() else []
    for number in range(len(rows) // len(chosen), 2 if args.quick else args.repeats):
        rows += repeat(number, study, args.tests, designs, args.iterations, args.draws)
        pd.DataFrame(rows).to_csv(kept, index=False)
    table = compared(plan, chosen, pd.DataFrame(rows))
    table.to_csv(args.out / "promise.csv", index=False)
    print(table.round(4).to_string(index=False))


if __name__ == "__main__":
    main()
