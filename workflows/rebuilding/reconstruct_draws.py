"""Rebuild the bundled "hemlock" draws from the intervals of Yang, Lysy and Wong (2021).

Their draws are not published, and independent draws from their marginal intervals do not describe hemlock.
So propose from the intervals, and keep a draw only if it predicts the same tests as its model's point
estimate, to within the sampling error of the public test files. The paper does not give its groups' sizes.

    python workflows/rebuilding/reconstruct_draws.py --out dolflow/data/hemlock
"""

import argparse
import math
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from dolflow.estimate.sample import piece_effects
from dolflow.histories import Histories
from dolflow.models import MODELS, paths
from dolflow.study.draws import load_draws
from dolflow.tables import write_csv
from dolflow.units import HOURS_PER_YEAR, PSI_PER_MPA

NOTE = (
    "These draws are reconstructed from the intervals of Yang, Lysy and Wong (2021), "
    "so the bands are not the paper's bands."
)
SHIFT = 2 * math.log(PSI_PER_MPA)  # the paper converts mu_a and mu_c backwards
# The published 95% interval, and whether to propose on a log scale.
INTERVALS = {
    "us": {"A": (65.0, 71.9, False), "B": (75.9, 83.4, False), "w": (0.421, 0.431, False)},
    "canadian": {
        "mu_a": (-13.2 + SHIFT, -12.2 + SHIFT, False),
        "sigma_a": (0.16, 0.43, True),
        "mu_b": (2.99, 4.11, False),
        "sigma_b": (0.06, 0.30, True),
        "mu_c": (-58.9 + SHIFT, -13.0 + SHIFT, False),
        "sigma_c": (0.06, 0.87, True),
        "mu_n": (-2.38, -0.09, False),
        "sigma_n": (0.06, 0.55, True),
        "mu_sigma0": (-0.93, 0.90, False),
        "sigma_sigma0": (0.07, 0.50, True),
    },
    "gamma": {
        "u": (0.077, 0.104, True),
        "a1": (4.6e-14, 2.1e-3, True),
        "a2": (0.018, 0.028, True),
        "a3": (0.054, 0.103, True),
        "t1": (0.00015, 0.00493, True),
        "t2": (289, 2890, True),
        "tau_star": (0.0, 4.45, False),
        "xi": (0.20, 0.30, True),
    },
}
CORRELATED = {"B": ("A", 0.99)}
ASCENDING = [("a1", "a2"), ("a2", "a3")]

STRESSES = np.geomspace(13.5, 67.5, 24)
PIECES = piece_effects(512, np.random.default_rng(0))
# The public hold, then the characteristic strength for the paper's shortest and longest durations.
HOLDS = [
    (np.array([psi / PSI_PER_MPA]), Histories(np.ones((len(PIECES), 1)), years * HOURS_PER_YEAR))
    for psi, years in ((4500, 1), (3000, 0.25), (3000, 4))
]
HELD = 300  # pieces in the public hold


def propose(point, intervals, rng):
    """Two-piece normals, each with its median at the point estimate and the published 2.5% and 97.5% points."""
    theta, z = dict(point), {}
    for name, (low, high, logarithmic) in intervals.items():
        z[name] = rng.standard_normal()
        if name in CORRELATED:
            other, rho = CORRELATED[name]
            z[name] = rho * z[other] + math.sqrt(1 - rho**2) * z[name]
        end, reach = high if z[name] > 0 else low, abs(z[name]) / ndtri(0.975)
        value = point[name] * (end / point[name]) ** reach if logarithmic else point[name] + (end - point[name]) * reach
        theta[name] = float(f"{value:.6g}")
    return theta


def predicted_tests(model, theta):
    """The ramp median, the ramp 5th percentile, and the share failed in each hold, one by one."""
    ramp = paths.conditional(model, theta, PIECES, HOLDS[0][1], STRESSES)[1].mean(axis=1)
    scores = ndtri(np.clip(ramp, 1e-9, 1 - 1e-9))
    yield from np.exp(np.interp(ndtri([0.5, 0.05]), scores, np.log(STRESSES)))
    for load, duration in HOLDS:
        yield paths.conditional(model, theta, PIECES, duration, load)[0].mean()


def reconstruct(name, count):
    model, point = MODELS[name], load_draws(name, "hemlock-point", Path()).row(0)
    rng = np.random.default_rng([2021, list(INTERVALS).index(name)])
    wanted = np.array(list(predicted_tests(model, point)))
    shares = wanted[3:]  # 0.057 is the same 95% binomial error, at the share observed in the public hold
    tolerance = np.r_[0.05 * wanted[0], 0.10 * wanted[1], 0.057, ndtri(0.975) * np.sqrt(shares * (1 - shares) / HELD)]
    kept, proposed = [], 0
    while len(kept) < count:
        theta, proposed = propose(point, INTERVALS[name], rng), proposed + 1
        ordered = all(theta[low] <= theta[high] for low, high in ASCENDING if low in theta)
        tests = zip(predicted_tests(model, theta), wanted, tolerance, strict=True)
        if ordered and not model.check(theta) and all(abs(found - goal) <= most for found, goal, most in tests):
            kept.append(theta)
    print(f"{name}: kept {count} of {proposed}; the point estimate predicts {wanted.round(3)} ± {tolerance.round(3)}")
    return kept


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--quick", action="store_true", help="only the first 10 draws")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for name in INTERVALS:
        draws = reconstruct(name, 10 if options.quick else 500)
        rows = ([*theta.values(), "" if k else NOTE] for k, theta in enumerate(draws))
        write_csv(options.out / f"{name}.csv", [*draws[0], "note"], rows)
