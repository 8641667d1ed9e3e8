"""How far a key press lies from the sample taken at the same moment: ``python -m benchmarks.event_clock``.

A board on a pseudo-terminal numbers its samples, so the one taken at any instant can be found in the file.
Chromium gets key presses stamped as the system would stamp them, during the circles task.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import physiostate
from physiostate.labeling.task_marks import MISS, series
from physiostate.recording import Floats
from tests.acquisition.fake_board import RATE_HZ, FakeBoard, numbers_of
from tests.live_support import chromium_page
from tests.web.session_support import add_person, begin_task, headline, session_process

PRESSES = 300
CLOCK_ERROR = 0.005  # of an Uno's resonator, at worst
SETTINGS = "[features]\nwindow_s = 10\n[session.calibration]\nrest_s = 12\n"


def errors_ms(folder: Path, presses: int) -> Floats:
    (folder / "short.toml").write_text(SETTINGS, encoding="utf-8")
    with (
        FakeBoard(folder, rate_hz=RATE_HZ * (1 + CLOCK_ERROR)) as board,
        session_process(folder, "--port", board.port, "--config", "short.toml") as (url, _),
        chromium_page() as page,
    ):
        add_person(page, url, "p01")
        page.get_by_role("link", name="Record active").click()
        page.locator("#start:enabled").click()
        begin_task(page)
        keyboard, numbers = page.context.new_cdp_session(page), []
        for _ in range(presses):
            page.wait_for_timeout(200)
            now_s = time.monotonic()
            press = {"type": "keyDown", "code": "KeyJ", "timestamp": time.time()}
            numbers.append((now_s - board.started_s) * board.rate_hz)
            keyboard.send("Input.dispatchKeyEvent", press)
        page.wait_for_timeout(500)
        page.locator("#stop").dblclick()
        headline(page)
    recording = physiostate.read(next(folder.glob("cohort/*/*.csv")))
    true_s = np.interp(numbers, numbers_of(recording), recording.signals["ecg"].times_s)
    return 1000 * (series(recording, MISS)[0] - true_s)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        errors = errors_ms(Path(folder), PRESSES)
    print(
        f"{errors.size} presses: median {np.median(errors):+.1f} ms, "
        f"99th percentile {np.quantile(abs(errors), 0.99):.1f} ms, largest {abs(errors).max():.1f} ms"
    )


if __name__ == "__main__":
    main()
