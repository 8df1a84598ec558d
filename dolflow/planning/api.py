"""The public function behind `dolflow plan`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dolflow.clusters.local import in_threads
from dolflow.planning import files
from dolflow.planning.added import Candidates
from dolflow.planning.candidates import candidates as all_candidates
from dolflow.planning.request import Request, read_request
from dolflow.study.source import StudyLike

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def plan(
    fit: Any,
    out: str | PathLike[str] | None = None,
    *,
    pieces: int,
    months: float,
    candidates: Candidates | None = None,
    study: StudyLike | None = None,
    scenario: str | None = None,
    target_beta: float | None = None,
    weights: str = "fit",
    seed: int = 1,
    client: "Client | None" = None,
    overwrite: bool = False,
) -> "xr.DataTree":
    """Rank experiments within `pieces` and `months` by how far each is expected to narrow the design φ.

    `fit` is the folder that `calibrate` wrote, what it returned, or a bundled name. The keywords are the options of
    `dolflow plan`. `candidates` is a file, or a mapping from each name to groups as `simulate` takes them. With no
    `client`, threads on this machine do the work. With no `out`, nothing is written.

    The result has the nodes "plan" (over `experiment`, best first), "groups", "schedule", "failures", "budgets" and
    "models". Its attributes include `sd_promised`, `sd_floor` and `warnings`.
    """
    request = read_request(fit, pieces, months, candidates, study, scenario, target_beta, weights, seed)
    if out is not None:
        files.claim(Path(out), [Path(candidates)] if isinstance(candidates, str | PathLike) else [], overwrite)
    return carry_out(request, out, in_threads if client is None else lambda: nullcontext(client))


def carry_out(
    request: Request,
    out: str | PathLike[str] | None,
    connect: Callable[[], AbstractContextManager["Client | None"]],
    cores: int = 0,
) -> "xr.DataTree":
    from dolflow.planning.compute import product_of
    from dolflow.planning.result import make_plan

    experiments = all_candidates(request, product := product_of(request))
    with connect() as client:
        made = make_plan(request, product, experiments, client, cores)
    if out is not None:
        files.write_plan(made, Path(out))
    return made
