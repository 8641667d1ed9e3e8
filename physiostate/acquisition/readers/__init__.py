"""Files to recordings. A format is known by its content, not by its name; docs/formats.md lists them.

Formats with channels (EDF, WFDB, E4) make their recording themselves. Every other one opens a ``Table``,
and ``tabular.read_table`` does the rest. Libraries for one format are imported only when it is met.
"""

import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path

from physiostate.acquisition.native import is_native, read_native
from physiostate.acquisition.readers import empatica, limits
from physiostate.acquisition.readers.camera import camera_columns, read_frames
from physiostate.acquisition.readers.capture import is_capture, open_capture
from physiostate.acquisition.readers.delimited import one_interval_a_line, open_delimited
from physiostate.acquisition.readers.devices import relabel
from physiostate.acquisition.readers.names import Role
from physiostate.acquisition.readers.opensignals import is_opensignals, open_opensignals
from physiostate.acquisition.readers.roles import parse_columns
from physiostate.acquisition.readers.source import text_blocks
from physiostate.acquisition.readers.table import Table
from physiostate.acquisition.readers.tabular import read_table
from physiostate.acquisition.readers.video import is_video, read_video
from physiostate.errors import InputError
from physiostate.recording import Recording

__all__ = ["read"]

_EDF, _BDF, _ZIP, _PARQUET, _OLD_EXCEL = (
    b"0       ",
    b"\xffBIOSEMI",
    b"PK\x03\x04",
    b"PAR1",
    b"\xd0\xcf\x11\xe0",
)


def read(
    path: str | PathLike[str], rate_hz: float | None = None, columns: str | Sequence[str] | None = None
) -> Recording:
    """Read a recording, or a device's export folder. Its ``warnings`` say what was assumed and repaired.

    ``rate_hz`` is for files with no clock of their own. ``columns`` names a table's columns, or a file's
    channels, in order: ``time``, ``ecg``, ``ppg``, ``gsr``, ``rr``, or ``-`` to skip one.
    Raises ``InputError`` for a file that is missing, damaged, ambiguous or too large.
    """
    path = Path(path)
    given = parse_columns(path, columns)
    if rate_hz is not None:
        limits.check_rate(path, rate_hz := float(rate_hz))
    if path.is_dir():
        with _damage_as_input_error(path, "Empatica E4 export"):
            return empatica.read_export(path, rate_hz, given)
    if header := _wfdb_header(path):
        from physiostate.acquisition.readers.physionet import read_wfdb

        with _damage_as_input_error(path, "WFDB record"):
            return read_wfdb(header, rate_hz, given)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    limits.check_size(path, path.stat().st_size)
    return _read_binary(path, rate_hz, given) or _read_text(path, rate_hz, given)


def _wfdb_header(path: Path) -> Path | None:
    """A record goes by the name of its header, of its signal file, or by their common stem."""
    named = path.suffix.lower() in (".hea", ".dat", ".mat")
    header = path.with_suffix(".hea") if named else path.with_name(f"{path.name}.hea")
    return header if header.is_file() and (named or not path.exists()) else None


def _read_binary(path: Path, rate_hz: float | None, given: list[Role] | None) -> Recording | None:
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith((_EDF, _BDF)) and b"\n" not in start:
        from physiostate.acquisition.readers.edf import read_edf

        with _damage_as_input_error(path, "EDF file"):
            return read_edf(path, start.startswith(_BDF), rate_hz, given)
    if start.startswith(_PARQUET):
        from physiostate.acquisition.readers.parquet import open_parquet

        with _damage_as_input_error(path, "Parquet file"), open_parquet(path, []) as table:
            return _from_table(table, rate_hz, given)
    if start.startswith(_ZIP):
        with _damage_as_input_error(path, "workbook or archive"):
            return _read_archive(path, rate_hz, given)
    if is_video(start):
        return read_video(path, rate_hz)
    if start.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path}: this is an Excel 97 or password-protected workbook. Save it as .xlsx or CSV."
        )
    return None


def _read_archive(path: Path, rate_hz: float | None, given: list[Role] | None) -> Recording:
    with zipfile.ZipFile(path) as archive:
        is_workbook = "xl/workbook.xml" in archive.namelist()
    if not is_workbook:
        return empatica.read_export(path, rate_hz, given)
    from physiostate.acquisition.readers.workbook import open_workbook

    with open_workbook(path, []) as table:
        return _from_table(table, rate_hz, given)


def _read_text(path: Path, rate_hz: float | None, given: list[Role] | None) -> Recording:
    notes: list[str] = []
    with closing(text_blocks(path, notes)) as blocks:
        first = next(blocks, "")
        if not first.strip():
            raise InputError(f"{path}: the file is empty. Check that this is the recording.")
        if is_native(path):
            return _only(path, read_native(path), given)
        if empatica.is_sensor_file(first):
            return empatica.read_sensor_file(path, "".join([first, *blocks]), rate_hz, given)
        if given == [Role.RR]:
            first = one_interval_a_line("".join([first, *islice(blocks, 1)]))
        opener = (
            open_opensignals
            if is_opensignals(first)
            else open_capture
            if is_capture(first)
            else open_delimited
        )
        return _from_table(opener(path, first, blocks, notes), rate_hz, given)


def _from_table(table: Table, rate_hz: float | None, given: list[Role] | None) -> Recording:
    """Every table passes here. A camera's frames need their own treatment."""
    if channels := camera_columns(table, given):
        return read_frames(table, channels, rate_hz)
    relabel(table)
    return read_table(table, rate_hz, given)


def _only(path: Path, recording: Recording, given: list[Role] | None) -> Recording:
    """The recorder's columns are never in doubt, so ``--columns`` can only leave signals out."""
    limits.check_duration(path, recording.duration_s)
    signals = {name: signal for name, signal in recording.signals.items() if not given or name in given}
    if not signals:
        raise InputError(f"{path}: it holds only {', '.join(recording.signals)}. Leave out --columns.")
    return replace(recording, signals=signals)


@contextmanager
def _damage_as_input_error(path: Path, kind: str) -> Iterator[None]:
    """The libraries of binary formats report a damaged file with whatever error they happen to meet."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise InputError(f"{path}: the {kind} is damaged ({error}). Copy or export it again.") from error
