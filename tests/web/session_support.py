"""``physiostate session`` as a process, and a scripted player who knows only what is on the screen."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from physiostate.simulation import Phase, simulate

QUICK = Path(__file__).parents[2] / "configs" / "quick.toml"
PATIENCE_MS = 180_000  # it only turns a hang into a failure

# It answers a few frames after it sees a stimulus, and gets every fourth wrong on purpose.
TRIAL_PLAYER = """() => {
  let [seen, frames, count] = ["", 0, 0];
  const tap = (target) => target.dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
  const look = () => {
    requestAnimationFrame(look);
    const shown = document.querySelector("#word, #shape");
    const now = shown?.style.visibility === "visible" ? shown.className + shown.textContent : "";
    [frames, seen] = [now === seen ? frames + 1 : 0, now];
    if (!now || frames !== 2) return;
    const right = ++count % 4 > 0;
    if (shown.id === "shape") return ["circle", "square"].includes(shown.className) === right && tap(shown);
    const ink = getComputedStyle(shown).color;
    const squares = [...document.querySelectorAll("#squares button")];
    tap(squares.find((square) => (getComputedStyle(square).backgroundColor === ink) === right));
  };
  look();
}"""


@contextmanager
def session_process(folder, *arguments):
    """Yield the page's URL and the process, which works in ``folder/cohort`` and ``folder/work``."""
    command = [sys.executable, "-m", "physiostate", "session", "cohort", "--workdir=work", "--http-port=0"]
    log = folder / "stderr.txt"
    with (
        log.open("w", encoding="utf-8") as errors,
        subprocess.Popen(
            [*command, *map(str, arguments)], cwd=folder, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            line = process.stdout.readline()
            assert line, log.read_text(encoding="utf-8")
            yield line.split()[-1], process
        finally:
            process.terminate()
    assert "Traceback" not in log.read_text(encoding="utf-8")


def quick_config(folder):
    """The shipped example, with a shorter recovery and no row lost to a page that a busy machine starves."""
    text = QUICK.read_text(encoding="utf-8").replace("recovery_s = 60", "recovery_s = 40")
    (path := folder / "quick.toml").write_text(
        text.replace("rounds", "tolerated_s = 1000\nrounds"), encoding="utf-8"
    )
    return path


def snap(page, name):
    """No screen may be wider than its window. With PHYSIOSTATE_SCREENSHOTS set, each is saved there."""
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
    if folder := os.environ.get("PHYSIOSTATE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def add_person(page, url, name):
    page.set_default_timeout(PATIENCE_MS)
    page.goto(url)
    page.locator("#link-quality:not(:empty):not(.muted)").wait_for()
    snap(page, "start-empty")
    page.get_by_placeholder("New name or code").fill(name)
    page.get_by_role("button", name="Add").click()
    page.locator("#actions").wait_for()


def reach(page, step):
    page.locator(f"body[data-step={step}]").wait_for()


def begin_task(page):
    page.get_by_role("button", name="Begin").click()
    reach(page, "play")


def press_until_over(page, *keys):
    while page.locator("body[data-step=play]").count():
        for key in keys:
            page.keyboard.press(key)
            page.wait_for_timeout(60)


def headline(page):
    page.locator("#result").wait_for()
    return page.locator("#headline").inner_text()


def set_hidden(page, hidden):
    """A headless tab is never hidden, so the page is told what a browser would tell it."""
    page.evaluate(
        """(hidden) => {
          Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
          document.dispatchEvent(new Event("visibilitychange"));
        }""",
        hidden,
    )


def write_finger_video(path, duration_s=90):
    """A clip of a lit fingertip for Chromium's fake camera. Returns the true heart rate."""
    simulation = simulate(1, [Phase("load", duration_s)], 30)
    wave = simulation.recording.signals["ppg"].values
    levels = 110 - 3 * (wave - wave.mean()) / wave.std()
    grain = np.random.default_rng(0).uniform(-2, 2, 64 * 48)
    chroma = bytes([100]) * (32 * 24) + bytes([200]) * (32 * 24)
    frames = (b"FRAME\n" + (level + grain).round().astype(np.uint8).tobytes() + chroma for level in levels)
    path.write_bytes(b"YUV4MPEG2 W64 H48 F30:1 Ip A1:1 C420jpeg\n" + b"".join(frames))
    return 60 / np.diff(simulation.truth.beats_s).mean()
