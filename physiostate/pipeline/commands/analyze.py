"""``analyze``: one recording's beats, heart rate and features."""

from pathlib import Path
from typing import Annotated

import typer

from physiostate.pipeline.commands import options
from physiostate.pipeline.commands.output import note, print_json, warn
from physiostate.storage import check_outputs, write_text

app = typer.Typer()


@app.command()
def analyze(
    file: options.File,
    rate: options.Rate = None,
    columns: options.Columns = None,
    windows: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write each window's features.")
    ] = None,
    beats: Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Write every detected beat.")] = None,
    report: options.Report = None,
    preset: options.Preset = "default",
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Find one recording's beats, heart rate and features, and say what is wrong with it."""
    from physiostate.acquisition.readers import read
    from physiostate.pipeline.analysis import analyze_recording
    from physiostate.settings import load_settings

    check_outputs([windows, beats, report], inputs=[file, config])
    settings = load_settings(preset, config)
    result = analyze_recording(read(file, rate, columns), settings.features)
    for message in result.warnings:
        warn(message)
    for path, table in ((windows, result.windows), (beats, result.beats)):
        if path:
            write_text(path, table.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
            note(f"Wrote {path}")
    if report:
        from physiostate.reports.analysis import render_analysis

        page = render_analysis(
            file.name, result.recording, result.summary, result.windows, result.beats, result.warnings
        )
        write_text(report, page)
        note(f"Wrote {report}")
    if as_json:
        print_json(result.as_json())
    else:
        print(result.as_text())
