"""Building a study's tasks a batch at a time, as the cluster has room for them."""

import re
import uuid
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import count, groupby
from operator import getitem
from typing import Any

import cloudpickle
from dask.task_spec import DataNode, List, Task, TaskRef
from distributed import Client, Future

from dolflow.clusters.gather import Chore, feed
from dolflow.clusters.progress import progress
from dolflow.estimate.effort import Effort
from dolflow.graph import tasks
from dolflow.graph.window import Window
from dolflow.loads.scenario import Scenario
from dolflow.study.models import Candidate
from dolflow.study.study import Study

BATCH = 1000  # most tasks in a batch
_QUIET = 64  # tasks that need no word of progress, in this thread
_INLINE = 16_000  # bytes; a larger value is a task of its own, and is sent once
_SHARED_SEGMENTS = 1_500_000  # in the histories that one task returns, which take about 60 bytes each


def sharing(study: Study, effort: Callable[[str], Effort]) -> Iterator[range]:
    """The scenarios in runs that can share one simulation of their load. `effort` goes by their names."""
    start = 0
    for (_, own), run in groupby(study.scenarios, lambda scenario: (scenario.load_name, effort(scenario.name))):
        stop = start + sum(1 for _ in run)
        most = max(1, int(_SHARED_SEGMENTS / (own.histories * sum(study.segments[study.scenarios[start].name]))))
        yield from (range(first, min(first + most, stop)) for first in range(start, stop, most))
        start = stop


class Graph:
    """Keys read well in the dashboard, and are new for each graph so that a reused client recomputes them.

    With no client, the work is done in this thread. `cores` is how many the cluster may grow to.
    """

    def __init__(self, client: Client | None, cores: int = 0) -> None:
        self._client, self._cores = client, cores
        self._token, self._numbers = uuid.uuid4().hex, count()
        self._lasting: dict[Hashable, bytes | Future] = {}
        self._nodes: dict[Any, Any] = {}  # of the batch that is being built
        self._shared: dict[Hashable, Any] = {}  # the same

    def _key(self, words: tuple[str, ...]) -> tuple[str, int]:
        # The dashboard labels a task by its key up to the first hyphen, and renders that as HTML.
        label = ":".join(re.sub(r"\W+", "_", word) for word in words)
        return f"{label}-{self._token}", next(self._numbers)

    def task(self, words: tuple[str, ...], function: Callable[..., Any], *arguments: Any) -> TaskRef:
        key = self._key(words)
        self._nodes[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def lasting(self, name: Hashable, make: Callable[[], object]) -> bytes | TaskRef:
        """A pickled value that any batch may use."""
        if name not in self._lasting:
            self._lasting[name] = pickled = cloudpickle.dumps(make())
            if self._client and len(pickled) > _INLINE:
                self._lasting[name] = self._client.submit(bytes, pickled, key=self._key(("input",)))
        return self._lasting[name]

    def model(self, candidate: Candidate) -> bytes | TaskRef:
        return self.lasting(("model", candidate.name), lambda: candidate.model)

    def scenario(self, scenario: Scenario) -> List:
        """Its load is pickled apart, so that a load's scenarios share that."""
        if (known := ("load", scenario.load_name)) not in self._shared:
            self._shared[known] = pickled = cloudpickle.dumps(scenario.load)
            if len(pickled) > _INLINE:
                key = self._key(("input",))
                self._nodes[key], self._shared[known] = DataNode(key, pickled), TaskRef(key)
        return List(*tasks.pack(scenario, self._shared[known]))

    def samples(
        self, study: Study, scenario: Scenario, sharers: list[Scenario], years: float, effort: Effort, seed: int
    ) -> List:
        """The conditional estimator's histories. The load is simulated once for all `sharers` and their tasks."""
        parts = []
        for rounds in effort.parts if effort.estimator == "conditional" else []:
            if (scenario.name, years, rounds) not in self._shared:
                words, packed = ("loads", scenario.group), List(*map(self.scenario, sharers))
                whole = self.task(words, tasks.sample, packed, years, effort, seed, study.history_multiples, rounds)
                # Tasks of their own take several apart, so that a worker fetches only what it uses.
                pick = partial(self.task, words) if len(sharers) > 1 else partial(Task, None)
                for index, each in enumerate(sharers):
                    self._shared[each.name, years, rounds] = pick(getitem, whole, index)
            parts.append(self._shared[scenario.name, years, rounds])
        return List(*parts)

    def compute(
        self,
        batches: Iterator[list[TaskRef]],
        total: int,
        label: str,
        each: Callable[[int, Any], None] = lambda index, result: None,
        in_order: bool = False,
        chores: Iterable[Chore] = (),
    ) -> None:
        """`batches` builds tasks on this graph, and yields those that are wanted. `each` sees their results."""
        if (client := self._client) is None:
            self._compute_here(batches, total, label, each)
            return
        submitted = (  # earlier batches go first, so that their histories do not pile up
            client.get(self._taken(), [task.key for task in wanted], sync=False, priority=-number)
            for number, wanted in enumerate(batches)
        )
        window = Window(client, submitted, self._cores, each, in_order)
        try:
            feed(client, window.more, total, label, window.arrive, chores)
        finally:
            for value in self._lasting.values():
                if isinstance(value, Future):
                    value.release()

    def _compute_here(
        self, batches: Iterator[list[TaskRef]], total: int, label: str, each: Callable[[int, Any], None]
    ) -> None:
        from dask.local import get_sync

        results = (result for wanted in batches for result in get_sync(self._taken(), [task.key for task in wanted]))
        with progress(label, total) if total > _QUIET else nullcontext(lambda _: None) as advance:
            for index, result in enumerate(results):
                each(index, result)
                advance(1)

    def _taken(self) -> dict[Any, Any]:
        nodes, self._nodes, self._shared = self._nodes, {}, {}
        return nodes
