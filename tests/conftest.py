from dataclasses import dataclass

import pytest
from hypothesis import settings

from benchmarks.reference import DATA
from physiostate.pipeline.commands.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    if not DATA.is_dir():
        pytest.skip("the reference recordings are absent (set PHYSIOSTATE_REFERENCE_DATA)")
    return DATA


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process, as the console script would."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
