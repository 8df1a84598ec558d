"""Observed and fitted shares of pieces that have failed, for each phase of each group."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from dolflow.calibration.intake.summary import title
from dolflow.calibration.trials import Trials
from dolflow.models.fitting import Fit
from dolflow.numerics import Array

_POINTS = 80


@dataclass(frozen=True)
class Panel:
    title: str
    held: bool  # whether x is hours on a log scale, or else MPa
    pieces: int
    test: tuple[float, float, float]
    steps: Array  # where the observed share rises
    shares: Array  # Kaplan-Meier
    known: Array  # the steps again, at the latest that rounding allows
    end: float

    @property
    def grid(self) -> Array:
        if self.held:
            return np.geomspace(min(0.3 * self.test[1] / self.test[0], self.end / 10), self.end, _POINTS)
        return np.linspace(0.0, self.end, _POINTS + 1)[1:]

    def fitted(self, fit: Fit, parameters: Array, x: Array) -> Array:
        """Over (draw, x). In a second ramp, the share is of the hold's survivors."""
        rate, _, hold = self.test
        times = x if self.held else x / rate if np.isinf(hold) else np.r_[hold, hold + x / rate]
        with np.errstate(all="ignore"):
            surviving = fit.distribution(times, np.tile(self.test, (len(times), 1)))(parameters)[:, 1]
            return 1 - (surviving if np.isinf(hold) else surviving[:, 1:] / surviving[:, :1])

    def gap(self, fit: Fit, parameters: Array) -> float:
        """The greatest distance between the observed and the mean fitted share."""
        if len(self.known) == 0:
            return 0.0
        some = np.unique(np.linspace(0, len(self.known) - 1, _POINTS).astype(int))
        fitted = self.fitted(fit, parameters, self.known[some]).mean(axis=0)
        return float(abs(fitted - self.shares[some]).max())


def _panel(name: str, held: bool, test: tuple[float, float, float], x: Array, half: Array, failed: np.ndarray) -> Panel:
    curve = stats.ecdf(stats.CensoredData.right_censored(x, ~failed)).cdf
    steps, first = np.unique(x[failed], return_index=True)
    known = steps + half[failed][first]
    return Panel(name, held, len(x), test, steps, curve.evaluate(steps), known, float((x + half).max()))


def panels(trials: Trials) -> list[Panel]:
    found = []
    for group in trials.groups():
        rate, load = float(np.median(group.rate)), float(np.median(group.load))
        half, first = group.resolution / 2, (rate, load, np.inf)
        if group.ramp.all():
            found.append(_panel(title(group), False, first, group.stress, half * rate, group.failed))
            continue
        broke = group.failed & ~group.reloaded
        found.append(_panel(title(group), True, first, group.first_time, half * broke, broke))
        again = group[group.reloaded]
        alike = np.round(np.log(again.hold) / 0.2)
        for kind in np.unique(alike):
            part = again[alike == kind]
            hold = float(np.median(part.hold))
            name = f"Second ramp, after {load:.4g} MPa for {hold:.5g} h"
            found.append(_panel(name, False, (rate, load, hold), part.stress, part.resolution * rate / 2, part.failed))
    return found
