"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_WORKDIR = Path("work")

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording, or a device's export folder.")]
Rate = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="Sampling rate, for files that do not say.")
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns", metavar="NAMES", help="A table's columns in order: time, ecg, ppg, gsr, rr; - skips one."
    ),
]
Workdir = Annotated[Path, typer.Option("--workdir", metavar="DIR", help="Where models and results are kept.")]
Subject = Annotated[str, typer.Option("--subject", metavar="NAME", help="The person.")]
OptionalSubject = Annotated[str | None, typer.Option("--subject", metavar="NAME", help="The person.")]
Preset = Annotated[
    str, typer.Option("--preset", metavar="default|thesis", help="`thesis` is the published method.")
]
Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE.toml", help="Settings on top of the preset.")
]
Report = Annotated[Path | None, typer.Option("--report", metavar="OUT.html", help="Write a report page.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
