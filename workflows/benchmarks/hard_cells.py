"""The error of β for uniform products and awkward Canadian draws: as stated, and as the scatter over seeds.

python workflows/benchmarks/hard_cells.py --out out/hard-cells
"""

import numpy as np
import pandas as pd
from measure import command_line
from scipy.special import ndtri

from dolflow.estimate import block
from dolflow.estimate.effort import density
from dolflow.estimate.refine import LEAST_BETA, Further, refined
from dolflow.estimate.sample import draw_samples
from dolflow.study.study import read_study

SEEDS = 40
PHIS = np.geomspace(0.02, 1.6, 40)
UNIFORM = {  # as LVL or glulam, with a characteristic strength near 20 MPa
    "us": [(45, 52, 0.1, 25), (30, 37, 0.15, 27)],
    "canadian": [
        (-2.1, 0.1, 3.66, 0.05, -36.446, 0.21, -1.89, 0.2, 0.39, 0.05),
        (-2.1, 0.1, 3.3, 0.3, -17, 0.8, -1, 0.3, 0, 0.3),
    ],
    "gamma": [(4, 0, 0.02, 0.05, 0.001, 2000, 0, 0.01), (1.5, 0.01, 0.03, 0.06, 0.001, 200, 2, 0.03)],
}


def cases(study):
    """Of the bundled Canadian draws, those in which σ0, n or c scatter most."""
    for each in study.candidates:
        rows = [dict(zip(each.model.parameters, map(float, row), strict=True)) for row in UNIFORM[each.name]]
        yield f"uniform, {each.name}", each.model, rows
        if each.name == "canadian":
            draws = [each.draws.row(k) for k in range(len(each.draws))]
            keys = ("sigma_sigma0", "sigma_n", "sigma_c")
            yield "widest canadian", each.model, [d for key in keys for d in sorted(draws, key=lambda d: -d[key])[:3]]


def cells(study, scenario, seed):
    """β and its stated error, for each case."""
    effort = study.effort
    further = Further(lambda rounds: draw_samples(scenario, 50 * 8760.0, effort.per_round, seed, rounds))
    samples = list(map(further, effort.parts))
    for name, model, thetas in cases(study):
        values = block.conditional(model, thetas, PHIS, samples, effort)
        p, error = block.mean_and_error(refined(values, model, thetas, PHIS, effort, samples, further), effort)
        beta = -ndtri(np.clip(p, *effort.resolution))
        yield name, np.stack([beta, error / density(beta)])


def main(out, quick):
    study, rows = read_study("paper"), []
    for scenario in study.scenarios[3:] if quick else study.scenarios:
        runs = [dict(cells(study, scenario, seed)) for seed in range(2 if quick else SEEDS)]
        for name in runs[0]:
            beta, error = np.stack([run[name] for run in runs], axis=1)
            mean, scatter, stated = beta.mean(axis=0), beta.std(axis=0, ddof=1), np.sqrt((error**2).mean(axis=0))
            used, design = ((mean > LEAST_BETA) & (mean <= top) for top in (6, 5.5))
            rows.append(
                {
                    "load": scenario.name,
                    "draws": name,
                    "stated to 5.5": error[:, design].max(),
                    "stated to 6": error[:, used].max(),
                    "scatter to 5.5": scatter[design].max(),
                    "scatter to 6": scatter[used].max(),
                    "scatter / stated": np.sqrt(np.mean((scatter[used] / stated[used]) ** 2)),
                    "within 2.13 errors": np.mean(abs(beta - mean)[:, used] <= 2.13 * error[:, used]),
                    "beyond 3 errors": np.mean(abs(beta - mean)[:, used] > 3 * error[:, used]),
                }
            )
    table = pd.DataFrame(rows)
    table.to_csv(out / "hard-cells.csv", index=False)
    print("Errors and scatters are the largest over cells, with and without DOL.")
    print(table.round(4).to_string(index=False))


if __name__ == "__main__":
    main(*command_line(__doc__))
