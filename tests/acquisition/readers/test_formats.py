import json
import shutil
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import openpyxl
import pandas as pd
import pytest

from physiostate import InputError, Recording, extract_features, read
from physiostate.acquisition import native
from physiostate.recording import Event
from tests.acquisition.readers.samples import (
    COUNTS,
    ECG,
    GSR,
    PPG,
    RATE_HZ,
    TIMES_S,
    assert_holds,
    clock_times,
    lines,
    said,
)

START = datetime(2024, 2, 1, 13, 36, 40)


def write_edf(path, file_type=edfio.Edf, signal_type=edfio.EdfSignal):
    channels = (
        ("EEG Fpz", PPG, "uV"),
        ("ECG I", 1000 * ECG, "uV"),
        ("ECG II", -ECG, "mV"),
        ("EDA", GSR, "uS"),
    )
    file_type(
        [
            signal_type(values, RATE_HZ, label=name, physical_dimension=unit)
            for name, values, unit in channels
        ],
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
        annotations=[edfio.EdfAnnotation(3, None, "eyes closed")],
    ).write(path)
    return path


@pytest.mark.parametrize("types", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf_and_bdf(tmp_path, types):
    recording = read(path := write_edf(tmp_path / "night.rec", *types))
    assert_holds(recording, atol=1e-4, ecg=ECG, gsr=GSR)
    assert (recording.started_at, recording.events) == (START, (Event(3, "eyes closed"),))
    assert_holds(read(path, columns="-,-,ecg"), atol=1e-4, ecg=-ECG)


def test_an_interrupted_edf_has_a_gap(tmp_path):
    content = write_edf(path := tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(10, 20):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 50))
    path.write_bytes(content)
    assert read(path).signals["ecg"].gaps() == [(9.99, 60)]


def test_a_cut_edf_gives_its_whole_records(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-10])
    assert_holds(recording := read(path), atol=1e-4, ecg=ECG[:1900], gsr=GSR[:1900])
    assert said(recording, "length differs")


def test_wfdb(tmp_path):
    signals = "".join(f"r.dat 16 1000/mV 16 0 0 0 0 {name}\n" for name in ("MLII", "V5", "PLETH"))
    (tmp_path / "r.hea").write_text("r 3 100 2000 13:36:40 01/02/2024\n" + signals, encoding="ascii")
    (1000 * np.c_[ECG, -ECG, PPG]).round().astype("<i2").tofile(tmp_path / "r.dat")
    for name in ("r", "r.hea", "r.dat"):
        assert_holds(recording := read(tmp_path / name), ecg=ECG, ppg=PPG)
    assert recording.started_at == START
    assert_holds(read(tmp_path / "r", columns="-,ecg"), ecg=-ECG)
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(tmp_path / "r.hea")


