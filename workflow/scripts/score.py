from comove.base.tables import write_table
from comove.data.history import History
from comove.run.evaluation import forecaster_of, score_origins
from comove.run.job import job
from comove.settings.data import DataSettings
from comove.settings.model import ModelSettings
from comove.settings.sampler import SamplerSettings

with job(globals()) as rule:
    name, given, settings = rule.wildcards.contender, rule.params.contender, rule.params.evaluation
    model, sampler = ModelSettings(**given["settings"]), SamplerSettings(**settings["sampler"])
    own = History(DataSettings(**given["data"]), rule.finder)
    outcomes = History(rule.study.data, rule.finder).outcomes
    forecaster = forecaster_of(name, model, given["groups"], sampler)
    scores = score_origins(forecaster, own, outcomes, rule.params.origins, settings["horizons"])
    scores.insert(0, "run", name)
    write_table(scores, rule.output)
