"""A slow swing that all the series share is in no share, so the report must name it."""

import numpy as np
import pytest

from comove.analyses import trend
from comove.models.bayes.model import Model
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.settings.study import Study
from simulated import fit, frame, subject_of, table_of


@pytest.mark.parametrize("swing", [0, 2])
def test_the_common_trends_part_of_the_variance(tmp_path, swing):
    rng, wave = np.random.default_rng(0), np.sin(np.linspace(0, 2 * np.pi, 160))[:, None]
    panel = frame(swing * wave + rng.normal(size=(160, 1)) + rng.normal(size=(160, 8)))
    panel.iloc[:5, 0] = np.nan
    model = Model.build(panel, Study(defaults=2, data={"file": "data.csv"}).model, {})
    with open_draws(fit(model, tmp_path, 1, warmup=300, draws=600)) as file:
        table = table_of(subject_of(Posterior(file)), trend, "shared_trend")
    planted = 1 - ((panel - swing * wave).var() / panel.var()).median()
    assert table["share"].iloc[0] == pytest.approx(planted, abs=0.12)
    assert len(trend.cautions(table)) == bool(swing)
