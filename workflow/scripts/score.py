import pandas as pd

from comove.base.tables import write_table
from comove.data.history import History
from comove.evaluate.forecasters import Forecast, autoregressions, bayesian, dynamic_factor_mq
from comove.evaluate.scores import score_origins
from comove.models.bayes.model import Model
from comove.run.job import job
from comove.run.job_files import finder
from comove.settings.data import DataSettings
from comove.settings.model import ModelSettings, check_sample
from comove.settings.sampler import SamplerSettings

with job(globals()) as rule:
    given, name = rule.params.model, rule.wildcards.contender
    settings, groups = ModelSettings(**given["settings"]), given["groups"]

    def forecaster(panel: pd.DataFrame, horizon: int) -> Forecast:
        check_sample(settings, groups, panel)
        if name == "ar":
            return autoregressions(panel, horizon)
        if name == "dynamic-factor-mq":
            return dynamic_factor_mq(panel, settings, groups, horizon)
        sampler = SamplerSettings(**rule.params.sampler)
        return bayesian(Model.build(panel, settings, groups), sampler, horizon)

    own, base = (History(DataSettings(**data), finder(rule)) for data in rule.params.data)
    scores = score_origins(forecaster, own, base.outcomes, rule.params.labels, rule.params.horizons)
    scores.insert(0, "run", name)
    write_table(scores, rule.output.scores)
