"""Models on simulated data, for the tests."""

from pathlib import Path

import numpy as np
import pandas as pd

from comove.analyses.analysis import load
from comove.analyses.subject import Subject, tabulate
from comove.base.ties import Stretch, stretches
from comove.data.read.sources import Finder
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.scouts import start_chain
from comove.models.bayes.signs import merge_aligned
from comove.models.bayes.trends import possible_trends
from comove.models.mcmc.chain import sample
from comove.models.mcmc.posterior import each_series
from comove.settings.model import ModelSettings
from comove.settings.sampler import ChainSettings
from comove.settings.study import Study

ROOT = Path(__file__).parent.parent

# Tight enough for finite fourth moments, and off-centre so that every linear term counts.
PROPER_PRIORS = {
    "preset": "del-negro-otrok",
    "intercept": {"mean": 0.5, "variance": 0.5},
    "loadings": {"mean": 0.3, "variance": 0.4},
    "loading_drift": {"df": 12, "scale": 0.3},
    "error_variance": {"df": 12, "scale": 1.0},
    "volatility_drift": {"df": 24, "scale": 0.33},
    "factor_ar": {"mean": [], "variance": 0.12},
    "error_ar": {"mean": [], "variance": 0.15},
    "outliers": {"probability": 0.2, "strength": 10, "largest": 4},
    "trend": {"own": 3, "common": 5},
}
EXTRAS = {
    "tendency": 1.5,
    "errors": "own-outliers",
    "trend": "drifting",
    "extraordinary": "scaled",
    "noise_floor": 0.25,
    "loading_scale": "estimated",
}


class Unswept(Sampler):
    """For tests that call the kernels themselves, and so need not wait for the sweep to compile."""

    def advance(self, sweeps):
        assert sweeps == 0


def frame(values):
    periods = pd.period_range("1980Q1", periods=len(values), freq="Q").astype(str)
    return pd.DataFrame(values, periods, [f"s{i:02}" for i in range(values.shape[1])])


def make_model(panel, nested=(), p=2, q=3, ties=None, **settings):
    """A factor for all series, and one for each list of column numbers in `nested`."""
    groups = {f"g{k}": list(panel.columns[list(members)]) for k, members in enumerate(nested)}
    factors = {"world": "all", **{name: name for name in groups}}
    lags = {"factor": q, "idiosyncratic": p}
    return Model.build(panel, ModelSettings(factors=factors, lags=lags, **settings), groups, ties)


def give_trends(model, count=None):
    """So many of the factors get a common trend, whatever the data show, and the rest none."""
    steps, _ = possible_trends(model.evened, model.membership, model.settings.priors.trend)
    model.priors.trend.weights[:] = 0
    model.priors.trend.weights[:, :count] = steps.weights[:, :count]


def slowed(panel, spans):
    """The panel with some columns seen only as growth over spans of periods, and their ties."""
    panel, ties = panel.copy(), {}
    for column, span in spans.items():
        name, weights = panel.columns[column], np.convolve(np.ones(span), np.ones(span)) / span**2
        ties[name] = [Stretch(panel.index[0], span, tuple(weights))]
        (_, rows), sums = *stretches(panel.index, ties, name), np.convolve(panel[name], weights)
        panel[name] = pd.Series(sums[rows], panel.index[rows])
    return panel, ties


def ragged(values):
    """A late start, an early end, single and double gaps, and all of them in one series."""
    values = values.copy()
    values[:2, 0] = values[-2:, 1 % values.shape[1]] = np.nan
    values[[0, 2, 3, -1], -1] = np.nan
    return values


def clear_panel(seed=0, periods=100, series=8):
    """A world factor and a factor for the second half of the series, both plain to see."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((periods, 2))
    for t in range(1, periods):
        factors[t] += 0.5 * factors[t - 1]
    loadings = rng.uniform(1.5, 2.5, (2, series))
    loadings[1, : series // 2] = 0
    return frame(2 + factors @ loadings + 2 * rng.standard_normal((periods, series)))


def clear_model(panel=None, **settings):
    panel = clear_panel() if panel is None else panel
    return make_model(panel, [range(panel.shape[1] // 2, panel.shape[1])], **settings)


def run_chain(model, settings, number, scout_sweeps, path, seconds=float("inf")):
    sample(start_chain(model, settings, number, scout_sweeps), settings, number, "", path, seconds)


def fit(model, folder, chains=4, **settings):
    """Sample and merge, as the workflow does. Returns the posterior's path."""
    settings = ChainSettings(**{"warmup": 500, "draws": 5000, "thin": 10, **settings})
    paths = [folder / f"{number}.nc" for number in range(1, chains + 1)]
    for number, path in enumerate(paths, start=1):
        run_chain(model, settings, number, 2000, path)
    merge_aligned(paths, folder / "posterior.nc")
    return folder / "posterior.nc"


def subject_of(fitted, folder=ROOT, **sections):
    """A fit, with these sections of a study. It is of the plain model, unless they say not."""
    sections = {"defaults": 1, "data": {"file": "data.csv", "transform": "none"}} | sections
    return Subject(fitted, Study(**sections), Finder(folder, {}, [], folder))


def table_of(subject, analysis, name):
    tables = load(analysis.__name__.rpartition(".")[2], subject.study).tables
    return tabulate(subject, {name: tables[name]})[name]


def decompose(model, draws):
    return ((series.name, series.implied) for series in each_series(model, draws))


def yearly_cycle(series, persistence, seed):
    """60 years, with no trend. An AR(1) factor has 0.4 of each series' variance."""
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=60)
    for year in range(1, len(factor)):
        factor[year] += persistence * factor[year - 1]
    data = 0.4**0.5 * factor[:, None] / factor.std() + 0.6**0.5 * rng.normal(size=(60, series))
    return frame(data).set_axis([str(1950 + year) for year in range(60)])
