"""Time and memory of ``physiostate train`` as the cohort grows, on simulated people.

``python -m benchmarks.scale`` takes about ten minutes.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

PHYSIOSTATE = [sys.executable, "-m", "physiostate"]
SHORT_TASKS = ["--minutes", "5", "--rate", "100"]
COHORTS = {
    "default: 3 people, 40-minute tasks": [],
    "6 people, 5-minute tasks": ["--people", "6", *SHORT_TASKS],
    "60 people, 5-minute tasks": ["--people", "60", *SHORT_TASKS],
}


def measure(command: list[str]) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of a command together with its workers."""
    started_s, cpu_s, peak_mb = time.perf_counter(), {}, 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak_mb = max(peak_mb, sum(member.memory_info().rss for member in family) / 1e6)
                cpu_s |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed.")
    return time.perf_counter() - started_s, sum(cpu_s.values()), peak_mb


def main() -> None:
    print("| cohort | wall s | CPU s | peak MB | second run, CPU s | workdir MB |\n" + "|---" * 6 + "|")
    for title, options in COHORTS.items():
        with tempfile.TemporaryDirectory() as scratch:
            cohort, work = Path(scratch, "cohort"), Path(scratch, "work")
            measure([*PHYSIOSTATE, "simulate", str(cohort), *options])
            train = [*PHYSIOSTATE, "train", str(cohort), "--workdir", str(work), "--jobs", "2"]
            (wall_s, cpu_s, peak_mb), (_, again_s, _) = measure(train), measure(train)
            size_mb = sum(path.stat().st_size for path in work.rglob("*")) / 1e6
            cells = f"{wall_s:.0f} | {cpu_s:.0f} | {peak_mb:.0f} | {again_s:.1f} | {size_mb:.0f}"
            print(f"| {title} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