def test_a_workbook_with_a_cover_sheet_and_titles(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Age", 31])
    sheet = book.create_sheet("Data")
    for row in (["Session 4"], [], ["Время", "ЭКГ"]):
        sheet.append(row)
    for time_s, value in zip(TIMES_S, ECG, strict=True):
        sheet.append([START + timedelta(seconds=time_s), value])
    book.save(tmp_path / "a.xlsx")
    assert_holds(recording := read(tmp_path / "a.xlsx"), ecg=ECG)
    assert recording.started_at == START


def test_a_plx_daq_workbook_is_timed_by_its_timer(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Timer", "ECG", None, "Open PLX DAQ UI"])
    for time_s, value in zip(TIMES_S, COUNTS, strict=True):
        book.active.append([START.date(), (START + timedelta(seconds=int(time_s))).time(), time_s + 2, value])
    book.save(tmp_path / "a.xlsm")
    assert_holds(read(tmp_path / "a.xlsm"), ecg=COUNTS)


@pytest.mark.parametrize(
    "index", [TIMES_S, pd.to_timedelta(TIMES_S, "s"), START + pd.to_timedelta(TIMES_S, "s")]
)
def test_parquet(tmp_path, index):
    frame = pd.DataFrame({"ECG": ECG, "who": "a", "phase": pd.Categorical(["rest"] * 2000)}, index)
    frame.to_parquet(tmp_path / "a.parquet")
    assert_holds(recording := read(tmp_path / "a.parquet"), ecg=ECG)
    assert recording.events == (Event(0, "phase", "rest"),)


@pytest.mark.parametrize("start", [b"PAR1", b"PK\x03\x04", b"0       ", b"\x1f\x8b"])
def test_a_damaged_binary_file(read_as, start):
    with pytest.raises(InputError, match="damaged"):
        read_as(start + b"x" * 600)


def test_the_recorders_own_file(read_as):
    content = native.header() + native.sample_rows(Recording.from_arrays(RATE_HZ, ecg=ECG, ppg=PPG).signals)
    assert_holds(read_as(content), ecg=ECG, ppg=PPG)
    assert_holds(read_as(content, columns="time,-,ppg"), ppg=PPG)


def test_opensignals(read_as):
    device = {
        "sensor": ["ECG", "EDA"],
        "column": ["nSeq", "I1", "A1", "A3"],
        "resolution": [4, 1, 10, 10],
        "sampling rate": 100,
        "date": "2024-2-1",
        "time": "13:36:40.0",
    }
    header = f"# OpenSignals Text File Format\n# {json.dumps({'00:00': device})}\n# EndOfHeader\n"
    recording = read_as(
        header + lines("{}\t0\t{}\t{}\t", np.arange(2000) % 16, COUNTS, (GSR * 40.96).round())
    )
    assert_holds(recording, atol=0.02, ecg=COUNTS, gsr=GSR)
    assert (recording.started_at, recording.signals["gsr"].unit) == (START, "uS")


def test_shimmer(read_as):
    names = [
        "Timestamp_Unix",
        "GSR_Range",
        "GSR_Skin_Resistance",
        "GSR_Skin_Conductance",
        "PPG_A13",
        "PPGtoHR",
    ]
    header = (
        '"sep=\t"\n'
        + "".join(f"S_0A1_{name}_CAL\t" for name in names)
        + "\nms\tno_units\tkOhms\tuS\tmV\tBPM\t\n"
    )
    body = lines("{:.15E}\t1\t{}\t{}\t{}\t70\t", 1.7e12 + 1000 * TIMES_S, 1000 / GSR, GSR, PPG)
    assert_holds(read_as(header + body), ppg=PPG, gsr=GSR)


@pytest.mark.parametrize(
    ("names", "form", "signals"),
    [
        ("timestamp [ms];ecg [uV]", "{};{};0.0;{:.0f}", {"ecg": ECG}),
        ("channel 0;channel 1;channel 2;ambient", "{};{};{:.0f};7;8;9;", {"ppg": 1000 * ECG}),
    ],
)
def test_polar_sensor_logger(read_as, names, form, signals):
    phone = [f"2024-02-01T{time[:-2]}00" for time in clock_times()]
    sensor_ns = 599_616_050_941_733_632 + np.arange(2000) * 10**7
    recording = read_as(
        f"Phone timestamp;sensor timestamp [ns];{names}\n" + lines(form, phone, sensor_ns, 1000 * ECG)
    )
    assert_holds(recording, **signals)
    assert recording.started_at == START


@pytest.fixture
def wristband(tmp_path):
    (folder := tmp_path / "e4").mkdir()
    files = {
        "BVP.csv": "1700000000.00\n100.000000\n" + lines("{}", np.tile(PPG, 7)),
        "EDA.csv": "1700000000.000000\n4.000000\n0.000000\n" + lines("{}", np.tile(GSR[::25], 7)[1:]),
        "HR.csv": "1700000010.000000\n1.000000\n70\n71\n",
        "IBI.csv": "1700000000.000000, IBI\n"
        + lines("{:.1f},0.80{}", 0.8 * np.r_[5:40, 60:90], np.arange(65) % 2),
        "tags.csv": "1700000012.5\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="ascii")
    return folder


def test_empatica(wristband, tmp_path):
    for path in (wristband, shutil.make_archive(tmp_path / "export", "zip", wristband)):
        recording = read(path)
        assert {name: signal.rate_hz for name, signal in recording.signals.items()} == {"ppg": 100, "gsr": 4}
        np.testing.assert_array_equal(recording.signals["gsr"].values[:2], [np.nan, GSR[25]])
        assert recording.events == (Event(12.5, "tag"),)
        assert recording.started_at == datetime.fromtimestamp(1.7e9, UTC)


def test_single_files_of_an_empatica_export(wristband):
    assert_holds(read(wristband / "BVP.csv").span(0, 20), ppg=PPG)
    assert extract_features(read(wristband / "EDA.csv"))["gsr_sd_us"].notna().all()
    assert len(read(wristband / "IBI.csv").signals["rr"].gaps()) == 1
    with pytest.raises(InputError, match="Name the export's folder"):
        read(wristband / "HR.csv")
    with pytest.raises(InputError, match="no Empatica E4 export"):
        read(wristband.parent)


def test_one_answer_whatever_the_format(tmp_path):
    frame = pd.DataFrame({"ecg": np.tile(ECG, 7)})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.assign(time=(np.arange(len(frame)) / RATE_HZ + 7).round(3)).to_csv(tmp_path / "a.csv")
    features = extract_features(read(tmp_path / "a.csv"))
    assert features["heart_rate_bpm"].tolist() == pytest.approx([75] * 3)
    pd.testing.assert_frame_equal(
        features, extract_features(read(tmp_path / "a.parquet", RATE_HZ)), atol=1e-6
    )
