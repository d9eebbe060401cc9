from comove.base.tables import write_table
from comove.data.history import History
from comove.run.evaluation import forecaster_of, score_origins
from comove.run.inputs import finder_of
from comove.run.job import job
from comove.settings.data import DataSettings
from comove.settings.model import ModelSettings
from comove.settings.sampler import SamplerSettings

with job(globals()) as rule:
    given, name = rule.given, rule.wildcards.contender
    model, sampler = ModelSettings(**given["model"]), SamplerSettings(**given["sampler"])
    own = History(DataSettings(**given["data"]), finder_of(rule))
    outcomes = History(DataSettings(**given["study"]["data"]), finder_of(rule)).outcomes
    forecaster = forecaster_of(name, model, given["groups"], sampler)
    scores = score_origins(forecaster, own, outcomes, given["origins"], given["horizons"])
    scores.insert(0, "run", name)
    write_table(scores, rule.output)
