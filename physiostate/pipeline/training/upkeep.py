"""Looking after trained models: going back to an earlier version, and erasing a person."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from physiostate.errors import InputError
from physiostate.models.states.archive import Version
from physiostate.pipeline.cohort import normal_name
from physiostate.pipeline.registry import Registry
from physiostate.pipeline.training.cache import Cache
from physiostate.pipeline.training.results import (
    Run,
    discard_results,
    evaluate,
    last_run,
    load_results,
    publish,
    store_results,
)
from physiostate.pipeline.training.tracking import Tracker
from physiostate.pipeline.workdir import Workdir, name_digest


@dataclass(frozen=True)
class Rollback:
    champion: Version
    warnings: list[str]


def roll_back(workdir_path: Path, subject: str, number: int | None = None) -> Rollback:
    """Make that version the champion, or else the champion before this one. Nothing is deleted."""
    workdir = Workdir(workdir_path.resolve())
    Registry(workdir, subject).require_champion()
    with workdir.lock():
        registry = Registry(workdir, subject)
        version = _previous(registry) if number is None else registry.version(number)
        fitted, results, warnings = registry.load(version), load_results(workdir, subject), []
        registry.crown(version)
        rows, cache = results.rows if results else [], Cache(workdir, subject, version.settings)
        if rows and all(cache.has(row) for row in rows):
            store_results(workdir, evaluate(fitted, [cache.load(row) for row in rows]))
        else:
            discard_results(workdir, subject)
            warnings.append(f"Run `physiostate train` to put {subject} back in the predictions and report.")
        publish(workdir, last_run(workdir))
        try:
            Tracker(workdir).mirror([version.subject])
        except InputError as error:
            warnings.append(str(error))
    return Rollback(version, warnings)


def erase(workdir_path: Path, subject: str) -> dict[str, list[int]]:
    """Remove all that the workdir holds of a person. Returns the others' versions that borrowed from them."""
    workdir, subject = Workdir(workdir_path.resolve()), normal_name(subject)
    require_person(workdir, subject)
    with workdir.lock():
        workdir.erased_mark(subject).parent.mkdir(exist_ok=True)
        Tracker(workdir).forget(Registry(workdir, subject))
        workdir.erased_mark(subject).touch()
        if workdir.run.exists():
            others = {name: found for name, found in last_run(workdir).problems.items() if name != subject}
            publish(workdir, Run(problems=others))
        if workdir.person(subject).exists():
            shutil.rmtree(workdir.person(subject))
        borrowed = {
            name: [
                each.number
                for each in Registry(workdir, name).versions
                if name_digest(subject) in each.lenders
            ]
            for name in workdir.subjects()
        }
    return {name: numbers for name, numbers in borrowed.items() if numbers}


def require_person(workdir: Workdir, subject: str) -> None:
    if not (workdir.person(subject).exists() or workdir.erased_mark(subject).exists()):
        known = ", ".join(workdir.subjects()) or "nobody"
        raise InputError(f"{workdir.root}: nothing is stored of {subject!r}. It holds: {known}.")


def _previous(registry: Registry) -> Version:
    current = registry.require_champion().number
    earlier = [version for version in registry.versions if version.promoted and version.number < current]
    if not earlier:
        raise InputError(
            f"{registry.subject} had no champion before version {current}. Choose one with --to."
        )
    return earlier[-1]
