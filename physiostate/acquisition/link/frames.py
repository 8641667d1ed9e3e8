"""The firmware's bytes: a banner line every second and a checked frame for every sample."""

import re
import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

from physiostate.errors import InputError

PROTOCOL_VERSION = 1
BAUD = 250_000
SYNC = b"\xa5\x5a"
FRAME = struct.Struct("<2sIHHHI")  # sync, counter, ECG and lead-off flags, PPG, GSR sum, CRC-32
CHECKED_BYTES = FRAME.size - 4
LEAD_OFF_BITS = 0xC000
GSR_READINGS = 50

_BANNER = re.compile(rb"(physiostate v(\d{1,3}) ([1-9]\d{0,4})Hz) ([0-9A-F]{8})")
_LONGEST_BANNER = 40


class Frame(NamedTuple):
    """One sample of each sensor, in 10-bit counts."""

    counter: int
    ecg: int
    ppg: int
    gsr: float
    lead_off: bool


@dataclass(frozen=True)
class Banner:
    version: int
    rate_hz: int


class FrameDecoder:
    """Finds every intact frame in a stream cut anywhere, and nothing else. Losses show in the counter."""

    def __init__(self) -> None:
        self.banner: Banner | None = None
        self._rest = b""
        self._unframed = b""

    def feed(self, data: bytes) -> list[Frame]:
        data, frames, position = self._rest + data, [], 0
        while 0 <= (start := data.find(SYNC, position)) <= len(data) - FRAME.size:
            _, counter, ecg, ppg, gsr_sum, checksum = FRAME.unpack_from(data, start)
            if start > position:
                self._look_for_banner(data[position:start])
            if zlib.crc32(data[start : start + CHECKED_BYTES]) == checksum:
                lead_off = bool(ecg & LEAD_OFF_BITS)
                frames.append(Frame(counter, ecg & ~LEAD_OFF_BITS, ppg, gsr_sum / GSR_READINGS, lead_off))
                position = start + FRAME.size
            else:
                position = start + 1
        undecided = start if start >= 0 else max(position, len(data) - 1)
        if undecided > position:
            self._look_for_banner(data[position:undecided])
        self._rest = data[undecided:]
        return frames

    def _look_for_banner(self, skipped: bytes) -> None:
        text = self._unframed + skipped
        self._unframed = text[-_LONGEST_BANNER:]
        for found in _BANNER.finditer(text):
            if zlib.crc32(found[1]) == int(found[4], 16):
                self.banner = Banner(int(found[2]), int(found[3]))
        if self.banner and self.banner.version > PROTOCOL_VERSION:
            raise InputError(
                f"the board's firmware (version {self.banner.version}) comes from a later release. "
                "Upgrade physiostate, or upload the sketch that `physiostate firmware` writes."
            )
