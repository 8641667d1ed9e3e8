"""Samples to decisions, through an opening rest and changes of model."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from physiostate.errors import InputError
from physiostate.features.blocks import TAIL_S
from physiostate.features.stream import FeatureStream, extract_features
from physiostate.features.tracer import ready_at_s
from physiostate.recording import Recording

if TYPE_CHECKING:
    from physiostate.models.states.model import Decider, Decision, StateModel

BASELINE_MARK = "baseline_s"  # an event at the start of a rest, whose value is the rest's length


class DecisionStream:
    """Takes consecutive chunks of samples. The decisions do not depend on where the chunks are cut.

    Without a ``baseline``, a rest that is marked at the very start serves as one, and gets no decisions.
    """

    def __init__(self, model: StateModel, baseline: Recording | None = None) -> None:
        self.model = model
        self.rest_end_s: float | None = None
        self.warnings: list[str] = []
        self._features = FeatureStream(model.feature_settings)
        self._origin_s: float | None = None
        self._rest: list[pd.DataFrame] = []
        self._decider: Decider | None = None
        if baseline is not None:
            self._rest = [extract_features(baseline, model.feature_settings)]
            self._decider = model.decider(self._rest[0])

    def push(self, chunk: Recording) -> list[Decision]:
        """The decisions that this chunk makes due."""
        if self._origin_s is None:
            self._origin_s = chunk.start_s
        for event in chunk.events if self.model.needs_baseline and not self._rest else ():
            opens = event.name == BASELINE_MARK and event.time_s <= self._origin_s + TAIL_S
            if opens and isinstance(event.value, int | float):
                self.rest_end_s = event.time_s + event.value
        return self._decide(self._features.push(chunk))

    def finish(self) -> list[Decision]:
        """The last decisions, which only waited for the margin after their windows."""
        return self._decide(self._features.finish())

    def change_model(self, model: StateModel) -> None:
        """Go on with another model. One with other feature settings can reuse no window, nor the rest."""
        if model.feature_settings != self.model.feature_settings:
            self._features, self._origin_s = FeatureStream(model.feature_settings), None
            self._rest, self.rest_end_s = [], None
        self.model, self._decider = model, None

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
