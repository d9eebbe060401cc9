"""The drifting regression, as the rest of comove sees it."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from comove.base.files import read_json
from comove.models.interface import Offer, Problem
from comove.models.mcmc.chain import Chain
from comove.models.mcmc.kind import Sampled
from comove.models.mcmc.merge import merge_chains
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import summarise
from comove.models.regression.model import Regression
from comove.models.streams import Stream, generator
from comove.settings.model import ModelSettings
from comove.settings.sampler import ChainSettings
from comove.settings.study import Study


class RegressionFit(Posterior):
    model: Regression

    def factors(self) -> pd.DataFrame:
        """The principal components. They are taken as known, so their bands have no width."""
        paths = zip(self.model.membership.columns, self.model.basis.components.T, strict=True)
        return pd.concat(
            summarise(np.tile(path, (1, 2, 1)), self.panel.index, factor=name)
            for name, path in paths
        )


class DriftingRegression(Sampled):
    fit_type = RegressionFit
    paths_held = 8

    def offers(self, study: Study) -> set[Offer]:
        offers = {Offer.CHAINS, Offer.KNOWN_FACTORS}
        return offers | {Offer.ROUNDS} if study.sampler.draws == "auto" else offers

    def start_chain(
        self, problem: Problem, settings: ChainSettings, number: int, scout_sweeps: int
    ) -> tuple[Chain, str]:
        from comove.models.regression.sampler import RegressionSampler  # slow to import

        basis = read_json(problem.folder / "basis.json")
        model = Regression.build(problem.panel, problem.settings, basis)
        return RegressionSampler(model, generator(settings.seed, Stream.CHAIN, number)), ""

    def merge(
        self, chains: list[Path], target: Path, rescale_factors: bool, signs: dict[str, str]
    ) -> None:
        merge_chains(chains, target, rescale_factors)

    def restore(
        self, panel: pd.DataFrame, settings: ModelSettings, described: dict[str, Any]
    ) -> Regression:
        return Regression.build(panel, settings, described["basis"])


KIND = DriftingRegression()
