"""Drawing a report's figures, which is most of the work that is left when the cells are done."""

import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from io import BytesIO

from dolflow.plotting import finish, panels
from dolflow.study.forked import side_by_side

Drawing = Callable[[], bytes]  # gives a PNG image


def draw_all(drawings: dict[str, list[Drawing]], processes: int) -> dict[str, list[bytes]]:
    """More than one process is for a caller who knows that its other threads are idle, since they are forked."""
    images = iter(_drawn([each for own in drawings.values() for each in own], processes))
    return {name: [next(images) for _ in own] for name, own in drawings.items()}


def _drawn(drawings: list[Drawing], processes: int) -> list[bytes]:
    if processes > 1 and sys.platform == "linux":
        with suppress(BrokenExecutor, OSError):  # a lack of memory, say; a full disk shows again below
            return list(side_by_side(drawings, min(processes, len(drawings))))
    return [draw() for draw in drawings]


def warm_up() -> None:
    """Load the fonts, and what matplotlib imports at its first figure."""
    figure, (panel,) = panels(1, height=1.0)
    panel.set_axis_off()
    for kind in ("png", "pdf"):
        finish(figure, "β").savefig(BytesIO(), format=kind, dpi=20)
