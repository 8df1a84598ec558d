"""What the rest of dolflow asks of any load.

Users subclass `Load`, so these members of it have underscores, and no name of theirs can replace one by accident.
"""

from typing import Any

from dolflow.loads.base import Demand, Load


def demands(load: Load) -> list[Demand]:
    """As a design code sees it. Dead load alone has none."""
    return load._demands()


def segment_count(load: Load, hours: float) -> float:
    """About how many segments a history has."""
    return load._segments(hours)


def evidence(load: Load) -> dict[str, Any] | None:
    """What the report draws of the data behind it."""
    return load._evidence()


def is_read_anew(load: Load) -> bool:
    """Whether stores of format 1 hold other values for the same file."""
    return load._read_anew
