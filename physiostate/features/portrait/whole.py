"""The phase portrait of a whole recording."""

from dataclasses import dataclass, replace

import numpy as np

from physiostate.errors import InputError
from physiostate.features.blocks import BLOCK_S, Block
from physiostate.features.portrait import dynamics
from physiostate.features.portrait.averaging import average_beat, standard_error
from physiostate.features.portrait.cycles import SLOWEST_RATE_HZ, Cycles, cut_cycles
from physiostate.features.portrait.indicators import NO_T, Waveform, read_marks
from physiostate.features.portrait.loops import Plane, sort_loops, spread_out
from physiostate.features.portrait.waves import Marks, mark_waves, points_down
from physiostate.features.tracer import trace
from physiostate.features.typical import Typicality
from physiostate.features.windows import explain
from physiostate.recording import Flags, Floats, Indices, Recording

FEWEST_BEATS = 5  # what ten seconds of a slow heart hold
FEWEST_FOR_SPREAD = 20
LEAST_CLEAN_SHARE = 0.2  # of the beats found: among fewer, the clean ones are a lucky few
MOST_ERROR = 0.03  # of the average beat, over the height of its QRS complex: as much as a small P wave
MOST_AVERAGED = 2000  # more beats change nothing
_CURE = "Check the electrodes, and record at least 10 s while sitting still."


@dataclass(frozen=True, eq=False)
class Portrait:
    """Every whole beat of an ECG, sorted into typical and atypical, and what the typical ones have in common."""

    cycles: Cycles
    rr_s: Floats  # the interval before each beat; NaN unless it is a normal one
    plane: Plane
    typicality: Typicality
    average: Floats
    marks: Marks
    beta_t: Floats  # of each beat; NaN unless it is typical
    entropy: dynamics.EntropyPortrait | None
    indicators: Waveform
    inverted: bool  # the ECG pointed down and was turned over
    unit: str

    @property
    def typical(self) -> Flags:
        return self.typicality.typical

    @property
    def codogram(self) -> str:
        return dynamics.codogram(self.beta_t, self.rr_s)

    def measure(self, rows: Indices) -> Waveform:
        """The indicators from some of the typical beats, given by their rows in ``cycles``, to resample by."""
        return _describe(self.cycles, self.rr_s, self.plane, self.typicality, rows, self.unit).indicators


def measure_waveform(recording: Recording) -> Waveform:
    """The indicators of a recording's ECG. Raises InputError, with the reason, if it is unfit for them."""
    return make_portrait(recording).indicators


def make_portrait(recording: Recording) -> Portrait:
    """Raises InputError, with the reason, for an ECG that is unfit for waveform work."""
    cycles, rr_s = _find_cycles(recording)
    trusted = np.flatnonzero(cycles.trusted)
    usual = np.median(cycles.values[spread_out(trusted, MOST_AVERAGED)], axis=0)
    if inverted := points_down(mark_waves(usual, _cycle_s(cycles, rr_s), 0.0)):
        cycles, usual = replace(cycles, values=-cycles.values), -usual
    plane = Plane.around(usual)
    typicality = sort_loops(plane.loops(cycles.values), trusted)
    rows = np.flatnonzero(typicality.typical & cycles.trusted)
    if rows.size < FEWEST_BEATS:
        raise InputError(
            f"Only {rows.size} beats of the ECG look alike, and a portrait needs {FEWEST_BEATS}. {_CURE}"
        )
    portrait = _describe(cycles, rr_s, plane, typicality, rows, recording.signals["ecg"].unit)
    if (error := standard_error(cycles.values[rows]) / np.ptp(portrait.marks.qrs)) > MOST_ERROR:
        raise InputError(
            f"The ECG is too noisy for waveform work: its average beat is uncertain by {error:.1%} of its "
            f"height, and {MOST_ERROR:.0%} is the limit. Check the electrodes, sit still, or record for longer."
        )
    return replace(portrait, inverted=inverted)


