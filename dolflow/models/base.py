"""What a damage model must provide."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.prior import Prior
from dolflow.numerics import Array
from dolflow.units import STANDARD_RATE

Theta: TypeAlias = Mapping[str, float]
Failures: TypeAlias = tuple[NDArray[np.bool_], NDArray[np.bool_]]

REFERENCE_RATE = "reference_rate"  # the column of draws that holds the short-term test's ramp, in MPa/h
MOST_EFFECTS = 12


class DamageModel(ABC):
    """A duration-of-load model. A subclass sets `parameters` and `effects`, and defines `fails`.

    To be calibrated, it also sets `priors`: for each parameter a `Prior`, or a number at which it is held.
    """

    label: str = ""
    parameters: tuple[str, ...] = ()  # the columns of a draws file
    effects: int = 1  # standard normal variables that describe one piece
    priors: ClassVar[Mapping[str, Prior | float]]  # no default: a dataclass's field of that name would take it

    @abstractmethod
    def fails(self, theta: Theta, pieces: Array, stress: Histories) -> Failures:
        """Whether each piece fails under its own history: with duration of load, and without.

        `pieces` has one row per history and `effects` columns of standard normal values.
        A larger value in the first column must never make a piece weaker.
        """

    def check(self, theta: Theta) -> str | None:
        """What is impossible about this draw, or None."""
        return None


def implausible_strength(log_median: float, remedy: str) -> str | None:
    """No wood product lies outside 0.05 to 1000 MPa, so such a strength betrays a wrong unit."""
    if np.log(0.05) <= log_median <= np.log(1000.0):
        return None
    median = np.exp(np.clip(log_median, -700, 700))
    return f"these values give a median short-term strength of {median:.4g} MPa, which is not wood. {remedy}"


def reference_rate(theta: Theta) -> float:
    return float(theta.get(REFERENCE_RATE, STANDARD_RATE))


def implausible_rate(theta: Theta, log_median: float) -> str | None:
    """A short-term test takes neither under a hundredth of a second nor over a day."""
    rate, median = reference_rate(theta), np.exp(log_median)
    if REFERENCE_RATE not in theta or median / 24 <= rate <= median * 360_000:
        return None
    return (
        f"{REFERENCE_RATE} is {rate:g} MPa/h, which is no short-term test of a piece of about {median:.3g} MPa. "
        f"A test of five minutes would have about {12 * median:.3g} MPa/h."
    )


def below_zero(theta: Theta, *, positive: Collection[str], not_negative: Collection[str] = ()) -> str | None:
    for name, value in theta.items():
        if name in positive and value <= 0:
            return f"{name} is {value:g}, and must be above 0."
        if name in not_negative and value < 0:
            return f"{name} is {value:g}, and cannot be negative."
    return None
