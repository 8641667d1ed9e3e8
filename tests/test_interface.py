import subprocess
import sys

import physiostate


def test_every_public_name_loads():
    assert all(callable(getattr(physiostate, name)) for name in physiostate.__all__)


def test_help_imports_nothing_heavy():
    code = "import sys, physiostate.pipeline.commands.app; print(*sys.modules)"
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "scipy", "mlflow", "fastapi", "matplotlib"}
