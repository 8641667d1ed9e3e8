"""The stages before training, for one person: ingest, features and label. Each runs only if not cached."""

import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Literal, TypeVar

import pandas as pd

from physiostate.acquisition.readers import read
from physiostate.errors import InputError
from physiostate.features.catalog import FEATURE_NAMES, REASONS
from physiostate.features.stream import extract_features
from physiostate.labeling import label_span
from physiostate.models.identity.distances import Template
from physiostate.pipeline.cohort import TABLE, Cohort, Session
from physiostate.pipeline.training.cache import (
    FORMAT_VERSION,
    Cache,
    Row,
    content_digest,
    fingerprint,
    load_labeling,
)
from physiostate.pipeline.training.misfiling import load_template, misfiling_warnings, store_template
from physiostate.pipeline.workdir import Workdir
from physiostate.recording import Recording
from physiostate.reports.task import performance
from physiostate.settings import Settings
from physiostate.storage import atomic_path, read_document, write_document

Stage = Literal["ingest", "features", "label"]
T = TypeVar("T")


@dataclass
class Staged:
    """What the stages made of one person's rows. A row with a problem is left out of ``rows``."""

    subject: str
    rows: list[Row] = field(default_factory=list)
    problems: dict[Session, str] = field(default_factory=dict)
    warnings: list[tuple[str, str]] = field(default_factory=list)  # where, and what
    windows: int = 0
    labelled: int = 0
    redone: bool = False


def cached_stages(
    cohort: Cohort, subject: str, workdir: Workdir, settings: Settings, until: Stage
) -> Staged | None:
    """What ``run_stages`` gives, if no recording has to be read for it."""

    def refuse(*source: object) -> Recording:
        raise _NotCached

    try:
        return run_stages(cohort, subject, workdir, settings, until, refuse)
    except _NotCached:
        return None


def run_stages(
    cohort: Cohort,
    subject: str,
    workdir: Workdir,
    settings: Settings,
    until: Stage = "label",
    reader: Callable[..., Recording] = read,
) -> Staged:
    """Run whatever is missing. A bad recording becomes a problem of its rows, and the others go on."""
    workdir.add_person(subject)
    cache, staged = Cache(workdir, subject, settings), Staged(subject)
    read_once, digest_once = lru_cache(maxsize=1)(reader), lru_cache(maxsize=None)(content_digest)
    templates: dict[str, Template | None] = {}
    for session in cohort.sessions_of(subject):
        path = cohort.path_of(session)
        steps = _Steps(cache, staged, partial(read_once, path, session.rate_hz, session.columns))
        try:
            row = steps.ingest(session, digest_once(path))
            if until != "ingest":
                windows = steps.features(row)
                templates[session.file] = templates.get(session.file) or steps.template(row)
                if until == "label" and session.use == "train":
                    steps.label(row, windows)
            staged.rows.append(row)
        except InputError as error:
            staged.problems[session] = _in_cohort_terms(str(error))
        except OSError as error:
            staged.problems[session] = f"{error.filename or path}: {error.strerror}. Check the path."
        except (ValueError, ArithmeticError, LookupError, EOFError, MemoryError) as error:
            staged.problems[session] = f"{path}: it cannot be processed ({error!r}). Mend or remove its row."
    _drop_leaking_tests(staged)
    staged.warnings += misfiling_warnings(subject, templates)
    staged.warnings += [(TABLE, message) for message in cohort.warnings]
    return staged


class _NotCached(Exception):
    pass


