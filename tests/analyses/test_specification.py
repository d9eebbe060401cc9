from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from statsmodels.multivariate.pca import PCA

from comove.derive.specification import factor_count_table, leftover_table
from comove.derive.subject import Subject
from comove.models.mcmc.store import open_draws
from comove.present.findings import leftover, specification
from simulated import clear_model, clear_panel, fit, frame


def test_bai_and_ng_equal_statsmodels_and_find_three_factors_through_gaps():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 3)) @ rng.normal(size=(3, 60)) + rng.normal(size=(120, 60))
    found = factor_count_table(SimpleNamespace(panel=frame(values)))[["ic1", "ic2", "ic3"]]
    expected = PCA(values, 8).ic
    np.testing.assert_allclose(found - found.iloc[0], expected - expected[0], atol=1e-9)
    values[rng.random(values.shape) < 0.1] = np.nan
    gappy = factor_count_table(SimpleNamespace(panel=frame(values)))
    assert found["ic2"].idxmin() == gappy["ic2"].idxmin() == 3


@pytest.mark.parametrize("missing_factor", [True, False])
def test_correlation_left_in_the_errors_warns_of_a_missing_factor(missing_factor, tmp_path):
    panel = clear_panel(periods=150, series=12)
    panel.iloc[:20, 2] = np.nan
    extra = 2 * np.random.default_rng(1).normal(size=150)
    for name in ["s01", "s07", "s08"] * missing_factor:
        panel[name] += extra
    with open_draws(fit(clear_model(panel), tmp_path, 2, draws=1000)) as posterior:
        warnings = leftover(leftover_table(Subject(posterior)))
    assert len(warnings) == missing_factor
    assert all(name in warning for warning in warnings for name in ("s01", "s07", "s08"))


@pytest.mark.parametrize(("series", "doubted"), [(19, True), (60, False)])
def test_the_criteria_are_doubted_in_a_narrow_panel(series, doubted):
    criteria = pd.DataFrame({"factors": [0, 1], "ic1": [0, -1], "ic2": [0, 1], "ic3": [0, -1]})
    shocks = pd.DataFrame({"eigenvalue": [2.0] * series, "limit": 1.5})
    (sentence,) = specification(criteria, shocks)
    assert "choose 1, 0 and 1." in sentence
    assert ("unreliable" in sentence) == doubted
