"""The text lines of other sketches, which have no clock: each is timed by its arrival."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from physiostate.acquisition.lines import LONGEST_LINE, Line, parse_line
from physiostate.acquisition.link.streams import HELD_READS, Samples
from physiostate.acquisition.sensors import FULL_SCALE_COUNTS
from physiostate.errors import InputError
from physiostate.recording import WAVEFORMS, Floats, longest_step_s

Layout = tuple[str, ...]

SURE_LINES = 6  # of one layout, before it is believed; noise at a wrong baud rate does not repeat itself
SURE_S = 0.4
JUDGED_LINES = 30
FUSED_FACTOR = 4  # two values fused by a lost line end are about ten times too large, or more
FUSED_LINES = 3  # so many large values in a row are the signal's own
LARGEST_MICROSIEMENS = 100
RATE_MEMORY_S = 10.0
FAST_LINES_HZ = 180.0


class TextStream:
    """Learns the lines' layout from the first of them; a later line that does not fit is counted as bad."""

    format = "text"
    lost_frames = 0

    def __init__(self, columns: Sequence[str] | None = None) -> None:
        self.names: tuple[str, ...] = ()
        self.rate_hz = 0.0
        self.gsr_in_counts = True
        self.warnings: tuple[str, ...] = ()
        self.metadata: dict[str, str] = {}
        self.bad_lines = 0
        self.plausible_s = -np.inf
        self._columns = tuple(columns or ())
        self._held: deque[tuple[list[Line | None], float]] = deque(maxlen=HELD_READS)
        self._meanings: dict[Layout, Layout] = {}
        self._largest = 0.0
        self._large_lines = 0
        self._last_s: float | None = None
        self._lines = self._lines_s = 0.0  # recent lines, and the time they took
        self.restart()

    @property
    def poll_s(self) -> float:
        """A read's last line is no older than the poll or the lines' own step, whichever is shorter."""
        return 0.025 if self.rate_hz > FAST_LINES_HZ else 0.005

    def restart(self) -> None:
        self._rest = b"\0"  # spoils the first line, whose start may be missing
        self._held.clear()
        self._first_read = True

    def feed(self, data: bytes, arrival_s: float) -> list[Samples]:
        *texts, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        spoiled, self._rest = self._rest.startswith(b"\0"), rest[: 2 * LONGEST_LINE]
        parsed = [parse_line(text.decode(errors="replace")) for text in texts[spoiled:] if text]
        if not (lines := [line for line in parsed if line is None or line.values]):
            return []
        if any(lines):
            self.plausible_s = arrival_s
        self._held.append((lines, arrival_s))
        if not self._meanings:
            self._learn(arrival_s)
        samples = []
        while self._meanings and self._held:
            samples += self._timed(*self._held.popleft())
        return samples

    def _learn(self, now_s: float) -> None:
        recent = [line for lines, _ in list(self._held)[-JUDGED_LINES:] for line in lines]
        counts = Counter(line.names for line in recent if line)
        usual = [layout for layout, count in counts.items() if count >= max(SURE_LINES / 2, len(recent) / 10)]
        good = [line for line in recent if line and line.names in usual]
        if max(counts.values(), default=0) < SURE_LINES or len(good) < 0.6 * len(recent):
            return
        while not any(line and line.names in usual for line in self._held[0][0]):
            self._held.popleft()  # what a board prints as it starts
        if (span_s := now_s - self._held[0][1]) < SURE_S:
            return
        tables = {
            layout: np.array([line.values for line in good if line.names == layout]) for layout in usual
        }
        self._meanings = {layout: self._meaning(layout, table) for layout, table in tables.items()}
        seen = {
            name: column[np.isfinite(column)]
            for layout, table in tables.items()
            for name, column in zip(self._meanings[layout], table.T, strict=True)
            if name in WAVEFORMS
        }
        if not seen:
            raise InputError(
                f"its lines, such as `{_shown(good[-1])}`, name no ECG, PPG or GSR waveform. "
                "Name every value of a line, in order, with --columns (ecg, ppg, gsr; - skips one)."
            )
        self.names = tuple(name for name in WAVEFORMS if name in seen)
        levels = [float(np.median(np.abs(column))) for column in seen.values() if column.size]
        self._largest = FUSED_FACTOR * max([FULL_SCALE_COUNTS, *levels])
        if "gsr" in seen and (seen["gsr"] % 1).any() and seen["gsr"].max() < LARGEST_MICROSIEMENS:
            self.gsr_in_counts = False
            self.warnings += ("The GSR values are small fractions, so they are taken for microsiemens.",)
        self._lines, self._lines_s = sum(len(lines) for lines, _ in list(self._held)[1:]), span_s

    def _meaning(self, layout: Layout, table: Floats) -> Layout:
        if len(self._columns) == len(layout):
            return self._columns
        if self._columns:
            return ("",) * len(layout)
        if any(layout):
            return layout
        if len(layout) == 1:
            self.warnings += ("The lines hold one unnamed value, taken for the ECG. If not, give --columns.",)
            return ("ecg",)
        if len(layout) == 3 and _is_pulse_sensor(table):
            self.warnings += ("The lines are taken for a PulseSensor's BPM,IBI,PPG. If not, give --columns.",)
            return ("bpm", "rr", "ppg")
        return layout

    def _row(self, line: Line | None) -> dict[str, float] | None:
        """A line's waveform values, or None if it is damaged."""
        if line is None:
            return None
        if line.names not in self._meanings:
            if line.names == ("",) and np.isnan(line.values[0]) and "ecg" in self.names:
                return {"ecg": np.nan}
            return {} if set(line.names) <= {"bpm", "rr", "time"} else None
        named = zip(self._meanings[line.names], line.values, strict=True)
        row = {name: value for name, value in named if name in WAVEFORMS}
        too_large = [abs(value) for value in row.values() if abs(value) > self._largest]
        self._large_lines = self._large_lines + 1 if too_large else 0
        if self._large_lines >= FUSED_LINES:
            self._largest = FUSED_FACTOR * max(too_large)
        elif too_large:
            return None
        return row

    def _timed(self, lines: list[Line | None], arrival_s: float) -> list[Samples]:
        """Spread a read's lines evenly back to the read before, or at their usual pace after a silence."""
        if self._first_read:  # the others may be a backlog of any age
            lines, self._first_read = lines[-1:], False
        step_s = self._lines_s / self._lines
        elapsed_s = np.inf if self._last_s is None else arrival_s - self._last_s
        if elapsed_s - (len(lines) - 1) * step_s <= longest_step_s(1 / step_s):
            step_s = elapsed_s / len(lines)
            kept = math.exp(-elapsed_s / RATE_MEMORY_S)
            self._lines, self._lines_s = kept * self._lines + len(lines), kept * self._lines_s + elapsed_s
        self._last_s = arrival_s
        rows = [self._row(line) for line in lines]
        self.bad_lines += rows.count(None)
        self.rate_hz = self._lines / self._lines_s / len(self._meanings)
        return [
            Samples(name, [arrival_s - (len(rows) - place) * step_s], [value])
            for place, row in enumerate(rows, start=1)
            for name, value in (row or {}).items()
        ]


def _is_pulse_sensor(table: Floats) -> bool:
    """Whether the columns are a heart rate and a beat interval, which change once a beat, and a waveform."""
    bpm, interval_ms, _ = np.median(table, axis=0)
    steady = (np.diff(table[:, :2], axis=0) == 0).mean() > 0.8
    return bool(
        steady and bpm < 250 <= interval_ms <= 2500 and (bpm == 0 or 0.7 < bpm * interval_ms / 6e4 < 1.4)
    )


def _shown(line: Line) -> str:
    fields = zip(line.names, line.values, strict=True)
    return " ".join(f"{name}:{value:g}" if name else f"{value:g}" for name, value in fields)
