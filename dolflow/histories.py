"""Piecewise-constant histories: what loads produce and damage models consume."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dolflow.numerics import Array

View = TypeVar("View")


@dataclass(frozen=True, init=False, eq=False)
class Histories:
    """`level[i, j]` lasts for `duration[i, j]` hours; row i is one history, in time order.

    The two arguments are broadcast against each other. Segments of no duration are padding.
    """

    level: Array
    duration: Array

    def __init__(self, level: ArrayLike, duration: ArrayLike) -> None:
        level, duration = np.broadcast_arrays(np.asarray(level, float), np.asarray(duration, float))
        if level.ndim != 2:
            raise ValueError(f"Histories need arrays over (history, segment), not of shape {level.shape}.")
        object.__setattr__(self, "level", np.ascontiguousarray(np.where(duration > 0, level, 0.0)))
        object.__setattr__(self, "duration", np.array(duration, order="C"))

    def __len__(self) -> int:
        return len(self.level)

    @cached_property
    def peak(self) -> Array:
        return self.level.max(axis=1)

    def scaled(self, factor: float | Array) -> "Histories":
        return Histories(self.level * factor, self.duration)

    def take(self, rows: NDArray[np.intp]) -> "Histories":
        return Histories(self.level[rows], self.duration[rows])

    def until(self, hours: float) -> "Histories":
        """The first `hours` of each history."""
        if self.duration.sum(axis=1).max() <= hours * (1 + 1e-12):
            return self
        start = np.cumsum(self.duration, axis=1) - self.duration
        used = int((start < hours).any(axis=0).sum())
        return Histories(self.level[:, :used], np.clip(hours - start[:, :used], 0, self.duration[:, :used]))


def fault_of(histories: Histories, hours: float) -> str | None:
    """Why these cannot be load histories of `hours`, or None."""
    level, duration = histories.level, histories.duration
    if not (np.isfinite(level).all() and np.isfinite(duration).all()) or (duration < 0).any():
        return "gave a load that is not finite, or a duration that is negative or not finite."
    if (shortest := duration.sum(axis=1).min()) < hours * (1 - 1e-6):
        return f"gave a history of {shortest:g} hours, where {hours:g} are needed."
    return None


def kept(build: Callable[[Histories], View]) -> Callable[[Histories], View]:
    """Keep what a function makes of histories for as long as they live, since every draw needs it."""
    known: WeakKeyDictionary[Histories, View] = WeakKeyDictionary()

    @wraps(build)
    def view(histories: Histories) -> View:
        if histories not in known:
            known[histories] = build(histories)
        return known[histories]

    return view


def stack(parts: list[Histories]) -> Histories:
    """All the histories of `parts`, padded to one length."""
    both = np.zeros((2, sum(map(len, parts)), max(part.level.shape[1] for part in parts)))
    row = 0
    for part in parts:
        both[:, row : row + len(part), : part.level.shape[1]] = part.level, part.duration
        row += len(part)
    return Histories(both[0], both[1])
