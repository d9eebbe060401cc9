from comove.check.scouts import run_scouts
from comove.estimate.model import Model
from comove.settings.sampler import ScoutSettings
from job import job
from study_model import model_parts

with job(globals()) as rule:
    settings = ScoutSettings(**rule.params.scouts)
    run_scouts(Model.build(*model_parts(rule)), settings, rule.params.seed, rule.output.scouts)
