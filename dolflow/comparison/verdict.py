"""The comparison in words. Each pair has one verdict, from one interval, so that false alarms do not add up."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import xarray as xr

from dolflow.comparison.measured import ENOUGH_DRAWS, Measured, joint_weights
from dolflow.comparison.ratios import AS_TESTED, own_values, pair_level, ratio_interval, ratios
from dolflow.reporting.labels import interval, listed

DIFFER, ALIKE, UNKNOWN = "differ", "alike", "cannot tell"
MARGIN = 1.15  # about one step between the k_mod of Eurocode 5's classes of duration
_MOST_LOST = 0.01  # of the draws
_MATTERS = 0.05  # of the weight
_NAMED = 6  # pairs, in one sentence


@dataclass(frozen=True)
class Verdict:
    group: str
    against: str
    kind: str
    ratio: float
    lower: float
    upper: float
    obstacle: str  # why no interval could settle it
    as_tested: tuple[float, float, float]  # the same ratio and interval, at the tests' own load and duration

    @property
    def only_as_tested(self) -> bool:
        """Whether the tests show a difference that the models cannot carry to service."""
        _, lower, upper = self.as_tested
        return self.kind == UNKNOWN and not self.obstacle and (lower > 1 or upper < 1)

    @property
    def bound(self) -> int:
        """In percent, the most by which either K_D can exceed the other."""
        return max(math.ceil(100 * (max(self.upper, 1 / self.lower) - 1)), 1)

    @property
    def words(self) -> str:
        if self.kind == ALIKE:
            return f"No difference larger than {self.bound}%"
        if self.kind == DIFFER:
            return f"Differ: {_percent(abs(self.ratio - 1))} {'lower' if self.ratio < 1 else 'higher'}"
        return "These tests cannot tell" + ", though the groups differ as tested" * self.only_as_tested


@dataclass(frozen=True)
class Comparison:
    measured: Sequence[Measured]
    weights: dict[str, float]
    values: xr.Dataset
    ratios: xr.Dataset
    verdicts: list[Verdict]

    @property
    def kind(self) -> str:
        kinds = {verdict.kind for verdict in self.verdicts}
        return next(kind for kind in (DIFFER, UNKNOWN, ALIKE) if kind in kinds)

    @property
    def sound(self) -> bool:
        return all(_share(self.weights, group.sound) > 1 - _MATTERS for group in self.measured)

    @property
    def headline(self) -> str:
        start = "" if self.sound else "Provisional, since the draws are not to be trusted yet. "
        return start + (self._of_pair(self.verdicts[0]) if len(self.verdicts) == 1 else self._of_several())

    def cautions(self, labels: Mapping[str, str]) -> Iterator[str]:
        """`labels` are the models'."""
        if not self.sound:
            yield (
                f"The verdict is provisional. It needs chains that have mixed and {ENOUGH_DRAWS} draws or more: leave "
                "out --quick, and raise any --iterations or --draws."
            )
        for model, weight in self.weights.items():
            if weight > _MATTERS and len({group.forms[model] for group in self.measured}) > 1:
                forms = "; ".join(f"'{group.label}' {group.forms[model]}" for group in self.measured)
                yield (
                    f"The groups chose different forms of the {labels[model]} model ({forms}), which alone can move "
                    "K_D. Compare them again with one --strength-law or one number of --breakpoints."
                )
        leader = max(self.weights, key=self.weights.__getitem__)
        for group in self.measured:
            own = max(group.weights, key=group.weights.__getitem__)
            if group.weights[own] - self.weights[own] > 0.5:
                yield (
                    f"Alone, '{group.label}' gives the {labels[own]} model a weight of {group.weights[own]:.2f}, but "
                    f"the groups together favour the {labels[leader]} model. Runs of their folders will differ by "
                    "that choice of model too, which this comparison leaves out. Read the ratio model by model."
                )
            for model, share in group.lost.items():
                if share:
                    yield f"{share:.1%} of the {labels[model]} draws of '{group.label}' miss β and are left out."

    def _of_pair(self, verdict: Verdict) -> str:
        first, second = f"'{verdict.group}'", f"'{verdict.against}'"
        digits = 2 + (min(abs(verdict.lower - 1), abs(verdict.upper - 1)) < 0.005)
        span = f"{verdict.ratio:.{digits}f} (95% interval {verdict.lower:.{digits}f} to {verdict.upper:.{digits}f})"
        ratio = f"The K_D of {first} over that of {second} is {span}"
        if verdict.kind == DIFFER:
            return f"The groups differ in K_D. {ratio}: {verdict.words.removeprefix('Differ: ')}."
        if verdict.kind == ALIKE:
            return f"There is no difference in K_D larger than {verdict.bound}%. {ratio}."
        why = verdict.obstacle or f"{ratio}, which allows both no difference and one of {verdict.bound}%."
        if verdict.only_as_tested:
            why += (
                " They do differ at the tests' own load and duration, with a ratio of "
                f"{interval(*verdict.as_tested)}. What is open is how that carries over to service."
            )
        return f"These tests cannot tell whether the groups differ in K_D. {why}"

    def _of_several(self) -> str:
        if self.kind == ALIKE:
            bound = max(verdict.bound for verdict in self.verdicts)
            return f"There is no difference in K_D larger than {bound}% between any two of the groups."
        count = len(self.verdicts)
        unknown = sum(verdict.kind == UNKNOWN for verdict in self.verdicts)
        rest = f"{unknown} of the {count} pairs"
        seen = sum(verdict.only_as_tested for verdict in self.verdicts)
        end = f" Of those, {seen} differ{'s' * (seen == 1)} at the tests' own load and duration." * bool(seen)
        if self.kind == UNKNOWN:
            return f"These tests cannot tell whether the groups differ in K_D. None is shown to, but {rest} may.{end}"
        differing = [verdict for verdict in self.verdicts if verdict.kind == DIFFER]
        named = [f"'{v.group}' is {v.words.removeprefix('Differ: ')} than '{v.against}'" for v in differing[:_NAMED]]
        named += [f"{len(differing) - _NAMED} more pairs differ"] * (len(differing) > _NAMED)
        return f"The groups differ in K_D: {listed(named)}." + f" For {rest}, these tests cannot tell.{end}" * bool(
            unknown
        )


