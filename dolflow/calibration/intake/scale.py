"""The product's strength and the lab's own short-term test, as they show before any model is fitted."""

import numpy as np
from numpy.typing import NDArray

from dolflow.calibration.intake.usual_ramp import USUAL, assumed_rate
from dolflow.calibration.trials import Trials
from dolflow.models.fitting import Setting
from dolflow.units import STANDARD_RATE

LEAST_RAMPS = 20  # with fewer, the 5th percentile lies below the weakest piece
SHORT_TERM = 0.25  # hours: a slower ramp is a test of duration


def is_short_term(trials: Trials) -> NDArray[np.bool_]:
    """Which pieces had the lab's short-term test: the group of ramps that lasted nearest 1 to 10 minutes.

    Groups that are large enough come first. Of several, it is the one nearest the standard rate.
    """

    def rank(group: Trials) -> tuple[bool, float, float]:
        hours = max(float(np.median(group.time)), 1e-9)
        unusual = abs(np.log(hours / np.clip(hours, *USUAL)))
        return len(group) < LEAST_RAMPS, unusual, abs(np.log(np.median(group.rate) / STANDARD_RATE))

    groups = trials[trials.ramp].groups() if trials.ramp.any() else []
    quick = [group for group in groups if np.median(group.time) <= SHORT_TERM]
    if not quick:
        return np.zeros(len(trials), bool)
    rates = min(quick, key=rank).rate
    return trials.ramp & (rates.min() / 2 < trials.rate) & (trials.rate < rates.max() * 2)


def tells_only_strength(trials: Trials) -> NDArray[np.bool_]:
    """Which pieces had a ramp that says next to nothing of duration: one of minutes, or the only test there is."""
    found, groups = np.zeros(len(trials), bool), trials.members()
    for members in groups:
        found[members] = len(groups) == 1 or np.median(trials.time[members]) <= SHORT_TERM
    return found & trials.ramp


def short_term(trials: Trials) -> Trials:
    return trials[is_short_term(trials)]


def hidden_from(ramps: Trials) -> float:
    """The stress from which censoring or inspections hide the order of the strengths."""
    least = np.where(ramps.inspected, ramps.intact_at * ramps.rate, ramps.stress)
    return float(least[~ramps.failed | ramps.inspected].min(initial=np.inf))


def too_coarse(ramps: Trials, strength: float) -> bool:
    return bool(4 * np.median(ramps.resolution * ramps.rate) >= strength)


def ramp_quantile(trials: Trials, share: float, least: int) -> float | None:
    """None if there are too few pieces, or if censoring or rounding hides the value."""
    ramps = short_term(trials)
    if len(ramps) < least:
        return None
    value = float(np.quantile(ramps.stress, share))
    hidden = hidden_from(ramps) <= np.quantile(ramps.stress, share, method="higher")
    return None if hidden or too_coarse(ramps, value) else value


def reference_ramp(trials: Trials, strength: float) -> tuple[float, str]:
    """The rate of the ramp that "without DOL" means, and where it comes from."""
    if len(ramps := short_term(trials)):
        return float(np.median(ramps.rate)), f"that of {len(ramps)} short-term tests"
    return assumed_rate(strength, measured=False), "assumed, as there are no short-term tests"


def setting(trials: Trials, median_strength: float | None, breakpoints: tuple[int, ...]) -> Setting:
    """At the standard rate it names no reference ramp, which is what draws without one mean."""
    ramps, measured = short_term(trials), ramp_quantile(trials, 0.5, 5)
    spread = np.log(ramps.peak).std() if len(ramps) >= 10 and ramps.peak.all() else 0.3
    strength = measured or float(np.median(trials.peak))
    rate, _ = reference_ramp(trials, strength)
    return Setting(
        strength=strength,
        spread=float(np.clip(spread, 0.05, 0.5)),
        weakest=float(trials.peak[trials.failed].min()),
        longest=float(trials.time.max()),
        median_strength=median_strength or measured,
        breakpoints=breakpoints,
        reference_rate=None if abs(rate / STANDARD_RATE - 1) < 1e-3 else rate,
    )
