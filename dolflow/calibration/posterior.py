"""The calibration of one model: its form, its posterior and its maximum likelihood."""

import logging
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dolflow.calibration.abc import Comparison
from dolflow.calibration.laplace import laplace
from dolflow.calibration.likelihood import Likelihood, Straightened
from dolflow.calibration.prepared import Options
from dolflow.calibration.sampling import mcmc
from dolflow.calibration.sampling.anneal import Anneal
from dolflow.calibration.sampling.diagnostics import Mixing
from dolflow.calibration.sampling.jobs import Procedure, Rows, Target
from dolflow.calibration.sampling.maximum import Maximum
from dolflow.calibration.sampling.metropolis import Chain
from dolflow.calibration.sampling.pool import Pool
from dolflow.calibration.sampling.proposal import log_prior
from dolflow.calibration.trials import Trials
from dolflow.calibration.wrapped import Form, plain
from dolflow.models.extras import extras_of
from dolflow.numerics import Array

_log = logging.getLogger(__name__)
_TEMPERED = np.array([1.0, 0.5, 0.25])
_FINE = 16  # the effort against which a numerical likelihood is checked
FINEST = 4 * _FINE  # and with which its maximum is stated
_ROUGH_PIECES = 200  # while annealing counts the tests as fewer than these, a rough likelihood will do
_EFFORTS = (1, 2, 4)
_TOLERATED = 0.3  # standard deviation, over the posterior, of the error in the log-likelihood


@dataclass(frozen=True)
class Posterior:
    fit: Form
    method: str
    scores: Array  # over (chain, draw, score)
    mixing: Mixing | None  # None for independent draws
    effort: int
    error: float  # of the numerical likelihood, as for `_TOLERATED`
    maximum: Array  # the parameters there
    log_likelihood: float
    bic: float

    @property
    def parameters(self) -> Array:
        return _parameters(self.fit, self.scores)

    def draws(self, count: int) -> Array:
        """Rows of parameters, evenly spaced through all chains."""
        return self.fit.parameters(self.spaced(count))

    def spaced(self, count: int) -> Array:
        """The scores of those draws."""
        return _spaced(self.scores, count)

    def stratified(self, count: int, rng: np.random.Generator) -> Array:
        """Scores, evenly spaced by the model's damage threshold and put back in the chains' order.

        The few draws with almost no threshold decide the mean p_F, so luck must not decide how many are kept.
        """
        flat, base = self.scores.reshape(-1, self.scores.shape[-1]), plain(self.fit)
        if count >= len(flat) or (threshold := extras_of(base.model).threshold) is None:
            return self.spaced(count)
        rows = self.fit.parameters(flat)[:, : len(base.columns)].tolist()
        order = np.argsort([threshold(dict(zip(base.columns, row, strict=True))) for row in rows], kind="stable")
        return flat[np.sort(order[((np.arange(count) + rng.random()) * len(flat) / count).astype(int)])]


def _parameters(fit: Form, scores: Array) -> Array:
    return fit.parameters(scores.reshape(-1, scores.shape[-1])).reshape(*scores.shape[:-1], -1)


def _spaced(scores: Array, count: int) -> Array:
    flat = scores.reshape(-1, scores.shape[-1])
    return flat[np.linspace(0, len(flat) - 1, min(count, len(flat))).astype(int)]


