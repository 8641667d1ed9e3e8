import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier

from physiostate.features.catalog import PUBLISHED
from physiostate.models.states.classifiers import Discriminant, fit_classifier, logistic_penalty
from physiostate.models.states.scores import accuracy_by_coverage, calibration_error, score
from physiostate.settings import load_settings
from physiostate.settings.model import ModelSettings

SETTINGS = ModelSettings(forest_trees=10, knn_neighbours=3, mlp_layers=(8, 8))
ORIGINALS = {
    "forest": lambda: RandomForestClassifier(10, random_state=0),
    "knn": lambda: KNeighborsClassifier(3),
    "logistic": lambda: LogisticRegression(class_weight="balanced", **logistic_penalty()),
    "mlp": lambda: MLPClassifier((8, 8), max_iter=1000, random_state=0),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("states", [2, 3])
@pytest.mark.parametrize("name", ORIGINALS)
def test_stored_arrays_answer_as_scikit_learn_does(name, states):
    rng = np.random.default_rng(0)
    labels = np.arange(60) % states
    seen, new = rng.standard_normal((60, 4)) + 2 * labels[:, None], 2 * rng.standard_normal((50, 4)) + 1
    expected = ORIGINALS[name]().fit(seen, labels).predict_proba(new)
    assert fit_classifier(name, seen, labels, SETTINGS).probabilities(new) == pytest.approx(
        expected, abs=1e-5
    )


def test_a_missing_or_hopelessly_noisy_feature_is_left_out():
    both = Discriminant(np.array([[-1.0, -2], [1, 2]]), np.array([[1.0, 0.5], [0.5, 1]]))
    first_alone = 1 / (1 + np.exp(-2 * 0.3))
    missing = both.probabilities(np.array([[0.3, np.nan]]), np.ones((1, 2)))
    noisy = both.probabilities(np.array([[0.3, -2]]), np.array([[1, 1e9]]))
    assert [missing[0, 1], noisy[0, 1]] == pytest.approx([first_alone] * 2)


def test_the_thesis_preset_is_the_published_recipe():
    model = load_settings("thesis").model
    assert set(model.features) == set(PUBLISHED)
    assert (model.candidates, model.borrow) == (("forest", "knn", "mlp"), False)
    assert (model.forest_trees, model.knn_neighbours, model.mlp_layers) == (200, 3, (400, 400))


def test_always_giving_the_common_answer_scores_chance():
    answers = np.array([[0.9, 0.1]] * 9 + [[np.nan, np.nan]])
    result = score("test rows", np.array([0] * 8 + [1, 1]), answers)
    assert (result.balanced_accuracy, result.chance, result.answered) == (0.5, 0.5, 0.9)
    assert result.calibration_error == pytest.approx(0.4)
    assert result.confusion == ((8, 0), (1, 0))


def test_calibration_and_coverage_of_honest_confidence():
    confidence, right = np.repeat([0.5, 1.0], 4), np.array([1, 0, 1, 0, 1, 1, 1, 1], dtype=bool)
    assert calibration_error(confidence, right, np.ones(8)) == 0
    assert accuracy_by_coverage(confidence, right, np.ones(8), (1, 0.5)) == [0.75, 1]
