"""Each history's highest few segments, its highest few more, and so on, each in time order.

Only segments above a piece's threshold do damage, so a small tier usually settles whether it fails.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories, kept
from dolflow.numerics import WIDTH

_SIZES = (1, 2, 4, 6, 9, 13, 19, 28, 42, 63, 94, 141, 211, 316, 1000, 4000, 16_000)


class Tiers(NamedTuple):
    """A group is 16 histories, one in each lane. The first tier is the peak alone, and the last is everything."""

    segments: NDArray[np.float32]  # over (group, segment, level and hours, lane): tier after tier, latest first
    starts: NDArray[np.int64]  # of each tier in `segments`, and the end of the last
    next_tier: NDArray[np.float32]  # over (group, tier, highest level and hours that the next one adds, lane)


@kept
def tiers_of(stress: Histories) -> Tiers:
    level, hours = stress.level.astype(np.float32), stress.duration.astype(np.float32)
    rows, count = np.arange(len(level))[:, None], level.shape[1]
    order = np.argsort(-level, axis=1)
    sizes = [size for size in _SIZES if size < count] + [count]
    chosen = np.hstack([np.sort(order[:, :size], axis=1)[:, ::-1] for size in sizes])
    highest, added = np.zeros((2, len(level), len(sizes)), np.float32)
    if count > 1:
        highest[:, :-1] = level[rows, order[:, sizes[:-1]]]
        added[:, :-1] = np.add.reduceat(hours[rows, order], sizes[:-1], axis=1)
    return Tiers(_grouped(level[rows, chosen], hours[rows, chosen]), np.cumsum([0, *sizes]), _grouped(highest, added))


def _grouped(*parts: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.stack([part.reshape(-1, WIDTH, part.shape[1]).swapaxes(1, 2) for part in parts], axis=2).copy()
