"""R-peak accuracy and speed beside NeuroKit2 and SleepECG: ``python -m benchmarks.r_peaks``."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from benchmarks.reference import require_data
from physiostate.features.ecg import detect_r_peaks
from physiostate.recording import Floats

with warnings.catch_warnings(action="ignore"):  # it calls pandas in a deprecated way
    import wfdb

TOLERANCE_S = 0.075
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")  # PhysioNet's beat labels; flutter waves (!) are not among them
NOISES = {"em": "electrode motion", "ma": "muscle", "bw": "baseline wander"}
SNRS_DB = (6, 0, -6)
CLEAN_START_S = 300
NOISE_SPAN_S = 120

Detector = Callable[[Floats, float], Floats]


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    ecg: Floats
    rate_hz: float
    beats_s: Floats


@dataclass(frozen=True)
class Score:
    found: int = 0
    false: int = 0
    missed: int = 0
    cpu_s: float = 0.0

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.found + other.found,
            self.false + other.false,
            self.missed + other.missed,
            self.cpu_s + other.cpu_s,
        )

    @property
    def f1(self) -> float:
        return 2 * self.found / (2 * self.found + self.false + self.missed)


def clean_records(data: Path, lead: int = 0) -> Iterator[Record]:
    """The MIT-BIH records with their reference beats."""
    for header in sorted((data / "mitdb").glob("*.hea")):
        path = str(header.with_suffix(""))
        with warnings.catch_warnings(action="ignore"):
            record, labels = wfdb.rdrecord(path, channels=[lead]), wfdb.rdann(path, "atr")
        beats_s = labels.sample[np.isin(labels.symbol, BEAT_SYMBOLS)] / record.fs
        yield Record(header.stem, record.p_signal[:, 0], record.fs, beats_s)


def noisy_records(
    data: Path,
    noise: str,
    snr_db: float,
    records: Iterable[Record] | None = None,
    *,
    throughout: bool = False,
) -> Iterator[Record]:
    """Records (by default all) with one of ``NOISES`` added as in the MIT-BIH noise stress test.

    Noise fills alternate 2-minute spans from minute 5, unless ``throughout``. Signal power is the
    median QRS height squared over 8. Noise power is the square of the RMS about each second's own
    mean, averaged without the top and bottom 5 % (Moody, Muldrow and Mark 1984).
    """
    source = wfdb.rdrecord(str(data / "noise" / noise), channels=[0])
    samples = source.p_signal[:, 0] - source.p_signal.mean()
    seconds_rms = np.sort(samples[: CLEAN_START_S * source.fs].reshape(CLEAN_START_S, -1).std(axis=1))
    noise_rms = seconds_rms[CLEAN_START_S // 20 : -CLEAN_START_S // 20].mean()
    for record in clean_records(data) if records is None else records:
        around = (record.beats_s[1:301, None] + np.arange(-0.05, 0.05, 1 / record.rate_hz)) * record.rate_hz
        height = np.median(np.ptp(record.ecg[around.astype(int)], axis=1))
        added = np.resize(samples, record.ecg.size) * height / np.sqrt(8) / noise_rms / 10 ** (snr_db / 20)
        if not throughout:
            span = (np.arange(added.size) / record.rate_hz - CLEAN_START_S) // NOISE_SPAN_S
            noisy = (span >= 0) & (span % 2 == 0)
            added = np.cumsum(np.diff(added, prepend=added[0]) * noisy)  # no step where a span starts or ends
        yield replace(record, ecg=record.ecg + added)


def variants(records: list[Record]) -> Iterator[tuple[str, Iterator[Record]]]:
    """The records as other hardware would have given them."""
    yield "upside down", (replace(record, ecg=-record.ecg) for record in records)
    for mains_hz in (50, 60):
        yield f"with 1 mV of {mains_hz} Hz hum", (_with_hum(record, mains_hz) for record in records)
    for rate_hz in (100, 2000):
        yield f"at {rate_hz} Hz", (_resampled(record, rate_hz) for record in records)


def _with_hum(record: Record, mains_hz: float) -> Record:
    times_s = np.arange(record.ecg.size) / record.rate_hz
    return replace(record, ecg=record.ecg + np.sin(2 * np.pi * mains_hz * times_s))


def _resampled(record: Record, rate_hz: int) -> Record:
    ecg = resample_poly(record.ecg, rate_hz, round(record.rate_hz), padtype="line")
    return replace(record, ecg=ecg, rate_hz=rate_hz)


def match(detected_s: Floats, beats_s: Floats, tolerance_s: float = TOLERANCE_S) -> Score:
    """Count pairs within the tolerance; a beat or a detection is used once."""
    found = i = 0
    for beat_s in beats_s:
        while i < len(detected_s) and detected_s[i] < beat_s - tolerance_s:
            i += 1
        if i < len(detected_s) and detected_s[i] <= beat_s + tolerance_s:
            found, i = found + 1, i + 1
    return Score(found, len(detected_s) - found, len(beats_s) - found)


def score(detector: Detector, records: Iterable[Record]) -> Score:
    total = Score()
    for record in records:
        started_s = time.process_time()
        detected_s = detector(record.ecg, record.rate_hz)
        cpu_s = time.process_time() - started_s
        total += replace(match(detected_s, record.beats_s), cpu_s=cpu_s)
    return total


def neurokit_peaks(ecg: Floats, rate_hz: float) -> Floats:
    import neurokit2 as nk

    with warnings.catch_warnings(action="ignore"):
        cleaned = nk.ecg_clean(ecg, sampling_rate=rate_hz)
        return nk.ecg_findpeaks(cleaned, sampling_rate=rate_hz)["ECG_R_Peaks"] / rate_hz


def sleepecg_peaks(ecg: Floats, rate_hz: float) -> Floats:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(ecg, rate_hz) / rate_hz


DETECTORS = {"physiostate": detect_r_peaks, "NeuroKit2": neurokit_peaks, "SleepECG": sleepecg_peaks}


def print_row(title: str, cells: Iterable[str]) -> None:
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def least_cpu_s(records: list[Record], repeats: int = 5) -> dict[str, float]:
    """Each detector's best time on each record, summed. They take turns, to share a busy machine."""
    times_s = [
        [[score(detector, [record]).cpu_s for detector in DETECTORS.values()] for record in records]
        for _ in range(repeats)
    ]
    return dict(zip(DETECTORS, np.min(times_s, axis=0).sum(axis=0), strict=True))


