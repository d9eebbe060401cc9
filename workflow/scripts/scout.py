from comove.check.scouts import run_scouts
from comove.settings.sampler import ScoutSettings
from job import job
from study_model import study_model

with job(globals()) as rule:
    settings = ScoutSettings(**rule.params.scouts)
    run_scouts(study_model(rule), settings, rule.params.seed, rule.output.scouts)
