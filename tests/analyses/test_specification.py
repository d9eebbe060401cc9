from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from statsmodels.multivariate.pca import PCA

from comove.analyses.specification import factor_count_table, findings
from simulated import frame


def test_bai_and_ng_equal_statsmodels_and_find_three_factors_through_gaps():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 3)) @ rng.normal(size=(3, 60)) + rng.normal(size=(120, 60))
    found = factor_count_table(SimpleNamespace(panel=frame(values)))[["ic1", "ic2", "ic3"]]
    expected = PCA(values, 8).ic
    np.testing.assert_allclose(found - found.iloc[0], expected - expected[0], atol=1e-9)
    values[rng.random(values.shape) < 0.1] = np.nan
    gappy = factor_count_table(SimpleNamespace(panel=frame(values)))
    assert found["ic2"].idxmin() == gappy["ic2"].idxmin() == 3


@pytest.mark.parametrize(
    ("series", "choice", "given"), [(19, 1, False), (60, 1, True), (60, 2, False)]
)
def test_the_criteria_are_no_finding_in_a_narrow_panel_or_at_their_limit(series, choice, given):
    criteria = pd.DataFrame({"factors": [0, 1, 2], "ic1": [0, -1, 0], "ic2": [0, 1, 2], "ic3": 0})
    criteria.loc[choice, "ic3"] = -1
    found = findings(SimpleNamespace(series=range(series)), criteria)
    assert ["choose 1, 0 and 1." in line for line in found] == [True] * given
