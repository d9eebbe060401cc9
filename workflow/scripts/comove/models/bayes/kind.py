"""The Bayesian factor model, as the rest of comove sees it.

The sampler is imported where it is used, since jobs that only read draws can do without numba.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from comove.base.ties import ties_from
from comove.models.bayes.model import Model
from comove.models.bayes.priors import from_json
from comove.models.bayes.trends import stored_steps
from comove.models.interface import STRUCTURE, Forecast, Offer, Problem, Task, in_batches
from comove.models.mcmc.kind import (
    Sampled,
    chain_tasks,
    merge_task,
    round_settings,
    round_task,
    settle_task,
)
from comove.models.structure import membership_table, with_factors
from comove.settings.model import ModelSettings
from comove.settings.sampler import SamplerSettings
from comove.settings.study import Study

REPLICATIONS_PER_TASK = 10
RESAMPLING = 4  # first rounds that a vintage's job is given the time for


class Bayes(Sampled):
    threaded = True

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
        if study.sampler.in_rounds:
            offers.add(Offer.ROUNDS)
        return offers

    def rounds(self, study: Study) -> Task | None:
        from comove.models.bayes.rounds import rounds_task

        after = ("scouts.nc",) if study.sampler.start == "best" else ()
        options = {"merging": _merging(study), "scout_sweeps": _scout_sweeps(study)}
        return round_task(study, rounds_task, after, **options)

    def contests(self, study: Study) -> list[Task]:
        from comove.models.bayes.contests import SWEEPS, contest_task, rivals

        return [
            Task(
                f"comparison/{name}.csv",
                contest_task,
                {"name": name, "seed": study.seed},
                sweeps=SWEEPS,
            )
            for name in rivals(study.model)
        ]

    def tasks(self, study: Study) -> list[Task]:
        from comove.models.bayes import chain, modes, scouts, signs, structure

        scouting, seed = study.scouts, study.sampler.seed
        if rounds := self.rounds(study):
            tasks = [settle_task(study, rounds)]
        else:
            chains = chain_tasks(study, chain.chain_task, scout_sweeps=_scout_sweeps(study))
            tasks = [*chains, merge_task(study, chains, signs.merge_task, **_merging(study))]
        if study.model.factors == "auto":
            task = Task(STRUCTURE, structure.structure_task, {}, sweeps=structure.SWEEPS)
            tasks.append(task._replace(archived=(STRUCTURE,)))
        if scouting.count:
            settings = {"scouts": scouting.model_dump(), "seed": seed}
            sweeps = scouting.count * scouting.sweeps
            found = ("modes.json", "tables/mode_shares.csv", "tables/mode_factors.csv")
            scored = {"scored": study.sampler.start == "best"}
            after = ("scouts.nc", *self.fit_files(study))
            tasks += [
                Task("scouts.nc", scouts.scout_task, settings, sweeps=sweeps),
                Task("modes.json", modes.modes_task, scored, after, archived=found),
            ]
        return tasks

    def calibration(self, study: Study) -> list[Task]:
        from comove.models.bayes.calibration import DRAWS, calibration_task

        own = study.calibration
        settings = {"calibration": own.model_dump(exclude={"replications"}), "seed": study.seed}
        return [
            Task(
                f"calibration/batches/{batch}.csv",
                calibration_task,
                settings | {"numbers": numbers},
                sweeps=len(numbers) * (own.warmup + DRAWS * own.thin),
            )
            for batch, numbers in enumerate(in_batches(own.replications, REPLICATIONS_PER_TASK))
        ]

    def nowcasts(self, study: Study, vintages: dict[str, str]) -> list[Task]:
        from comove.models.bayes.nowcast import nowcast_task

        assert study.nowcast
        sampler, tasks, previous = study.sampler, list[Task](), None
        settings = study.nowcast.model_dump(include={"target", "draws"}) | round_settings(study)
        settings |= {"merging": _merging(study), "stop": study.convergence.on_failure == "stop"}
        settings["budget"] = max(sampler.budget, sampler.warmup + sampler.first.draws)
        sweeps = RESAMPLING * sampler.chains * (sampler.warmup + sampler.first.draws)
        for vintage in vintages.items():
            after = ("posterior.nc", self.verdict_file, *(task.file for task in tasks[-1:]))
            own = settings | {"vintage": vintage, "previous": previous}
            files = tuple(file for _, file in filter(None, (previous, vintage)))
            task = Task(f"nowcast/{vintage[0]}.json", nowcast_task, own, after, sweeps)
            tasks.append(task._replace(vintages=files))
            previous = vintage
        return tasks

    def forecast(self, problem: Problem, sampler: SamplerSettings, horizon: int) -> Forecast:
        from comove.models.bayes.forecast import quick_forecast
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


def _scout_sweeps(study: Study) -> int:
    """How long the scout ran that the chains go on from, if they do."""
    return study.scouts.sweeps if study.sampler.first.scout else 0


def _merging(study: Study) -> dict[str, Any]:
    return study.decomposition.model_dump() | {"signs": study.signs}


KIND = Bayes()
