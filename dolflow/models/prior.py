"""The prior of one quantity."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias, get_args

import numpy as np

from dolflow.errors import InputError, suggest
from dolflow.numerics import Array

Shape: TypeAlias = Literal["lognormal", "normal", "logit-normal", "uniform", "log-uniform"]

_Z95 = 1.959964


@dataclass(frozen=True, init=False)
class Prior:
    """What is believed of a parameter before the tests, as in `Prior("lognormal", 10, 100)`.

    `low` and `high` are the central 95% of a normal, lognormal or logit-normal, and the ends of the uniform shapes.
    `limits` are the least and the greatest that is possible: a lognormal starts at the first, and a logit-normal
    lies between the two. Only the constructor is public.
    """

    shape: Shape
    low: float
    high: float
    limits: tuple[float, float]

    def __init__(self, shape: Shape, low: float, high: float, limits: tuple[float, float] | None = None) -> None:
        if shape not in get_args(Shape):
            raise InputError(f"A Prior has no shape {shape!r}. {suggest(str(shape), get_args(Shape))}")
        if not all(isinstance(end, Real) for end in (low, high, *(limits or ()))):
            raise InputError(f"A Prior takes numbers for its ends and limits, not {low!r}, {high!r} and {limits!r}.")
        signed = shape == "normal" or (shape == "uniform" and low < 0)
        least, most = limits or (-math.inf if signed else 0.0, 1.0 if shape == "logit-normal" else math.inf)
        vars(self).update(shape=shape, low=low, high=high, limits=(least, most))
        if not self.allows(low, high):
            raise InputError(f"A {shape} Prior cannot run from {low:g} to {high:g}. Give two ends, {self.rule}.")
        finite = {"normal": (False, False), "lognormal": (True, False), "logit-normal": (True, True)}
        if shape == "log-uniform" and math.isinf(least):
            raise InputError("A log-uniform Prior needs a finite lower limit.")
        if not self.bounded and (math.isfinite(least), math.isfinite(most)) != finite[shape]:
            raise InputError(
                f"A {shape} Prior cannot keep between {least:g} and {most:g}. A normal has no limits, "
                "a lognormal has only a lower one, and a logit-normal has both."
            )

    def value(self, score: Array) -> Array:
        """From a standard normal score."""
        from scipy.special import expit, logit, ndtr

        share = ndtr(score) if self.bounded else 0.5 + score / (2 * _Z95)
        start, end = self.limits
        if self.shape in ("uniform", "normal"):
            return self.low + share * (self.high - self.low)
        if self.shape == "logit-normal":
            low, high = (logit((each - start) / (end - start)) for each in (self.low, self.high))
            return start + (end - start) * expit(low + share * (high - low))
        return start + (self.low - start) * ((self.high - start) / (self.low - start)) ** share

    def score(self, value: Array) -> Array:
        """The inverse of `value`, for a lognormal that starts at 0."""
        return (np.log(value / self.low) / math.log(self.high / self.low) - 0.5) * 2 * _Z95

    @property
    def bounded(self) -> bool:
        return self.shape.endswith("uniform")

    def allows(self, low: float, high: float) -> bool:
        least, most = self.limits
        if self.shape == "uniform":
            return least <= low < high <= most and math.isfinite(high - low)
        return least < low < high < most

    @property
    def rule(self) -> str:
        """What `allows` asks, in words."""
        least, most = self.limits
        if math.isfinite(most):
            return f"rising and between {least:g} and {most:g}"
        return f"rising and above {least:g}" if math.isfinite(least) else "rising"
