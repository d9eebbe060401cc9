from comove.check.calibration import rank_truths
from comove.files import write_table
from comove.settings.sampler import CalibrationSettings
from job import job
from study_model import study_model

with job(globals()) as rule:
    settings = CalibrationSettings(**rule.params.calibration)
    ranks = rank_truths(study_model(rule), settings, rule.params.seed, rule.params.replications)
    write_table(ranks, rule.output.ranks)
