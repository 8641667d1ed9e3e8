"""Hands each chunk of one source to whoever is recording, judging or drawing it."""

import threading
import time
from collections.abc import Callable
from typing import Any

from physiostate.acquisition.source import Source
from physiostate.pipeline.live.feed import Feed
from physiostate.pipeline.live.scope import Scope
from physiostate.pipeline.live.terminal import LinkNews, first_seconds
from physiostate.pipeline.live.watch import Publish, Watch
from physiostate.pipeline.workdir import Workdir
from physiostate.recording import Event, Recording

Listener = Callable[[Recording], None]


class LiveLoop:
    """``run`` has one thread to itself; the server's threads call everything else and never hold it up."""

    def __init__(self, source: Source, workdir: Workdir, echo: Publish = lambda kind, content: None) -> None:
        self.source, self.workdir = source, workdir
        self.scope, self.feed = Scope(), Feed()
        self.watch: Watch | None = None
        self.listeners: list[Listener] = []
        self.now_s = 0.0
        self.simulated = self.replayed = self.stopped = self.ended = False
        self._echo = echo
        self._lock = threading.Lock()

    def publish(self, kind: str, content: dict[str, Any]) -> None:
        self.feed.publish(kind, content)
        self._echo(kind, content)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self.stopped = True
        self.source.stop()

    def replace_watch(self, watch: Watch | None) -> None:
        """End the present watch between two chunks, and begin ``watch``."""
        with self._lock:
            before, self.watch = self.watch, watch
            if before:
                before.close()

    def mark(self, name: str, value: float | str | None = None) -> Event:
        """Store an event at this moment in the watch's recording."""
        event = Event(round(self.source.clock_s(time.monotonic()), 3), name, value)
        if watch := self.watch:
            watch.recorder.mark(event)
        return event

    def run(self, duration_s: float | None = None) -> None:
        """Until the source ends or is stopped. The last watch stays, closed, to be looked at."""
        news, warned = LinkNews(), set[str]()
        try:
            for chunk in first_seconds(self.source, duration_s):
                with self._lock:
                    if self.watch:
                        self.watch.push(chunk)
                for listener in tuple(self.listeners):
                    listener(chunk)
                self.scope.push(chunk)
                self.now_s, self.simulated = chunk.end_s, chunk.simulated
                self.replayed = "replayed" in chunk.metadata
                fresh = [warning for warning in chunk.warnings if warning not in warned]
                warned.update(fresh)
                for text in (*fresh, *news.at(chunk.end_s, self.source.status())):
                    self.publish("notice", {"text": text[0].upper() + text[1:]})
        finally:
            with self._lock:
                try:
                    if self.watch:
                        self.watch.close()
                finally:
                    self.ended = True
