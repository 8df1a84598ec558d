"""The `dolflow` command. Heavy imports wait until a command has checked its input."""

import logging
import sys
from typing import Annotated

import typer

from dolflow.cli import calibrate, plan, results, run, simulate
from dolflow.cli.process import tune
from dolflow.cli.signals import Stopped, stop_on_signals
from dolflow.cli.streams import keep_symbols
from dolflow.errors import InputError, RunError
from dolflow.version import __version__

app = typer.Typer(
    help="How safe is this lumber over its service life, and how sure are we?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(run.init)
app.command()(run.run)
app.command()(results.status)
app.command(context_settings={"allow_extra_args": True})(results.design)
app.command()(results.report)
app.command()(calibrate.calibrate)
app.command()(calibrate.template)
app.command()(simulate.simulate)
app.command()(plan.plan)


def _version(asked: bool) -> None:
    if asked:
        print(f"dolflow {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    logger = logging.getLogger("dolflow")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    logger.propagate = False


def main() -> None:
    stop_on_signals()
    keep_symbols()
    tune()
    try:
        app(prog_name="dolflow")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Stopped as stop:
        print("Stopped. Repeat the command to go on: 'run' and 'calibrate' keep their finished work.", file=sys.stderr)
        sys.exit(128 + stop.args[0])