def print_f1(title: str, records: list[Record]) -> None:
    print_row(title, (f"{score(detector, records).f1:.4f}" for detector in DETECTORS.values()))


def main() -> None:
    data = require_data()
    records = list(clean_records(data))
    hours = sum(record.ecg.size / record.rate_hz for record in records) / 3600
    print_row(f"{len(records)} MIT-BIH records", DETECTORS)
    print_row("---", ["---"] * len(DETECTORS))
    scores = [score(detector, records) for detector in DETECTORS.values()]
    print_row("F1, first lead", (f"{each.f1:.4f}" for each in scores))
    print_row("false / missed beats", (f"{each.false} / {each.missed}" for each in scores))
    cpu_s = least_cpu_s(records)
    print_row("CPU s per hour", (f"{each / hours:.3f}" for each in cpu_s.values()))
    print_row("time / SleepECG's", (f"{each / cpu_s['SleepECG']:.1f}" for each in cpu_s.values()))
    print_f1("F1, second lead", list(clean_records(data, lead=1)))
    for title, changed in variants(records):
        print_f1(f"F1, {title}", list(changed))
    for throughout in (False, True):
        for noise, name in NOISES.items():
            for snr_db in SNRS_DB:
                noisy = list(noisy_records(data, noise, snr_db, records, throughout=throughout))
                print_f1(f"F1, {name} at {snr_db} dB{' throughout' * throughout}", noisy)


if __name__ == "__main__":
    main()
