import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from physiostate.acquisition.firmware import write_sketch
from physiostate.acquisition.link.frames import BAUD, PROTOCOL_VERSION, Banner, FrameDecoder
from physiostate.acquisition.source import join
from tests.acquisition.fake_board import Bench

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CORE = ("main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "abi.cpp", "hooks.c")
WIRING = ("wiring.c", "wiring_analog.c", "wiring_digital.c")
CLOCK_HZ = 16_000_000


def test_the_command_writes_a_sketch_named_like_its_folder(cli, tmp_path):
    for _ in range(2):
        outcome = cli("firmware", tmp_path / "rig")
        assert (outcome.status, outcome.out.strip()) == (0, str(tmp_path / "rig" / "rig.ino"))
    assert "void loop()" in (tmp_path / "rig" / "rig.ino").read_text(encoding="utf-8")


def test_an_edited_sketch_is_never_overwritten(cli, tmp_path):
    sketch = write_sketch(tmp_path / "rig")
    sketch.write_text("// mine", encoding="utf-8")
    assert "never overwritten" in cli("firmware", tmp_path / "rig").err
    assert "is a file" in cli("firmware", sketch).err
    assert sketch.read_text(encoding="utf-8") == "// mine"


def run(*arguments):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def emulate(tmp_path_factory):
    tools = all(map(shutil.which, ("avr-gcc", "cc")))
    if not (tools and ARDUINO.is_dir() and Path("/usr/include/simavr").is_dir()):
        pytest.skip("needs Debian's gcc gcc-avr avr-libc arduino-core-avr libsimavr-dev libelf-dev")
    folder = tmp_path_factory.mktemp("uno")
    core = ARDUINO / "cores" / "arduino"
    compile_for_uno = [
        *("avr-gcc", "-mmcu=atmega328p", f"-DF_CPU={CLOCK_HZ}L", "-DARDUINO=10819", "-Os", "-fno-exceptions"),
        *("-ffunction-sections", "-fdata-sections", f"-I{core}", f"-I{ARDUINO / 'variants' / 'standard'}"),
    ]
    sketch, built = write_sketch(folder / "rig"), folder / "rig.o"
    run(
        *compile_for_uno,
        "-std=gnu++11",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-x",
        "c++",
        "-c",
        sketch,
        "-o",
        built,
    )
    sources = [core / name for name in CORE + WIRING]
    run(*compile_for_uno, "-std=gnu++11", "-Wl,--gc-sections", built, *sources, "-o", folder / "rig.elf")
    run("cc", "-O2", Path(__file__).with_name("uno.c"), "-lsimavr", "-lelf", "-o", folder / "uno")

    def emulate(duration_s, levels_mv, lead_off_pin):
        done = run(folder / "uno", folder / "rig.elf", folder / "wire", duration_s, *levels_mv, lead_off_pin)
        *cycles, baud = (int(line) for line in done.stdout.splitlines() if line.isdigit())
        return (folder / "wire").read_bytes(), np.array(cycles) / CLOCK_HZ, baud

    return emulate


@pytest.mark.slow
@pytest.mark.parametrize(("levels_mv", "lead_off_pin"), [((1650, 2087, 900), 10), ((5000, 4990, 0), 11)])
def test_known_voltages_come_out_of_the_decoder(emulate, levels_mv, lead_off_pin):
    wire, conversions_s, baud = emulate(3, levels_mv, lead_off_pin)
    decoder = FrameDecoder()
    counters, ecg, ppg, gsr, lead_off = np.array(decoder.feed(wire), dtype=float).T

    assert (decoder.banner, baud) == (Banner(PROTOCOL_VERSION, 500), BAUD)
    assert wire.startswith(b"physiostate v1 500Hz")
    assert wire.count(b"physiostate") == 3
    assert counters.tolist() == list(range(len(counters)))
    assert 1485 <= len(counters) <= 1500
    a0, a2, a5 = levels_mv
    assert set(ecg) == {a0 * 1023 // 5000}
    assert set(ppg) == {a5 * 1023 // 5000}
    assert set(gsr) == {(a2 * 1023 // 5000 + (a2 + 5) * 1023 // 5000) / 2}  # between two counts

    sampled_s = conversions_s[1::2][: len(counters)]
    assert np.abs(sampled_s - sampled_s[0] - counters / 500).max() < 20e-6
    assert sampled_s[lead_off > 0][[0, -1]] == pytest.approx([1.0, 1.5], abs=0.003)
    assert lead_off.sum() == 250


@pytest.mark.slow
def test_the_emulated_board_becomes_a_recording(emulate):
    wire, _, _ = emulate(3, (1650, 2087, 900), 10)
    bench = Bench()
    for first in range(0, len(wire), 160):
        bench.deliver(wire[first : first + 160], 0.02)
    recording = join(bench.chunks)
    assert recording.lost_frames == 0
    assert np.isnan(recording.signals["ecg"].values).sum() == 250
    assert recording.signals["gsr"].values == pytest.approx(1e6 * (512 - 427.5) / (1024 + 855) / 1e4)
