"""`dolflow plan`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from dolflow.cli.options import Cluster, MaxJobs, Out, Overwrite, Scheduler, Seed, Workers
from dolflow.clusters import Target

_log = logging.getLogger(__name__)

_AIM = "What to narrow"


def plan(
    fit: Annotated[
        str, typer.Argument(metavar="FIT", help="The folder that 'calibrate' wrote, or a bundled fit: hemlock-public.")
    ],
    out: Out,
    pieces: Annotated[int, typer.Option(metavar="N", help="The most pieces that the test may break.")],
    months: Annotated[float, typer.Option(metavar="M", help="The longest that it may last. A month is 730 h.")],
    candidates: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Experiments of your own: a table with a row for each group, and the columns experiment, pieces "
            "and any of rate, load, hold, until and inspect, as for 'simulate --group'.",
        ),
    ] = None,
    study: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A study whose loads, code and target replace the fit's.", rich_help_panel=_AIM
        ),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="The study's first when absent.", rich_help_panel=_AIM)
    ] = None,
    target_beta: Annotated[
        float | None, typer.Option(metavar="BETA", help="The study's first when absent.", rich_help_panel=_AIM)
    ] = None,
    weights: Annotated[
        str,
        typer.Option(
            metavar="fit|equal", help="Of the models. Equal ones reward telling them apart.", rich_help_panel=_AIM
        ),
    ] = "fit",
    seed: Seed = 1,
    workers: Workers = None,
    cluster: Cluster = None,
    scheduler: Scheduler = None,
    max_jobs: MaxJobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Say which test to run next, and how far it would narrow φ and K_D."""
    from dolflow.planning import api, files
    from dolflow.planning.request import read_request

    target = Target(workers, cluster, scheduler, max_jobs)
    request = read_request(fit, pieces, months, candidates, study, scenario, target_beta, weights, seed)
    files.claim(out, [candidates] if candidates else [], overwrite)
    target.prepare(["dolflow.planning.compute"])
    made = api.carry_out(request, out, lambda: target.connect(out), target.cores or 0)

    from dolflow.planning import wording

    print(wording.question(made), wording.verdict(made), *wording.findings(made), "", *wording.steps(made), sep="\n")
    for warning in made.attrs["warnings"]:
        _log.warning("WARNING: %s", warning)
    _log.info("The plan is %s", out / files.PAGE)
