"""Simulation-based calibration (Talts et al. 2018).

Data are simulated from a study's priors, with its panel's size and gaps, and fitted as real data
would be. If the sampler is right and mixes, each true value's rank among the draws is uniform.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.progress import progress
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.simulate import draw_prior, implied_data
from comove.models.bayes.start import guided_start
from comove.models.mcmc.posterior import each_series
from comove.models.streams import Stream, generator
from comove.models.structure import MAY_REST, Draws
from comove.settings.sampler import CalibrationSettings

DRAWS = 99  # so that there are 100 ranks, of which 5 to 94 are inside the 90% band


def rank_truths(
    model: Model, settings: CalibrationSettings, seed: int, replications: Sequence[int]
) -> pd.DataFrame:
    """A row for each replication and value: the kind of quantity, and the truth's rank."""
    tables = []
    for number in progress(replications, len(replications), "replications"):
        rng = generator(seed, Stream.CALIBRATION, number)
        truth = draw_prior(model, rng, 1)
        data = implied_data(model, {name: value[0] for name, value in truth.items()})
        simulated = replace(model, panel=pd.DataFrame(data, model.panel.index, model.panel.columns))
        period = int(rng.integers(len(model.panel)))
        sampler = Sampler(simulated, guided_start(simulated, rng), rng)
        sampler.advance(settings.warmup)
        draws = _quantities(model, sampler.draw(DRAWS, settings.thin), period)
        truth = model.reported(truth)
        truth["loadings"] = truth["loadings" if model.drifting else "initial_loadings"]
        truth = {name: truth[name] for name in model.dimensions}
        for name, value in _quantities(model, truth, period).items():
            ranks = (draws[name] < value).sum(axis=0)
            tables.append(pd.DataFrame({"replication": number, "quantity": name, "rank": ranks}))
    return pd.concat(tables)


def _quantities(model: Model, draws: Draws, period: int) -> dict[str, Array]:
    """What is ranked, [draw, value]: paths in one period, and nothing that depends on a sign."""
    found = {
        name: draws[name][..., period]
        if "period" in axes
        else draws[name].reshape(len(draws[name]), -1)
        for name, axes in model.dimensions.items()
        if not name.endswith(MAY_REST)  # their ties would have no rank
    }
    loadings, factors = found.pop("loadings"), found.pop("factors")
    found["absolute_loading"], found["absolute_factor"] = np.abs(loadings), np.abs(factors)
    found["loading_times_factor"] = loadings * factors[:, model.pairs[1]]
    totals, shares = [], []
    for series in each_series(model, {name: value[None] for name, value in draws.items()}):
        for (component, measure), values in series.implied.items():
            at_period = values[0, :, min(period, values.shape[2] - 1)]
            if component == "total":
                totals.append(at_period)
            elif measure == "share" and component != "idiosyncratic":
                shares.append(at_period)
    return found | {
        "total_variance": np.column_stack(totals),
        "factor_share": np.column_stack(shares),
    }
