"""The loading rate of every piece: stated, measured from its strength and time, or assumed."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dolflow.calibration.intake.record import Record
from dolflow.calibration.intake.rounding import last_decimal
from dolflow.calibration.intake.usual_ramp import MINUTE, assumed_rate
from dolflow.numerics import Array
from dolflow.units import STANDARD_RATE

_AGREES = 0.05  # between a strength and rate × time, beyond their rounding
_ONE_SETTING = 0.1  # rates this near each other come from one setting of the machine, and move strength by 0.2%
_STRONG_WOOD = 120.0  # MPa
_RATE_IN_TEXT = re.compile(r"(rate|/\s*(s|min|h))\b", re.IGNORECASE)


def fill_rates(records: Sequence[Record], elapsed: Sequence[Array], stated: float | None) -> None:
    """`elapsed` is how long the ramp behind each strength lasted. `stated` is the option's rate."""
    measured = []
    for record, hours in zip(records, elapsed, strict=True):
        if stated is not None and (blank := np.isnan(record.rate)).any():
            record.account.notes.append(f"given: {blank.sum()} rows were loaded at {stated:.4g} MPa/h")
            record.rate = np.where(blank, stated, record.rate)
        _refuse_typed_once(record, hours)
        _reconcile(record, hours)
        measured.append(_measure(record, hours))
    rate, why = _usual(records, np.concatenate(measured))
    for record in records:
        if (blank := np.isnan(record.rate)).any():
            record.account.assume(f"{blank.sum()} rows with no rate were loaded at {rate:.4g} MPa/h, {why}; see --rate")
            _doubt_assumption(record, blank, rate)
            record.rate = np.where(blank, rate, record.rate)


def _refuse_typed_once(record: Record, elapsed: Array) -> None:
    """A rate at the head of a group may be meant for all of it, while a blank means the standard rate."""
    given, needed = ~np.isnan(record.rate), np.isnan(record.rate) & np.isnan(elapsed)
    heads = np.r_[needed[1:] & (record.load[1:] == record.load[:-1]), False] & ~np.r_[False, given[:-1]]
    once = given & heads & (abs(record.rate / STANDARD_RATE - 1) > 0.01)
    if once.sum() > given.sum() / 2 and given.sum() <= max(1, len(given) / 5):
        record.account.refuse(
            once,
            "the rate is typed once, and blank in the rows below. It may hold for them too, or they may have had "
            f"the standard rate. Fill it down, or give theirs as in --rate '{record.rate[once][0]:.6g} MPa/h'",
        )


def _reconcile(record: Record, elapsed: Array) -> None:
    """Where strength, time and rate are all given, the strength stands unless it is far from the other two."""
    three = ~np.isnan(elapsed * record.rate)
    if not three.any():
        return
    gap = abs(np.log(record.strength / (record.rate * elapsed)))
    rounding = _time_step(record) / elapsed + record.strength_step / record.strength
    off = three & (gap > _AGREES + rounding)
    constant = three.sum() >= 5 and np.ptp(record.strength[three]) == 0 and off.any()
    far = three & (off & (gap > np.log(2)) | (np.median((gap - rounding)[three]) > 0.2) | constant)
    for which, used in ((far, "rate × time"), (off & ~far, "the strength")):
        if which.any():
            at = which.argmax()
            record.account.warn(
                f"the strength is {record.strength[at]:.4g} MPa, but rate × time is "
                f"{record.rate[at] * elapsed[at]:.4g} MPa. They disagree, and {used} is used. Check the three and "
                "their units, and set a wrong column aside with --ignore.",
                which,
            )
    record.strength = np.where(far, np.nan, record.strength)


def _time_step(record: Record) -> float:
    """How finely the times beside strengths were noted, in hours."""
    recorded = record.times.recorded
    return last_decimal(recorded[np.isfinite(record.strength * recorded)]) * record.times.factor


def _measure(record: Record, elapsed: Array) -> Array:
    """Fill in the rates that strength and time give, and return those of the ramps that took minutes at most."""
    own = np.where(np.isnan(record.rate), record.strength / elapsed, np.nan)
    step = _time_step(record)
    ramps, holds = ~np.isnan(own) & ~record.held, ~np.isnan(own) & record.held & (elapsed > 5 * step)
    if ramps.any():
        record.rate[ramps] = _settings(own[ramps], step / elapsed[ramps])
        record.account.notes.append(f"derived: the rate of {ramps.sum()} ramps, from their strength and time")
    if holds.any():
        record.rate[record.held & np.isnan(record.rate)] = np.median(own[holds])
        record.account.assume(f"holds were loaded at {np.median(own[holds]):.4g} MPa/h, as {holds.sum()} of them show")
    return record.rate[ramps & (elapsed < 30 * MINUTE)]


def _settings(rates: Array, rounding: Array) -> Array:
    """Rates that differ by little more than their rounding become their median."""
    order, found = np.argsort(rates), rates.copy()
    for run in np.split(order, np.flatnonzero(np.diff(np.log(rates[order])) > 4 * _ONE_SETTING) + 1):
        middle = np.median(rates[run])
        near: NDArray[np.bool_] = abs(np.log(rates[run] / middle)) <= _ONE_SETTING + rounding[run]
        if near.mean() >= 0.9:
            found[run[near]] = middle
    return found


def _usual(records: Sequence[Record], measured: Array) -> tuple[float, str]:
    if len(measured):
        return float(np.median(measured)), "as the ramps were"
    untimed = np.concatenate([r.strength[~r.held & np.isnan(r.time) & np.isnan(r.rate)] for r in records])
    rate = assumed_rate(float(np.median(untimed)), measured=True) if len(untimed) else STANDARD_RATE
    return rate, "the standard rate" if rate == STANDARD_RATE else "which breaks the median piece in a minute"


def _doubt_assumption(record: Record, blank: NDArray[np.bool_], rate: float) -> None:
    """The strength of a ramp with only a time is in proportion to the rate."""
    account, timed = record.account, blank & ~record.held & np.isnan(record.strength) & record.failed
    if not timed.any() or "synthetic" in account.table.columns:
        return
    median = np.median(record.time[timed]) * rate
    mentioned = any(map(_RATE_IN_TEXT.search, account.table.above))
    if median > _STRONG_WOOD or mentioned or (~blank & (abs(record.rate / rate - 1) > 0.01)).any():
        account.warn(
            f"these ramps have no rate, and the assumed {rate:.4g} MPa/h gives them a median strength of "
            f"{median:.3g} MPa. Fill in their rate or strength, or give --rate.",
            timed,
        )
