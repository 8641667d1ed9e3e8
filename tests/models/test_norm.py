import numpy as np
import pytest

from physiostate.models.norm import ATTENTION, PERSONAL_NORM, judge_norm
from physiostate.models.portrait_norm import judge_portrait

EARLIER = [
    {"rate": 60, "qt": 400},
    {"rate": 64, "qt": 390},
    {"rate": 70, "qt": 385},
    {"rate": 65, "qt": None},
]


def test_a_usual_result_is_the_norm_and_an_odd_one_is_named():
    assert judge_norm(EARLIER, {"rate": 67, "qt": 395}).verdict == PERSONAL_NORM
    odd = judge_norm(EARLIER, {"rate": 64, "qt": 300})
    assert odd.verdict == ATTENTION
    assert next(iter(odd.deviations)) == "qt"
    assert odd.deviations["qt"] < 0


def test_the_limit_is_lambda_times_the_mean_distance_from_the_reference():
    earlier = [{"x": value} for value in (0, 1, 2, 3, 9)]  # the reference is 2, and S is 4
    verdicts = [judge_norm(earlier, {"x": x}, tolerance=2).verdict for x in (9.9, 10.1, -5.9, -6.1)]
    assert verdicts == [PERSONAL_NORM, ATTENTION] * 2


@pytest.mark.parametrize(
    ("earlier", "new"), [(EARLIER[:2], {"rate": 60}), (EARLIER, {"rate": np.nan, "new": 1})]
)
def test_too_little_to_compare_gives_a_reason(earlier, new):
    norm = judge_norm(earlier, new)
    assert norm.verdict is None
    assert "3 earlier" in norm.reason


def test_identical_results_do_not_make_any_change_alarming():
    assert judge_norm([{"rate": 60}] * 3, {"rate": 62}).verdict == PERSONAL_NORM


def test_chance_alone_seldom_draws_attention():
    tables = np.random.default_rng(0).normal(size=(200, 9, 8))
    people = [[dict(zip("abcdefgh", row, strict=True)) for row in table] for table in tables]
    assert np.mean([judge_norm(results[:-1], results[-1]).verdict == ATTENTION for results in people]) < 0.1


def test_the_population_is_compared_with_the_reference_result_once_there_is_one():
    assert judge_portrait([], {"beta_t": 1.2}).population == "above"
    assert judge_portrait([{"beta_t": 0.66}] * 3, {"beta_t": 1.2}).population == "inside"
    assert judge_portrait([], {"beta_t": np.nan}).population is None