class Calibration:
    def __init__(self, name: str, forms: Sequence[Form], method: str, trials: Trials, options: Options) -> None:
        self.name, self.forms, self.method, self.trials, self.options = name, forms, method, trials, options
        # By name, so that a model's draws do not depend on which others are fitted.
        self.rng = np.random.default_rng([options.seed, zlib.crc32(name.encode())])
        self.ladder = _TEMPERED if method == "tempering" else np.ones(1)

    def run(self) -> Procedure[Posterior]:
        fit, peaks = (yield from self._choose()) if len(self.forms) > 1 else (self.forms[0], [])
        scores, mixing, effort, starts = yield from self.sample(fit)
        error = 0.0 if self.method == "abc" else (yield from self._error(fit, effort, scores))
        peak, value = yield from self._maximise(fit, effort, starts, peaks)
        best = fit.parameters(peak[None])[0]
        return Posterior(fit, self.method, scores, mixing, effort, error, best, value, self._bic(fit, value))

    def sample(self, fit: Form) -> Procedure[tuple[Array, Mixing | None, int, Array]]:
        """Scores, their mixing, the effort that the likelihood needed, and points of high likelihood."""
        options, likelihood = self.options, Likelihood(fit, self.trials)
        target: Target = likelihood
        if self.method == "abc":
            target = Comparison(fit, self.trials, options.abc_width * fit.setting.strength)
        past = yield from self._anneal(fit, target)
        if self.method == "laplace":
            nearby = _spaced(past, 40)
            (mode,) = yield [Maximum(likelihood, nearby, 300, self.rng.spawn(1)[0], prior=True)]
            shape = options.chains, max(options.draws, 500)
            return (yield from laplace(likelihood, mode.scores, nearby, shape, self.rng)), None, 1, past
        streams = self.rng.spawn(options.chains)
        target, past = Straightened(fit, target), fit.straighten(past)
        chains = [Chain(target, self.ladder, p[0].copy(), rng) for p, rng in zip(past, streams, strict=True)]
        pool = Pool(len(fit.coordinates))
        past = yield from mcmc.warm_up(chains, past, pool, self.rng, quick=options.quick)
        effort = 1
        if self.method != "abc" and not options.quick:
            for effort in _EFFORTS:
                if (yield from self._error(fit, effort, fit.bend(past[:, -100:, 0]))) <= _TOLERATED:
                    break
        if effort > 1:  # what was learnt from the rougher likelihood may mislead
            for chain in chains:
                chain.retarget(Straightened(fit, Likelihood(fit, self.trials, effort)))
            pool = Pool(len(fit.coordinates))
            past = yield from mcmc.warm_up(chains, past, pool, self.rng, quick=False)

        def judge(straight: Array) -> Mixing:
            scores = fit.bend(straight)
            parameters = _parameters(fit, scores)
            varying = np.ptp(parameters, axis=(0, 1)) > 0
            return Mixing.of(np.concatenate([scores, parameters[:, :, varying]], axis=2))

        most = 100 if options.quick else options.iterations
        straight, values, mixing = yield from mcmc.sample(self.name, chains, past, pool, most, judge, self.rng)
        scores = fit.bend(straight)
        values = values - (log_prior(scores) - log_prior(straight))
        if self.method == "abc":  # its draws may lie far from the likelihood's peak
            return scores, mixing, effort, (yield from self._anneal(fit, likelihood))
        _, distinct = np.unique(values, return_index=True)
        best = scores.reshape(values.size, -1)[distinct[-200:]]
        return scores, mixing, effort, best if len(best) >= 10 else fit.bend(past)

    def _anneal(self, fit: Form, target: Target) -> Procedure[Array]:
        """Independent populations, over (chain, member, rung, score)."""
        size = (4 if self.options.quick else 10) * len(fit.coordinates) + 10, len(fit.coordinates)
        rough = None
        if isinstance(target, Likelihood) and fit.least_effort < 1:
            rough = Likelihood(fit, self.trials, fit.least_effort), _ROUGH_PIECES / len(self.trials)
        jobs = yield [Anneal(target, size, self.ladder, rng, rough) for rng in self.rng.spawn(self.options.chains)]
        return np.array([np.stack(job.populations, axis=1) for job in jobs])

    def _choose(self) -> Procedure[tuple[Form, list[Array]]]:
        """The form with the least BIC, and its peak."""
        found = []
        for fit in self.forms:
            past = yield from self._anneal(fit, Likelihood(fit, self.trials))
            peak, value = yield from self._maximise(fit, 1, past[:, :, 0], [])
            _log.info("%s with %s: BIC %.1f", self.name, fit.form, self._bic(fit, value))
            found.append((self._bic(fit, value), fit, [peak]))
        return min(found, key=lambda entry: entry[0])[1:]

    def _error(self, fit: Form, effort: int, scores: Array) -> Procedure[float]:
        rows = _spaced(scores, 32)
        used, fine = yield [Rows(Likelihood(fit, self.trials, each), rows) for each in (effort, _FINE)]
        return float(np.std(np.array(used.results) - fine.results))

    def _maximise(self, fit: Form, effort: int, starts: Array, peaks: list[Array]) -> Procedure[tuple[Array, float]]:
        """The best of several searches and of `peaks`, judged by a finer likelihood than they used."""
        quick, size = self.options.quick, 5 * len(fit.coordinates)
        likelihood = Likelihood(fit, self.trials, effort if quick else max(effort, 2))
        parts = np.array_split(starts.reshape(-1, starts.shape[-1]), 1 if quick else 2)
        streams = self.rng.spawn(len(parts))
        jobs = yield [
            Maximum(likelihood, _spaced(part, size), 20 if quick else 200, rng)
            for part, rng in zip(parts, streams, strict=True)
        ]
        candidates = np.array([job.scores for job in jobs] + peaks + [parts[-1][-1]])
        (fine,) = yield [Rows(Likelihood(fit, self.trials, FINEST), candidates)]
        return candidates[np.argmax(fine.results)], float(np.max(fine.results))

    def _bic(self, fit: Form, log_likelihood: float) -> float:
        return len(fit.coordinates) * math.log(len(self.trials)) - 2 * log_likelihood
