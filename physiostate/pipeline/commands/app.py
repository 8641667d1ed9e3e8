"""The ``physiostate`` command."""

import sys
from typing import Annotated

import typer

from physiostate import __version__
from physiostate.errors import InputError
from physiostate.pipeline.commands import (
    adapt,
    analyze,
    doctor,
    export,
    firmware,
    identity,
    models,
    monitor,
    portrait,
    predict,
    record,
    session,
    simulate,
    train,
    validate,
)

_PANELS = {
    "Models": (train, predict, models, validate),
    "Live and the rig": (session, monitor, record, doctor, firmware),
    "Recordings": (analyze, portrait, identity, adapt, export, simulate),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, modules in _PANELS.items():
    for module in modules:
        for command in (*module.app.registered_commands, *module.app.registered_groups):
            command.rich_help_panel = panel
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
