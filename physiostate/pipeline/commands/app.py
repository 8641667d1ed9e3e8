"""The ``physiostate`` command."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from physiostate import __version__
from physiostate.errors import InputError
from physiostate.pipeline import commands

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for found in pkgutil.iter_modules(commands.__path__):
    if found.name != "app" and hasattr(module := import_module(f"{commands.__name__}.{found.name}"), "app"):
        app.add_typer(module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"physiostate {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Monotony, active wakefulness or tension from ECG, PPG and GSR. Not a medical device."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command; bad input ends it with one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy Windows code page cannot show every name
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="physiostate")
    except InputError as error:
        message = str(error)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        message = f"{place}{error.strerror or error}. Check the path, its permissions and the free space."
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
