"""Verdicts and their stability on real phases, and whether the stability that is claimed holds."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reference import require_data
from physiostate.acquisition.readers import read
from physiostate.models.adaptation.patterns import Pattern, classify
from physiostate.models.adaptation.phases import Measurement, measure_phases
from physiostate.models.adaptation.scoring import VERDICTS, score
from physiostate.recording import Recording
from physiostate.settings.adaptation import AdaptationSettings

MAUS_HZ = 256
SHOWN = ("heart_rate_bpm", "sdnn_ms", "lf_hf")

People = list[list[Recording]]


def maus(data: Path) -> People:
    """Rest, the first hard trial, and the last trial, which is easy."""
    return [
        [read(folder / f"{name}.csv.gz", MAUS_HZ) for name in ("rest", "trial2", "trial6")]
        for folder in sorted(data.glob("maus/m*"))
    ]


def stress_predict(data: Path) -> People:
    """The baseline, the Stroop task and the rest after it."""
    people = []
    for _, rows in pd.read_csv(data / "stress-predict" / "sessions.csv").groupby("subject"):
        recording = read(data / "stress-predict" / rows["file"].iloc[0])
        people.append([recording.span(row.start_s, row.end_s) for row in rows.head(3).itertuples()])
    return people


def measure(people: People) -> list[Measurement]:
    return [measure_phases(phases, AdaptationSettings()) for phases in people]


def describe(measurements: list[Measurement]) -> None:
    for rule in VERDICTS:
        settings = AdaptationSettings(rule=rule)
        scores = [score(each.triples, settings, each.reasons, each.resampled) for each in measurements]
        stable = pd.Series([each.stability for each in scores], dtype=float)
        print(
            f"  {rule}: {dict(Counter(each.verdict for each in scores))}; stability median "
            f"{stable.median():.2f}, {stable.min():.2f} to {stable.max():.2f}, "
            f"{(stable >= 0.8).sum()} at 0.8 or more"
        )
    for name in SHOWN:
        if found := [finding for each in scores for finding in each.findings if finding.name == name]:
            counts = [sum(finding.pattern == pattern for finding in found) for pattern in Pattern]
            print(
                f"  {name}: classes {counts}, stability {np.median([each.stability for each in found]):.2f}"
            )


def split_halves(people: People) -> None:
    """Score the first and the second halves of the phases apart, and compare with two resamples of one."""
    halves = [measure([[_half(phase, i) for phase in phases] for phases in people]) for i in range(2)]
    for name in SHOWN:
        pairs = [pair for pair in zip(*halves, strict=True) if all(name in half.resampled for half in pair)]
        same = sum(classify(first.triples[name]) == classify(second.triples[name]) for first, second in pairs)
        draws = [np.array([classify(row) for row in half.resampled[name]]) for pair in pairs for half in pair]
        expected = np.mean([np.mean(patterns[:, None] == patterns) for patterns in draws])
        print(f"  {name}: halves agree in {same} of {len(pairs)}; two resamples agree in {expected:.0%}")


def _half(phase: Recording, i: int) -> Recording:
    return list(phase.chunks(phase.duration_s / 2))[i]


def main() -> None:
    data = require_data()
    for name, people in (("MAUS", maus(data)), ("Stress-Predict", stress_predict(data))):
        print(f"{name}, {len(people)} people")
        describe(measure(people))
        if name == "MAUS":  # the wrist's halves hold too few beats
            split_halves(people)


if __name__ == "__main__":
    main()
