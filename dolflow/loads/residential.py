"""Occupancy: a sustained load that changes with the tenant, plus short extraordinary loads."""

import numpy as np

from dolflow.histories import Histories
from dolflow.loads.base import Kind, Noise, Positive
from dolflow.loads.combination import superpose
from dolflow.loads.events import periods
from dolflow.units import HOURS_PER_YEAR


class Residential(Kind):
    sustained_years: Positive = 10.0
    sustained_shape: Positive = 3.122
    sustained_scale: Positive = 0.0481
    quiet_years: Positive = 1.0
    pulse_years: Positive = 0.03835
    pulse_shape: Positive = 0.826
    pulse_scale: Positive = 0.1023

    def simulate(self, hours: float, noise: Noise) -> Histories:
        from dolflow.loads.marginals import gamma_table, size

        duration, used = periods([self.sustained_years], hours, noise)
        level = size(gamma_table(self.sustained_shape, self.sustained_scale), noise.normals(used))
        sustained = Histories(level, duration[:, : level.shape[1]])

        duration, used = periods([self.quiet_years, self.pulse_years], hours, noise)
        pulses = size(gamma_table(self.pulse_shape, self.pulse_scale), noise.normals(used // 2))
        level = np.zeros((noise.count, max(used.max(), 2)))
        level[:, 1::2] = pulses
        return superpose(sustained, Histories(level, duration[:, : level.shape[1]]))

    def describe(self) -> str:
        return (
            f"Residential. A sustained load, gamma({self.sustained_shape:g}, {self.sustained_scale:g}), changes "
            f"every {self.sustained_years:g} years on average. Pulses, gamma({self.pulse_shape:g}, "
            f"{self.pulse_scale:g}), last {self.pulse_years:g} years between quiet periods of {self.quiet_years:g}."
        )

    def cautions(self) -> list[str]:
        means = {"sustained": self.sustained_shape * self.sustained_scale, "pulse": self.pulse_shape * self.pulse_scale}
        return [
            f"The mean {part} load is {mean:.3g} times the nominal live load. "
            f"'{part}_scale' is a share of that load, not a percentage or a pressure."
            for part, mean in means.items()
            if mean > 1
        ]

    @property
    def usual_action(self) -> str:
        return "imposed"

    def segment_count(self, hours: float) -> float:
        return hours / HOURS_PER_YEAR * (1 / self.sustained_years + 2 / (self.quiet_years + self.pulse_years)) + 2
