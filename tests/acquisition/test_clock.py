import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from physiostate.acquisition.clock import repair_clock


def even(rate_hz, duration_s=90):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def gaps(clock):
    steps_s = np.diff(clock.times_s)
    return steps_s[steps_s > 0.2]


@pytest.mark.parametrize("rate_hz", [4, 64, 256, 360, 1000])
@pytest.mark.parametrize("decimals", [3, 6, 15])
def test_rounded_stamps_give_the_exact_clock(rate_hz, decimals):
    clock = repair_clock(even(rate_hz).round(decimals) + 1.7e9)
    assert clock.rate_hz == pytest.approx(rate_hz, abs=1e-5)
    np.testing.assert_allclose(clock.times_s, even(rate_hz), atol=1e-6)
    assert clock.notes == ()


ARRIVALS = {
    "the Windows tick": lambda times_s, rng: np.ceil(times_s * 64) / 64,
    "whole seconds": lambda times_s, rng: np.floor(times_s + 0.4),
    "radio packets": lambda times_s, rng: np.ceil(times_s / 0.56 + 1e-9) * 0.56,
    "jitter": lambda times_s, rng: times_s + rng.uniform(0, 0.003, times_s.size),
    "jitter that reorders": lambda times_s, rng: times_s + rng.normal(0, 0.01, times_s.size),
    "a stall": lambda times_s, rng: np.where((times_s > 30) & (times_s < 31.5), 31.5, times_s),
    "a long stall": lambda times_s, rng: np.where((times_s > 30) & (times_s < 38), 38, times_s),
}


@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.parametrize("rate_hz", [100.4, 250])
def test_late_arrival_is_evened_out(arrival, rate_hz):
    clock = repair_clock(ARRIVALS[arrival](even(rate_hz), np.random.default_rng(0)))
    assert clock.kept is None
    assert clock.times_s[0] == 0
    assert np.mean(np.abs(np.diff(clock.times_s) * rate_hz - 1) < 0.01) > 0.999
    np.testing.assert_allclose(clock.times_s, even(rate_hz), atol=0.06)


@pytest.mark.parametrize("arrival", ARRIVALS)
def test_a_gap_stays_a_gap_however_rows_arrive(arrival):
    times_s = even(250)
    times_s[times_s > 60] += 5
    clock = repair_clock(ARRIVALS[arrival](times_s, np.random.default_rng(0)))
    assert gaps(clock) == pytest.approx([5], abs=0.5)
    assert clock.rate_hz == pytest.approx(250, rel=0.01)


def test_many_short_gaps():
    times_s = even(200)
    clock = repair_clock(times_s[times_s % 2 < 1.499])
    assert clock.rate_hz == pytest.approx(200)
    assert gaps(clock) == pytest.approx([0.505] * 44)


def test_truly_uneven_sampling_is_kept():
    digits = np.repeat(np.random.default_rng(0).integers(24, 28, 300), 15)
    times_s = np.r_[0, np.cumsum(digits / 960)]
    np.testing.assert_array_equal(repair_clock(times_s.copy()).times_s, times_s)


def test_a_stale_backlog_is_dropped_and_time_starts_at_the_first_row():
    clock = repair_clock(np.r_[np.linspace(0, 0.15, 500), 0.177 + even(37.4)].round(3) + 1000)
    assert np.flatnonzero(~clock.kept).tolist() == list(range(500))
    assert clock.times_s[0] == pytest.approx(0.177, abs=0.001)
    assert clock.rate_hz == pytest.approx(37.4, abs=0.01)
    assert "500 rows of stale backlog" in clock.notes[0]


@pytest.mark.parametrize("period_s", [86_400, 2**32 / 1e6, 3600, 65.536])
def test_a_counter_that_wraps_round(period_s):
    clock = repair_clock((even(100) + period_s - 20) % period_s)
    np.testing.assert_allclose(clock.times_s, even(100), atol=1e-6)


def test_a_restart_becomes_a_gap():
    clock = repair_clock(np.r_[even(100, 40), even(100, 40)])
    assert gaps(clock).size == 1
    assert "Restarts of the clock: 1" in clock.notes[0]


def test_a_garbled_stamp_costs_one_row():
    stamps_s = even(100) + 500
    stamps_s[[0, 700, 900, 1100]] = 0.3, 5.07, 50_900, np.nan
    clock = repair_clock(stamps_s)
    assert np.flatnonzero(~clock.kept).tolist() == [0, 700, 900, 1100]
    assert gaps(clock).size == 0


@pytest.mark.parametrize("stamps_s", [np.zeros(100), -even(10), np.full(5, np.nan)])
def test_stamps_that_do_not_advance(stamps_s):
    with pytest.raises(ValueError, match="do not advance"):
        repair_clock(stamps_s.copy())


@given(st.lists(st.tuples(st.sampled_from([0, 0.001, 0.01, 0.3, 9, -0.02, -40]), st.integers(1, 40))))
def test_times_always_rise_strictly(stretches):
    steps_s = [0.01] * 400 + [step_s for step_s, count in stretches for _ in range(count)] + [0.01] * 400
    try:
        clock = repair_clock(np.cumsum(steps_s))
    except ValueError as error:
        assert "do not advance" in str(error)  # noqa: PT017
        return
    assert clock.times_s[0] >= 0
    assert np.diff(clock.times_s).min() > 0
    assert clock.times_s.size == (len(steps_s) if clock.kept is None else clock.kept.sum())
