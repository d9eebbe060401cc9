import numpy as np
import pytest

from comove.models.bayes.simulate import draw_prior
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import DrawsFile
from comove.settings.analysis import AnalysisSettings
from simulated import PROPER_PRIORS, clear_model, clear_panel, ragged, subject_of


@pytest.fixture(scope="session")
def subject():
    """Prior draws stand in for a posterior: the tables are functions of whatever draws they get."""
    panel = clear_panel(periods=24, series=5)
    panel[:] = ragged(panel.to_numpy())
    panel.iloc[:9, 2] = panel.iloc[12:18, 3] = np.nan  # a late start, and a long gap
    model = clear_model(panel, priors=PROPER_PRIORS)
    prior = draw_prior(model, np.random.default_rng(0), 60)
    draws = {name: prior[name].reshape(2, 30, *prior[name].shape[1:]) for name in model.dimensions}
    analysis = AnalysisSettings(
        dates=["1980Q1", "1982Q3", "1985Q4"],
        periods={"early": ["1980", "1982"], "late": ["1983Q1", "1990Q4"]},
        window=2,
    )
    groups = {"mixed": ["s00", "s03", "s04"]}
    return subject_of(
        Posterior(DrawsFile(model, draws, {}, None)), analysis=analysis, groups=groups
    )
