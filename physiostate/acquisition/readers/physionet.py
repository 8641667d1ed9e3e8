"""WFDB records, the format of PhysioNet: a header (.hea) beside its signal files."""

import warnings
from functools import cache
from pathlib import Path

from physiostate.acquisition.readers import limits
from physiostate.acquisition.readers.assembly import assemble, even_times_s, read_channels, stated_rate
from physiostate.acquisition.readers.names import Label, Role
from physiostate.acquisition.readers.table import LONG_ROWS
from physiostate.errors import InputError
from physiostate.recording import Recording, Signal

with warnings.catch_warnings(action="ignore"):  # it calls pandas in deprecated ways as it loads
    import wfdb


def read_wfdb(header_path: Path, rate_hz: float | None, given: list[Role] | None) -> Recording:
    name = str(header_path.resolve().with_suffix(""))  # an absolute path is never taken for a URL
    header = wfdb.rdheader(name, rd_segments=True)
    limits.check_samples(header_path, header.sig_len or 0)
    limits.check_rate(header_path, header.fs)
    described = next(filter(None, header.segments)) if isinstance(header, wfdb.MultiRecord) else header
    labels = [
        Label(name or "", unit or "") for name, unit in zip(described.sig_name, described.units, strict=True)
    ]

    bits = 32 if (header.sig_len or 0) > LONG_ROWS else 64
    times_s = cache(even_times_s)  # channels of one rate share their times

    def load(channel: int) -> Signal:
        try:
            record = wfdb.rdrecord(name, channels=[channel], smooth_frames=False, return_res=bits)
        except FileNotFoundError as error:
            missing = Path(error.filename or "its signal file").name
            raise InputError(f"{header_path}: {missing} is missing. Put it beside the header.") from error
        values, own_hz = record.e_p_signal[0], float(record.fs * record.samps_per_frame[0])
        return Signal(times_s(values.size, own_hz), values, own_hz)

    notes: list[str] = []
    signals = read_channels(header_path, labels, load, given, notes)
    stated_rate(max(signal.rate_hz for signal in signals.values()), rate_hz, notes)
    return assemble(header_path, signals, (), notes, header.base_datetime)
