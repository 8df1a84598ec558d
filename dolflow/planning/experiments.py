"""Candidate experiments, and the usual ones for a product and a budget."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dolflow.calibration.synthetic import Group
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR

MONTH = HOURS_PER_YEAR / 12
_DAY = 24.0  # a ramp within it costs no months
_LEVELS = (0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 0.8)  # of holds, as the share of pieces that break on loading
_PAIRS = ((0.01, 0.05), (0.01, 0.2), (0.05, 0.2), (0.05, 0.5), (0.2, 0.8))
_VARIED = (0.01, 0.1, 0.5)  # levels that are also tried for less time, and with no second ramp


@dataclass(frozen=True)
class Product:
    """Short-term strength, as the fit predicts it for a new piece."""

    rate: float  # of the short-term test, MPa/h
    shares: Array  # ascending
    strengths: Array  # below which those shares lie, MPa
    cut: float = math.inf  # the stress up to which strength was fitted

    def stress(self, share: float) -> float:
        return _rounded(float(np.interp(share, self.shares, self.strengths)))

    def share(self, stress: float) -> float:
        return float(np.interp(stress, self.strengths, self.shares, 0.0, 1.0))

    @property
    def top(self) -> float:
        return self.stress(0.99)

    def is_slow(self, group: Group) -> bool:
        return self.top / group.rate > _DAY

    def hours(self, group: Group) -> float:
        """How long a group takes. A slow ramp takes until all but the strongest 1% have broken."""
        ramp = self.top / group.rate * self.is_slow(group)
        return min(group.until, ramp if math.isinf(group.load) else group.hold + ramp)


@dataclass(frozen=True)
class Experiment:
    name: str
    groups: tuple[Group, ...]
    origin: Literal["usual", "own", "added"] = "usual"

    @property
    def pieces(self) -> int:
        return int(sum(group.pieces for group in self.groups))

    def hours(self, product: Product) -> float:
        """Groups run side by side."""
        return max(map(product.hours, self.groups))

    def sized(self, pieces: int) -> "Experiment":
        """With the groups in the same proportions, by largest remainders. Those left with no piece go."""
        exact = np.array([group.pieces for group in self.groups]) * pieces / sum(g.pieces for g in self.groups)
        counts = np.floor(exact + 1e-9).astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: pieces - counts.sum()]] += 1
        groups = (replace(group, pieces=count) for group, count in zip(self.groups, counts.tolist(), strict=True))
        return replace(self, groups=tuple(group for group in groups if group.pieces))

    def stretched(self, factor: float, product: Product) -> "Experiment":
        """With every hold and slow ramp `factor` times as long."""
        return replace(self, groups=tuple(_stretched(group, factor, product) for group in self.groups))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _stretched(group: Group, factor: float, product: Product) -> Group:
    if not product.hours(group):
        return group
    rate = group.rate / factor if product.is_slow(group) else group.rate
    least = 1.01 * group.load / rate if math.isfinite(group.load) else 0.0
    hold, until = (max(round(hours * factor, 6), least) for hours in (group.hold, group.until))
    return replace(group, rate=rate, hold=hold, until=until)


def _levels(product: Product) -> list[float]:
    """Above a fitted lower tail, the models say nothing that can be trusted."""
    return [level for level in _LEVELS if product.stress(level) <= product.cut] or [_LEVELS[0]]


def _slow_ramp(product: Product, pieces: float, hours: float) -> Group:
    """Duration lowers strength, so few pieces outlast a ramp to the short-term 80th percentile."""
    return Group(pieces, _rounded(product.stress(0.8) / hours), until=hours)


def every_group(product: Product, pieces: int, hours: float) -> Experiment:
    """Each kind of group that `usual` draws on, all at once and with `pieces` in each."""
    holds = (Group(pieces, product.rate, product.stress(level), hours) for level in _levels(product))
    return Experiment("every group", (Group(pieces, product.rate), *holds, _slow_ramp(product, pieces, hours)))


def usual(product: Product, pieces: int, hours: float) -> list[Experiment]:
    found = {}
    for groups in _shapes(product, hours):
        sized = Experiment("", tuple(groups)).sized(pieces)
        name = _name(sized.groups, product, hours)
        found[name] = replace(sized, name=name)
    return list(found.values())


def _shapes(product: Product, hours: float) -> Iterator[list[Group]]:
    """Their `pieces` are only proportions."""
    levels = _levels(product)

    def ramp(part: int) -> Group:
        return Group(part, product.rate)

    def held(part: int, level: float, length: float = hours) -> Group:
        return Group(part, product.rate, product.stress(level), length)

    yield [ramp(1)]
    for level in levels:
        yield [held(1, level)]
        yield [held(2, level), ramp(1)]
    for low, high in _PAIRS:
        if high in levels:
            yield [held(1, low), held(1, high)]
            yield [held(2, low), held(2, high), ramp(1)]
    if set(_VARIED) <= set(levels):
        yield [held(1, level) for level in _VARIED]
    for level in _VARIED:
        if level in levels:
            yield [held(1, level, hours / 2)]
            yield [held(1, level, hours / 4)]
            yield [replace(held(1, level), hold=math.inf, until=hours)]
    yield [_slow_ramp(product, 1, hours)]
    yield [_slow_ramp(product, 2, hours), ramp(1)]


def _name(groups: Sequence[Group], product: Product, budget: float) -> str:
    def words(group: Group) -> str:
        if math.isinf(group.load):
            return f"{group.pieces} {'in a slow ramp' if math.isfinite(group.until) else 'ramped'}"
        months = product.hours(group) / MONTH
        length = f" for {months:.3g} month{'s' * (months != 1)}" if product.hours(group) < budget else ""
        return f"{group.pieces} held at {group.load:g} MPa{length}{' with no second ramp' * math.isinf(group.hold)}"

    return " + ".join(map(words, groups))
