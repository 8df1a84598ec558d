"""The `dolflow` command. Heavy imports wait until a command has checked its input."""

import logging
import sys

import typer

from dolflow.errors import InputError, RunError

app = typer.Typer(
    help="How safe is this lumber over its service life, and how sure are we?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    logger = logging.getLogger("dolflow")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)


def main() -> None:
    try:
        app(prog_name="dolflow")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
