import numpy as np
import pytest

from physiostate.features.typical import find_typical


def distances_between(points):
    return np.linalg.norm(points[:, None] - points, axis=-1)


def test_the_reference_has_the_least_total_distance():
    assert find_typical(distances_between(np.array([[0.0], [9], [2], [1], [3]]))).reference == 2


@pytest.mark.parametrize("odd", [0, 1, 10, 40])
def test_exactly_the_items_beyond_the_jump_are_atypical(odd):
    points = np.random.default_rng(0).normal(size=(100, 20))
    points[:odd] += 4
    assert np.flatnonzero(~find_typical(distances_between(points)).typical).tolist() == list(range(odd))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_copies_are_all_typical(count):
    assert find_typical(np.zeros((count, count))).typical.all()
