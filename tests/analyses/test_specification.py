from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from statsmodels.multivariate.pca import PCA

from comove.analyses import specification
from comove.analyses.specification import factor_count_table, findings
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from simulated import clear_model, clear_panel, fit, frame, subject_of, table_of


def test_bai_and_ng_equal_statsmodels_and_find_three_factors_through_gaps():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 3)) @ rng.normal(size=(3, 60)) + rng.normal(size=(120, 60))
    found = factor_count_table(SimpleNamespace(panel=frame(values)))[["ic1", "ic2", "ic3"]]
    expected = PCA(values, 8).ic
    np.testing.assert_allclose(found - found.iloc[0], expected - expected[0], atol=1e-9)
    values[rng.random(values.shape) < 0.1] = np.nan
    gappy = factor_count_table(SimpleNamespace(panel=frame(values)))
    assert found["ic2"].idxmin() == gappy["ic2"].idxmin() == 3


@pytest.mark.parametrize("lacking", [True, False])
def test_correlation_left_in_the_errors_is_named(lacking, tmp_path):
    panel = clear_panel(periods=150, series=12)
    panel.iloc[:20, 2] = np.nan
    extra = 2 * np.random.default_rng(1).normal(size=150)
    for name in ["s01", "s07", "s08"] * lacking:
        panel[name] += extra
    with open_draws(fit(clear_model(panel), tmp_path, 2, draws=1000)) as posterior:
        subject = subject_of(Posterior(posterior))
        (line,) = findings(
            factor_count_table(subject), table_of(subject, specification, "leftover")
        )
    assert ("still somewhat correlated" in line) == lacking
    assert all(name in line for name in ("s01", "s07", "s08")) == lacking


@pytest.mark.parametrize(
    ("series", "choice", "given"), [(19, 1, False), (60, 1, True), (60, 2, False)]
)
def test_the_criteria_are_no_finding_in_a_narrow_panel_or_at_their_limit(series, choice, given):
    criteria = pd.DataFrame({"factors": [0, 1, 2], "ic1": [0, -1, 0], "ic2": [0, 1, 2], "ic3": 0})
    criteria.loc[choice, "ic3"] = -1
    shocks = pd.DataFrame({"eigenvalue": [2.0] * series, "limit": 1.5, "p_value": 0.0})
    *found, _ = findings(criteria, shocks.assign(series="a", weight=1.0))
    assert ["choose 1, 0 and 1." in line for line in found] == [True] * given


@pytest.mark.parametrize(("p_value", "words"), [(0.012, "show some sign"), (0.4, "show no sign")])
def test_a_near_miss_is_not_called_no_sign(p_value, words):
    criteria = pd.DataFrame({"factors": [0, 1], "ic1": [0, -1], "ic2": [0, 1], "ic3": [0, -1]})
    shocks = pd.DataFrame({"eigenvalue": [9.72] * 40, "limit": 9.73, "p_value": p_value})
    assert words in findings(criteria, shocks)[-1]
