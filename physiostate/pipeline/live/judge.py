"""Live samples to decisions, through an opening rest and changes of model."""

import pandas as pd

from physiostate.errors import InputError
from physiostate.features.blocks import TAIL_S
from physiostate.features.stream import FeatureStream
from physiostate.features.tracer import ready_at_s
from physiostate.models.states.model import Decider, Decision, StateModel
from physiostate.recording import Recording

BASELINE_MARK = "baseline_s"  # an event at the start of a rest, whose value is the rest's length


class Judge:
    """Decides as ``predict`` does. Windows within a marked rest become the baseline and get no decision."""

    def __init__(self, model: StateModel) -> None:
        self.model = model
        self.rest_end_s: float | None = None
        self.warnings: list[str] = []
        self._features = FeatureStream(model.feature_settings)
        self._origin_s: float | None = None
        self._rest: list[pd.DataFrame] = []
        self._decider: Decider | None = None

    def change_model(self, model: StateModel) -> None:
        """Go on with another model and the same rest. Other feature settings need a new first window."""
        if model.feature_settings != self.model.feature_settings:
            self._features, self._origin_s = FeatureStream(model.feature_settings), None
        self.model, self._decider = model, None

    def push(self, chunk: Recording) -> list[Decision]:
        if self._origin_s is None:
            self._origin_s = chunk.start_s
        for event in chunk.events:
            opens = event.name == BASELINE_MARK and event.time_s <= self._origin_s + TAIL_S
            if opens and isinstance(event.value, int | float) and self.model.needs_baseline:
                self.rest_end_s = event.time_s + event.value
        return self._decide(self._features.push(chunk))

    def finish(self) -> list[Decision]:
        return self._decide(self._features.finish())

    @property
    def first_decision_s(self) -> float | None:
        """When the first full window after the rest will have been judged."""
        if self._origin_s is None:
            return None
        settings = self.model.feature_settings
        steps = -(-max(0.0, (self.rest_end_s or 0.0) - self._origin_s) // settings.step_s)
        return ready_at_s(self._origin_s, steps * settings.step_s + settings.window_s)

    def _decide(self, windows: pd.DataFrame) -> list[Decision]:
        if len(windows) and self.rest_end_s is not None and self._decider is None:
            if len(rest := windows[windows["end_s"] <= self.rest_end_s + 1e-6]):
                self._rest.append(rest)
            windows = windows[windows["start_s"] >= self.rest_end_s - 1e-6]
        if not len(windows):
            return []
        self._decider = self._decider or self._new_decider()
        return self._decider.push_table(windows)

    def _new_decider(self) -> Decider:
        try:
            return self.model.decider(pd.concat(self._rest) if self._rest else None)
        except InputError:
            self.warnings.append("The rest had no usable signal, so the rest from training is the baseline.")
            return self.model.decider()
