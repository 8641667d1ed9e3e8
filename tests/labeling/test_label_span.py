import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import labeling as benchmark
from physiostate.features.catalog import COLUMNS
from physiostate.labeling import label_span
from physiostate.settings.labels import LabelSettings

SETTINGS = LabelSettings()


def span(changes=((800, 1), (1800, -1)), duration_s=2700, step_s=10, window_s=120, offset_s=0):
    """Noisy windows whose regime moves by each given amount at each given time."""
    starts = np.arange(0, duration_s - window_s + 1, step_s, dtype=float)
    centres = starts + window_s / 2
    level = sum(size * (1 + np.tanh((centres - at_s) / 60)) / 2 for at_s, size in changes)
    rng = np.random.default_rng(0)
    windows = pd.DataFrame(np.nan, index=np.arange(len(starts)) + 7, columns=COLUMNS)
    windows["start_s"], windows["end_s"] = starts + offset_s, starts + window_s + offset_s
    windows["beat_source"] = "ecg"
    for name, rest, change, noise in [
        ("heart_rate_bpm", 70, 0.2, 0.01),
        ("stress_index", 80, 0.8, 0.06),
        ("gsr_sd_us", 0.1, 0.5, 0.1),
        ("pulse_delay_ms", 300, -0.1, 0.004),
    ]:
        windows[name] = rest * np.exp(change * level + noise * rng.standard_normal(len(starts)))
    return windows


@pytest.mark.parametrize("state", ["monotony", "active", "Tension"])
@pytest.mark.parametrize("step_s", [1, 10, 60])
def test_the_stretch_between_two_changes_is_chosen(state, step_s):
    windows = span(step_s=step_s, offset_s=5000)
    labeling = label_span(windows, state, SETTINGS)
    assert labeling.peaks_s == pytest.approx((5800, 6800), abs=90)
    assert 5800 < labeling.stretch_s[0] < 6100
    assert 6500 < labeling.stretch_s[1] < 6800
    kept = windows[labeling.keep]
    assert (kept["start_s"].min(), kept["end_s"].max()) == labeling.stretch_s
    assert labeling.fallbacks == ()


@pytest.mark.parametrize(("duration_s", "whole"), [(300, True), (1499, True), (1500, False)])
def test_only_a_span_under_25_minutes_is_labelled_whole(duration_s, whole):
    labeling = label_span(span(duration_s=duration_s), "active", SETTINGS)
    assert labeling.keep.all() == whole
    assert (labeling.meta_metric is None) == whole


def test_a_span_of_25_minutes_counts_when_the_step_does_not_divide_it():
    assert not label_span(span(duration_s=1500, step_s=50), "active", SETTINGS).keep.all()


def test_a_central_stretch_beats_an_equally_long_early_one():
    labeling = label_span(span([(1300, 1), (2300, 1), (3300, -1)], duration_s=4200), "active", SETTINGS)
    assert 1300 < labeling.stretch_s[0] < labeling.stretch_s[1] < 2300


@pytest.mark.parametrize(("sizes", "chosen"), [((0.4, 1, 1), 2400), ((1, 1, 0.4), 1400)])
def test_peaks_of_like_height_win(sizes, chosen):
    windows = span(list(zip((900, 1900, 2900), sizes, strict=True)), duration_s=3800)
    start_s, end_s = label_span(windows, "active", SETTINGS).stretch_s
    assert (start_s + end_s) / 2 == pytest.approx(chosen, abs=150)


def test_peaks_in_the_first_5_and_last_10_minutes_are_ignored():
    labeling = label_span(span([(200, 1), (2400, -1)]), "active", SETTINGS)
    assert labeling.peaks_s == ()
    assert 300 <= labeling.stretch_s[0] < 600
    assert 1900 < labeling.stretch_s[1] <= 2100
    assert "start or end" in labeling.fallbacks[0]


def test_with_one_peak_a_limit_is_the_other_bound():
    labeling = label_span(span([(900, 1)]), "active", SETTINGS)
    assert labeling.stretch_s == pytest.approx((1050, 2100), abs=120)
    assert "stretch's end" in labeling.fallbacks[0]


@pytest.mark.parametrize("pulses_throughout", [True, False])
def test_a_change_of_beat_source_is_no_change_of_regime(pulses_throughout):
    windows = span([])
    lost = windows["start_s"] > 1500
    for name, bias in [("heart_rate_bpm", 1.0), ("stress_index", 0.3)]:
        windows[f"ppg_{name}"] = (bias * windows[name]).where(lost | pulses_throughout)
        windows.loc[lost, name] *= bias
    assert label_span(windows, "active", SETTINGS).peaks_s  # were it all one source
    windows.loc[lost, "beat_source"] = "ppg"
    assert label_span(windows, "active", SETTINGS).peaks_s == ()


def test_an_unknown_state_and_a_missing_metric_are_reported():
    assert "'hard' has no published recipe" in label_span(span(), "hard", SETTINGS).fallbacks[0]
    labeling = label_span(span().assign(pulse_delay_ms=np.nan), "tension", SETTINGS)
    assert "delay from heartbeat to pulse" in labeling.fallbacks[0]
    assert len(labeling.peaks_s) == 2


def test_without_any_metric_the_middle_is_labelled():
    labeling = label_span(span().assign(beat_source=""), "active", SETTINGS)
    assert (labeling.meta_metric, labeling.stretch_s) == (None, (300, 2100))
    assert "too little data" in labeling.fallbacks[-1]


def test_a_stretch_that_is_too_short_gives_way_to_the_middle():
    labeling = label_span(span(), "active", LabelSettings(min_stretch_s=1200))
    assert labeling.stretch_s == (300, 2100)
    assert len(labeling.fallbacks) == 1
    assert "long enough" in labeling.fallbacks[0]


@given(
    duration_s=st.integers(0, 6000),
    step_s=st.sampled_from([7, 10, 120, 400, 1000]),
    window_s=st.sampled_from([10, 120, 900]),
    lost=st.floats(0, 1),
    seed=st.integers(0, 99),
)
def test_any_span_with_holes_gets_one_stretch(duration_s, step_s, window_s, lost, seed):
    windows = span(duration_s=duration_s, step_s=step_s, window_s=window_s)
    rng = np.random.default_rng(seed)
    windows = windows[rng.random(len(windows)) > lost / 2].copy()
    windows.loc[rng.random(len(windows)) < lost, ["heart_rate_bpm", "gsr_sd_us"]] = (np.nan, 0.0)
    labeling = label_span(windows, "monotony", SETTINGS)
    assert len(labeling.keep) == len(windows)
    assert labeling.keep.any() or windows.empty
    assert (np.diff(np.flatnonzero(labeling.keep)) == 1).all()
    assert labeling.meta_metric is None or np.isfinite(labeling.meta_metric).all()


@pytest.mark.parametrize(
    ("seeds", "faults"),
    [
        ([1], ()),
        pytest.param(range(100, 112), (), marks=pytest.mark.slow),
        pytest.param(range(112, 116), ("37hz", "hum", "motion"), marks=pytest.mark.slow),
    ],
)
def test_labels_lie_where_the_simulated_state_has_set_in(seeds, faults):
    sessions = benchmark.run_sessions(seeds, faults)
    for from_s in (0, 300):
        score = benchmark.score(sessions, from_s)
        assert score.right >= 0.9
        assert score.right > score.right_if_middle
        assert score.windows_per_session >= 60
