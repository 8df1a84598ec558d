"""What the rest of dolflow asks of any load. A user's `Load` declares none of it, whatever its members are called."""

from typing import Any

import numpy as np

from dolflow.loads.base import Demand, Load, Noise, Traits


def demands(load: Load) -> list[Demand]:
    """As a design code sees it. Dead load alone has none."""
    return load.demands() if isinstance(load, Traits) else [Demand(None)]


def segment_count(load: Load, hours: float) -> float:
    """About how many segments a history has."""
    if isinstance(load, Traits):
        return load.segment_count(hours)
    return load.simulate(hours, Noise(4, np.random.default_rng(0))).level.shape[1]


def evidence(load: Load) -> dict[str, Any] | None:
    """What the report draws of the data behind it."""
    return load.evidence() if isinstance(load, Traits) else None


def is_read_anew(load: Load) -> bool:
    """Whether stores of format 1 hold other values for the same file, having taken each number as a maximum."""
    return isinstance(load, Traits) and load.read_anew
