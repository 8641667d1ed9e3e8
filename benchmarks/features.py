"""The cost of the window table beside NeuroKit2's, and how it grows with a recording's length."""

import time
import tracemalloc
import warnings
from collections.abc import Callable

import numpy as np

from physiostate.features.stream import extract_features
from physiostate.recording import WAVEFORMS, Recording
from physiostate.simulation.generator import simulate
from physiostate.simulation.states import Phase

RATE_HZ = 256
MINUTES = 45


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    spent = []
    for _ in range(repeats):
        before = time.process_time()
        work()
        spent.append(time.process_time() - before)
    return min(spent)


def neurokit_features(recording: Recording) -> None:
    """Peaks and responses once, then the interval measures per window."""
    import neurokit2 as nk

    ecg, ppg, gsr = (recording.signals[name].values for name in WAVEFORMS)
    peaks = nk.ecg_findpeaks(nk.ecg_clean(ecg, RATE_HZ), RATE_HZ)["ECG_R_Peaks"]
    nk.ppg_findpeaks(nk.ppg_clean(ppg, RATE_HZ), RATE_HZ)
    skin = nk.eda_process(gsr, RATE_HZ)[0]
    for start in range(0, len(ecg) - 120 * RATE_HZ + 1, 10 * RATE_HZ):
        end = start + 120 * RATE_HZ
        inside = peaks[(peaks >= start) & (peaks < end)]
        nk.hrv_time(inside, RATE_HZ)
        nk.hrv_frequency(inside, RATE_HZ)
        nk.eda_intervalrelated(skin.iloc[start:end], RATE_HZ)


def main() -> None:
    recording = simulate(1, [Phase("active", MINUTES * 60)], RATE_HZ).recording
    ours = cpu_seconds(lambda: extract_features(recording), 7)
    with warnings.catch_warnings(action="ignore"):
        theirs = cpu_seconds(lambda: neurokit_features(recording), 2)
    print(f"{MINUTES} simulated minutes of three signals at {RATE_HZ} Hz, CPU time:")
    print(f"  physiostate {ours:.3f} s, NeuroKit2 {theirs:.2f} s, {theirs / ours:.1f} times faster")
    for copies in (1, 10, 32):
        long = Recording.from_arrays(
            RATE_HZ, **{n: np.tile(s.values, copies) for n, s in recording.signals.items()}
        )
        spent = cpu_seconds(lambda long=long: extract_features(long), 2)
        tracemalloc.start()
        extract_features(long)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"  {long.duration_s / 3600:5.2f} h: {spent:6.2f} s, {peak_mb:.0f} MB beyond the samples")


if __name__ == "__main__":
    main()
