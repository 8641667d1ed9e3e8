import numpy as np
import pandas as pd

from physiostate.reports.training_figures import correlogram


def test_the_correlogram_leaves_out_features_that_were_never_measured():
    values = pd.DataFrame({"heart_rate_bpm": [60.0, 70, 65], "sdnn_ms": [50.0, 30, 45]})
    assert correlogram(values.assign(scr_per_min=np.nan)) == correlogram(values)
