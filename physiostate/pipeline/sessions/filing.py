"""What becomes of a session's recording: rows in the cohort, a score and a report."""

import shutil
from collections.abc import Sequence
from dataclasses import replace

from physiostate.acquisition import native
from physiostate.acquisition.readers import read
from physiostate.errors import InputError
from physiostate.labeling import task_marks
from physiostate.labeling.task_marks import Spell
from physiostate.models.adaptation.patterns import PHASES
from physiostate.pipeline.adaptation.assessment import Occasion, assess_phases
from physiostate.pipeline.adaptation.inputs import marked_phases
from physiostate.pipeline.analysis import analyze_recording
from physiostate.pipeline.cohort import add_session
from physiostate.pipeline.sessions.journal import Entry, Journal
from physiostate.pipeline.sessions.protocols import CALIBRATIONS, VALIDATION, Step
from physiostate.pipeline.sessions.pulse import FRAMES_SUFFIX, FrameLog
from physiostate.pipeline.validation import validate
from physiostate.recording import Recording
from physiostate.reports.analysis import render_analysis
from physiostate.reports.task import describe_interruptions, performance
from physiostate.settings import Settings
from physiostate.storage import write_text


def file_session(entry: Entry, journal: Journal, settings: Settings) -> None:
    """Fill in the entry and save it. Whatever goes wrong, the recording stays and the entry says why."""
    path = journal.recording(entry)
    try:
        if entry.camera:
            _add_camera_pulse(entry, journal)
        recording = read(path)
        entry.details += describe_interruptions(recording)
        if entry.kind in CALIBRATIONS:
            report = _calibration(entry, recording, journal, settings)
        elif entry.kind == VALIDATION:
            result = validate(recording, path.name, journal.workdir.root, entry.subject)
            entry.headline, report = result.verdict, result.as_html()
        else:
            report = _load_test(entry, recording, journal, settings)
        write_text(journal.path(entry, ".html"), report)
    except (InputError, OSError) as error:
        entry.headline = entry.headline or "There is no result."
        entry.details.append(str(error))
    kept = path if path.exists() else journal.path(entry, ".csv")
    entry.details.append(f"The recording is {journal.describe(kept)}.")
    journal.save(entry)


def usable_spells(recording: Recording, steps: Sequence[Step], settings: Settings) -> list[tuple[Spell, str]]:
    """The spans that belong in the cohort, each with its use."""
    tolerated_s, labels = settings.session.calibration.tolerated_s, settings.labels
    absences = task_marks.interruptions(recording, task_marks.ABSENCES)
    absences = [spell for spell in absences if spell.duration_s > tolerated_s]
    outages = task_marks.interruptions(recording, [task_marks.LINK_LOST])
    found = []
    for step, spell in zip(steps, task_marks.phases(recording), strict=False):
        if not step.use:
            continue
        settled = replace(spell, start_s=spell.start_s + step.settle_s)
        for piece in settled.without(absences if step.kind == "play" else ()):
            # Too short now to be auto-labelled, it would be labelled whole: the state's onset included.
            if step.kind == "play" and piece.duration_s < labels.auto_from_s <= step.duration_s:
                piece = replace(piece, start_s=max(piece.start_s, spell.start_s + labels.skip_start_s))
            if any(part.duration_s >= settings.features.window_s for part in piece.without(outages)):
                found.append((piece, step.use))
    return found


def _calibration(entry: Entry, recording: Recording, journal: Journal, settings: Settings) -> str:
    path, spells = journal.recording(entry), usable_spells(recording, entry.steps, settings)
    minutes: dict[str, float] = {}
    for spell, use in spells:
        start_s, end_s = round(spell.start_s, 3), round(spell.end_s, 3)
        add_session(journal.cohort, entry.subject, path.resolve(), spell.name, use, start_s, end_s)
        minutes[spell.name] = minutes.get(spell.name, 0.0) + spell.duration_s / 60
    if spells:
        entry.headline = f"Filed: {', '.join(f'{name} {total:.1f} min' for name, total in minutes.items())}."
    else:
        entry.headline = f"Nothing was filed: no part lasted a window of {settings.features.window_s:g} s."
        shutil.move(
            path, journal.path(entry, ".csv")
        )  # erasing a person finds only the cohort's listed files
    found = analyze_recording(recording, settings.features)
    title = f"{entry.subject}: {entry.name}"
    return render_analysis(title, recording, found.summary, found.windows, found.beats, found.warnings)


def _load_test(entry: Entry, recording: Recording, journal: Journal, settings: Settings) -> str:
    name = journal.recording(entry).name
    if PHASES[-1] not in (spell.name for spell in task_marks.phases(recording)):
        raise InputError("The test ended before recovery was measured, and a verdict needs all three phases.")
    recording = replace(recording, warnings=(*recording.warnings, *describe_interruptions(recording)))
    load = next(step for step in entry.steps if step.kind == "play")
    amount = f"{load.options['count']} squats in " if "count" in load.options else ""
    rows = {"length": f"{amount}{load.duration_s:g} s", **performance(recording)}
    if "difficulty" in rows:
        rows["difficulty"] += " a minute"
    occasion = Occasion(
        name, entry.subject, journal.workdir, entry.started_at, entry.kind, list(rows.items())
    )
    result = assess_phases(marked_phases(recording, name), settings.adaptation, occasion)
    summary = result.as_json()
    entry.headline = f"Adaptation: {summary['verdict'] or 'no verdict'}."
    entry.details[:0] = [
        summary["explanation"],
        *(f"{label.capitalize()}: {text}." for label, text in rows.items()),
    ]
    return result.as_html()


def _add_camera_pulse(entry: Entry, journal: Journal) -> None:
    """Append the pulse wave to the file, which so far has only marks: its channel is chosen on all frames."""
    pulse = FrameLog(journal.path(entry, FRAMES_SUFFIX), entry.real).recording()
    if pulse is None:
        raise InputError("The camera sent no frames. Allow the page to use it, and keep the page in front.")
    notes = {
        "started_at": entry.started_at.isoformat(),
        "simulated": not entry.real,
        "metadata": dict(pulse.metadata),
        "end_s": pulse.end_s,
        "closed": True,
    }
    with journal.recording(entry).open("ab") as file:
        file.writelines([native.sample_rows(pulse.signals), *map(native.note_row, notes, notes.values())])
