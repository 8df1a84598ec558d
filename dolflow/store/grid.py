"""A store's arrays, and which task writes which chunks. It travels with tasks, so it holds no list of scenarios."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dolflow.store.contents import VARIABLES, Kind, Variable, sampled

_FILE_BYTES = 2048  # on average, what a file system loses in a file's last block
_FOLDER_BYTES = 4096
_ROUGH_BYTES = 1.2


class Unit(NamedTuple):
    """One task's output: in each variable of its kind, the chunk that `chunk` gives along the leading dimensions."""

    kind: Kind
    chunk: tuple[int, ...]

    @property
    def scenario(self) -> int | None:
        return None if self.kind == "curve" else self.chunk[2 if self.kind == "block" else 0]


@dataclass(frozen=True)
class Grid:
    path: Path
    id: str
    compact: bool
    names: tuple[str, ...]  # of the variables
    sizes: dict[str, int]
    chunks: dict[str, int]
    draws: dict[str, int]  # by model
    examples: Sequence[int]  # the scenarios that have an example of their load

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: VARIABLES[name] for name in self.names}

    @property
    def blocks(self) -> list[int]:
        """By model, in one scenario."""
        columns = math.ceil(self.sizes["phi"] / self.chunks["phi"])
        return [math.ceil(draws / self.chunks["draw"]) * columns for draws in self.draws.values()]

    @property
    def tasks(self) -> int:
        return sum(self.blocks) * self.sizes["scenario"] + len(self.examples) + len(self.draws)

    @property
    def cells(self) -> int:
        return sum(self.draws.values()) * self.sizes["scenario"] * self.sizes["phi"] * self.sizes["life"]

    @property
    def files(self) -> int:
        rows = sum(math.ceil(draws / self.chunks["draw"]) for draws in self.draws.values())
        kept = [each for each in self.variables.values() if each.kind == "block"]
        return self.sizes["scenario"] * sum(sum(self.blocks) if "phi" in each.dims else rows for each in kept)

    @property
    def bytes(self) -> float:
        """About what the finished store takes on disk."""
        total = 0.0
        for each in self.variables.values():
            if each.kind == "block":
                thinned = self.compact and each.sampled
                draws = sum(len(range(count)[sampled(count)]) if thinned else count for count in self.draws.values())
                values = draws * math.prod(self.sizes[dim] for dim in each.dims[2:])
                total += values * (_ROUGH_BYTES if self.compact and each.rough else each.bytes)
        return total + self.files * (_FILE_BYTES + (0 if self.compact else 2 * _FOLDER_BYTES))

    @property
    def separator(self) -> str:
        """In chunks' names. With '/', a chunk takes several folders."""
        return "." if self.compact else "/"

    def units(self) -> Iterator[Unit]:
        for scenario in range(self.sizes["scenario"]):
            yield from self.units_of(scenario)
        yield from (Unit("curve", (m,)) for m in range(len(self.draws)))

    def units_of(self, scenario: int) -> Iterator[Unit]:
        if scenario in self.examples:
            yield Unit("example", (scenario,))
        for m, draws in enumerate(self.draws.values()):
            for d in range(math.ceil(draws / self.chunks["draw"])):
                for p in range(math.ceil(self.sizes["phi"] / self.chunks["phi"])):
                    yield Unit("block", (m, d, scenario, p))

    def written_by(self, unit: Unit) -> dict[str, Variable]:
        """What a block gives for all φ at once is written by the block of the first."""
        later = unit.kind == "block" and unit.chunk[3] > 0
        own = {name: each for name, each in self.variables.items() if each.kind == unit.kind}
        return {name: each for name, each in own.items() if "phi" in each.dims or not later}

    def file(self, name: str, chunk: tuple[int, ...]) -> str:
        """`chunk` is along the leading dimensions."""
        index = chunk + (0,) * (len(VARIABLES[name].dims) - len(chunk))
        return f"{self.path}/{name}/{self.separator.join(['c', *map(str, index)])}"

    def files_of(self, unit: Unit) -> Iterator[str]:
        return (self.file(name, unit.chunk) for name in self.written_by(unit))

    def region(self, unit: Unit) -> dict[str, slice]:
        dims = next(iter(self.written_by(unit).values())).dims
        return {
            dim: slice(k * self.chunks[dim], min((k + 1) * self.chunks[dim], self.sizes[dim]))
            for dim, k in zip(dims, unit.chunk, strict=False)
        }
