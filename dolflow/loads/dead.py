"""No live load at all."""

import numpy as np

from dolflow.histories import Histories
from dolflow.loads.base import Demand, Kind, Noise

NO_LIVE_LOAD = (
    "The design equation assumes a live load. With none, the stress is φ R_o D / α_d and the dead-to-live "
    "ratio plays no part. Codes use a larger α_d for this case; set 'dead_load_factor' to match yours."
)


class DeadOnly(Kind):
    def simulate(self, hours: float, noise: Noise) -> Histories:
        return Histories(np.zeros((noise.count, 1)), hours)

    def describe(self) -> str:
        return "Dead load alone, on a member sized for dead load alone."

    def cautions(self) -> list[str]:
        return [NO_LIVE_LOAD]

    def demands(self) -> list[Demand]:
        return []

    def segment_count(self, hours: float) -> float:
        return 1
