from comove.models.bayes.model import Model
from comove.models.bayes.scouts import run_scouts
from comove.run.job import job
from comove.settings.sampler import ScoutSettings

with job(globals()) as rule:
    settings = ScoutSettings(**rule.params.scouts)
    run_scouts(Model.of(rule.problem), settings, rule.params.seed, rule.output, rule.threads)
