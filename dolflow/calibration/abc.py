"""Approximate Bayesian computation, after Yang, Zidek and Wong (2019).

The likelihood gives way to a comparison with one simulated copy of the experiment: a Gaussian kernel on
the distance between 19 quantiles of strength in each ramp, times a binomial term for the pieces that
failed before a hold ended. A chain keeps the value of its current state, as ABC-MCMC requires.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlog1py, xlogy

from dolflow.calibration.likelihood import within_reach
from dolflow.calibration.trials import Trials
from dolflow.calibration.wrapped import Form, plain
from dolflow.models import paths
from dolflow.numerics import Array

_SHARES = np.linspace(0.05, 0.95, 19)
_WORST = -1e5


def _quantiles(values: Array) -> Array:
    return np.interp(_SHARES * (len(values) - 1), np.arange(len(values)), np.sort(values))


@dataclass(frozen=True)
class _Arm:
    """Pieces of one group that shared a test, and what they showed."""

    tests: Array
    start: float  # of the ramp whose strengths are compared
    quantiles: Array | None
    ends: Array  # times at which pieces left the first ramp or the hold unbroken
    at_risk: Array  # in the interval up to each end
    failures: Array

    def log_kernel(self, times: Array, width: float) -> float:
        value = 0.0
        if len(self.ends):
            alive = np.r_[len(times), (times[:, None] > self.ends).sum(axis=0)]
            share = 1 - alive[1:] / np.maximum(alive[:-1], 1)
            value += (xlogy(self.failures, share) + xlog1py(self.at_risk - self.failures, -share)).sum()
        if self.quantiles is not None:
            strengths = (times[times > self.start] - self.start) * self.tests[0, 0]
            if len(strengths) == 0:
                return _WORST
            value -= 0.5 * (((_quantiles(strengths) - self.quantiles) / width) ** 2).sum()
        return value if value > _WORST else _WORST


def _arms(group: Trials) -> list[_Arm]:
    """One arm for each second ramp. The arm that holds longest also carries the group's counts."""
    rate, load = np.median(group.rate), np.median(group.load)
    broke = group.failed & ~group.reloaded
    ends = np.unique(group.first_time[~broke])
    starts = np.r_[-1.0, ends][:-1]
    at_risk = (group.first_time[:, None] > starts).sum(axis=0)
    failures = np.diff(np.r_[0, (group.time[broke, None] <= ends).sum(axis=0)])
    counts, none = (ends, at_risk, failures), (np.empty(0),) * 3
    if group.ramp.all():
        quantiles = _quantiles(group.stress) if broke.all() else None
        if quantiles is None:  # the deciles of the failures stand in for quantiles that censoring hides
            cuts = np.unique(np.r_[np.quantile(group.time, _SHARES[1::2], method="lower"), ends])
            at_risk = (group.time[:, None] > np.r_[-1.0, cuts[:-1]]).sum(axis=0)
            counts = cuts, at_risk, np.diff(np.r_[0, (group.time[broke, None] <= cuts).sum(axis=0)])
        return [_Arm(np.tile([rate, load, np.inf], (len(group), 1)), 0.0, quantiles, *counts)]
    if len(ends) == 0:  # every piece failed in the hold
        counts = np.array([np.median(group.time)]), np.array([len(group)]), np.array([len(group) // 2])
    arms, last = [], counts[0][-1]
    for hold in np.unique(group.hold[group.reloaded]):
        again = group[group.hold == hold]
        if again.failed.all() and len(again) >= 5:
            tests = np.tile([rate, load, hold], (len(group), 1))
            arms.append(_Arm(tests, hold, _quantiles(again.stress), *(counts if hold == last else none)))
    if not any(len(arm.ends) for arm in arms):
        arms.append(_Arm(np.tile([rate, load, np.inf], (len(group), 1)), 0.0, None, *counts))
    return arms


class Comparison:
    """Stands where the log-likelihood would. `width` is the kernel's, in MPa."""

    def __init__(self, fit: Form, trials: Trials, width: float) -> None:
        self.fit, self.width = fit, width
        self._arms = [arm for group in trials.groups() for arm in _arms(group)]
        self._tests = np.concatenate([arm.tests for arm in self._arms])
        self._edges = np.cumsum([0] + [len(arm.tests) for arm in self._arms])

    def __call__(self, scores: Array, rng: np.random.Generator) -> Array:
        return within_reach(self.fit, scores, lambda parameters: self._compare(parameters, rng))

    def _compare(self, parameters: Array, rng: np.random.Generator) -> Array:
        values = np.zeros(len(parameters))
        for index, row in enumerate(parameters):
            theta = dict(zip(self.fit.columns, row, strict=True))
            times = paths.failure_times(plain(self.fit).model, theta, self._tests, rng)
            for arm, start, end in zip(self._arms, self._edges[:-1], self._edges[1:], strict=True):
                values[index] += arm.log_kernel(times[start:end], self.width)
        return values
