import numpy as np
import pytest

from physiostate.features.stream import extract_features
from physiostate.recording import Recording


def responses(rate_hz, onsets_s, size_us=0.1):
    since_s = np.maximum(np.arange(120 * rate_hz)[:, None] / rate_hz - onsets_s, 0)
    wave = np.exp(-since_s / 3) - np.exp(-since_s / 0.8)
    return 3 + size_us * (wave / wave.max()).sum(axis=1)


def window(gsr, rate_hz):
    return extract_features(Recording.from_arrays(rate_hz, gsr=gsr)).iloc[0]


@pytest.mark.parametrize("rate_hz", [4, 20, 256])
def test_responses_at_any_rate(rate_hz):
    row = window(responses(rate_hz, [10, 35, 60, 95]), rate_hz)
    assert row["scr_per_min"] == pytest.approx(2, abs=0.05)
    assert row["scr_amplitude_us"] == pytest.approx(0.1, rel=0.1)


def test_one_artefact_hides_no_response():
    gsr = responses(32, [10, 35, 60, 95])
    gsr[80 * 32 : 80 * 32 + 16] += 30
    assert window(gsr, 32)["scr_per_min"] == pytest.approx(2, abs=0.15)


def test_slope():
    row = window(np.linspace(4, 3, 480), 4)
    assert row["gsr_slope_us_per_min"] == pytest.approx(-0.5, rel=0.01)
    assert row["scr_per_min"] == 0
    assert np.isnan(row["scr_amplitude_us"])


@pytest.mark.parametrize(("level", "reason"), [(2.5, "flat"), (0.0, "lead")])
def test_a_dead_sensor_gives_a_reason_and_no_numbers(level, reason):
    row = window(np.full(480, level), 4)
    assert np.isnan(row["gsr_sd_us"])
    assert reason in row["gsr_reason"]


def test_jitter_gives_no_responses_and_hum_of_the_same_size_hides_none():
    gsr = responses(250, [10, 35, 60, 95])
    noisy = window(gsr + np.random.default_rng(0).normal(0, 0.6, gsr.size), 250)
    assert np.isnan(noisy["scr_per_min"])
    assert "noisy" in noisy["gsr_reason"]
    humming = window(gsr + 0.85 * np.sin(2 * np.pi * 50 * np.arange(gsr.size) / 250), 250)
    assert humming["scr_per_min"] == pytest.approx(2, abs=0.05)
