"""The ``shared`` model: a linear discriminant whose direction is learnt from the whole cohort.

People differ in their levels far more than in how a state moves them. So each person keeps their own
centre, while the effect of each state is the cohort's, moved towards their own as they record more.
Noise is the scatter within a state plus the disagreement between people, which stands in for the drift
from one recording to the next. docs/methods/models.md has the formulas.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from physiostate.models.states.examples import Examples
from physiostate.models.states.inputs import mean_of
from physiostate.recording import Flags, Floats

COHORT_WEIGHT_SPANS = 3.0  # the cohort's effect weighs as much as this many own spans of each state
CORRELATION_KEPT = 0.5  # correlations measured on a dozen people are about half noise
LEAST_VARIANCE = 1e-8
_DOUBTED_SHARE = 0.5  # until other people confirm an effect, this share of it may be drift


@dataclass(frozen=True, eq=False)
class Profile:
    """All that one person lends to another: each state's mean, the scatter around it, and their rest."""

    classes: tuple[str, ...]
    means: Floats
    scatter: Floats
    rest: Floats

    @classmethod
    def of(cls, examples: Examples) -> Profile:
        means = np.full((len(examples.classes), len(examples.rest)), np.nan)
        for state in set(examples.labels):
            means[state] = mean_of(examples.values[examples.labels == state])
        products, counts = _products(examples.values - means[examples.labels])
        scatter = np.where(counts > 0, products / np.maximum(counts, 1), np.nan)
        return cls(examples.classes, means, scatter, examples.rest)

    def only(self, classes: tuple[str, ...]) -> Profile:
        means = self.means[[self.classes.index(state) for state in classes]]
        return replace(self, classes=classes, means=means)

    @property
    def centre(self) -> Floats:
        """Midway between the states; NaN for a feature that one of them lacks."""
        return self.means.mean(axis=0)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Where a person's states lie, as ``centre + effects``, and the covariance of a new window."""

    centre: Floats
    effects: Floats
    noise: Floats
    known: Flags


def estimate(examples: Examples, lenders: Sequence[Profile]) -> Estimate:
    """Combine a person's examples, of which there may be none, with others' profiles of the same states."""
    own = Profile.of(examples)
    people = [own, *(lender.only(examples.classes) for lender in lenders)]
    effects = np.array([person.means - person.centre for person in people])
    common = mean_of(effects)

    spans = examples.spans_per_state().mean()
    own_share = spans / (spans + COHORT_WEIGHT_SPANS)
    effect = common + own_share * np.nan_to_num(effects[0] - common)
    centre = mean_of(own.means - effect)
    from_rest = own.rest + mean_of(np.array([person.centre - person.rest for person in people]))
    centre = np.where(np.isfinite(centre), centre, from_rest)

    within = np.nan_to_num(mean_of(np.array([person.scatter for person in people])))
    noise = within + _drift(effects - common, np.nan_to_num(common), within)
    variances = np.diag(noise)
    known = np.isfinite(centre + effect.sum(axis=0)) & (variances > LEAST_VARIANCE)
    noise = CORRELATION_KEPT * noise + (1 - CORRELATION_KEPT) * np.diag(variances)
    return Estimate(centre, effect, noise, known)


def _drift(departures: Floats, common: Floats, within: Floats) -> Floats:
    """The covariance of a state's mean between people, with one imagined person to steady it."""
    _, states, features = departures.shape
    products, counts = _products(departures.reshape(-1, features))
    imagined = np.diag(np.diag(within) + _DOUBTED_SHARE**2 * (common**2).mean(axis=0))
    return (products / (states - 1) + imagined) / np.maximum(counts / states, 1)


def _products(deviations: Floats) -> tuple[Floats, Floats]:
    """Sums of products over the measured values, and counts that keep their ratio positive semi-definite."""
    counts = np.isfinite(deviations).sum(axis=0)
    filled = np.nan_to_num(deviations)
    return filled.T @ filled, np.sqrt(np.outer(counts, counts))
