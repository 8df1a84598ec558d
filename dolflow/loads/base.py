"""What a load must provide, and the randomness it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field

from dolflow.histories import Histories
from dolflow.numerics import Array

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
# The caps catch percentages.
Variation = Annotated[float, Field(ge=0, le=2)]  # a coefficient of variation
Factor = Annotated[float, Field(gt=0, le=5)]  # a bias or a load factor


class Noise:
    """The randomness for `count` histories.

    Take the sizes of loads from `normal` and `normals`, and all else, such as times, from `rng`.
    The conditional estimator steers those two towards large values and corrects by weights,
    which is how it reaches rare failures.
    """

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.count = count
        self.rng = rng

    def normal(self) -> Array:
        """One standard normal value per history."""
        return self.rng.standard_normal(self.count)

    def normals(self, used: ArrayLike) -> Array:
        """Independent standard normal values over (history, event).

        `used` is the number of events, for all histories or for each. Shorter rows are filled up.
        """
        return self.rng.standard_normal((self.count, max(int(np.max(used)), 1)))


class Demand(NamedTuple):
    """A load as a design code sees it."""

    action: str | None
    duration_class: str | None = None  # in place of the one that the code gives the action
    nominal: float = 1.0


class Load(ABC):
    """A random live load, as a multiple of its nominal value."""

    @abstractmethod
    def simulate(self, hours: float, noise: Noise) -> Histories:
        """`noise.count` independent histories that each last at least `hours`."""

    def describe(self) -> str:
        """One sentence for the report."""
        return (self.__doc__ or type(self).__name__).strip().splitlines()[0]

    def cautions(self) -> list[str]:
        """What a reader of the results must know about this load."""
        return []


class Traits(ABC):
    """What a bundled load declares of itself. `traits.py` asks it of any load, and has the answers for a user's."""

    @property
    def usual_action(self) -> str | None:
        """The type of action that a code takes it for, if its kind tells."""
        return None

    def demands(self) -> list[Demand]:
        return [Demand(self.usual_action)]

    @abstractmethod
    def segment_count(self, hours: float) -> float: ...

    def evidence(self) -> dict[str, Any] | None:
        return None

    @property
    def read_anew(self) -> bool:
        return False


class Settings(BaseModel):
    """A table of a study file: no unknown keys, and no conversion of text or truth values to numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Kind(Settings, Load, Traits):
    """A bundled kind of load. Its fields are the keys of its table in a study file."""

    def resolved(self, base: Path, find: Callable[[str], Load]) -> Self:
        """This load with the files and other loads that it names read in."""
        return self

    def parts(self) -> list[Load]:
        return []

    def identity(self) -> dict[str, Any]:
        """Everything, apart from `parts`, that the histories depend on."""
        return self.model_dump()
