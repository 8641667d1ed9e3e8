"""Identification on ECG-ID, enrolling each person's first record: ``python -m benchmarks.identity``."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import physiostate
from benchmarks.reference import require_data
from physiostate.models.identity.distances import METRICS, Template
from physiostate.models.identity.gallery import Gallery
from physiostate.models.identity.misfiled import SAME_PERSON
from physiostate.recording import Flags, Floats

STRANGER_PAIRS = 0.003  # the share that the thresholds were set to let in
FOLDS = 5


@dataclass(frozen=True)
class Trial:
    enrolled: dict[str, list[Template]]
    probes: list[tuple[str, Template]]

    @classmethod
    def load(cls, folder: Path) -> "Trial":
        trial = cls({}, [])
        for header in sorted(folder.glob("*/rec_*.hea")):
            template = Template.of(physiostate.read(header))
            if header.stem == "rec_1":
                trial.enrolled[header.parent.name] = [template]
            else:
                trial.probes.append((header.parent.name, template))
        return trial

    @property
    def same(self) -> Flags:
        """Probe by enrolled person, like ``distances``."""
        return np.array([[owner == name for name in self.enrolled] for owner, _ in self.probes])

    def distances(self, metric: str) -> Floats:
        gallery = Gallery(self.enrolled, METRICS[metric])
        return np.array(
            [[gallery.verify(probe, name).distance for name in self.enrolled] for _, probe in self.probes]
        )


def identified(distances: Floats, same: Flags) -> float:
    return float(same[np.arange(len(same)), distances.argmin(axis=1)].mean())


def equal_error_rate(distances: Floats, same: Flags) -> float:
    own, others = distances[same], distances[~same]
    return float(min(max(np.mean(own > limit), np.mean(others <= limit)) for limit in own))


def held_out_limits(distances: Floats, same: Flags) -> Floats:
    """For each probe, the threshold as set without its person's fold."""
    folds = np.arange(same.shape[1]) % FOLDS
    probe_folds = folds[same.argmax(axis=1)]
    parts = [np.ix_(probe_folds != fold, folds != fold) for fold in range(FOLDS)]
    return np.array([np.quantile(distances[part][~same[part]], STRANGER_PAIRS) for part in parts])[
        probe_folds, None
    ]


def main() -> None:
    trial = Trial.load(require_data() / "ecgid")
    same = trial.same
    print(f"{len(trial.enrolled)} people, {len(trial.probes)} later records")
    for name, metric in METRICS.items():
        distances = trial.distances(name)
        print(
            f"{name}: {identified(distances, same):.1%} identified, EER {equal_error_rate(distances, same):.1%}"
        )
        limits = {"shipped": metric.threshold, "cross-validated": held_out_limits(distances, same)}
        for label, limit in (limits | ({"train's": SAME_PERSON} if name == "waves" else {})).items():
            near = distances <= limit
            print(
                f"  {label} threshold: own records rejected {1 - near[same].mean():.1%}, false claims accepted "
                f"{near[~same].mean():.1%}, strangers taken for anyone {(near & ~same).any(axis=1).mean():.1%}"
            )
    gallery = Gallery(trial.enrolled)
    types = np.array([gallery.type_of(records[0]) for records in trial.enrolled.values()], dtype=int)
    agree = np.array([gallery.type_of(probe) for _, probe in trial.probes])[:, None] == types
    print(
        f"By type alone (sizes {np.bincount(types)[1:].tolist()}): own records rejected "
        f"{1 - agree[same].mean():.1%}, false claims accepted {agree[~same].mean():.1%}"
    )


if __name__ == "__main__":
    main()
