"""The `dolflow` command. Heavy imports wait until a command has checked its input."""

import logging
import signal
import sys
from types import FrameType
from typing import Annotated

import typer

from dolflow.cli import calibrate, results, run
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
app.command()(calibrate.simulate)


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


class _Stopped(BaseException):
    pass


def _stop(number: int, frame: FrameType | None) -> None:
    """Unwind as an exception would, so that jobs are cancelled."""
    raise _Stopped(number)


def main() -> None:
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # respect nohup
        signal.signal(signal.SIGHUP, _stop)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # not every code page has φ
    try:
        app(prog_name="dolflow")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except _Stopped as stop:
        print("Stopped. Repeating a 'run' resumes it; other commands start again.", file=sys.stderr)
        sys.exit(128 + stop.args[0])
