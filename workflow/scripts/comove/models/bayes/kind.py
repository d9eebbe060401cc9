"""The Bayesian factor model, as the rest of comove sees it.

The sampler is imported where it is used, since jobs that only read draws can do without numba.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from comove.base.ties import ties_from
from comove.models.bayes.model import Model
from comove.models.bayes.priors import from_json
from comove.models.bayes.signs import merge_aligned
from comove.models.bayes.trends import stored_steps
from comove.models.interface import Forecast, Offer, Problem
from comove.models.mcmc.chain import Chain
from comove.models.mcmc.kind import Sampled
from comove.models.structure import membership_table, with_factors
from comove.settings.model import ModelSettings
from comove.settings.sampler import ChainSettings, SamplerSettings
from comove.settings.study import Study


class Bayes(Sampled):
    def offers(self, study: Study) -> set[Offer]:
        model, offers = study.model, {Offer.CHAINS, Offer.FACTOR_DRAWS}
        if model.loadings == "drifting" or model.volatility == "stochastic":
            offers.add(Offer.CHANGING_VARIANCES)
        if model.errors != "normal":
            offers.add(Offer.OUTLIERS)
        if model.trend == "drifting":
            offers.add(Offer.TRENDS)
        if model.extraordinary == "scaled":
            offers.add(Offer.EXTRAORDINARY_PERIODS)
        if study.scouts.count:
            offers.add(Offer.MODES)
        if study.sampler.draws == "auto":
            offers.add(Offer.ROUNDS)
        return offers

    def start_chain(
        self, problem: Problem, settings: ChainSettings, number: int, scout_sweeps: int
    ) -> tuple[Chain, str]:
        from comove.models.bayes.scouts import start_chain, start_in_best_mode

        if settings.start == "best":
            return start_in_best_mode(Model.of(problem), problem.folder, settings.seed, number)
        return start_chain(Model.of(problem), settings, number, scout_sweeps), str(scout_sweeps)

    def merge(
        self, chains: list[Path], target: Path, rescale_factors: bool, signs: dict[str, str]
    ) -> None:
        merge_aligned(chains, target, rescale_factors, signs)

    def forecast(self, problem: Problem, sampler: SamplerSettings, horizon: int) -> Forecast:
        from comove.models.bayes.predict import quick_forecast
        from comove.models.bayes.structure import find_structure

        if problem.settings.factors == "auto":
            settings, groups = with_factors(problem.settings, find_structure(problem)["factors"])
            problem = problem._replace(settings=settings, groups=groups)
        return quick_forecast(Model.of(problem), sampler, horizon)

    def restore(
        self, panel: pd.DataFrame, settings: ModelSettings, described: dict[str, Any]
    ) -> Model:
        groups, ties = described["groups"], ties_from(described)
        if "priors" not in described:  # format versions 1 and 2
            model = Model.build(panel, settings, groups, ties)
            if not (model.trending and panel.count().any()):
                return model
            steps = stored_steps(model.evened, model.membership, settings.priors.trend)
            return replace(model, priors=replace(model.priors, trend=steps))
        membership = membership_table(panel, settings, groups)
        return Model(panel, membership, settings, from_json(described["priors"]), ties=ties)


KIND = Bayes()
