"""Live-load histories read from a file."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np

from dolflow.errors import InputError
from dolflow.histories import Histories, stack
from dolflow.loads.base import Kind, Load, Noise, Positive
from dolflow.tables import read_table, time_factor
from dolflow.units import HOURS_PER_YEAR

_LARGEST = 20.0  # times the nominal load; more means the file is not standardised
_MOST_VALUES = 20_000_000


class Recorded(Kind):
    """Each simulated history is one of the file's, taken at random."""

    file: str
    nominal: Positive | None = None  # the file's value for the nominal live load
    _histories: Histories

    def simulate(self, hours: float, noise: Noise) -> Histories:
        from scipy.special import ndtr

        known = self._histories.until(hours)
        order = np.argsort(known.peak, kind="stable")  # so that steering the choice finds the severe ones
        rows = order[np.minimum((ndtr(noise.normal()) * len(known)).astype(int), len(known) - 1)]
        return known.take(rows)

    def describe(self) -> str:
        return f"{len(self._histories)} histories from {Path(self.file).name}, all equally likely."

    def cautions(self) -> list[str]:
        return [
            f"The {len(self._histories)} histories of {Path(self.file).name} are taken as all that can happen. "
            "Neither the errors nor the bands allow for worse ones, so a high β is likely to be too high."
        ]

    def _resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        path = base / self.file
        table = read_table(path, ["history", "duration", "load"], required=["duration", "load"])
        if table.unit("load") and self.nominal is None:
            raise InputError(f"{path}: the loads are in {table.unit('load')}. Give 'nominal' in the same unit.")
        duration = table.numbers("duration") * time_factor(table.unit("duration") or "h")
        level = table.numbers("load") / (self.nominal or 1.0)
        for wrong, problem in (
            (duration <= 0, "a duration must be above 0."),
            (level < 0, "a load cannot be negative."),
            (level > _LARGEST, f"the load is over {_LARGEST:g} times nominal. Give 'nominal' in the file's unit."),
        ):
            if wrong.any():
                raise InputError(f"{table.where(int(np.argmax(wrong)))}: {problem}")
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(table.texts("history") if "history" in table.columns else ["1"] * len(level)):
            if not name:
                raise InputError(f"{table.where(row)}: 'history' is empty. Name the history on every row.")
            rows.setdefault(name, []).append(row)
        if len(rows) * max(map(len, rows.values())) > _MOST_VALUES:
            raise InputError(f"{path}: histories × the longest one's rows is over {_MOST_VALUES:,}. Use fewer.")
        recorded = self.model_copy()
        recorded._histories = stack([Histories(level[None, own], duration[None, own]) for own in rows.values()])
        return recorded

    def _identity(self) -> dict[str, Any]:
        content = self._histories.level.tobytes() + self._histories.duration.tobytes()
        return {"histories": hashlib.sha256(content).hexdigest()[:16]}

    def _segments(self, hours: float) -> float:
        shortest = self._histories.duration.sum(axis=1).min()
        if shortest < hours * (1 - 1e-6):
            raise InputError(
                f"the shortest history in {self.file} lasts {shortest / HOURS_PER_YEAR:.6g} years, less than the "
                f"service life of {hours / HOURS_PER_YEAR:g}. Shorten the life, or check the durations' unit "
                "(hours, unless the header says as in 'duration (days)')."
            )
        return self._histories.until(hours).level.shape[1]
