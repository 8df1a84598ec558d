"""Rebuild the draws of the bundled study `eurocode`: the committee's strength, and hemlock's effect of duration.

Each draw of `hemlock-public` keeps the quantities that `calibrate --borrow` takes from it. Its level and scatter of
strength are then set so that the lower tail of short-term strength is the committee's lognormal one.

    python workflows/rebuilding/eurocode_draws.py --out dolflow/data/eurocode
    python workflows/rebuilding/eurocode_draws.py --out glulam --cov 0.15
"""

import argparse
import math
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtri

from dolflow.estimate.constant_load import strength_curves
from dolflow.estimate.sample import piece_effects
from dolflow.estimate.seeds import stream
from dolflow.fits.draws import Draws
from dolflow.fits.evidence import Evidence, ModelEvidence
from dolflow.fits.folder import Kept, write_draws, write_record
from dolflow.fits.load import load_fit
from dolflow.histories import Histories
from dolflow.models import MODELS, paths
from dolflow.models.fitting import Fit, Setting, forms_of
from dolflow.units import HOURS_PER_YEAR

NAMES = ("canadian", "us")
CHARACTERISTIC = 24.0  # MPa, the 5th percentile
TEST_HOURS = 300 / 3600  # the reference test of the JCSS model code
SCORES = np.arange(-3.5, -0.9, 0.5)  # of the pieces that decide β in the committee's study
PIECES = 4096  # over which the effects other than the first are averaged
RUN = 64  # the study's `max_draws`
BORROWED = (
    "The effect of load duration is borrowed from western hemlock lumber (the study hemlock-public), held at one load "
    "for one year. No European timber was tested. This is an illustration, not a proposal. The hemlock tests are the "
    "example files of wongswk/damage-models (S. W. K. Wong; the experiment is Forintek's, now FPInnovations)."
)


def matched(name: str, fit: Fit, borrowed: dict[int, float], others: np.ndarray) -> tuple[np.ndarray, float]:
    """One draw's parameters, and the most by which its tail misses the lognormal one, in standard normal scores."""
    median, spread = fit.setting.strength, fit.setting.spread
    stresses, instant = median * np.exp(spread * SCORES), Histories(np.ones((PIECES, 1)), 1e-6)

    def parameters(logs: np.ndarray) -> np.ndarray:
        own = iter(np.exp(logs))  # the level of strength, then its scatter
        places = range(len(fit.coordinates))
        return fit.assemble([np.array([borrowed[k] if k in borrowed else next(own)]) for k in places])[0]

    def misses(logs: np.ndarray) -> np.ndarray:
        theta = dict(zip(fit.columns, parameters(logs).tolist(), strict=True))
        return ndtri(paths.conditional(MODELS[name], theta, others, instant, stresses)[1].mean(axis=-1)) - SCORES

    found = least_squares(misses, np.log([median, spread]), diff_step=1e-3, xtol=1e-4)
    return parameters(found.x), float(abs(found.fun).max())


def stratified(name: str, columns: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    """In order of 50-year strength, so that `max_draws` takes a stratified sample, which starts half a step in."""
    thetas = [dict(zip(columns, row, strict=True)) for row in values.tolist()]
    lasting = strength_curves(MODELS[name], thetas, np.array([50.0 * HOURS_PER_YEAR]))[0][:, 0]
    return np.roll(values[np.argsort(lasting, kind="stable")], -round(len(values) / RUN / 2), axis=0)


def build(out: Path, cov: float, count: int) -> None:
    spread = math.sqrt(math.log1p(cov**2))
    median = CHARACTERISTIC * math.exp(-ndtri(0.05) * spread)
    setting = Setting(median, spread, 0.0, 0.0, reference_rate=median / TEST_HOURS)
    source, others, models = load_fit("hemlock-public"), piece_effects(PIECES, stream(0, "eurocode")), {}
    out.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        fit, hemlock = forms_of(MODELS[name], setting, {})[0], source.models[name].draws.thinned(count)
        duration = fit.duration(dict(zip(hemlock.parameters, hemlock.values.T, strict=True)))
        each = [matched(name, fit, {k: v[row] for k, v in duration.items()}, others) for row in range(len(hemlock))]
        values, misses = (np.array(part) for part in zip(*each, strict=True))
        print(f"{name}: the tail misses by {np.median(misses):.4f} in the median draw, and {misses.max():.4f} at most")
        values = stratified(name, fit.columns, values)
        draws = Draws(name, fit.columns, np.vectorize(lambda x: float(f"{x:.7g}"))(values), (BORROWED,))
        write_draws(out / f"{name}.csv", draws)
        models[name] = ModelEvidence(fingerprint=draws.fingerprint)
    account = (
        f"Short-term strength is assumed, not measured: lognormal with a CoV of {cov:g} and a 5th percentile of "
        f"{CHARACTERISTIC:g} MPa, in a test of five minutes. The US model has that law. The Canadian model is matched "
        "to it between the weakest 0.02% and 16% of pieces. The gamma model has no such law, and is left out."
    )
    evidence = Evidence(
        name="an assumed timber, which responds to duration as western hemlock did",
        account=[account, "The report of the study hemlock-public shows those tests, and the fit to them."],
        longest=source.evidence.longest,
        characteristic_strength=CHARACTERISTIC,
        borrowed=BORROWED,
        models=models,
    )
    write_record(out, Kept(evidence))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--cov", type=float, default=0.20, help="of short-term strength: 0.20 timber, 0.15 glulam")
    parser.add_argument("--draws", type=int, default=500)
    args = parser.parse_args()
    build(args.out, args.cov, args.draws)


if __name__ == "__main__":
    main()
