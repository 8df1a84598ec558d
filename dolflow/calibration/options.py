"""The choices of a calibration, checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.calibration.intake.characteristic import KINDS
from dolflow.errors import InputError, suggest
from dolflow.models.strength import LAWS


@dataclass(frozen=True)
class Options:
    """The keywords of `dolflow.calibrate`, which describes them."""

    models: Any = None  # names, and the user's own models
    methods: Mapping[str, str] | None = None
    breakpoints: int | str = 2
    weights: str = "bic"
    priors: Mapping[str, Any] | Path | str | None = None
    characteristic_strength: float | None = None
    median_strength: float | None = None
    draws: int = 500
    chains: int = 4
    iterations: int = 40_000
    abc_width: float = 0.3
    quick: bool = False
    seed: int = 1
    note: str = ""
    lower_tail: float | None = None
    strength_law: str | None = None
    borrow: Any = None  # "hemlock", a fit's folder, or what `calibrate` returned
    characteristic: str = "percentile"

    def __post_init__(self) -> None:
        for name, least in (("draws", 1), ("chains", 2), ("iterations", 300), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or not least <= value < 2**63:
                raise InputError(f"--{name} is {value}. Give a whole number, {least} or more.")
        if not 0 < self.abc_width < np.inf:
            raise InputError(f"--abc-width is {self.abc_width}. Give a share of the median strength, above 0.")
        if self.weights not in ("bic", "stacking"):
            raise InputError(f"--weights is '{self.weights}'. {suggest(self.weights, ['bic', 'stacking'])}")
        if str(self.breakpoints).lower() not in ("0", "1", "2", "3", "bic"):
            raise InputError(f"--breakpoints is '{self.breakpoints}'. Give 0, 1, 2, 3 or bic.")
        if self.lower_tail is not None and not (isinstance(self.lower_tail, Real) and 0 < self.lower_tail < 1):
            raise InputError(f"--lower-tail is {self.lower_tail}. Give a share between 0 and 1, such as 0.3.")
        for name, offered in (("strength_law", [*LAWS, "bic"]), ("characteristic", list(KINDS))):
            if (value := getattr(self, name)) is None and name == "strength_law":
                continue
            if str(value).lower() not in offered:
                raise InputError(f"--{name.replace('_', '-')} is '{value}'. {suggest(str(value), offered)}")
            object.__setattr__(self, name, value.lower())
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        if self.characteristic != "percentile" and self.characteristic_strength is not None:
            raise InputError("--characteristic and --characteristic-strength both set that strength. Drop one.")
        if self.borrow is not None and self.weights == "stacking":
            raise InputError("With --borrow the weights come from the source, and not from stacking. Drop one.")
        if self.borrow is not None and str(self.breakpoints) != str(Options.breakpoints):
            raise InputError("With --borrow the breakpoints come from the source. Drop --breakpoints.")

    @property
    def laws(self) -> tuple[str, ...]:
        """The laws of strength to choose among. A lower tail seldom follows the law that suits the whole."""
        law = self.strength_law or ("bic" if self.lower_tail else "lognormal")
        return tuple(LAWS) if law == "bic" else (law,)
