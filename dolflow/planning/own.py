"""The design of the tests behind a fit."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from dolflow.calibration.observed import kaplan_meier
from dolflow.calibration.synthetic import Group
from dolflow.calibration.trials import Trials
from dolflow.fits.fitted import Tests

_LEAST_SHARE = 0.1  # of a load's survivors; fewer that end together were taken out early, not by design
_SPAN = r"([\d.e+-]+)(?: to ([\d.e+-]+))?"
_TITLE = re.compile(rf"(?:Ramp at|Hold at {_SPAN} MPa, loaded at) {_SPAN} MPa/h: (\d+) pieces")


def from_tests(tests: Tests) -> list[Group]:
    def column(name: str, absent: float) -> np.ndarray:
        return np.array([absent if value is None else value for value in tests[name]], float)

    time, failed = column("time", np.nan), np.array(tests["failed"], bool)
    rate, load, hold = (column(name, np.inf) for name in ("rate", "load", "hold"))
    trials = Trials(time, failed, rate, load, hold, 0 * time, np.full(len(time), ""), column("intact_at", np.nan))
    return [group for members in trials.groups() for group in _groups(members)]


def _groups(trials: Trials) -> Iterator[Group]:
    rate, load = float(np.median(trials.rate)), float(f"{np.median(trials.load):.4g}")
    if trials.ramp.all():
        yield Group(len(trials), rate)
        return
    gaps = (trials.time - trials.intact_at)[trials.inspected]
    inspect = max(float(np.median(gaps)), load / rate) if len(gaps) else math.inf
    ends, broke = trials.first_time, trials.failed & ~trials.reloaded
    lasted = ~broke & (ends > load / rate)
    kinds = np.where(lasted, 2 * np.round(np.log(np.maximum(ends, 1e-9)) / 0.2) + trials.reloaded, np.nan)
    parts = [kinds == kind for kind in np.unique(kinds[lasted])]
    parts = [part for part in parts if part.sum() >= _LEAST_SHARE * lasted.sum()]
    if not parts:
        yield Group(len(trials), rate, load, until=max(float(ends.max()), 2 * load / rate), inspect=inspect)
        return
    # A piece that broke does not say for how long it was to be held, so each length is known by its survivors.
    steps, shares = kaplan_meier(ends, broke)
    lengths = [float(np.median(ends[part])) for part in parts]
    surviving = 1 - np.r_[0.0, shares][np.searchsorted(steps, lengths)]
    started = np.array([part.sum() for part in parts]) / surviving
    for part, length, count in zip(parts, lengths, started * len(trials) / started.sum(), strict=True):
        hold, until = (length, math.inf) if trials.reloaded[part].all() else (math.inf, length)
        yield Group(float(count), rate, load, hold, until, inspect)


def from_account(lines: Sequence[str], longest: float | None) -> list[Group]:
    """From the words of tests.txt, where the pieces were not kept. `longest` stands in for a length left unsaid."""
    found = []
    for block in re.split(r"\n(?! )", "\n".join(lines)):
        if not (title := _TITLE.match(block)):
            continue
        pieces, rate = int(title[5]), _middle(title[3], title[4])
        if title[1] is None:
            found.append(Group(pieces, rate))
            continue
        said = re.findall(rf"(?:after|begun at) {_SPAN} h", block)
        load, length = _middle(title[1], title[2]), max((float(high or low) for low, high in said), default=longest)
        if length:
            hold, until = (length, math.inf) if "second ramp" in block else (math.inf, length)
            found.append(Group(pieces, rate, load, hold, until))
    return found


def _middle(low: str, high: str | None) -> float:
    return (float(low) + float(high or low)) / 2