@dataclass
class _Steps:
    cache: Cache
    staged: Staged
    read: Callable[[], Recording]

    def ingest(self, session: Session, content: str) -> Row:
        def store(path: Path) -> None:
            found = self.read()
            summary = {
                "duration_s": found.end_s,
                "rates_hz": {name: signal.rate_hz for name, signal in found.signals.items()},
                "simulated": found.simulated,
                "has_task": bool(performance(found)),
                "warnings": [_in_cohort_terms(message) for message in found.warnings],
            }
            write_document(path, summary, FORMAT_VERSION)

        recording = fingerprint(content, session.rate_hz, session.columns)
        path = self.cache.summary_path(recording)
        stored = self._cached(path, store, lambda path: read_document(path, FORMAT_VERSION))
        if (session.start_s or 0) >= stored["duration_s"]:
            raise InputError(
                f"{session.title}: the recording ends at {stored['duration_s']:.0f} s, before the span "
                "starts. Give start_s in seconds from the start of the file."
            )
        if (session.end_s or 0) > stored["duration_s"] + self.cache.settings.features.step_s:
            self._warn(session.title, [f"the recording ends early, at {stored['duration_s']:.0f} s."])
        self._warn(session.file, stored["warnings"])
        found = stored["duration_s"], stored["rates_hz"], stored["simulated"], tuple(stored["warnings"])
        task = self._task(session, recording) if stored.get("has_task") else {}
        return Row(session, recording, *found, task, content)

    def _task(self, session: Session, recording: str) -> dict[str, str]:
        def store(path: Path) -> None:
            span = self.read().span(session.start_s, session.end_s)
            write_document(path, {"task": performance(span)}, FORMAT_VERSION)

        path = self.cache.task_path(recording, session)
        return self._cached(path, store, lambda path: read_document(path, FORMAT_VERSION)["task"])

    def features(self, row: Row) -> pd.DataFrame:
        session, settings = row.session, self.cache.settings.features

        def store(path: Path) -> None:
            with atomic_path(path) as temporary:
                span = self.read().span(session.start_s, session.end_s)
                extract_features(span, settings).to_parquet(temporary, compression="zstd")

        windows = self._cached(self.cache.windows_path(row), store, pd.read_parquet)
        self.staged.windows += len(windows)
        if windows.empty:
            self._warn(session.title, [f"shorter than one window ({settings.window_s:g} s), so not used."])
        elif session.use != "test" and windows[list(FEATURE_NAMES)].isna().all(axis=None):
            reasons = "; ".join(dict.fromkeys(windows[name].mode()[0] for name in (REASONS[0], REASONS[-1])))
            raise InputError(
                f"{session.title}: no window is usable: {reasons}. Record again, or remove the row."
            )
        return windows

    def template(self, row: Row) -> Template | None:
        """The row's average beat, which serves a warning and never a model."""

        def store(path: Path) -> None:
            store_template(path, self.read().span(row.session.start_s, row.session.end_s))

        return (
            self._cached(self.cache.template_path(row), store, load_template)
            if "ecg" in row.rates_hz
            else None
        )

    def label(self, row: Row, windows: pd.DataFrame) -> None:
        def store(path: Path) -> None:
            labeling = label_span(windows, row.session.state, self.cache.settings.labels)
            write_document(path, asdict(labeling), FORMAT_VERSION)

        labeling = self._cached(self.cache.labels_path(row), store, load_labeling)
        self.staged.labelled += int(labeling.keep.sum())
        self._warn(row.session.title, labeling.fallbacks)

    def _cached(self, path: Path, store: Callable[[Path], None], load: Callable[[Path], T]) -> T:
        try:
            return load(path)
        except (OSError, ValueError, KeyError):  # absent or damaged: either way it can be made again
            store(path)
            self.staged.redone = True
            return load(path)

    def _warn(self, place: str, messages: Sequence[str]) -> None:
        self.staged.warnings += [(place, message) for message in messages]


def _in_cohort_terms(message: str) -> str:
    """A reader's advice names options, which for a cohort are columns of its table."""
    message = re.sub(r"--columns ((?:time|ecg|ppg|gsr|rr|-)[\w,-]*)", r'"\1" under --columns', message)
    return re.sub(r"--rate( HZ)?", f"`rate_hz` in {TABLE}", message).replace(
        "--columns", f"`columns` in {TABLE}"
    )


def _drop_leaking_tests(staged: Staged) -> None:
    seen = [row for row in staged.rows if row.session.use != "test"]
    for row in [row for row in staged.rows if row.session.use == "test"]:
        if other := next((other.session for other in seen if other.shares_samples(row)), None):
            staged.rows.remove(row)
            staged.problems[row.session] = (
                f"{row.session.title}: this test row shares samples with the {other.use} row {other.title}. "
                "Use another recording, or set start_s and end_s so that they do not overlap."
            )
