from comove.check.scouts import run_scouts
from comove.estimate.model import Model
from comove.jobs.job import job
from comove.jobs.model import model_parts
from comove.settings.sampler import ScoutSettings

with job(globals()) as rule:
    settings = ScoutSettings(**rule.params.scouts)
    run_scouts(Model.build(*model_parts(rule)), settings, rule.params.seed, rule.output.scouts)