def compare(groups: Sequence[Measured], scenarios: list[str]) -> Comparison:
    weights, verdicts = joint_weights(groups), judge(groups)
    found = ratios(groups, weights, scenarios).assign(verdict=("pair", [verdict.kind for verdict in verdicts]))
    return Comparison(groups, weights, own_values(groups, weights, scenarios), found, verdicts)


def judge(groups: Sequence[Measured]) -> list[Verdict]:
    weights, level = joint_weights(groups), pair_level(len(groups))
    return [_judge(*pair, weights, level) for pair in combinations(groups, 2)]


def _judge(against: Measured, group: Measured, weights: Mapping[str, float], level: float) -> Verdict:
    ratio, lower, upper = ratio_interval(against, group, weights, level)
    obstacle, kind = "", UNKNOWN
    if weak := [f"'{each.label}'" for each in (against, group) if not each.identified]:
        obstacle = f"For {listed(weak)}, K_D rests on what is assumed or borrowed, and not on the tests."
    elif lost := [f"'{each.label}'" for each in (against, group) if _share(weights, each.lost) > _MOST_LOST]:
        obstacle = f"For {listed(lost)}, over {_MOST_LOST:.0%} of the draws reach the target β at no φ."
    elif lower > 1 or upper < 1:
        kind = DIFFER
    elif max(upper, 1 / lower) <= MARGIN:
        kind = ALIKE
    as_tested = ratio_interval(against, group, weights, level, loads=AS_TESTED)
    return Verdict(group.label, against.label, kind, ratio, lower, upper, obstacle, as_tested)


def _share(weights: Mapping[str, float], by_model: Mapping[str, float]) -> float:
    return sum(weight * by_model[model] for model, weight in weights.items())


def _percent(share: float) -> str:
    return f"{share:.{int(share < 0.02)}%}"
