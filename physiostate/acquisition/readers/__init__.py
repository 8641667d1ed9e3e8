"""Files to recordings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from physiostate.errors import InputError
from physiostate.recording import MICROSIEMENS, WAVEFORMS, Event, Recording, Signal


def read(
    path: str | Path, rate_hz: float | None = None, columns: str | Sequence[str] | None = None
) -> Recording:
    """Read a recording."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    if path.is_dir():
        signals = {}
        for kind, name, unit in (("ppg", "BVP.csv", ""), ("gsr", "EDA.csv", MICROSIEMENS)):
            rows = pd.read_csv(path / name, header=None)[0].to_numpy()
            signals[kind] = Signal(np.arange(len(rows) - 2) / rows[1], rows[2:], float(rows[1]), unit)
        return Recording(signals, 0.0, max(len(s.values) / s.rate_hz for s in signals.values()))
    table = pd.read_csv(path, comment="#")
    if columns:
        table.columns = columns.split(",") if isinstance(columns, str) else list(columns)
    rig = "fpg" in table
    names = {"fpg": "ppg", "pleth_y": "ppg", "ecg_y": "ecg", "time_s": "time", "gsr_us": "gsr"}
    table = table.rename(columns=lambda name: names.get(name.lower(), name.lower()))
    if "time" in table:
        table["time"] = (table["time"] - table["time"].iloc[0]) / (1000 if rig else 1)
        if rig:
            table = table.iloc[int(np.argmax(np.diff(table["time"]) > 0.01)) :].drop_duplicates("time")
            table["gsr"] = 100 * (512 - table["gsr"]) / (1024 + 2 * table["gsr"])
        times = table["time"].to_numpy(float)
        rate_hz = float((len(times) - 1) / (times[-1] - times[0]))
    elif rate_hz is None:
        raise InputError(f"{path}: the file has no time column. Give the sampling rate with --rate.")
    else:
        times = np.arange(len(table)) / rate_hz
    signals = {
        kind: Signal(times, table[kind].to_numpy(float), rate_hz, MICROSIEMENS if kind == "gsr" else "")
        for kind in WAVEFORMS
        if kind in table
    }
    levels = table["difficulties"].to_numpy() if "difficulties" in table else np.empty(0)
    changes = np.flatnonzero(np.diff(levels, prepend=np.nan) != 0)
    events = tuple(Event(float(times[i]), "difficulty", float(levels[i])) for i in changes)
    with path.open("rb") as file:
        simulated = file.read(17) == b"# simulated: true"
    return Recording(signals, 0.0, float(times[-1] + 1 / rate_hz), events, simulated=simulated)
