"""What ``mlflow.pyfunc.load_model`` gives for a logged model. Logged models name this module: keep it."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from physiostate.models.states import archive
from physiostate.models.states.model import StateModel


@dataclass(frozen=True)
class WindowModel:
    model: StateModel

    def predict(self, windows: pd.DataFrame) -> pd.DataFrame:
        """``predict``'s columns for one recording's table from ``extract_features``."""
        decisions = self.model.decider().push_table(windows, explain=False)
        return pd.DataFrame([decision.fields() for decision in decisions])


def _load_pyfunc(path: str) -> WindowModel:
    return WindowModel(archive.load(Path(path)).model())
