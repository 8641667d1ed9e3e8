"""Everything that the start page can set going beside the live loop: a session, or the monitor."""

import secrets
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from filelock import Timeout

from physiostate.errors import InputError
from physiostate.labeling.task_marks import LINK_LOST
from physiostate.pipeline.live.loop import LiveLoop
from physiostate.pipeline.live.watch import Watch
from physiostate.pipeline.sessions import people
from physiostate.pipeline.sessions.actor import Actor
from physiostate.pipeline.sessions.filing import file_session
from physiostate.pipeline.sessions.journal import Entry, Journal
from physiostate.pipeline.sessions.protocols import LOADS, TITLES, Step, plan
from physiostate.pipeline.sessions.run import Run
from physiostate.recording import Recording
from physiostate.settings import Settings

TICK_S = 0.05
LOOK_S = 0.7  # of the host's time, between looks at the sensors and counts of beats
CAMERA_SILENCE_S = 3.0
CAMERA_LOST = "camera lost"
_SENSOR_LOST = {sensor: f"{sensor.upper()} lost" for sensor in ("ecg", "ppg", "gsr")}
_OFF_THE_BODY = ("lead off", "flat", "no finger", "not worn")


class Studio:
    """Enter it to start the thread that moves a session on and files it. Leaving files one under way.

    ``stand_in`` names what replaces the rig, if anything does; ``speed`` is the source's.
    """

    def __init__(
        self,
        loop: LiveLoop,
        cohort: Path,
        settings: Settings,
        *,
        stand_in: str = "",
        speed: float = 1.0,
        actor: Actor | None = None,
    ) -> None:
        self.loop, self.settings, self.stand_in, self.speed = loop, settings, stand_in, speed
        self.journal = Journal(cohort, loop.workdir)
        self.run: Run | None = None
        self.finished: Entry | None = None
        self._actor, self._lock = actor, threading.Lock()
        self._held = ExitStack()
        self._failure = ""
        self._last_sample_s = self._looked_s = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._conduct, name="sessions", daemon=True)
        loop.listeners.append(self._push)

    def __enter__(self) -> Self:
        people.cohort_rows(self.journal)  # a faulty table must stop the command now, and not after 45 minutes
        self._file_leftovers()
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.set()
        self._thread.join()
        if run := self.run:
            with suppress(InputError):
                run.stop(self.now_s - run.origin_s)
            self._finish(run)

    @property
    def now_s(self) -> float:
        return self.loop.source.clock_s(time.monotonic())

    def steps(self, subject: str, kind: str, changes: Mapping[str, Any]) -> list[Step]:
        session = self.settings.session
        seed = secrets.randbelow(2**31) if session.seed is None else session.seed
        return plan(kind, session, people.order_of(self.journal, subject), seed, changes)

    def start(self, subject: str, kind: str, page: str, camera: bool, changes: Mapping[str, Any]) -> None:
        steps = self.steps(subject, kind, changes)
        if camera and (kind not in LOADS or self.speed != 1):
            raise InputError("The camera serves only load tests, and only without --speed.")
        with self._lock:
            self._check_free(needs_rig=not camera)
            entry = Entry(
                name=self.journal.new_name(subject, kind),
                subject=subject,
                kind=kind,
                started_at=datetime.now().astimezone(),
                steps=steps,
                camera=camera,
                real=not self.stand_in,
            )
            try:
                self._begin(entry, page)
            except OSError as error:
                self._held.close()
                raise InputError(
                    f"{error.filename}: {error.strerror}. Check its permissions and the free space."
                ) from error
        self._say(f"{TITLES[kind]} of {subject} has begun.")

    def monitor(self, subject: str, rest: bool) -> None:
        with self._lock:
            self._check_free(needs_rig=True)
            rest_s = self.settings.session.calibration.rest_s if rest else 0.0
            self.loop.replace_watch(Watch(self.loop.workdir, subject, self.loop.publish, baseline_s=rest_s))

    def describe(self) -> dict[str, Any]:
        run, finished, watch = self.run, self.finished, self.loop.watch
        return {
            "stand_in": self.stand_in,
            "monitored": watch and watch.subject,
            "finished": finished and people.describe_entry(self.journal, finished),
            "run": run
            and {
                **people.describe_entry(self.journal, run.entry),
                "page": run.page,
                "origin_s": run.origin_s,
                "ended": run.end_s is not None,
                "steps": [asdict(step) for step in run.entry.steps],
                "times_s": [(slot.start_s, slot.end_s) for slot in run.schedule()],
                "wanted_beats": self.settings.session.load_test.beats,
                "interruptions": list(run.interruptions),
                **asdict(run.count),
            },
        }

    def _begin(self, entry: Entry, page: str) -> None:
        self.journal.workdir.add_person(entry.subject)
        self._held.enter_context(self.journal.lock(entry))
        run = Run(entry, self.journal, round(self.now_s, 3), page, self.settings.session.load_test)
        self._failure, self.run = "", run
        self.journal.save(entry)
        self.loop.replace_watch(None)

    def _check_free(self, needs_rig: bool) -> None:
        if self.run:
            raise InputError(f"A session of {self.run.entry.subject} is under way. Finish or stop it first.")
        if needs_rig and not (link := self.loop.source.status()).connected:
            raise InputError(f"No signal: {link.problem}.")

    def _push(self, chunk: Recording) -> None:
        if any(signal.times_s.size for signal in chunk.signals.values()):
            self._last_sample_s = chunk.end_s
        if run := self.run:
            try:
                run.push(chunk)
            except InputError as error:  # a full disk ends the session, and not the server
                self._failure = str(error)

    def _conduct(self) -> None:
        while not self._closing.wait(TICK_S):
            if run := self.run:
                try:
                    self._move_on(run)
                except Exception as error:  # whatever it is, the recording so far must be filed
                    self._failure = str(error) or repr(error)
                if self._failure or run.drained:
                    self._finish(run)
            if self._actor:
                self._actor.follow(self.run, self.loop.watch, self.loop.now_s)

    def _move_on(self, run: Run) -> None:
        now_s = self.now_s - run.origin_s
        run.advance(now_s)
        if time.monotonic() - self._looked_s < LOOK_S:
            return
        if run.frames:
            seen_s = max(run.frames.latest_s, run.slot.start_s)
            lost = run.slot.step.kind == "measure" and now_s - seen_s > CAMERA_SILENCE_S
            run.set_interruptions([CAMERA_LOST] * lost, [CAMERA_LOST], seen_s if lost else now_s)
        elif (link := self.loop.source.status()).connected:
            findings = self.loop.scope.reading(link).findings
            off = [_SENSOR_LOST[each.sensor] for each in findings if each.problem in _OFF_THE_BODY]
            run.set_interruptions(off, [LINK_LOST, *_SENSOR_LOST.values()], now_s)
        else:
            run.set_interruptions([LINK_LOST], [LINK_LOST], max(0.0, self._last_sample_s - run.origin_s))
        run.count_beats(now_s)
        self._looked_s = time.monotonic()

    def _finish(self, run: Run) -> None:
        entry = run.entry
        entry.status = "complete" if run.completed else "stopped early"
        entry.details += [self._failure] * bool(self._failure)
        run.end_s = run.recorded_s if run.end_s is None else run.end_s
        try:
            with suppress(InputError):
                run.recorder.close()
            self._file(entry)
        finally:
            self._held.close()
            self.finished, self.run = entry, None

    def _file_leftovers(self) -> None:
        """File the sessions of a process that was killed."""
        for subject in self.journal.workdir.subjects():
            for entry in self.journal.entries(subject):
                if entry.status == "running" and self.journal.recording(entry).exists():
                    with suppress(Timeout), self.journal.lock(entry):
                        entry.status = "cut off"
                        self._file(entry)

    def _file(self, entry: Entry) -> None:
        try:
            file_session(entry, self.journal, self.settings)
        except Exception as error:  # the thread must live on; the saved entry has it tried again next time
            entry.headline = f"It could not be filed ({error!r}). The next start tries again."
        self._say(f"{TITLES[entry.kind]} of {entry.subject}, {entry.status}. {entry.headline}")

    def _say(self, text: str) -> None:
        self.loop.publish("notice", {"text": text})
