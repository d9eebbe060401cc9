"""The drifting regression, as the rest of comove sees it."""

from typing import Any

import numpy as np
import pandas as pd

from comove.models.interface import Offer, Task
from comove.models.mcmc.kind import Sampled, chain_tasks, merge_task, round_task, settle_task
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import summarise
from comove.models.regression.model import Regression
from comove.settings.model import ModelSettings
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
        return offers | {Offer.ROUNDS} if study.sampler.in_rounds else offers

    def rounds(self, study: Study) -> Task | None:
        from comove.models.regression.rounds import rounds_task

        return round_task(study, rounds_task, ("basis.json",), **study.decomposition.model_dump())

    def tasks(self, study: Study) -> list[Task]:
        from comove.models.regression import basis, chain  # slow to import

        prepared = Task(
            "basis.json",
            basis.basis_task,
            {"regression": study.regression.model_dump(mode="json")},
            other_data=study.regression.quarterly,
            archived=("basis.json",),
        )
        if rounds := self.rounds(study):
            return [prepared, settle_task(study, rounds)]
        chains = chain_tasks(study, chain.chain_task, (prepared.file,))
        merged = merge_task(study, chains, chain.merge_task, **study.decomposition.model_dump())
        return [prepared, *chains, merged]

    def restore(
        self, panel: pd.DataFrame, settings: ModelSettings, described: dict[str, Any]
    ) -> Regression:
        return Regression.build(panel, settings, described["basis"])


KIND = DriftingRegression()