def _find_cycles(recording: Recording) -> tuple[Cycles, Floats]:
    signal = recording.signals.get("ecg")
    if signal is None:
        raise InputError("There is no ECG. If a column holds one, name it with --columns.")
    if signal.rate_hz < SLOWEST_RATE_HZ:
        raise InputError(
            f"The ECG is sampled too slowly for waveform work: at {signal.rate_hz:.0f} Hz its waves fall "
            "between the samples. Record at 100 Hz at least, and better at 250 Hz."
        )
    traces = trace(replace(recording, signals={"ecg": signal}))
    beats = traces.beats["ecg"]
    starts_s = recording.start_s + BLOCK_S * np.arange(len(traces.problems))
    edges = np.append(beats.times_s.searchsorted(starts_s), beats.times_s.size)
    padded_s = np.concatenate([[-np.inf], beats.times_s, [np.inf]])
    cycles = Cycles.join(
        [
            cut_cycles(Block.cut(signal, start_s), padded_s[first : last + 2], beats.trusted[first:last])
            for start_s, first, last in zip(starts_s, edges[:-1], edges[1:], strict=True)
        ]
    )
    clean = np.count_nonzero(cycles.trusted)
    if clean < max(FEWEST_BEATS, LEAST_CLEAN_SHARE * len(cycles)):
        cause = explain("ecg", traces.problems)
        if recording.duration_s < BLOCK_S - 1:
            cause = f"the ECG lasts only {recording.duration_s:.1f} s"
        elif beats.trusted.sum() >= max(2 * FEWEST_BEATS, 2 * clean):
            cause = "the ECG loses samples within its beats"
        raise InputError(f"No waveform can be measured: {cause}, and has {clean} clean whole beats. {_CURE}")
    return cycles, beats.rr_ms[beats.times_s.searchsorted(cycles.times_s)] / 1000


def _cycle_s(cycles: Cycles, rr_s: Floats) -> float:
    normal_s = rr_s[np.isfinite(rr_s)]
    return float(normal_s.mean() if normal_s.size else min(np.median(np.diff(cycles.times_s)), 2.0))


def _describe(
    cycles: Cycles, rr_s: Floats, plane: Plane, typicality: Typicality, rows: Indices, unit: str
) -> Portrait:
    beats = cycles.values[spread_out(rows, MOST_AVERAGED)]
    average = average_beat(beats)
    has_rate = bool(np.isfinite(rr_s[rows]).any())
    cycle_s = _cycle_s(cycles, rr_s[rows])
    marks = mark_waves(average, cycle_s, standard_error(beats))
    beta_t = np.full(len(cycles), np.nan)
    if marks.t:
        beta_t[rows] = dynamics.beat_symmetries(cycles.values[rows], marks.t)
    series = beta_t[np.isfinite(beta_t)]
    entropy = dynamics.entropy_portrait(series) if series.size >= dynamics.FEWEST_FOR_ENTROPY else None
    distances = typicality.distances[rows[rows != typicality.reference]]
    sigma = float(distances.mean()) if distances.size else 0.0

    def lacking(fewest: int) -> str:
        if series.size >= fewest:
            return "the T wave does not vary"
        return f"it needs {fewest} typical beats, and there are {series.size}" if marks.t else NO_T

    no_rate = "no interval between beats is a normal one"
    found = read_marks(marks) | {
        "heart_rate_bpm": 60 / cycle_s if has_rate else no_rate,
        "beta_t_sd": series.std(ddof=1) if series.size >= FEWEST_FOR_SPREAD else lacking(FEWEST_FOR_SPREAD),
        "sigma_qrs": sigma,
        "eta": no_rate if not has_rate else 60 / cycle_s / sigma if sigma else "the loops do not scatter",
        "entropy_area": entropy.area if entropy else lacking(dynamics.FEWEST_FOR_ENTROPY),
    }
    return Portrait(
        cycles, rr_s, plane, typicality, average, marks, beta_t, entropy, Waveform(found), False, unit
    )
