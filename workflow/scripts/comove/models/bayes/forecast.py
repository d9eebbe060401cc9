"""Short chains and their forecasts, for each origin of an evaluation."""

import numpy as np

from comove.models.bayes.model import Model
from comove.models.bayes.predict import predict
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import STARTS
from comove.models.interface import Forecast, Mixture
from comove.models.mcmc.diagnostics import diagnose
from comove.models.streams import Stream, generator
from comove.settings.sampler import SamplerSettings

FUTURES = 4  # simulated from each draw, since they cost little beside the sweeps


def quick_forecast(model: Model, given: SamplerSettings, horizon: int) -> Forecast:
    settings = given.first
    chains, start = [], STARTS.get(settings.start, STARTS["guided"])
    for chain in range(given.chains):
        rng = generator(settings.seed, Stream.EVALUATION, len(model.panel) * 1000 + chain)
        sampler = Sampler(model, start(model, rng), rng)
        sampler.advance(settings.warmup)
        chains.append(sampler.draw(settings.kept, settings.thin))
    draws = {name: np.array([chain[name] for chain in chains]) for name in chains[0]}
    futures = [[ahead for _, ahead in predict(model, draws, horizon, rng)] for _ in range(FUTURES)]
    # As [chain, draw, future, series, horizon], so that components far apart are independent.
    mean, variance = np.array(futures).transpose(2, 3, 4, 0, 1, 5)
    rhat = diagnose(mean[:, :, 0].reshape(given.chains, settings.kept, -1))[:, 0].max()
    return Forecast(Mixture(*(x.reshape(-1, *x.shape[-2:]) for x in (mean, variance))), rhat)
