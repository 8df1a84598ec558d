"""Whether the tests, taken together, make sense."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from dolflow.calibration.intake.scale import ramp_quantile, short_term
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError
from dolflow.numerics import Array

_LEAST_FAILURES = 5
_LEAST_COMPARED = 10  # pieces on each side of a comparison
_UNIT_REMEDY = (
    "Check the unit of the load and of the ramps. Percentages need the header 'load (%)' and --reference-strength, "
    "and forces 'load (kN)' and --stress-per-force."
)


def typical_stress(trials: Trials) -> float:
    return ramp_quantile(trials, 0.5, 5) or float(np.median(trials.peak))


def refuse_nonsense(trials: Trials) -> None:
    seen = trials.failed & ~trials.inspected
    failures = len(np.unique(trials.time[seen])) + int(trials.inspected.sum())
    if failures < _LEAST_FAILURES:
        raise InputError(
            f"The tests hold {failures} different failure times, and a fit needs at least {_LEAST_FAILURES}. "
            "Check that 'failed' is 1 for a piece that broke. If failures were found at rounds, give --inspections."
        )
    typical = typical_stress(trials)
    if typical < 0.05:
        raise InputError(
            f"{trials.origin[0]} and others: a typical piece bore {typical:.3g} MPa, which is not wood. "
            "Name the units in the header."
        )
    for text in _holds_against_ramps(trials, margin=1.15, least_ratio=0.3, least_z=4.0, least_gap=0.3):
        raise InputError(f"{text} {_UNIT_REMEDY}")
    for wrong, word in ((trials.peak > 8 * typical, "over 8 times"), (trials.peak < typical / 200, "next to none of")):
        if wrong.any():
            at = wrong.argmax()
            raise InputError(
                f"{trials.origin[at]}: this piece bore {trials.peak[at]:.4g} MPa, {word} the typical "
                f"strength of {typical:.4g} MPa. Check the row's time, rate and load, and their units."
            )


def doubts(trials: Trials) -> list[str]:
    mismatches = _holds_against_ramps(trials, margin=1.02, least_ratio=0.4, least_z=3.5, least_gap=0.1)
    found = [f"{text} {_UNIT_REMEDY} The pieces must also be of one product." for text in mismatches]
    for group in trials.groups():
        last = group.time == group.time.max()
        together = (last & group.failed & ~group.reloaded).sum()
        # The last round finds its share of failures, but then it finds survivors too.
        plausible = group.inspected[last].any() and not group.failed[last].all()
        if together >= max(5, len(group) / 10) and group.time.max() > 1 and not plausible:
            found.append(
                f"{together} pieces failed together at the end of their test, {group.time.max():g} h (first: "
                f"{group.origin[last][0]}). If they survived it, give them 0 in a column 'failed'."
            )
    again = trials.stress + trials.rate * trials.resolution / 2
    if (weak := trials.failed & trials.reloaded & (again < 0.8 * trials.load)).any():
        found.append(
            f"{weak.sum()} pieces broke in the second ramp far below the load they had held (first: "
            f"{trials.origin[weak][0]}). That can distort the fit. Check that 'hold' "
            "is when the second ramp began, or censor them at the end of the hold."
        )
    return found


def _holds_against_ramps(
    trials: Trials, *, margin: float, least_ratio: float, least_z: float, least_gap: float
) -> Iterator[str]:
    """No model is needed for two bounds: a piece that bore a load was at least that strong, and one that failed
    under it was at most 1 / `least_ratio` times as strong."""
    ramps = short_term(trials)
    if len(ramps) < _LEAST_COMPARED:
        return
    at_most, at_least = np.sort(np.where(ramps.failed, ramps.peak, np.inf)), np.sort(ramps.stress)
    for group in trials[~trials.ramp].groups() if not trials.ramp.all() else []:
        if len(group) < _LEAST_COMPARED:
            continue
        bore = np.where(group.inspected, group.intact_at, group.time - group.resolution) > 2 * group.load / group.rate
        strong = 1 - np.searchsorted(at_most, group.load / margin).mean() / len(ramps)
        weak = np.searchsorted(at_least, group.load / least_ratio).mean() / len(ramps)
        load = float(np.median(group.load))
        for seen, bound, claim in (
            (bore.mean(), strong, f"bore it, though only {strong:.0%} of the ramps reached {load / margin:.3g} MPa"),
            (
                (group.failed & ~group.reloaded).mean(),
                weak,
                f"failed, though only {weak:.0%} of the ramps broke below {load / least_ratio:.3g} MPa",
            ),
        ):
            if seen - bound > least_gap and _z(seen, len(group), bound, len(ramps)) > least_z:
                yield (
                    f"The holds at {load:.4g} MPa (first: {group.origin[0]}) cannot be squared with the ramps: "
                    f"{seen:.0%} of them {claim}."
                )


def _z(share: float, pieces: int, other: float, others: int) -> float:
    pooled = (share * pieces + other * others) / (pieces + others)
    return float((share - other) / np.sqrt(pooled * (1 - pooled) * (1 / pieces + 1 / others)))


def doubts_of_tables(parts: Mapping[str, Trials]) -> list[str]:
    """Every table is pooled, though one may be another product, or the same pieces again."""
    found, largest = _unlike(parts), max(map(len, parts.values()))
    for (place, part), (other, others) in combinations(parts.items(), 2):
        if len(part) == len(others) >= _LEAST_COMPARED and _near(part.time, others.time):
            found.append(f"{other} seems to hold the same pieces as {place}, which then count twice. Give one.")
    for place, part in parts.items():
        if len(part) < _LEAST_FAILURES and largest >= 10 * len(part):
            found.append(f"{place} has only {len(part)} rows. If they sum up other rows, leave it out with --ignore.")
    return found


def _near(times: Array, others: Array) -> bool:
    return len(np.unique(times)) >= _LEAST_COMPARED and np.allclose(np.sort(times), np.sort(others), rtol=0.01)


def _unlike(parts: Mapping[str, Trials]) -> list[str]:
    logs = {}
    for place, part in parts.items():
        ramps = short_term(part)
        if len(ramps) >= _LEAST_COMPARED and ramps.failed.all() and ramps.stress.all():
            logs[place] = np.log(ramps.stress)
    if len(logs) < 2:
        return []
    (weak, low), *_, (strong, high) = sorted(logs.items(), key=lambda item: item[1].mean())
    gap = high.mean() - low.mean()
    if gap < max(0.08, 3.5 * np.sqrt(low.var(ddof=1) / len(low) + high.var(ddof=1) / len(high))):
        return []
    return [
        f"The ramps of {strong} are {np.expm1(gap):.0%} stronger than those of {weak}, and both are pooled. "
        "If they are different products, compare them with --by file or --by sheet; --ignore leaves out a sheet."
    ]
